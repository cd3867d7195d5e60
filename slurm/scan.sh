#!/bin/bash
# A job array over sizes and seeds, and a job that analyses them once all are complete:
#     slurm/scan.sh [SBATCH OPTIONS…] FOLDER "16 32 64" "1 2 3" -q 10 [OPTIONS OF nesa run…]
# Write sbatch's options as --name=value. They apply to each run.
NESA_SLURM=$(cd "$(dirname "$0")" && pwd)
source "$NESA_SLURM/common.sh"

options=()
while [[ $1 == --* ]]; do
    options+=("$1")
    shift
done
[[ $# -ge 4 ]] || fail 'usage: scan.sh [SBATCH OPTIONS…] FOLDER "SIZES" "SEEDS" -q Q [OPTIONS…]'
read -ra sizes <<<"$2"
read -ra seeds <<<"$3"
last=$((${#sizes[@]} * ${#seeds[@]} - 1))
((last >= 0)) || fail "give at least one size and one seed"
mkdir -p "$1"

submit=("$NESA_SLURM/submit.sh" --parsable)
array=$("${submit[@]}" "${options[@]}" --array="0-$last" "$NESA_SLURM/scan-run.sbatch" "$@")
analysis=$("${submit[@]}" --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    "$NESA_SLURM/scan-analyze.sbatch" "$1" "$2" "$3")
echo "runs: job $array; analysis: job $analysis"
