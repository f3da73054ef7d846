#!/usr/bin/env bash
# For sites that allow no scheduler: each task of an array computes a share, and a last job reduces.
#
#     parts=$(sbatch --parsable --array 1-20 jobs/slurm-array.sbatch CONFIG --store STORE)
#     sbatch --dependency "afterany:$parts" --cpus-per-task 8 --wrap 'bbdist resume STORE'
#
# The last job also computes whatever a failed part has left undone.
#
#SBATCH --job-name=bbdist-part
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

part=$((${SLURM_ARRAY_TASK_ID:?submit with --array 1-N} - SLURM_ARRAY_TASK_MIN + 1))
exec bbdist run --part "$part/$SLURM_ARRAY_TASK_COUNT" --workers "$SLURM_CPUS_PER_TASK" "$@"
