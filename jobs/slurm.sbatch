#!/usr/bin/env bash
# A scheduler, a worker a node and the run, inside one Slurm allocation.
#
#     sbatch [--nodes 4 --cpus-per-task 32 ...] jobs/slurm.sbatch CONFIG [options of bbdist run]
#
# Submit with bbdist's environment active, from a folder that all nodes share. For more than one node, set
# BBDIST_INTERFACE to the network between them, such as ib0. Two minutes before the time limit the job stops.
# If it has finished a chunk, it requeues itself and continues, at most BBDIST_MAX_RESTARTS times.
#
#SBATCH --job-name=bbdist
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

quit() { echo "$2" >&2 && exit "$1"; }
alive() { kill -0 "$@" 2>/dev/null; }
await() { for _ in {1..50}; do if alive "$@"; then sleep 0.2; fi; done; }
stop() { kill "$@" 2>/dev/null && await "$@" && kill -KILL "$@" 2>/dev/null || true; }

ending=
trap 'ending=${ending:-clock}' USR1

cores=${SLURM_CPUS_PER_TASK:-1} restarts=${SLURM_RESTART_COUNT:-0} max_restarts=${BBDIST_MAX_RESTARTS:-20}
if (($# == 0)); then
    quit 2 "usage: sbatch slurm.sbatch CONFIG [options of bbdist run]"
elif [[ ! $max_restarts =~ ^(0|[1-9][0-9]*)$ ]]; then
    quit 2 "BBDIST_MAX_RESTARTS must be a whole number."
elif [[ -n ${BBDIST_INTERFACE:-} ]]; then
    network=(--interface "$BBDIST_INTERFACE")
elif ((SLURM_JOB_NUM_NODES == 1)); then
    network=(--host 127.0.0.1)
else
    quit 2 "Set BBDIST_INTERFACE to the network interface between the nodes, such as ib0."
fi

# What `bbdist status` advises. $0 is Slurm's own copy of this script; some releases list the arguments after the path.
read -r limit script < <(squeue --noheader --format '%l %o' --jobs "$SLURM_JOB_ID" 2>/dev/null) || true
script=${script%" $*"}
[[ -f $script ]] || script=jobs/slurm.sbatch
features=$(squeue --noheader --format %f --jobs "$SLURM_JOB_ID" 2>/dev/null | head -n 1) || true
request=(--nodes "$SLURM_JOB_NUM_NODES" --cpus-per-task "$cores")
for option in "time=$limit" "partition=${SLURM_JOB_PARTITION:-}" "account=${SLURM_JOB_ACCOUNT:-}" \
    "qos=${SLURM_JOB_QOS:-}" "mem=${SLURM_MEM_PER_NODE:-}" "mem-per-cpu=${SLURM_MEM_PER_CPU:-}" \
    "constraint=${features#"(null)"}" "reservation=${SLURM_JOB_RESERVATION:-}"; do
    if [[ -n ${option#*=} ]]; then request+=("--$option"); fi
done
settings=${BBDIST_INTERFACE:+$(printf 'BBDIST_INTERFACE=%q ' "$BBDIST_INTERFACE")}
BBDIST_CONTINUE="cd $(printf %q "$PWD") && ${settings}sbatch$(printf ' %q' "${request[@]}" "$script" "$@")"
export BBDIST_CONTINUE

scheduler_file=$PWD/.bbdist-$SLURM_JOB_ID-$restarts.json
shared=("${network[@]}" --scheduler-file "$scheduler_file" --no-dashboard --dashboard-address 127.0.0.1:0)
export BBDIST_PROGRESS_FILE=${scheduler_file%.json}.progress
export DASK_LOGGING__DISTRIBUTED=${DASK_LOGGING__DISTRIBUTED:-warning}
clean_up() {
    # shellcheck disable=SC2046
    stop $(jobs -p)
    rm -f "$scheduler_file" "$BBDIST_PROGRESS_FILE"
}
trap clean_up EXIT

dask scheduler --port 0 "${shared[@]}" &
scheduler=$!
srun --cpus-per-task "$cores" dask worker --nthreads "$cores" --death-timeout 120 "${shared[@]}" &
workers=$!
bbdist run --scheduler-file "$scheduler_file" --connect-timeout 120 "$@" &
run=$!

while alive "$run" && [[ -z $ending ]]; do
    if alive "$scheduler" && alive "$workers"; then sleep 0.5; else ending=cluster; fi
done
stop "$run"
status=137
alive "$run" || { wait "$run" && status=0 || status=$?; }

# The workers leave in good order when their scheduler does.
stop "$scheduler"
await "$workers"

if ((status == 0)) || [[ -z $ending ]]; then
    exit "$status"
elif [[ $ending == cluster ]]; then
    quit 1 "The workers or their scheduler ended before the run did. Their output is above."
elif [[ ! -e $BBDIST_PROGRESS_FILE ]]; then
    quit 1 "Out of time without one new chunk, so the job is not requeued. Ask for more time, or lower chunk_size."
elif ((restarts >= max_restarts)); then
    quit 1 "Out of time, and BBDIST_MAX_RESTARTS allows no more jobs. To continue: $BBDIST_CONTINUE"
fi
echo "Out of time: requeueing job $SLURM_JOB_ID." >&2
clean_up # Slurm kills a job that it requeues.
scontrol requeue "$SLURM_JOB_ID" || quit 1 "Slurm refused that. To continue: $BBDIST_CONTINUE"
exit "$status"
