#!/usr/bin/env bash
# Builds the image and runs one solve on the Compose stack through a scaling, a partition and a restart.
# Nothing is pulled: the base images are made from this machine's files, and their `cargo` copies the given program.
set -euo pipefail
# shellcheck source=tests/deploy/common.sh
source "$(dirname -- "$0")/common.sh"
need busybox curl docker jq ldd prometheus python3
tool=(docker compose)
docker compose version >/dev/null 2>&1 || { need docker-compose && tool=(docker-compose); }

project=branchwork-test-$$
compose() {
  "${tool[@]}" --project-name "$project" --env-file "$scratch/empty.env" --profile monitoring \
    --file "$root/deploy/compose/compose.yaml" --file "$root/tests/deploy/compose.override.yaml" "$@"
}
quietly() { "$@" >>"$scratch/docker.log" 2>&1; }
show_logs() { tail -n 30 "$scratch"/*.log; compose logs --no-color --tail 20; }
clean_up() {
  jobs -p | xargs -r kill
  quietly compose down --volumes --timeout 1
  # The first stage has no name, but inherits the builder's label.
  docker images --quiet --filter "label=$project" | xargs -r docker rmi --force >/dev/null
}
begin
touch "$scratch/empty.env"

BRANCHWORK_TOKEN=$(new_token)
export BRANCHWORK_TOKEN BRANCHWORK_IMAGE=$project BRANCHWORK_PUBLISH=127.0.0.1: DASHBOARD_PUBLISH=127.0.0.1:
export BUILDER_IMAGE=$project-builder RUNTIME_IMAGE=$project-runtime PROMETHEUS_IMAGE=$project-prometheus
# Slow workers keep the solve going until every step has been taken.
export WORKER_CPUS=0.04

# Copies the libraries that a program loads into a root directory.
add_libraries() {
  { ldd "$2" 2>/dev/null || true; } | { grep -o '/[^ ]*' || true; } | xargs -r cp --dereference --parents -t "$1"
}

add_shell() {
  install -D "$(command -v busybox)" "$1/bin/busybox"
  add_libraries "$1" "$1/bin/busybox"
  for applet in sh cp mkdir wget; do ln -s busybox "$1/bin/$applet"; done
}

import() {
  tar -C "$scratch/$1" -c . | quietly docker import --change "LABEL $project=1" \
    --change 'ENV PATH=/usr/local/bin:/bin' "${@:2}" - "$project-$1"
}

mkdir -p "$scratch"/{runtime/var/lib,builder,prometheus/prometheus}
add_libraries "$scratch/runtime" "$binary"
import runtime

add_shell "$scratch/builder"
cp "$binary" "$scratch/builder/prebuilt"
install /dev/stdin "$scratch/builder/bin/cargo" <<'END'
#!/bin/sh -e
for file in Cargo.toml Cargo.lock src/main.rs proto/jobs.proto; do test -f "$file"; done
test ! -e deploy/compose
mkdir target target/release
cp /prebuilt target/release/branchwork
END
import builder

add_shell "$scratch/prometheus"
install "$(command -v prometheus)" "$scratch/prometheus/bin"
add_libraries "$scratch/prometheus" "$scratch/prometheus/bin/prometheus"
chmod 777 "$scratch/prometheus/prometheus"
import prometheus --change 'USER 65534'

check "the image builds" quietly compose build --force-rm coordinator
check "it runs as a user other than root" holds '.[0].Config.User | test("^[1-9]")' docker image inspect "$project"
check "the stack starts" quietly compose up --detach coordinator worker prometheus

# Free ports are chosen anew at each start.
find_ports() {
  BRANCHWORK_COORDINATOR=$(docker port "$coordinator" 7070)
  export BRANCHWORK_COORDINATOR
  dashboard=http://$(docker port "$coordinator" 7071)
}
api() { fetch "$dashboard/api/$1"; }
job() { "$binary" status "$job" --json; }
is_unfinished() { check "the solve is unfinished $1" holds '.state == "running" and .open > 0' job; }
workers_search() { holds "length == $1 and all(.threads == 1 and .nodes > 0)" api workers; }

coordinator=$(compose ps -q coordinator)
find_ports
eventually "the coordinator answers" api jobs
check "it refuses a request with no token" \
  holds '. == 401' curl --silent --noproxy '*' --output /dev/null --write-out '%{http_code}' "$dashboard/api/jobs"
write_model "$scratch/split.lp"
job=$(compose exec -T coordinator branchwork submit - <"$scratch/split.lp")
# This client is inside the network, where the coordinator keeps its address, and has to ride out everything below.
compose run -T --rm --no-deps worker wait "$job" --json >"$scratch/result.json" 2>"$scratch/client.log" </dev/null &
client=$!
eventually "one worker searches" workers_search 1
is_unfinished "with one worker"

first=$(api workers | jq -r '.[0].host')
quietly compose up --detach --no-recreate --scale worker=3 worker
eventually "three workers search" workers_search 3
is_unfinished "after the scaling"

docker network disconnect "${project}_default" "$first"
eventually "the worker that is cut off counts as lost" \
  holds ".workers == 2 and any(.changes[]; .event == \"lost\" and .host == \"$first\")" api cluster
is_unfinished "after the loss"
eventually "the health check passes" holds '.[0].State.Health.Status == "healthy"' docker inspect "$coordinator"
eventually "Prometheus scrapes with the token" holds '.data.result[0].value[1] == "2"' \
  docker exec "$(compose ps -q prometheus)" wget -Y off -qO- 'http://127.0.0.1:9090/api/v1/query?query=branchwork_workers'

quietly compose restart coordinator
find_ports
eventually "the coordinator is back" api jobs
check "it went on from a checkpoint of the search" \
  grep -q 'Going on from a checkpoint with [1-9][0-9]* nodes solved' <(docker logs "$coordinator" 2>&1)
eventually "two workers come back and search" workers_search 2
is_unfinished "after the restart"

docker network connect "${project}_default" "$first"
eventually "the third comes back with its network" workers_search 3
is_unfinished "after the partition has healed"

api workers | jq -r '.[].host' | xargs docker update --cpus 1 >/dev/null
eventually "the solve ends" holds '.state == "finished"' job
eventually "the client has the optimum, $optimum" is_optimal "$scratch/result.json"
check "the client exits with code 0" wait "$client"
"$binary" status "$job" --solution "$scratch/split.sol" >/dev/null
check "the solution fits the model" quietly "$binary" check "$scratch/split.lp" "$scratch/split.sol"
compose logs --no-color >"$scratch/stack.txt"
check "no log holds the token" test "$(grep -cFf - "$scratch/stack.txt" <<<"$BRANCHWORK_TOKEN")" = 0
