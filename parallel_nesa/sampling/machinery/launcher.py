"""What mpirun or srun says of this process, read without starting MPI."""

import os
from typing import NamedTuple

# Innermost first: mpirun inside a SLURM step inherits the step's variables.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),
    ("ALPS_APP_PE", ""),
    ("JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"),
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ("PMI_ID", ""),
)
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Launch(NamedTuple):
    rank: int
    ranks: int  # at least this many


def detect() -> Launch | None:
    """None for a process that nothing launched, such as one called by a batch script."""
    for rank_name, size_name in _VARIABLES:
        if rank_name in os.environ:
            rank = _number(rank_name)
            return Launch(rank, max(rank + 1, _number(size_name)))
    # A batch script has SLURM_PROCID and SLURM_NTASKS too, but only srun's tasks have this.
    if (tasks := _number("SLURM_STEP_NUM_TASKS")) > 1:
        return Launch(_number("SLURM_PROCID"), tasks)
    return None


def is_first() -> bool:
    launch = detect()
    return launch is None or launch.rank == 0


def limit_threads() -> None:
    """Keep libraries from starting a thread for each core in each rank, unless asked to."""
    if not any(name in os.environ for name in _THREAD_POOLS):
        os.environ.update(dict.fromkeys(_THREAD_POOLS, "1"))


def _number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0
