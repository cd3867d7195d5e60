#!/bin/bash
# The analysis of array.sh, which pools the seeds of each size: FOLDER "SIZES" "SEEDS"
#SBATCH --job-name=nesa-analyze --ntasks=1 --time=00:30:00
while [[ $1 == NESA_*=* ]]; do export "$1" && shift; done
NESA_SLURM=${NESA_SLURM:-$SLURM_SUBMIT_DIR/slurm}
source "$NESA_SLURM/common.sh" || exit 2
load_environment

for size in $2; do
    files=()
    for seed in $3; do
        files+=("$1/L$size-seed$seed.h5")
    done
    nesa analyze "${files[@]}" --format json >"$1/L$size.json"
done
