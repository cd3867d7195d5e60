"""For programs that, like the studies, see many runs through on one team of ranks."""

from pathlib import Path

from parallel_nesa.sampling.machinery.durations import format_duration
from parallel_nesa.sampling.machinery.joining import join
from parallel_nesa.sampling.machinery.progress import Progress
from parallel_nesa.sampling.machinery.team import Team, raise_on_every_rank
from parallel_nesa.sampling.nested.trace import correlations_of_bonds
from parallel_nesa.sampling.nested.workload import expected_draws
from parallel_nesa.storage.run_file import read_history

from .canonical import canonical_on
from .jobs import Job
from .orders import Order

__all__ = [
    "Job",
    "Order",
    "Progress",
    "Team",
    "canonical_on",
    "correlations_of_bonds",
    "expected_draws",
    "format_duration",
    "is_finished",
    "join",
    "raise_on_every_rank",
]


def is_finished(path: Path) -> bool:
    return read_history(path).progress == 1
