"""Whether a run fits into the memory that its ranks may use."""

import itertools
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from parallel_nesa.errors import InputError

from . import slurm
from .team import Team

# Python with NumPy and the compiled kernels; and on rank 0, with SciPy and HDF5.
_BYTES_OF_A_RANK = 200e6
_BYTES_OF_RANK_0 = 230e6
# Above `memory.high` a process is not killed, but slowed to a crawl.
_LIMITS = {"cgroup": ["memory.limit_in_bytes"], "cgroup2": ["memory.max", "memory.high"]}


class Memory(NamedTuple):
    """The bytes that a run's arrays take at their peak."""

    on_rank_0: float
    on_others: float

    def peak(self, rank: int) -> float:
        return _BYTES_OF_RANK_0 + self.on_rank_0 if rank == 0 else _BYTES_OF_A_RANK + self.on_others


def require_memory(team: Team, memory: Memory, remedy: str) -> None:
    """The ranks on one node share its memory."""
    nodes = team.gather(socket.gethostname())
    here = [rank for rank, node in enumerate(nodes) if node == nodes[team.rank]]

    def check() -> None:
        needed = sum(map(memory.peak, here))
        available = memory_limit()
        if needed > available:
            who = f" for its {len(here)} ranks on {nodes[team.rank]}" if len(here) > 1 else ""
            raise InputError(
                f"this run needs about {needed / 2**30:,.1f} GiB{who}, but there are only "
                f"{available / 2**30:,.1f} GiB; {remedy}"
            )

    team.on_each(check)


def memory_limit() -> int:
    """Bytes of the machine, or fewer if a control group or SLURM allows fewer."""
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(machine, slurm.memory_allowed() or machine, *cgroup_limits(Path("/proc/self")))


def cgroup_limits(process: Path) -> Iterator[int]:
    """The limits of a process's control groups, of version 1 or 2, and of all above them."""
    try:
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (process / "mountinfo").read_text().splitlines()]
    except (OSError, ValueError):
        return
    for _, controllers, group in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        kind = "cgroup" if controllers else "cgroup2"
        for _, _, _, root, mount_point, *rest in mounts:
            if rest[-3] != kind or not PurePosixPath(group).is_relative_to(root):
                continue
            below = PurePosixPath(group).relative_to(root)
            for folder, name in itertools.product((below, *below.parents), _LIMITS[kind]):
                with suppress(OSError, ValueError):  # not this controller's mount, or "max"
                    yield int(Path(mount_point, folder, name).read_text())
