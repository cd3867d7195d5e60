#!/bin/bash
# A private one-node SLURM on 127.0.0.1, for testing the scripts beside this one:
#     slurm/local-cluster.sh start FOLDER && export SLURM_CONF=FOLDER/slurm.conf
#     slurm/local-cluster.sh stop FOLDER
# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
[[ $# == 2 && ($1 == start || $1 == stop) ]] || { echo "usage: $0 start|stop FOLDER" >&2; exit 2; }
mkdir -p "$2"
folder=$(cd "$2" && pwd)
export SLURM_CONF=$folder/slurm.conf

configure() {
    local host port=${NESA_CLUSTER_PORT:-16817}
    host=$(hostname -s)
    cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
# A requeued job waits for its old credential to expire.
AuthInfo=socket=$folder/munge.socket,cred_expire=5
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
# MPICH 5 cannot start on the shared memory that a killed job of the same number has left.
FirstJobId=$((1 + $(date +%s) * 10 % 60000000))
ReturnToService=2
MailProg=/bin/true
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 State=UNKNOWN
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
}

start() {
    mkdir -p "$folder/state" "$folder/spool"
    configure
    (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
    munged --force --socket="$folder/munge.socket" --key-file="$folder/munge.key" \
        --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" \
        --seed-file="$folder/munged.seed"
    slurmctld -c
    slurmd
    for _ in {1..60}; do
        [[ $(sinfo -h -o %T 2>/dev/null) == idle ]] && return
        sleep 0.5
    done
    echo "the cluster did not come up; see the logs in $folder" >&2
    stop
    exit 1
}

stop() {
    [[ ! -e $folder/slurmctld.pid ]] || timeout 10 scancel --partition=local || true
    for daemon in slurmd slurmctld munged; do
        local pid
        pid=$(cat "$folder/$daemon.pid" 2>/dev/null) || continue
        # A stale file may name a process that is by now another.
        [[ $(ps -o comm= -p "$pid") == "$daemon" ]] || continue
        kill "$pid"
        timeout 10 tail --pid="$pid" -s 0.1 -f /dev/null || true
    done
}

"$1"
