"""What mpirun or srun says of this process, read without starting MPI."""

import os
import sys
from typing import NamedTuple

# The variables for the rank, and for the number of ranks where a launcher tells it. Innermost
# first: mpirun inside a SLURM step inherits the step's variables.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PALS_RANKID", ""),
    ("ALPS_APP_PE", ""),
    ("JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"),
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ("PMI_ID", ""),
)
_SET_BY_MPIRUN_ONLY = ("OMPI_COMM_WORLD_RANK", "MPI_LOCALNRANKS")
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Launch(NamedTuple):
    rank: int
    ranks: int | None  # None if only MPI can tell

    @property
    def has_company(self) -> bool:
        """Whether there are certainly other ranks."""
        return max(self.rank + 1, self.ranks or 0, _number("PALS_LOCAL_SIZE")) > 1


def detect() -> Launch | None:
    """None for a process that works alone: one that nothing launched, or the only task."""
    if must_run_alone():
        return None
    for rank_name, size_name in _VARIABLES:
        if rank_name in os.environ:
            launch = Launch(_number(rank_name), _number(size_name) or None)
            return None if launch == (0, 1) else launch
    # A batch script has SLURM_PROCID and SLURM_NTASKS too, but only srun's tasks have this.
    if (tasks := _number("SLURM_STEP_NUM_TASKS")) > 1:
        return Launch(_number("SLURM_PROCID"), tasks)
    return None


def must_run_alone() -> bool:
    """Whether any launcher's variables belong to a process that merely started this one."""
    asked = os.environ.get("NESA_ALONE", "") not in ("", "0")
    return asked or _is_worker_of_a_pool() or _was_typed_into_a_task()


def is_first() -> bool:
    launch = detect()
    return launch is None or launch.rank == 0


def limit_threads() -> None:
    """Keep libraries from starting a thread for each core in each rank, unless asked to."""
    if not any(name in os.environ for name in _THREAD_POOLS):
        os.environ.update(dict.fromkeys(_THREAD_POOLS, "1"))


def _is_worker_of_a_pool() -> bool:
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing is not None and multiprocessing.parent_process() is not None


def _was_typed_into_a_task() -> bool:
    """In `srun -n2 --pty bash` only task 0 has a terminal, so no other task runs what is typed.

    An interactive shell gives each command a process group of its own. A further srun or mpirun
    inherits the variables, but srun's tasks have no terminal, and mpirun sets some of its own.
    """
    if "SLURM_PTY_PORT" not in os.environ or any(
        name in os.environ for name in _SET_BY_MPIRUN_ONLY
    ):
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return os.getpgrp() != os.getsid(0)


def _number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0
