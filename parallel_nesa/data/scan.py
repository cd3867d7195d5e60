"""The settings and the record of a scan: the ladder from chains held at a grid of levels."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from parallel_nesa.errors import InputError

from .model import Potts
from .moves import MIXED
from .records import Record
from .settings import MAX_SEED, check_moves, default_moves, draw_seed, require_whole

# A scan's sums have the VISITS, and then the AVERAGES.
FIRST_AVERAGE = 1
# Up to so many edges the grid has every level, and the scan also gives g(E).
MOST_EDGES_FOR_EVERY_LEVEL = 512

# Next to a first-order transition, a chain takes so many times as long to settle.
_SLOWNESS = 5

# Where a chain is in its round: at which stop of its way, for how long, and with how many bonds.
PLACE = np.dtype([(name, "i8") for name in ("stop", "sweeps_at_stop", "sweeps", "bonds")])


@dataclass(frozen=True)
class ScanSettings:
    """Even chains go up from no bonds, and odd ones down from all."""

    method: ClassVar[str] = "scan"

    chains: int
    settle: int  # the fewest sweeps at a level before measuring
    seed: int
    moves: str

    def __post_init__(self) -> None:
        require_whole(self, "chains", 4, 2**14)
        if self.chains % 2:
            raise InputError(
                f"half of {self.chains} chains cannot go each way; give an even number"
            )
        require_whole(self, "settle", 1, 2**30)
        require_whole(self, "seed", 0, MAX_SEED)
        check_moves(self.moves)

    @classmethod
    def for_model(
        cls,
        model: Potts,
        chains: int | None = None,
        settle: int | None = None,
        seed: int | None = None,
        moves: str | None = None,
    ) -> "ScanSettings":
        moves = default_moves(model) if moves is None else moves
        # Some four autocorrelation times of n within a phase.
        settling = 16 + model.q // 2 if moves == MIXED else 16 + 3 * model.q
        return cls(
            16 if chains is None else chains,
            settling if settle is None else settle,
            draw_seed() if seed is None else seed,
            moves,
        )

    @property
    def visits_of_a_sweep(self) -> int:
        return 2 if self.moves == MIXED else 1

    @property
    def parallel_tasks(self) -> int:
        return self.chains

    def sweeps_of_pilot(self, model: Potts) -> int:
        return self.chains * Itinerary.pilot(model, self).sweeps_of_a_chain

    def summary(self) -> str:
        return f"scan, chains={self.chains}, settle={self.settle}, moves={self.moves}"


@dataclass(frozen=True)
class Itinerary:
    """What every chain does in one round. Each array is by level."""

    levels: np.ndarray
    settling: np.ndarray
    measuring: np.ndarray

    @classmethod
    def of(
        cls,
        levels: np.ndarray,
        measuring: np.ndarray,
        settle: int,
        is_slow: np.ndarray | bool = False,
    ) -> "Itinerary":
        """A longer stay also settles for longer, which outlasts slower modes at little cost."""
        if_slow = is_slow * np.minimum(measuring, _SLOWNESS * settle)
        return cls(levels, np.maximum(settle, np.maximum(measuring // 8, if_slow)), measuring)

    def supersedes(self, earlier_sweeps: np.ndarray, settle: int) -> np.ndarray:
        """Where a chain's earlier stays were so brief that they add little but their lag."""
        return np.asarray(
            (earlier_sweeps <= _SLOWNESS * settle) & (self.measuring >= 3 * earlier_sweeps)
        )

    @classmethod
    def pilot(cls, model: Potts, settings: ScanSettings) -> "Itinerary":
        edges = model.lattice.n_edges
        if edges <= MOST_EDGES_FOR_EVERY_LEVEL:
            levels = np.arange(edges + 1)
        else:
            intervals = max(32, 2 * math.isqrt(math.isqrt(edges)))
            # The last level says nothing of the ladder, so two more come close to it.
            fractions = np.union1d(np.arange(intervals + 1), intervals - np.array([0.5, 0.25]))
            levels = np.rint(fractions * edges / intervals).astype(np.int64)
        return cls.of(levels, np.full(len(levels), settings.settle), settings.settle)

    @property
    def sweeps_of_a_chain(self) -> int:
        return int(self.settling.sum() + self.measuring.sum())


@dataclass(frozen=True)
class Round(Itinerary):
    """The round under way. Before its first sweep, the arrays by chain have no rows."""

    places: np.ndarray  # chain
    bonds: np.ndarray  # chain, word
    sums: np.ndarray  # chain, level, column
    histogram: np.ndarray  # chain, n

    @classmethod
    def ahead(cls, way: Itinerary) -> "Round":
        nothing = np.empty(0, dtype=np.int64)
        places = np.empty(0, dtype=PLACE)
        return cls(way.levels, way.settling, way.measuring, places, nothing, nothing, nothing)


@dataclass(frozen=True)
class ScanRecord(Record[ScanSettings, Round]):
    """The sums are those of the rounds that have ended."""

    settings_type = ScanSettings
    state_type = Round

    levels: np.ndarray
    sums: np.ndarray  # chain, level, column
    histogram: np.ndarray  # chain, n; with no n unless the grid has every level
    rounds: int

    def facts(self) -> dict[str, int]:
        return {"rounds": self.rounds, "levels": len(self.levels)}

    def finished_part(self) -> Self | None:
        return replace(self, state=None) if self.rounds else None

    def without_bulk(self) -> Self:
        state = self.state and replace(
            self.state, bonds=self.state.bonds[:0], sums=self.state.sums[:0]
        )
        return replace(self, sums=self.sums[:0], state=state)


def default_sweeps_of_a_scan(model: Potts) -> int:
    """Enough for seconds at 100², a minute at 256², and some minutes at 1024²."""
    size = max(model.lattice.n_sites, model.lattice.n_edges // 2)
    return max(3 * 10**8 // (size + 300), min(9 * size, 300_000, 8 * 10**10 // size))
