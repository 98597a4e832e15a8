# shellcheck shell=bash
# A Flink cluster with Beam's job server in front, each part on a host of its own. It needs hosts.sh.
: "${work:?}"

# shellcheck disable=SC2034
on_flink=(--runner flink --endpoint jobserver:8099 --flink_master jobmanager:8081)
task_managers=()

# Flink's launch scripts, which derive the memory sizes, are not in its jars, so every size is set explicitly. The sizes
# of one task manager add up to 1.5 GB.
write_flink_settings() {
  mkdir "$work/conf"
  cat >"$work/conf/flink-conf.yaml" <<END
jobmanager.rpc.address: jobmanager
rest.address: jobmanager
taskmanager.cpu.cores: 1
taskmanager.memory.task.heap.size: 448m
taskmanager.memory.task.off-heap.size: 128m
taskmanager.memory.framework.heap.size: 128m
taskmanager.memory.framework.off-heap.size: 128m
taskmanager.memory.managed.size: 192m
taskmanager.memory.network.min: 128m
taskmanager.memory.network.max: 128m
taskmanager.memory.jvm-metaspace.size: 192m
taskmanager.memory.jvm-overhead.min: 86m
taskmanager.memory.jvm-overhead.max: 86m
classloader.resolve-order: parent-first
heartbeat.interval: 1000
restart-strategy.type: fixed-delay
restart-strategy.fixed-delay.attempts: 3
restart-strategy.fixed-delay.delay: 3s
END
}

# start_task_manager SLOTS starts a task manager and a worker pool on a new host.
start_task_manager() {
  local host=taskmanager${#task_managers[@]}
  task_managers+=("$host")
  add_host "$host"
  start_java "$host" 576m -XX:MaxDirectMemorySize=384m -XX:MaxMetaspaceSize=192m -cp "$(home_of flink)/jars/*" \
    org.apache.flink.runtime.taskexecutor.TaskManagerRunner --configDir "$work/conf" \
    -D "taskmanager.numberOfTaskSlots=$1" -D "taskmanager.host=$host"
  start "$host" "$host-pool" "$work/neardup" worker-pool
}

flink_says() { curl -sf --noproxy '*' "http://jobmanager:8081/$1" | grep -q "$2"; }

# start_flink SLOTS... starts a Flink cluster with one task manager for each argument.
start_flink() {
  local slots total=0
  write_flink_settings
  add_host jobmanager
  add_host jobserver
  start_java jobmanager 1g -cp "$(home_of flink)/jars/*" \
    org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint --configDir "$work/conf"
  for slots in "$@"; do
    start_task_manager "$slots"
    total=$((total + slots))
  done
  start_job_server flink org.apache.beam.runners.flink.FlinkJobServerDriver --flink-master jobmanager:8081 --flink-conf-dir "$work/conf"
  wait_for 180 "the task managers" flink_says overview "\"slots-total\":$total,"
  wait_for 180 "the job server" is_listening jobserver 8099
}

has_restarted_or_is_over() { grep -q 'to RESTARTING' "$work/jobmanager.log" || is_over; }

# replace_last_task_manager SLOTS kills the last task manager's host during a run, starts a new task manager, and waits
# for Flink to restart the job.
replace_last_task_manager() {
  workers_on "${task_managers[-1]}" >/dev/null || fail "the task manager has no worker"
  kill_host "${task_managers[-1]}"
  start_task_manager "$1"
  wait_for 300 "Flink to restart the job" has_restarted_or_is_over
}
