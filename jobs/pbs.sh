#!/usr/bin/env bash
# A scheduler, a worker a chunk of the selection and the run, inside one allocation of PBS Pro or OpenPBS.
#
#     BBDIST_CONFIG=study.yaml qsub [-l select=4:ncpus=32 ...] jobs/pbs.sh
#
# Submit with bbdist's environment active, from a folder that all nodes share. New files are as open to others
# as that folder is. For more than one node, set BBDIST_INTERFACE to the network between them, such as ib0.
# PBS gives no warning of the wall time, so the run stops BBDIST_MARGIN seconds before it. If it has finished a
# chunk, the job then submits a copy of itself with the same resources, at most BBDIST_MAX_RESTARTS times.
#
#PBS -N bbdist
#PBS -l select=1:ncpus=2
#PBS -l walltime=01:00:00
#PBS -r y
#PBS -j oe
#PBS -V
set -euo pipefail

quit() { echo "$2" >&2 && exit "$1"; }
alive() { kill -0 "$@" 2>/dev/null; }
await() { for _ in {1..50}; do if alive "$@"; then sleep 0.2; fi; done; }
stop() { kill "$@" 2>/dev/null && await "$@" && kill -KILL "$@" 2>/dev/null || true; }

cd "$PBS_O_WORKDIR"
export PATH=$PBS_O_PATH
: "${BBDIST_CONFIG:?set BBDIST_CONFIG to the path of the config}"
margin=${BBDIST_MARGIN:-120} restarts=${BBDIST_RESTARTS:-0} max_restarts=${BBDIST_MAX_RESTARTS:-20}
for number in "$margin" "$restarts" "$max_restarts"; do
    [[ $number =~ ^(0|[1-9][0-9]*)$ ]] || quit 2 "BBDIST_MARGIN and BBDIST_MAX_RESTARTS must be whole numbers."
done

# qstat folds long values onto lines that begin with a tab.
job=$(qstat -f "$PBS_JOBID")
job=${job//$'\n\t'/}
attribute() { sed -n "s/^ *$1 = //p" <<<"$job"; }
if [[ ${PBS_VERSION:-} == TORQUE* || -z $(attribute Resource_List.select) ]]; then
    quit 2 "This script needs PBS Pro or OpenPBS. Under Torque, put \`bbdist run CONFIG\` in a job of one node."
fi

if [[ -n ${BBDIST_INTERFACE:-} ]]; then
    network=(--interface "$BBDIST_INTERFACE")
elif (($(sort -u "$PBS_NODEFILE" | wc -l) == 1)); then
    network=(--host 127.0.0.1)
else
    quit 2 "Set BBDIST_INTERFACE to the network interface between the nodes, such as ib0."
fi

seconds=$(attribute Resource_List.walltime | awk -F : '{ print $1 * 3600 + $2 * 60 + $3 }')
((${seconds:-0} > margin)) || quit 2 "The wall time must exceed BBDIST_MARGIN, which is $margin s."

# What this job asked for, as options of qsub. PBS also lists the sums over the selection, but refuses them as input.
request=(-q "$PBS_O_QUEUE")
for option in N:Job_Name A:Account_Name P:project M:Mail_Users m:Mail_Points; do
    value=$(attribute "${option#*:}")
    if [[ -n $value && $value != _pbs_project_default ]]; then request+=("-${option%:*}" "$value"); fi
done
if value=$(attribute group_list) && [[ -n $value ]]; then request+=(-W "group_list=$value"); fi
sums=":nodect=:nodes=:ncpus=:mem=:vmem=:mpiprocs=:$(attribute Resource_List.select):$(attribute schedselect)"
while read -r name _ value; do
    if [[ $value == *,* && $value != *[\"\']* && $name != select ]]; then value=\"$value\"; fi
    if [[ ${sums//+/:} != *":$name="* ]]; then request+=(-l "$name=$value"); fi
done < <(sed -n 's/^ *Resource_List\.//p' <<<"$job")

# What `bbdist status` advises. $0 is PBS's own copy of this script, so a successor inherits the command.
if ((restarts == 0)); then
    script=$(attribute Submit_arguments)
    while [[ ! -f $script && $script == *" "* ]]; do script=${script#* }; done
    [[ -f $script ]] || script=jobs/pbs.sh
    settings=
    for name in BBDIST_CONFIG BBDIST_INTERFACE BBDIST_MARGIN BBDIST_MAX_RESTARTS; do
        if [[ -n ${!name:-} ]]; then settings+=$(printf '%s=%q ' "$name" "${!name}"); fi
    done
    BBDIST_CONTINUE="cd $(printf %q "$PWD") && ${settings}qsub$(printf ' %q' "${request[@]}" "$script")"
    export BBDIST_CONTINUE
fi

# PBS's umask of 077 would hide the chunks from colleagues. Not even a folder like /tmp lets everyone write.
umask "$(printf %03o $((~8#$(stat -c %a .) & 8#077 | 8#002)))"

scheduler_file=$PWD/.bbdist-$PBS_JOBID-$$.json
shared=("${network[@]}" --scheduler-file "$scheduler_file" --no-dashboard --dashboard-address 127.0.0.1:0)
export BBDIST_PROGRESS_FILE=${scheduler_file%.json}.progress
export DASK_LOGGING__DISTRIBUTED=${DASK_LOGGING__DISTRIBUTED:-warning}
trap 'stop $(jobs -p); rm -f "$scheduler_file" "$BBDIST_PROGRESS_FILE"' EXIT

dask scheduler --port 0 "${shared[@]}" &
scheduler=$!
# pbsdsh passes on neither this shell's PATH, nor its folder or umask.
pbsdsh -- /bin/sh -c 'umask "$1" && cd "$2" && shift 2 && exec "$@"' sh "$(umask)" "$PWD" \
    "$(command -v dask)" worker --nthreads "$NCPUS" --death-timeout 120 "${shared[@]}" &
workers=$!
bbdist run --scheduler-file "$scheduler_file" --connect-timeout 120 -- "$BBDIST_CONFIG" &
run=$!

ending=
while alive "$run" && [[ -z $ending ]]; do
    if ! alive "$scheduler" || ! alive "$workers"; then
        ending=cluster
    elif ((SECONDS >= seconds - margin)); then
        ending=clock
    else
        sleep 0.5
    fi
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
    quit 1 "Out of time without one new chunk, so no job follows. Ask for more time, or lower chunk_size."
elif ((restarts >= max_restarts)); then
    quit 1 "Out of time, and BBDIST_MAX_RESTARTS allows no more jobs. To continue: ${BBDIST_CONTINUE:-submit again}"
fi
echo "Out of time: submitting a job that continues." >&2
BBDIST_RESTARTS=$((restarts + 1)) qsub "${request[@]}" "$0" ||
    quit 1 "qsub refused that job. To continue: ${BBDIST_CONTINUE:-submit again}"
