#!/bin/bash
# One run, over as many allocations as it takes:
#     slurm/submit.sh --ntasks=32 --time=04:00:00 slurm/run.sbatch FILE [OPTIONS OF nesa run…]
# With the file alone it resumes. Set NESA_COMMAND to scan, muca or extend for those commands.
#SBATCH --job-name=nesa --ntasks=2 --time=01:00:00 --requeue --open-mode=append
while [[ $1 == NESA_*=* ]]; do export "$1" && shift; done
NESA_SLURM=${NESA_SLURM:-$SLURM_SUBMIT_DIR/slurm}
source "$NESA_SLURM/common.sh" || exit 2
load_environment

[[ $# -ge 1 ]] || fail "usage: run.sbatch FILE [OPTIONS OF nesa run…]"
sample "$@"
