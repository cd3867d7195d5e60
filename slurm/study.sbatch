#!/bin/bash
# The paper's studies, by default at its own parameters, over as many allocations as they take:
#     slurm/submit.sh slurm/study.sbatch FOLDER [NAME [PRESET]]
# The log begins with the cost. To see it first: nesa study all --preset paper -o FOLDER --estimate
#SBATCH --job-name=nesa-study --ntasks=16 --time=12:00:00 --requeue --open-mode=append
while [[ $1 == NESA_*=* ]]; do export "$1" && shift; done
NESA_SLURM=${NESA_SLURM:-$SLURM_SUBMIT_DIR/slurm}
source "$NESA_SLURM/common.sh" || exit 2
load_environment

[[ $# -ge 1 ]] || fail "usage: study.sbatch FOLDER [NAME [PRESET]]"
run_to_the_end study "${2:-all}" --preset "${3:-paper}" -o "$1"
