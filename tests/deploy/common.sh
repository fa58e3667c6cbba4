# shellcheck shell=bash
# What the deployment tests share. Each takes the program as its argument or in BRANCHWORK_BINARY, and installs nothing.

root=$(realpath -- "$(dirname -- "${BASH_SOURCE[0]}")/../..")
binary=$(realpath -m -- "${1:-${BRANCHWORK_BINARY:-$root/target/release/branchwork}}")
PATH=$PATH:/usr/sbin:/sbin
# Nothing of the caller's own cluster may reach the one under test.
unset "${!BRANCHWORK_@}"
passed=0

fail() {
  printf 'FAILED: %s\n' "$*" >&2
  exit 1
}

pass() {
  passed=$((passed + 1))
  printf 'ok at %3d s: %s\n' "$SECONDS" "$1"
}

need() {
  local tool
  for tool; do
    command -v "$tool" >/dev/null || fail "$tool is missing; docs/deployment.md lists the packages"
  done
}

# Runs the calling script again with only a loopback network, and so that no process can outlive it.
isolate() {
  need unshare ip
  if (($$ != 1)); then
    local as_root=()
    ((EUID == 0)) || as_root=(--map-root-user)
    exec unshare "${as_root[@]}" --net --uts --pid --mount-proc --kill-child=TERM bash "$0" "$binary"
  fi
  ip link set lo up
  # With 127.0.0.1 alone, getaddrinfo takes the machine to have no IPv4.
  ip address add 127.0.0.2/8 dev lo
  hostname localhost
}

# Makes `scratch`. At the end, the script's `show_logs` runs if it failed, and then its `clean_up`.
begin() {
  [[ -x $binary ]] || fail "$binary is not a program; run cargo build --release, or name one"
  scratch=$(mktemp -d)
  trap 'exit 1' INT TERM
  trap finish EXIT
}

finish() {
  local code=$?
  set +e
  ((code == 0)) || show_logs >&2
  clean_up
  rm -rf -- "$scratch"
  echo "$passed passed, $((code != 0)) failed"
  exit "$code"
}

check() {
  "${@:2}" || fail "$1"
  pass "$1"
}

# As `check`, but the command gets five minutes to come true.
eventually() {
  local deadline=$((SECONDS + 300))
  until "${@:2}" >"$scratch/attempt" 2>&1; do
    ((SECONDS < deadline)) || fail "$1" "$(<"$scratch/attempt")"
    sleep 0.2
  done
  pass "$1"
}

# Whether a jq condition holds for what a command prints.
holds() {
  local json
  json=$("${@:2}") || return 1
  [[ $(jq "$1" <<<"$json") == true ]] || { printf 'not (%s): %.600s\n' "$1" "$json" >&2 && return 1; }
}

new_token() {
  od -An -N16 -tx1 /dev/urandom | tr -d ' \n'
}

# Fetches a URL with BRANCHWORK_TOKEN, which stays off the command line.
fetch() {
  curl --silent --show-error --fail --noproxy '*' --max-time 10 --header @- "$@" \
    <<<"Authorization: Bearer $BRANCHWORK_TOKEN"
}

# Writes a model that takes some seconds of one core, and sets `optimum`.
write_model() {
  optimum=$(python3 "$root/tests/deploy/split.py" "$1" 5 33)
}

is_optimal() {
  holds ".status == \"optimal\" and ([.objective, .bound] | all(. - $optimum | fabs < 1e-3))" cat -- "$1"
}
