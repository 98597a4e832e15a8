# shellcheck shell=bash
# A Flink cluster with Beam's job server in front, all reached over loopback.
# The caller gives a folder for settings and logs, the folder of jars, and two addresses.
: "${work:?}" "${jars:?}" "${rest:?}" "${job_server:?}"

started=()
task_managers=()

fail() {
  echo "FAIL: $*" >&2
  exit 1
}

# wait_for SECONDS WHAT COMMAND... repeats the command until it succeeds.
wait_for() {
  local deadline=$((SECONDS + $1)) what=$2
  shift 2
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "gave up waiting for $what"
    sleep 0.2
  done
}

# start NAME COMMAND... runs a command in the background until stop_all.
start() {
  local name=$1
  shift
  "$@" >>"$work/$name.log" 2>&1 &
  started+=($!)
  disown
}

# kill_with_children PID is what a lost machine does to a task manager and its workers.
kill_with_children() {
  local children
  kill -STOP "$1" 2>/dev/null || return 0
  mapfile -t children < <(pgrep -P "$1")
  kill -KILL "$1" "${children[@]}" 2>/dev/null || true
}

stop_all() {
  local pid
  for pid in "${started[@]}"; do
    # An id may have been reused since its process ended.
    if [[ $(ps -o ppid= -p "$pid") -eq $$ ]]; then kill_with_children "$pid"; fi
  done
}

start_java() {
  local name=$1 heap=$2 class_path=$3 package opens=()
  shift 3
  for package in lang lang.reflect io net nio text time util util.concurrent util.concurrent.atomic util.concurrent.locks; do
    opens+=("--add-opens=java.base/java.$package=ALL-UNNAMED")
  done
  # Jobs are short, so starting quickly matters more than the best compiled code.
  start "$name" java "-Xmx$heap" -XX:+UseSerialGC -XX:TieredStopAtLevel=1 "${opens[@]}" \
    --add-opens=java.base/sun.nio.ch=ALL-UNNAMED -Djava.io.tmpdir="$work/tmp" \
    -Dorg.slf4j.simpleLogger.showDateTime=true -cp "$class_path" "$@"
}

# Flink's launch scripts are not among its jars, so every memory size is spelt out.
write_flink_settings() {
  mkdir -p "$work/conf" "$work/tmp"
  cat >"$work/conf/flink-conf.yaml" <<END
jobmanager.rpc.address: 127.0.0.1
jobmanager.bind-host: 127.0.0.1
rest.address: 127.0.0.1
rest.bind-address: 127.0.0.1
rest.port: ${rest#*:}
taskmanager.host: 127.0.0.1
taskmanager.bind-host: 127.0.0.1
taskmanager.numberOfTaskSlots: 1
taskmanager.cpu.cores: 1
taskmanager.memory.task.heap.size: 1408m
taskmanager.memory.task.off-heap.size: 512m
taskmanager.memory.framework.heap.size: 128m
taskmanager.memory.framework.off-heap.size: 128m
taskmanager.memory.managed.size: 512m
taskmanager.memory.network.min: 128m
taskmanager.memory.network.max: 128m
taskmanager.memory.jvm-metaspace.size: 256m
taskmanager.memory.jvm-overhead.min: 192m
taskmanager.memory.jvm-overhead.max: 192m
classloader.resolve-order: parent-first
heartbeat.interval: 1000
restart-strategy.type: fixed-delay
restart-strategy.fixed-delay.attempts: 2
restart-strategy.fixed-delay.delay: 3s
END
}

start_task_manager() {
  start_java "taskmanager-${#task_managers[@]}" 1536m "$jars/*" \
    org.apache.flink.runtime.taskexecutor.TaskManagerRunner --configDir "$work/conf"
  task_managers+=("${started[-1]}")
}

flink_says() { curl -sf --noproxy '*' "http://$rest/$1" | grep -q "$2"; }

# busy_task_manager prints the id of one that has a worker process.
busy_task_manager() {
  local pid
  for pid in "${task_managers[@]}"; do
    if pgrep -P "$pid" neardup >/dev/null; then echo "$pid" && return; fi
  done
  return 1
}

is_listening() { (: <>"/dev/tcp/${1%:*}/${1#*:}"); }

start_cluster() {
  write_flink_settings
  start_java jobmanager 1g "$jars/*" \
    org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint --configDir "$work/conf"
  start_task_manager
  start_task_manager
  javac -d "$work/loader" "$(dirname "${BASH_SOURCE[0]}")/HiddenJars.java"
  jar --create --file "$work/loader.jar" -C "$work/loader" .
  start_java jobserver 1g "$work/loader.jar" -Djava.system.class.loader=HiddenJars -Dhidden.jars="$jars" \
    org.apache.beam.runners.flink.FlinkJobServerDriver \
    --flink-master "$rest" --flink-conf-dir "$work/conf" --artifacts-dir "$work/artifacts" \
    --job-host 127.0.0.1 --job-port "${job_server#*:}" --artifact-port 0 --expansion-port -1
  wait_for 180 "two task managers" flink_says overview '"slots-total":2'
  wait_for 180 "the job server" is_listening "$job_server"
}
