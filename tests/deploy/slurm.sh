#!/usr/bin/env bash
# Runs deploy/slurm/branchwork-slurm on a one-node Slurm of its own, through a full queue, time limits and a resumption.
set -euo pipefail
# shellcheck source=tests/deploy/common.sh
source "$(dirname -- "$0")/common.sh"
need jq munged pgrep python3 sbatch slurmctld slurmd
((EUID == 0)) || fail "slurmd needs root"
isolate

show_logs() { squeue --states=all; find "$scratch" -name '*.log' -exec tail -n 12 {} +; }
# The end of the PID namespace takes the daemons and their jobs with it.
clean_up() { :; }
begin
cd "$scratch"
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}"

# Three CPUs, whatever the machine has: room for the coordinator and two workers.
export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/slurmctld
SlurmdSpoolDir=$scratch/slurmd
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=3 RealMemory=4096
PartitionName=all Nodes=localhost Default=YES
END
mkdir slurmctld slurmd
(umask 077 && head -c 64 /dev/urandom >munge.key)
munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
  --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" 2>munge.log &
eventually "munge is up" test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D -N localhost >slurmd.log 2>&1 &
is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }
eventually "the node is up" is_idle

# Names that a shell or sbatch would take apart.
run="a \$(run) 100%j" model="the 'model' *.lp" name="\$(false); \"name\""
write_model "$model"

launch() {
  "$root/deploy/slurm/branchwork-slurm" --program "$binary" --cpus 1 --time 10 --drain 90 --poll 2 "$@" >launch.log 2>&1
}
is_refused() { ! launch "${@:2}" && grep -q "$1" launch.log; }
# shellcheck source=/dev/null
client() (source "./$run/env" && "$binary" "$@")
job() { client status 1 --json; }
has_state() { [[ $(squeue --noheader --states=all --jobs="$1" --format=%T) == "$2" ]]; }
queue_is_empty() { local queue && queue=$(squeue --noheader) && [[ -z $queue ]]; }
read_ids() { coordinator=$(<"$1/coordinator.id") array=$(<"$1/workers.id"); }
server_said() { (($(grep -c "$2" "$run/server-$coordinator.log") == $1)); }
# Keeps the solve from ending while the test waits for Slurm.
pause_after() {
  eventually "$1" holds "$2" job
  check "the solve is unfinished" holds '.state == "paused" and .open > 0' client pause 1 --json
}

check "a missing model is refused" is_refused 'cannot read the model' "$run" missing.lp
check "an option that sbatch rejects is reported" is_refused 'nvalid partition' --worker --partition=none "$run" "$model"
eventually "and leaves nothing in the queue" queue_is_empty

echo 'not a model' >broken.lp
launch broken broken.lp
read_ids broken
eventually "a broken model fails the coordinator's job" has_state "$coordinator" FAILED
check "with the cause in its log" grep -q 'broken.lp' "broken/coordinator-$coordinator.log"
eventually "and its workers go" queue_is_empty

check "a solve is launched" launch --workers 3 --coordinator --mem=1G "$run" "$model" --name "$name"
read_ids "$run"
pause_after "two workers search" '.threads == 2 and .nodes > 0'
check "its name arrived as text" test "$(job | jq -r .name)" = "$name"
check "the third worker waits in the queue" has_state "${array}_3" PENDING
check "a second launch in the directory is refused" is_refused 'still using' "$run"
check "half of the job's memory is for open nodes" test "$(pgrep -cf -- '--memory-limit=512MiB')" = 1
check "only its owner can read the token" test "$(stat -c %a "$run/token")" = 600

# Two minutes are within --drain of the end, so Slurm warns at its next look, and it looks every 30 seconds.
scontrol update JobId="${array}_1" TimeLimit=2
eventually "a worker that is short of time ends by itself" has_state "${array}_1" COMPLETED
eventually "the third worker takes its place" server_said 3 ' joined'
nodes=$(job | jq .nodes)
client resume 1 >/dev/null
eventually "the search goes on" holds ".busy_threads == 2 and .nodes > $nodes" job
scancel "${array}_2"
pause_after "a cancelled worker goes mid-search" '.threads == 1'
eventually "both left in good order" server_said 2 ' left$'
check "none was lost" server_said 0 'was lost'

scontrol update JobId="$coordinator" TimeLimit=2
eventually "a coordinator that is short of time ends by itself" has_state "$coordinator" COMPLETED
eventually "and its workers go" queue_is_empty
check "it leaves no result" test ! -e "$run/result.json"
check "but its best solution so far" "$binary" check "$model" "$run/solution.sol"

launch --workers 1 "$run"
read_ids "$run"
eventually "a second launch has the search" holds ".nodes > $nodes and .open > 0" job
nodes=$(job | jq .nodes) open=$(job | jq .open)
client resume 1 >/dev/null
# The count of nodes includes running tasks, whose work a checkpoint lacks. That of open ones moves when a task ends.
eventually "and goes on with it" holds ".nodes > $nodes and .open != $open" job
scancel "$coordinator"
eventually "cancelling the coordinator mid-search ends everything" queue_is_empty

launch --workers 1 --worker --begin=now+1hour "$run"
read_ids "$run"
eventually "it had written a last checkpoint" holds ".nodes > $nodes and .open > 0" job
client pause 1 >/dev/null
scancel "$array"
eventually "a coordinator with no worker left ends by itself" has_state "$coordinator" COMPLETED

launch --workers 1 "$run"
read_ids "$run"
eventually "a worker joins again" server_said 1 ' joined'
mapfile -t processes < <(scontrol listpids "$coordinator" | awk 'NR > 1 { print $1 }')
# Stopped first, none can react to the end of another. One may be a `sleep` that is over.
for signal in STOP KILL; do kill -s "$signal" "${processes[@]}" 2>/dev/null || true; done
eventually "a worker whose coordinator was killed ends by itself" has_state "${array}_1" COMPLETED

launch --workers 3 "$run"
read_ids "$run"
eventually "the last launch finds the solve unfinished" holds '.state == "paused" and .open > 0' job
echo "It has solved $(job | jq .nodes) nodes so far"
client resume 1 >/dev/null
eventually "it ends" has_state "$coordinator" COMPLETED
check "with the optimum, $optimum, after $(jq .nodes "$run/result.json") nodes" is_optimal "$run/result.json"
check "and a solution that fits the model" "$binary" check "$model" "$run/solution.sol"
eventually "nothing is left in the queue" queue_is_empty
check "no log holds the token" test "$(cat -- "$run"/*.log | grep -cFf "$run/token")" = 0
