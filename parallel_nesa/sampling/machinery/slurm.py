"""What SLURM says of the job that this process is part of."""

import os
import subprocess
import time

from parallel_nesa.errors import option, warn

from .durations import parse_clock


def batch_job() -> str:
    """A name that a job keeps when it is requeued. Empty outside SLURM."""
    job = os.environ.get("SLURM_JOB_ID")
    return "" if job is None else f"{os.environ.get('SLURM_CLUSTER_NAME', '')}/{job}"


def seconds_to_time_limit() -> float | None:
    """None outside SLURM, without a limit, or if it will not say."""
    job = os.environ.get("SLURM_JOB_ID")
    if job is None:
        return None
    # A user's filters, such as SQUEUE_STATES, would hide the job.
    unfiltered = {
        name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")
    }
    command = ["squeue", "-h", "-j", job, "-o", "%A %L"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=20, env=unfiltered)
        answer = done.stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        answer = ""
    # One task of an array has the number of the array itself, so its answer lists them all.
    for line in answer.splitlines():
        if line.split()[:1] == [job]:
            return parse_clock(line.split()[-1])
    if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdecimal():
        return int(end) - time.time()
    warn(
        "squeue did not tell this job's time limit, so it cannot stop ahead of it; give "
        f"{option('max_time')}"
    )
    return None


def memory_allowed() -> int | None:
    """Bytes on this node, if the job asked for an amount."""
    for variables in (["SLURM_MEM_PER_NODE"], ["SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"]):
        allowed = 2**20
        for value in (os.environ.get(name, "") for name in variables):
            allowed *= int(value) if value.isdecimal() else 0
        if allowed:
            return allowed
    return None
