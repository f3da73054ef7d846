#!/usr/bin/env bash
# For sites that allow no scheduler: each task of an array computes a share, and a last job reduces.
#
#     parts=$(sbatch --parsable --array 1-20 jobs/slurm-array.sbatch CONFIG --store STORE)
#     sbatch --dependency "afterany:$parts" --cpus-per-task 8 --wrap 'bbdist resume STORE'
#
# The last job also computes whatever a failed part has left undone. The ids are the parts, from 1 to N or
# from 0 to N - 1. To run only some, say of how many: BBDIST_PARTS=20 sbatch --array 3,7 ...
#
#SBATCH --job-name=bbdist-part
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

refuse() { echo "$1" >&2 && exit 2; }

part=${SLURM_ARRAY_TASK_ID:?submit with --array 1-N}
first=$SLURM_ARRAY_TASK_MIN last=$SLURM_ARRAY_TASK_MAX parts=${BBDIST_PARTS:-$SLURM_ARRAY_TASK_COUNT}
if [[ -z ${BBDIST_PARTS:-} ]]; then
    ((first <= 1 && last - first + 1 == parts)) ||
        refuse "These ids do not say how many parts there are. Use --array 1-N, or set BBDIST_PARTS to that number."
elif [[ ! $parts =~ ^[1-9][0-9]{0,8}$ ]] || ((last > parts)); then
    refuse "BBDIST_PARTS must be the number of all parts, and so at least $last, the array's last id."
fi

# What `bbdist status` advises: a job that computes what is left and reduces, and not the login node.
features=$(squeue --noheader --format %f --jobs "${SLURM_JOB_ID:-}" 2>/dev/null | head -n 1) || true
request=(--cpus-per-task "${SLURM_CPUS_PER_TASK:-1}")
for option in "partition=${SLURM_JOB_PARTITION:-}" "account=${SLURM_JOB_ACCOUNT:-}" "qos=${SLURM_JOB_QOS:-}" \
    "constraint=${features#"(null)"}" "reservation=${SLURM_JOB_RESERVATION:-}"; do
    if [[ -n ${option#*=} ]]; then request+=("--$option"); fi
done
last_job="bbdist run$(printf ' %q' "$@")"
BBDIST_CONTINUE="cd $(printf %q "$PWD") && sbatch$(printf ' %q' "${request[@]}") --wrap '${last_job//\'/\'\\\'\'}'"
export BBDIST_CONTINUE

exec bbdist run --part "$part/$parts" --workers "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}" "$@"
