# shellcheck shell=bash
# Starts the test object store, and runs neardup against it. It needs hosts.sh.
: "${work:?}"

bucket=s3://test
objects=$work/disks/store/objects/test

# start_store CORPUS_FOLDER puts the corpus at $bucket/corpus.
start_store() {
  add_host store
  mkdir -p "$objects"
  cp -RL --link "$1" "$objects/corpus" 2>/dev/null || cp -RLT "$1" "$objects/corpus"
  start store store "$work/store" :9000 "$work/disk"
  wait_for 60 "the store" is_listening store 9000
}

# begin NAME INPUT FLAG... starts a run in the background that writes the output NAME, and sets $driver to its process
# id. Only the driver is given the store's address, so the workers must get it from the job.
begin() {
  env -i "${host_environment[@]:?}" AWS_ENDPOINT_URL=http://store:9000 AWS_REGION=eu-west-1 \
    "$work/neardup" run "$bucket/$2" --output "$bucket/$1" "${@:3}" >>"$work/run-$1.log" 2>&1 &
  driver=$!
}

run() {
  begin "$@"
  wait "$driver" || fail "the run $1 failed"
}

is_over() { ! kill -0 "$driver"; }
is_held_or_over() { [[ -e $work/disks/store/held ]] || is_over; }

# begin_and_hold TEXT NAME... is like begin, but returns once a worker is paused writing a key that contains TEXT.
begin_and_hold() {
  echo "$1" >"$work/disks/store/hold"
  rm -f "$work/disks/store/held"
  begin "${@:2}"
  wait_for 3600 "the run $2 to write" is_held_or_over
  [[ -e $work/disks/store/held ]] || fail "the run $2 ended before it wrote $1"
}

let_go() { rm "$work/disks/store/hold"; }

# expect_same EXPECTED NAME [MORE_FOLDERS...] checks that the output NAME is complete and equals the output EXPECTED.
expect_same() {
  local folder
  [[ -e $objects/$2/_SUCCESS ]] || fail "$2 has no _SUCCESS"
  for folder in data clusters "${@:3}"; do
    diff -rq "$objects/$1/$folder" "$objects/$2/$folder" || fail "$2/$folder differs from the direct runner's"
  done
}

expect_unfinished() { [[ ! -e $objects/$1/_SUCCESS ]] || fail "the $1 run left _SUCCESS"; }

passed=0
pass() {
  echo "ok   $1 (at ${SECONDS}s)"
  passed=$((passed + 1))
}

finish() {
  local status=$? host
  [[ -z ${driver:-} ]] || kill -KILL "$driver" 2>/dev/null || true
  for host in "${hosts[@]:?}"; do kill_host "$host"; done
  if ((status == 0)); then
    rm -rf "$work"
  else
    tail -n 5 "$work"/run-*.log >&2 || true
    echo "The logs are in $work" >&2
  fi
  echo "$passed passed, $((status != 0)) failed"
}
trap finish EXIT
