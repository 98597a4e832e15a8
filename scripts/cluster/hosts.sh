# shellcheck shell=bash
# Simulates several hosts on one machine. Each has its own network namespace, host name and disk. The script that
# sources this file acts as the driver's host, and can reach only these hosts.

cluster_scripts=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
cache=${NEARDUP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/neardup}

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

# home_of ENGINE prints the folder whose jars/ subfolder holds the jars of flink or spark.
home_of() { echo "$cache/$1-$(cksum <"$cluster_scripts/$1.xml" | cut -d' ' -f1)"; }

install_engine() {
  local home
  home=$(home_of "$1")
  if [[ ! -e $home/complete ]]; then
    echo "Installing $1 and Beam's job server into $home"
    mvn --batch-mode --quiet --file "$cluster_scripts/$1.xml" dependency:copy-dependencies -DincludeScope=runtime -DoutputDirectory="$home/jars"
    touch "$home/complete"
  fi
}

# isolate ENGINE ARGUMENT... downloads the engine and builds neardup, then restarts the script with $work set and
# without a network. That is needed because Beam's job server listens on every interface and runs whatever it is sent.
isolate() {
  [[ -z ${NEARDUP_CLUSTER_WORK:-} ]] || { work=$NEARDUP_CLUSTER_WORK && return; }
  local tool unshare=(unshare --net --mount)
  for tool in go java javac mvn curl ip pgrep unshare; do
    command -v "$tool" >/dev/null || fail "this needs $tool"
  done
  "${unshare[@]}" true 2>/dev/null || unshare+=(--map-root-user)
  "${unshare[@]}" true || fail "this needs namespaces: run it as root, or allow user namespaces"

  install_engine "$1"
  work=$(mktemp -d -t neardup-cluster.XXXXXX)
  go -C "$cluster_scripts/../.." build -o "$work/" ./jobs/neardup ./scripts/cluster/store
  NEARDUP_CLUSTER_WORK=$work exec "${unshare[@]}" bash "$0" "${@:2}"
}

hosts=()

start_network() {
  mount -t tmpfs none /run # where ip keeps the names of namespaces
  ip link set lo up
  ip link add lan type bridge
  ip address add 10.0.0.1/24 dev lan
  ip link set lan up
  mkdir "$work/disk" "$work/disks"
  echo "127.0.0.1 localhost" >"$work/hosts"
  mount --bind "$work/hosts" /etc/hosts
  # The hosts get the store's credentials, and only PATH from the caller's environment.
  host_environment=("PATH=$PATH" "HOME=$work/disk" "TMPDIR=$work/disk" AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_EC2_METADATA_DISABLED=true)
}

add_host() {
  hosts+=("$1")
  local number=$((${#hosts[@]} + 1))
  mkdir "$work/disks/$1"
  echo "10.0.0.$number $1" >>"$work/hosts"
  ip netns add "$1"
  ip link add "port$number" master lan up type veth peer name eth0 netns "$1"
  ip -n "$1" address add "10.0.0.$number/24" dev eth0
  ip -n "$1" link set eth0 up
  ip -n "$1" link set lo up
}

# start HOST LOG [VARIABLE=VALUE]... COMMAND... runs a command on a host, in the background. The command sees the host's
# own disk as $work/disk, and cannot see the disks of the other hosts.
start() {
  local host=$1 log=$2
  shift 2
  # shellcheck disable=SC2016
  ip netns exec "$host" unshare --uts --mount sh -ec \
    'hostname "$1"; mount --bind "$2/disks/$1" "$2/disk"; mount -t tmpfs none "$2/disks"; cd "$2/disk"; shift 2; exec env -i "$@"' \
    sh "$host" "$work" "${host_environment[@]}" "$@" >>"$work/$log.log" 2>&1 &
  disown
}

java_options=(-XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData) # jobs are short, so starting quickly matters most
for package in java.{lang,lang.invoke,lang.reflect,io,net,nio,text,time,util,util.concurrent,util.concurrent.atomic,util.concurrent.locks} sun.nio.ch; do
  java_options+=("--add-opens=java.base/$package=ALL-UNNAMED")
done

# start_java HOST HEAP ARGUMENT...
start_java() {
  start "$1" "$1" "${java_environment[@]}" java "-Xmx$2" "${java_options[@]}" -Djava.io.tmpdir="$work/disk" "${@:3}"
}
java_environment=()

# start_job_server ENGINE ARGUMENT... takes Java's options, the main class and its own options.
start_job_server() {
  javac -d "$work/loader" "$cluster_scripts/HiddenJars.java"
  jar --create --file "$work/loader.jar" -C "$work/loader" .
  start_java jobserver 1g -cp "$work/loader.jar" -Djava.system.class.loader=HiddenJars -Dhidden.jars="$(home_of "$1")/jars" "${@:2}" \
    --artifacts-dir "$work/disk/artifacts" --job-host jobserver --job-port 8099 --artifact-port 8098 --expansion-port -1
}

is_listening() { (: <>"/dev/tcp/$1/$2"); }

# kill_host HOST simulates the loss of a machine.
kill_host() {
  local pids
  mapfile -t pids < <(ip netns pids "$1")
  ((${#pids[@]} == 0)) || kill -KILL "${pids[@]}" 2>/dev/null || true
}

# workers_on HOST prints the process ids of the host's neardup workers.
workers_on() { grep -xFf <(pgrep -f "^$work/neardup --id=") <(ip netns pids "$1"); }
