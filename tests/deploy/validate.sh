#!/usr/bin/env bash
# Checks the manifests, the metrics and the Grafana dashboard, against their schemas and against a live solve.
set -euo pipefail
# shellcheck source=tests/deploy/common.sh
source "$(dirname -- "$0")/common.sh"
need curl jq kubectl kubernetes-validate prometheus promtool python3
isolate

show_logs() { tail -n 15 "$scratch"/*.log; }
# The end of the PID namespace takes every process with it.
clean_up() { :; }
begin
BRANCHWORK_TOKEN=$(new_token)
export BRANCHWORK_TOKEN

cp -r "$root/deploy/kubernetes" "$scratch"
echo "token=$BRANCHWORK_TOKEN" >"$scratch/kubernetes/base/token.env"
for layer in base autoscale; do
  KUBECONFIG=/dev/null kubectl kustomize "$scratch/kubernetes/$layer" >"$scratch/$layer.yaml"
done

# The validator only warns of a kind that it has no schema for, so its passes are counted.
is_valid() {
  kubernetes-validate --strict "$1" >"$scratch/schema.log" 2>&1 &&
    (($(grep -c '^INFO' "$scratch/schema.log") == $(grep -c '^kind:' "$1")))
}
is_invalid() { ! is_valid "$1"; }
check "the base manifests fit the Kubernetes schemas" is_valid "$scratch/base.yaml"
sed 's/readinessProbe/readyProbe/' "$scratch/base.yaml" >"$scratch/misspelt.yaml"
check "a misspelt field would not" is_invalid "$scratch/misspelt.yaml"

python3 -c 'import json, sys, yaml; json.dump(list(yaml.safe_load_all(sys.stdin)), sys.stdout)' \
  <"$scratch/autoscale.yaml" >"$scratch/manifests.json"
manifest() { jq -r "INDEX(.kind) | $1" "$scratch/manifests.json"; }
coordinator='.StatefulSet.spec.template.spec.containers[0]'
worker='.Deployment.spec.template.spec.containers[0]'
trigger='.ScaledObject.spec.triggers[0]'
is_so() { holds . manifest "$1"; }

check "the service selects the coordinator, and its ports" is_so "
  .Service.spec.selector == .StatefulSet.spec.template.metadata.labels
  and (.Service.spec.ports | map([.targetPort, .port])) == ($coordinator.ports | map([.name, .containerPort]))"
check "the state is on the volume" is_so "
  $coordinator.volumeMounts[0] as \$mount | \$mount.name == .StatefulSet.spec.volumeClaimTemplates[0].metadata.name
  and ($coordinator.args | any(. == \"--state-dir=\" + \$mount.mountPath))"
check "both pods and the autoscaler read the one secret" is_so "
  [($coordinator, $worker | .env[] | select(.name == \"BRANCHWORK_TOKEN\").valueFrom.secretKeyRef),
   (.TriggerAuthentication.spec.secretTargetRef[] | {name, key})] as \$uses
  | (\$uses | length == 3) and (\$uses | unique) == [{name: .Secret.metadata.name, key: (.Secret.data | keys[])}]"
check "the autoscaler names the workers and its credentials" is_so "
  .ScaledObject.spec.scaleTargetRef.name == .Deployment.metadata.name
  and $trigger.authenticationRef.name == .TriggerAuthentication.metadata.name"

# The pods' own arguments run here, with loopback for the service's name and scratch for the volume.
service=$(manifest .Service.metadata.name)
namespace=$(manifest .Service.metadata.namespace)
mapfile -t arguments < <(manifest "$coordinator.args[]")
"$binary" "${arguments[@]/#--state-dir=/--state-dir=$scratch}" 2>"$scratch/coordinator.log" &
for probe in startupProbe livenessProbe; do
  url=$(manifest "$coordinator | .$probe.httpGet as \$get | .ports[] | select(.name == \$get.port)
    | \"http://127.0.0.1:\(.containerPort)\(\$get.path)\"")
  eventually "the $probe succeeds with no token" curl --silent --fail --noproxy '*' "$url"
done

# An empty gRPC request, whose answer is one field that holds 1, SERVING.
is_serving() {
  printf '\0\0\0\0\0' | curl --silent --noproxy '*' --http2-prior-knowledge --header 'content-type: application/grpc' \
    --data-binary @- "http://127.0.0.1:$1/grpc.health.v1.Health/Check" | cmp - <(printf '\0\0\0\0\2\10\1')
}
check "the readinessProbe succeeds with no token" is_serving "$(manifest "$coordinator.readinessProbe.grpc.port")"

url=$(manifest "$trigger.metadata.url")
url=${url/"//$service.$namespace.svc:"///127.0.0.1:}
[[ $url == http://127.0.0.1:* ]] || fail "the autoscaler's URL $url is not the service's"
demand=.$(manifest "$trigger.metadata.valueLocation")
check "the autoscaler reads no demand with no job" holds "$demand == 0" fetch "$url"
python3 "$root/tests/deploy/split.py" "$scratch/endless.lp" 7 60 --no-optimum
"$binary" submit "$scratch/endless.lp" --name 'a "quoted" \ name' >/dev/null 2>&1
eventually "it reads a demand with a job and no worker" holds "$demand == 1" fetch "$url"

mapfile -t arguments < <(manifest "$worker.args[]")
"$binary" "${arguments[@]/"=$service:"/=127.0.0.1:}" --threads 1 2>"$scratch/worker.log" &
worker_process=$!
eventually "a worker with the pod's arguments searches" holds '.nodes > 0 and .gap != null' "$binary" status 1 --json

# A short interval gives the rates their two samples sooner.
printf %s "$BRANCHWORK_TOKEN" >"$scratch/token"
sed -e 's|/tmp/token|token|' -e 's/coordinator:/127.0.0.1:/' -e 's/scrape_interval: .*/scrape_interval: 500ms/' \
  "$root/deploy/compose/prometheus.yml" >"$scratch/prometheus.yml"
check "promtool accepts the Prometheus configuration" \
  promtool check config --syntax-only "$root/deploy/compose/prometheus.yml"
prometheus --config.file="$scratch/prometheus.yml" --storage.tsdb.path="$scratch/tsdb" \
  --web.listen-address=127.0.0.1:9090 2>"$scratch/prometheus.log" &

fetch http://127.0.0.1:7071/metrics >"$scratch/metrics"
check "the metrics hold a job" grep -q '^branchwork_job_nodes_total{' "$scratch/metrics"
check "promtool accepts the metrics" promtool check metrics <"$scratch/metrics"

jq -r '.panels[].targets[] | [.expr, .legendFormat // ""] | join("\t") | gsub("\\$__(rate_interval|range)"; "1m")' \
  "$root/deploy/compose/grafana/branchwork.json" >"$scratch/queries"
[[ -s $scratch/queries ]] || fail "the Grafana dashboard has no query"
while IFS=$'\t' read -r query legend; do
  labels=$(jq -cR '[scan("{{(\\w+)}}")[]]' <<<"$legend")
  eventually "Prometheus has series, with the legend's labels, for $query" \
    holds ".data.result | length > 0 and all($labels - (.metric | keys) == [])" \
    curl --silent --noproxy '*' --data-urlencode "query=$query" http://127.0.0.1:9090/api/v1/query
done <"$scratch/queries"

kill "$worker_process"
check "the worker exits with code 0 on an eviction's SIGTERM" wait "$worker_process"
eventually "it left and was not lost" holds '.changes | map(.event) | sort == ["joined", "left"]' fetch "$url"
