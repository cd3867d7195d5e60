#!/bin/bash
# sbatch with the options of site.sh, from any folder:
#     slurm/submit.sh [SBATCH OPTIONS…] slurm/run.sbatch run.h5 -L 128 -q 10
NESA_SLURM=$(cd "$(dirname "$0")" && pwd)
source "$NESA_SLURM/common.sh"
if nesa=$(command -v nesa); then
    export NESA_BIN=${nesa%/*}
fi

# The NESA_* variables go to our scripts as arguments, since --export=NONE would drop them.
before=()
while [[ $# -gt 0 ]]; do
    before+=("$1")
    shift
    if [[ ${before[-1]} == *.sbatch ]] && grep -qsF 'NESA_*=*' "${before[-1]}"; then
        for name in $(compgen -e NESA_); do
            before+=("$name=${!name}")
        done
        break
    fi
done
exec sbatch "${SBATCH_OPTIONS[@]}" "${before[@]}" "$@"
