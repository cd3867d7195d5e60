#!/bin/bash
# One size and seed of array.sh: FOLDER "SIZES" "SEEDS" [OPTIONS OF nesa run…]
#SBATCH --job-name=nesa-array --ntasks=2 --time=01:00:00 --requeue --open-mode=append
while [[ $1 == NESA_*=* ]]; do export "$1" && shift; done
NESA_SLURM=${NESA_SLURM:-$SLURM_SUBMIT_DIR/slurm}
source "$NESA_SLURM/common.sh" || exit 2
load_environment

read -ra sizes <<<"$2"
read -ra seeds <<<"$3"
size=${sizes[SLURM_ARRAY_TASK_ID / ${#seeds[@]}]}
seed=${seeds[SLURM_ARRAY_TASK_ID % ${#seeds[@]}]}
sample "$1/L$size-seed$seed.h5" -L "$size" --seed "$seed" "${@:4}"
