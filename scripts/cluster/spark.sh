# shellcheck shell=bash
# A standalone Spark cluster with Beam's job server in front, each part on a host of its own. It needs hosts.sh.
: "${work:?}" "${java_options[*]:?}"

# shellcheck disable=SC2034
on_spark=(--runner spark --endpoint jobserver:8099)

has_registered() { (($(grep -c 'Registering worker' "$work/master.log") == $1)); }

# start_spark CORES... starts one Spark worker for each argument. An executor gets a 512 MB heap, close to the minimum.
start_spark() {
  local home cores host count=0 total=0
  home=$(home_of spark)
  # shellcheck disable=SC2034
  java_environment=("SPARK_HOME=$home" SPARK_SCALA_VERSION=2.12)
  add_host master
  add_host jobserver
  start_java master 256m -cp "$home/jars/*" org.apache.spark.deploy.master.Master --host master
  wait_for 180 "Spark's master" is_listening master 7077
  for cores in "$@"; do
    host=executor$((count++))
    total=$((total + cores))
    add_host "$host"
    start_java "$host" 128m -cp "$home/jars/*" org.apache.spark.deploy.worker.Worker \
      --host "$host" --cores "$cores" --memory 1g --work-dir "$work/disk/spark" spark://master:7077
  done
  start_job_server spark -Dspark.default.parallelism="$total" -Dspark.driver.host=jobserver -Dspark.ui.enabled=false \
    -Dspark.executor.memory=512m -Dspark.local.dir="$work/disk" -Dspark.executor.extraJavaOptions="${java_options[*]} -Djava.io.tmpdir=$work/disk" \
    org.apache.beam.runners.spark.SparkJobServerDriver --spark-master-url spark://master:7077
  wait_for 180 "Spark's workers" has_registered $#
  wait_for 180 "the job server" is_listening jobserver 8099
}
