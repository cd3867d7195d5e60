"""The memory and the time that this job may use."""

import os
import subprocess
from pathlib import Path

from parallel_nesa.data.durations import parse_clock
from parallel_nesa.errors import InputError


def require_memory(needed: float, remedy: str) -> None:
    available = memory_limit()
    if needed > available:
        raise InputError(
            f"this run needs about {needed / 2**30:,.1f} GiB on rank 0, but there are only "
            f"{available / 2**30:,.1f} GiB; {remedy}"
        )


def memory_limit() -> int:
    """Bytes of the machine, or fewer if a container or SLURM allows fewer."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    try:
        container = Path("/sys/fs/cgroup/memory.max").read_text().strip()
    except OSError:
        container = ""
    if container.isdecimal():
        limits.append(int(container))
    for variables in (["SLURM_MEM_PER_NODE"], ["SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"]):
        allowed = 2**20
        for value in (os.environ.get(name, "") for name in variables):
            allowed *= int(value) if value.isdecimal() else 0
        limits.append(allowed)
    return min(limit for limit in limits if limit)


def slurm_seconds_left(now: float) -> float | None:
    """The time to this job's limit. None outside SLURM, without a limit, or if it will not say."""
    job = os.environ.get("SLURM_JOB_ID")
    if job is None:
        return None
    try:
        command = ["squeue", "-h", "-j", job, "-o", "%A %L"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        answer = ""
    # One task of an array has the number of the array itself, so its answer lists them all.
    for line in answer.splitlines():
        if line.split()[:1] == [job]:
            return parse_clock(line.split()[-1])
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    return int(end) - now if end.isdecimal() else None
