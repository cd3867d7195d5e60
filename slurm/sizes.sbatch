#!/bin/bash
# Finite-size scaling, over as many allocations as it takes:
#     slurm/submit.sh --ntasks=32 slurm/sizes.sbatch FOLDER --sizes 32 64 128 -q 3 --for 2h
#SBATCH --job-name=nesa-sizes --ntasks=2 --time=01:00:00 --requeue --open-mode=append
while [[ $1 == NESA_*=* ]]; do export "$1" && shift; done
NESA_SLURM=${NESA_SLURM:-$SLURM_SUBMIT_DIR/slurm}
source "$NESA_SLURM/common.sh" || exit 2
load_environment

[[ $# -ge 2 ]] || fail "usage: sizes.sbatch FOLDER --sizes L… -q Q [OPTIONS OF nesa scaling…]"
run_to_the_end scaling "${@:2}" -o "$1"
