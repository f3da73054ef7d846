#!/usr/bin/env bash
# A scheduler, a worker a chunk of the selection and the run, inside one PBS allocation.
#
#     BBDIST_CONFIG=study.yaml qsub [-l select=4:ncpus=32 ...] jobs/pbs.sh
#
# Submit with bbdist's environment active, from a folder that all nodes share. For more than one node, set
# BBDIST_INTERFACE to the network between them, such as ib0. PBS gives no warning of the wall time, so the
# run stops BBDIST_MARGIN seconds before it. The job then submits a copy of itself with the same resources,
# which continues where it was, at most BBDIST_MAX_RESTARTS times.
#
#PBS -N bbdist
#PBS -l select=1:ncpus=2
#PBS -l walltime=01:00:00
#PBS -r y
#PBS -j oe
#PBS -V
set -euo pipefail
cd "$PBS_O_WORKDIR"
export PATH=$PBS_O_PATH
: "${BBDIST_CONFIG:?set BBDIST_CONFIG to the path of the config}"

if [[ -n ${BBDIST_INTERFACE:-} ]]; then
    network=(--interface "$BBDIST_INTERFACE")
elif (($(sort -u "$PBS_NODEFILE" | wc -l) == 1)); then
    network=(--host 127.0.0.1)
else
    echo "Set BBDIST_INTERFACE to the network interface between the nodes, such as ib0." >&2
    exit 2
fi

# qstat folds long values onto lines that begin with a tab.
job=$(qstat -f "$PBS_JOBID")
attribute() { awk -F ' = ' -v name="$1" '$1 ~ "^ *" name "$" { print $2 }' <<<"${job//$'\n\t'/}"; }
walltime=$(attribute Resource_List.walltime)
seconds=$(awk -F : '{ print $1 * 3600 + $2 * 60 + $3 }' <<<"$walltime")
if ((seconds <= ${BBDIST_MARGIN:=120})); then
    echo "The wall time must exceed BBDIST_MARGIN, which is $BBDIST_MARGIN s." >&2
    exit 2
fi

scheduler_file=$PWD/.bbdist-$PBS_JOBID-$$.json
shared=("${network[@]}" --scheduler-file "$scheduler_file" --no-dashboard --dashboard-address 127.0.0.1:0)
export DASK_LOGGING__DISTRIBUTED=${DASK_LOGGING__DISTRIBUTED:-warning}
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -f "$scheduler_file"' EXIT

dask scheduler --port 0 "${shared[@]}" &
# pbsdsh passes on no environment, hence the full path.
pbsdsh -- "$(command -v dask)" worker --nthreads "$NCPUS" --death-timeout 120 "${shared[@]}" &

status=0
timeout $((seconds - BBDIST_MARGIN)) \
    bbdist run "$BBDIST_CONFIG" --scheduler-file "$scheduler_file" --connect-timeout 120 || status=$?

if ((status == 124 && ${BBDIST_RESTARTS:=0} < ${BBDIST_MAX_RESTARTS:-20})); then
    echo "Out of time: submitting a job that continues." >&2
    account=$(attribute Account_Name)
    BBDIST_RESTARTS=$((BBDIST_RESTARTS + 1)) qsub -q "$PBS_O_QUEUE" ${account:+-A "$account"} \
        -l "select=$(attribute Resource_List.select)" -l "walltime=$walltime" "$0"
    status=0
fi
exit "$status"
