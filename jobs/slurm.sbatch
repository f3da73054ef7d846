#!/usr/bin/env bash
# A scheduler, a worker a node and the run, inside one Slurm allocation.
#
#     sbatch [--nodes 4 --cpus-per-task 32 ...] jobs/slurm.sbatch CONFIG [options of bbdist run]
#
# Submit with bbdist's environment active, from a folder that all nodes share. For more than one node, set
# BBDIST_INTERFACE to the network between them, such as ib0. Two minutes before the time limit the job
# stops and requeues itself, and then continues where it was, at most BBDIST_MAX_RESTARTS times.
#
#SBATCH --job-name=bbdist
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if (($# == 0)); then
    echo "usage: sbatch slurm.sbatch CONFIG [options of bbdist run]" >&2
    exit 2
elif [[ -n ${BBDIST_INTERFACE:-} ]]; then
    network=(--interface "$BBDIST_INTERFACE")
elif ((SLURM_JOB_NUM_NODES == 1)); then
    network=(--host 127.0.0.1)
else
    echo "Set BBDIST_INTERFACE to the network interface between the nodes, such as ib0." >&2
    exit 2
fi

scheduler_file=$PWD/.bbdist-$SLURM_JOB_ID-${SLURM_RESTART_COUNT:-0}.json
shared=("${network[@]}" --scheduler-file "$scheduler_file" --no-dashboard --dashboard-address 127.0.0.1:0)
export DASK_LOGGING__DISTRIBUTED=${DASK_LOGGING__DISTRIBUTED:-warning}

out_of_time=false
trap 'out_of_time=true' USR1
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -f "$scheduler_file"' EXIT

dask scheduler --port 0 "${shared[@]}" &
scheduler=$!
srun --cpus-per-task "$SLURM_CPUS_PER_TASK" \
    dask worker --nthreads "$SLURM_CPUS_PER_TASK" --death-timeout 120 "${shared[@]}" &
workers=$!
bbdist run --scheduler-file "$scheduler_file" --connect-timeout 120 "$@" &
run=$!

while kill -0 "$run" 2>/dev/null && kill -0 "$workers" 2>/dev/null && ! $out_of_time; do sleep 1; done
kill "$run" 2>/dev/null || true
status=0
wait "$run" || status=$?

# The workers leave in good order when their scheduler does.
kill "$scheduler" 2>/dev/null || true
for _ in {1..20}; do if kill -0 "$workers" 2>/dev/null; then sleep 0.5; fi; done

if ((status != 0)) && $out_of_time && ((${SLURM_RESTART_COUNT:-0} < ${BBDIST_MAX_RESTARTS:-20})); then
    echo "Out of time: requeueing job $SLURM_JOB_ID." >&2
    rm -f "$scheduler_file"
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
