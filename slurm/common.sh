# Sourced by the scripts beside it, once they have set NESA_SLURM to this folder.
set -eo pipefail
export NESA_SLURM
# Under --export=NONE, srun would start the ranks without what load_environment sets.
export SLURM_EXPORT_ENV=ALL
[[ -z $NESA_BIN ]] || PATH=$PATH:$NESA_BIN
# A user's filters, such as SQUEUE_STATES, would hide this job from squeue.
unset "${!SQUEUE_@}"
source "${NESA_SITE:-$NESA_SLURM/site.sh}"

fail() {
    echo "$*" >&2
    exit 2
}

# A busy controller may not answer at once.
patiently() {
    for _ in 1 2 3 4; do
        "$@" && return
        echo "\`$*\` failed; trying again. If this job ends here, submit it again to resume" >&2
        sleep 2
    done
    return 1
}

give_up() {
    echo "not requeued, as $*; the run is saved, so submit it again to resume" >&2
    return 75
}

# MPICH 5 names its shared memory after the job and the step, and cannot start on what killed ranks
# have left under that name. Each start counts its steps from 0, so use up those of earlier starts.
skip_earlier_steps() {
    local step
    [[ ${LAUNCHER[0]##*/} == srun ]] || return 0
    for ((step = 0; step < ${SLURM_RESTART_COUNT:-0}; step++)); do
        srun --nodes=1 --ntasks=1 --mpi=none true
    done
}

# Runs nesa on the job's ranks. If it stops early with a checkpoint, the job is queued again.
run_to_the_end() {
    local status=0 job=$SLURM_JOB_ID state
    skip_earlier_steps
    "${LAUNCHER[@]}" nesa "$@" || status=$?
    [[ $status == 75 ]] || return "$status"
    [[ -z $SLURM_ARRAY_JOB_ID ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    if ! state=$(patiently squeue -h -t all -j "$job" -o %T); then
        give_up "the controller does not answer"
    elif [[ $state != RUNNING ]]; then
        # scancel stops a run cleanly too, and that job must stay cancelled.
        give_up "the job is ${state:-unknown to squeue}"
    elif ((${SLURM_RESTART_COUNT:-0} >= MAX_REQUEUES)); then
        give_up "it has been $MAX_REQUEUES times (MAX_REQUEUES in site.sh)"
    elif ! patiently scontrol requeue "$job"; then
        give_up "the controller refuses to"
    fi
}

# Whether this job has written the file. If it was requeued before that, the file is an older one.
began_here() {
    local facts
    [[ -e $1 && ${SLURM_RESTART_COUNT:-0} -gt 0 ]] || return 1
    facts=$(NESA_ALONE=1 nesa info "$1" --format json) || fail "cannot tell whose $1 is; move it away"
    [[ $facts == *"\"batch_job\": \"$SLURM_CLUSTER_NAME/$SLURM_JOB_ID\""* ]]
}

# sample FILE [OPTIONS…]: starts a run, or goes on with it if requeued or given no options.
sample() {
    local file=$1 command=${NESA_COMMAND:-run}
    shift
    if [[ $# == 0 ]] || began_here "$file"; then
        run_to_the_end resume "$file"
    elif [[ $command == extend ]]; then
        run_to_the_end extend "$file" "$@"
    else
        run_to_the_end "$command" "$@" -o "$file"
    fi
}
