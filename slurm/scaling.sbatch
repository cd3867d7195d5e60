#!/bin/bash
# The scaling on 1, 2, 4, … of the job's tasks:
#     slurm/submit.sh --ntasks=64 slurm/scaling.sbatch [OPTIONS OF benchmarks/speed.py…]
#SBATCH --job-name=nesa-scaling --ntasks=2 --time=01:00:00 --exclusive
while [[ $1 == NESA_*=* ]]; do export "$1" && shift; done
NESA_SLURM=${NESA_SLURM:-$SLURM_SUBMIT_DIR/slurm}
source "$NESA_SLURM/common.sh" || exit 2
load_environment

ranks=()
for ((count = 1; count < SLURM_NTASKS; count *= 2)); do
    ranks+=("$count")
done
python "$NESA_SLURM/../benchmarks/speed.py" scaling --launcher "${LAUNCHER[*]@Q}" \
    --ranks "${ranks[@]}" "$SLURM_NTASKS" --json "scaling-$SLURM_JOB_ID.json" "$@"
