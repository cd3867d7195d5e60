# Sourced by the scripts beside it, once they have set NESA_SLURM to this folder.
set -eo pipefail
export NESA_SLURM
source "${NESA_SITE:-$NESA_SLURM/site.sh}"

fail() {
    echo "$*" >&2
    exit 2
}

# Runs nesa on the job's ranks. If it stops early with a checkpoint, the job is queued again.
run_to_the_end() {
    local status=0 job=$SLURM_JOB_ID
    "${LAUNCHER[@]}" nesa "$@" || status=$?
    [[ $status == 75 ]] || return "$status"
    [[ -z $SLURM_ARRAY_JOB_ID ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    # scancel stops a run cleanly too, and that job must stay cancelled.
    [[ $(squeue -h -j "$job" -o %T) == RUNNING ]] || return 75
    if ((${SLURM_RESTART_COUNT:-0} >= MAX_REQUEUES)); then
        echo "requeued $MAX_REQUEUES times; raise MAX_REQUEUES in site.sh, or the time limit" >&2
        return 75
    fi
    scontrol requeue "$job" && return
    echo "this site does not let jobs requeue; submit slurm/run.sbatch with the file alone" >&2
    return 75
}

# sample FILE [OPTIONS…]: starts a run, or goes on with it if requeued or given no options.
sample() {
    local file=$1
    shift
    if [[ $# == 0 || (-e $file && ${SLURM_RESTART_COUNT:-0} -gt 0) ]]; then
        run_to_the_end resume "$file"
    else
        run_to_the_end "${NESA_COMMAND:-run}" "$@" -o "$file"
    fi
}
