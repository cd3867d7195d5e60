#!/bin/bash
# A job array over sizes and seeds, and a job that analyses them once all are complete:
#     slurm/array.sh [SBATCH OPTIONS…] FOLDER "16 32 64" "1 2 3" -q 10 [OPTIONS OF nesa run…]
# Write sbatch's options as --name=value. They apply to each run.
NESA_SLURM=$(cd "$(dirname "$0")" && pwd)
source "$NESA_SLURM/common.sh"

options=()
while [[ $1 == --* ]]; do
    options+=("$1")
    shift
done
[[ $# -ge 4 ]] || fail 'usage: array.sh [SBATCH OPTIONS…] FOLDER "SIZES" "SEEDS" -q Q [OPTIONS…]'
# The lists may have a line for each entry, as from seq.
read -ra sizes <<<"${2//$'\n'/ }"
read -ra seeds <<<"${3//$'\n'/ }"
set -- "$1" "${sizes[*]}" "${seeds[*]}" "${@:4}"
last=$((${#sizes[@]} * ${#seeds[@]} - 1))
((last >= 0)) || fail "give at least one size and one seed"
mkdir -p "$1"

submit=("$NESA_SLURM/submit.sh" --parsable)
array=$("${submit[@]}" "${options[@]}" --array="0-$last" "$NESA_SLURM/array-run.sbatch" "$@")
analysis=$("${submit[@]}" --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
    "$NESA_SLURM/array-analyze.sbatch" "$1" "$2" "$3")
echo "runs: job $array; analysis: job $analysis"
