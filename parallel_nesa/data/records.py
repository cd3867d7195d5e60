"""What a run leaves behind, as plain data. docs/file-format.md describes every field."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .model import Potts
from .settings import MucaSettings, Settings

UP, DOWN = 0, 1
BRANCHES = ("up", "down")

# The columns of the per-level sums. The excess is n − D, and m is |M|/N.
VISITS, EXCESS, EXCESS_SQUARED, M1, M2, M4 = range(6)

# The stages of a multicanonical run.
EXPLORING, REFINING, PRODUCING = range(3)

DEAD_WALKER = np.dtype(
    [("replica", "i4"), ("branch", "i4"), ("bonds", "i8"), ("margin", "f8"), ("birth", "i8")]
)


@dataclass(frozen=True)
class History:
    """How far a run has come, on what, and at what cost."""

    run_id: str
    started: str
    updated: str
    versions: dict[str, str]
    ranks: list[int]  # one entry for each start or resume
    sweeps_done: int
    progress: float
    seconds_left: float | None
    wall_seconds: float
    cpu_seconds: float
    timings: dict[str, float]


@dataclass(frozen=True)
class Walkers:
    """What an unfinished nested sampling needs to go on. Axes: branch, replica, walker."""

    bonds: np.ndarray
    level: np.ndarray
    margin: np.ndarray
    birth: np.ndarray
    heap: np.ndarray
    active: np.ndarray
    step: int
    met_at: int


@dataclass(frozen=True)
class NestedRecord:
    method: ClassVar[str] = "nested"

    model: Potts
    settings: Settings
    history: History
    level_sums: np.ndarray  # replica, D, column
    histogram: np.ndarray  # replica, n
    deaths: np.ndarray  # branch, replica, D
    variogram: np.ndarray  # bin of D, lag, (pairs, sum of squared changes in n)
    snapshot_bonds: np.ndarray
    snapshots: np.ndarray  # snapshot, site
    dead: np.ndarray  # of DEAD_WALKER; empty without keep_dead
    magnetic_bits: int
    burn_in_sweeps: int
    burn_in_converged: bool
    state: Walkers | None

    @property
    def complete(self) -> bool:
        return self.state is None


@dataclass(frozen=True)
class Chains:
    """What an unfinished multicanonical run needs to go on."""

    spins: np.ndarray  # chain, site
    heading: np.ndarray  # chain
    confidence: np.ndarray  # energy
    round: int
    stage: int


@dataclass(frozen=True)
class MucaRecord:
    method: ClassVar[str] = "muca"

    model: Potts
    settings: MucaSettings
    history: History
    ln_weight: np.ndarray  # energy
    histogram: np.ndarray  # chain, energy
    magnetic_sums: np.ndarray  # chain, energy, (measurements, Σm, Σm², Σm⁴)
    crossings: np.ndarray  # chain: passages from one end of the energy range to the other
    search_sweeps: int
    production_sweeps: int
    state: Chains | None

    @property
    def complete(self) -> bool:
        return self.state is None

    @property
    def round_trips(self) -> int:
        return int(self.crossings.sum()) // 2


Record = NestedRecord | MucaRecord
