#!/bin/bash
# sbatch with the options of site.sh, from any folder:
#     slurm/submit.sh [SBATCH OPTIONS…] slurm/run.sbatch run.h5 -L 128 -q 10
NESA_SLURM=$(cd "$(dirname "$0")" && pwd)
source "$NESA_SLURM/common.sh"
exec sbatch "${SBATCH_OPTIONS[@]}" "$@"
