"""The settings and the record of a scan: the ladder from chains held at a grid of levels."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from parallel_nesa.errors import InputError, option
from parallel_nesa.model.lattice import Lattice
from parallel_nesa.model.marks import MarkLadder, ScanLadder, ladder_of
from parallel_nesa.model.observables import AVERAGES, WAVE_AVERAGES
from parallel_nesa.model.potts import Potts

from .cost import nominal_seconds
from .goal import Goal
from .moves import MIXED
from .pieces import count_pieces, may_be_glassy, shares_of
from .record import History, Record
from .settings import MAX_SEED, check_moves, default_moves, draw_seed, require_whole

# A scan's sums have the VISITS, the AVERAGES, and for a correlation length the WAVE_AVERAGES.
FIRST_AVERAGE = 1
# With a field or couplings, ⟨H⟩ has an estimate with less noise. Three sums follow at the very end:
# the FIELD_AVERAGES, and H as it was, which belongs with H².
FIELD, FAVOURED, RAW_ENERGY = range(-3, 0)
# Up to so many edges the grid has every level, and the scan also gives g(E).
MOST_EDGES_FOR_EVERY_LEVEL = 512

# Next to a first-order transition, a chain takes so many times as long to settle.
_SLOWNESS = 5

# Of a long stay, the share that goes to settling. That outlasts slower modes at little cost.
SETTLING_SHARE = 1 / 8
# Of all sweeps so far, in one round. A plan reaches no further than this beyond what it knows.
MOST_GROWTH = 6
# Of the settling, the share that a chain spends at a level that it only passes.
_PASSING_SHARE = 1 / 4

# What a scan without --error aims at: ± 1 in ln Z is a factor of e in a ratio of evidences.
DEFAULT_AIM = 1.0
# Larger graphs would seldom reach it in the time that someone waits for a command.
_MOST_EDGES_FOR_AIM = 20_000
_SECONDS_FOR_AIM = 60
_DEFAULT_CHAINS = 16
# A sweep with a field or couplings takes over twenty times as long, but measures more.
_SLOWER_WITH_WEIGHTS = 8

# Where a piece is in its round: at which stop of its way, for how long, and with how many bonds.
PLACE = np.dtype([(name, "i8") for name in ("stop", "sweeps_at_stop", "sweeps", "bonds")])
LAST_STOP = 2**62  # that of a piece that has ended, however long its way was


@dataclass(frozen=True)
class ScanSettings:
    """Even chains go up from no bonds, and odd ones down from all."""

    method: ClassVar[str] = "scan"

    chains: int
    settle: int  # the fewest sweeps at a level before measuring
    seed: int
    moves: str
    beta_max: float | None = None  # where its ladder stops, if it does
    correlation_length: bool = False  # whether it measures that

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
        beta_max: float | None = None,
        correlation_length: bool = False,
    ) -> "ScanSettings":
        if correlation_length and not (model.is_plain and model.lattice.periodic):
            raise InputError(
                "the correlation length needs a periodic lattice with no field or couplings; "
                f"leave out {option('correlation_length')}"
            )
        moves = default_moves(model) if moves is None else moves
        # Some four autocorrelation times of n within a phase.
        settling = 16 + model.q // 2 if moves == MIXED else 16 + 3 * model.q
        if moves == MIXED and not model.is_plain:
            settling //= 2  # their sweep has two passes of a heat bath
        return cls(
            _DEFAULT_CHAINS if chains is None else chains,
            settling if settle is None else settle,
            draw_seed() if seed is None else seed,
            moves,
            beta_max,
            bool(correlation_length),
        )

    @property
    def visits_of_a_sweep(self) -> int:
        return 2 if self.moves == MIXED else 1

    @property
    def parallel_tasks(self) -> int:
        return self.chains

    def pieces_of_a_round(self, model: Potts, sweeps: float, expected: float = 0) -> int:
        """About so many, for a round of so many sweeps, with so many in all to come."""
        levels = len(Itinerary.pilot(model, self).levels)
        return self.chains * count_pieces(model, self, levels, sweeps, expected)

    def sweeps_of_pilot(self, model: Potts) -> int:
        return self.chains * Itinerary.pilot(model, self).sweeps_of_a_chain

    def summary(self) -> str:
        end = f", up to β = {self.beta_max:g}" if self.beta_max else ""
        return f"scan, chains={self.chains}, settle={self.settle}, moves={self.moves}{end}"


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
        is_glassy: np.ndarray | bool = False,
    ) -> "Itinerary":
        """With the settling that these stays need. In a glass, no time is known to be enough."""
        least = np.where((measuring > 0) | is_slow, settle, math.ceil(_PASSING_SHARE * settle))
        if_long = (SETTLING_SHARE * measuring).astype(np.int64)
        if_slow = is_slow * np.minimum(measuring, _SLOWNESS * settle)
        if_glassy = is_glassy * measuring // 2
        return cls(levels, np.max([least, if_long, if_slow, if_glassy], axis=0), measuring)

    @classmethod
    def pilot(cls, model: Potts, settings: ScanSettings) -> "Itinerary":
        ladder = ladder_of(model, settings.beta_max)
        levels = (
            _grid_of_marks(ladder)
            if isinstance(ladder, MarkLadder)
            else _grid_of_bonds(model.lattice)
        )
        return cls.of(levels, np.full(len(levels), settings.settle), settings.settle)

    @property
    def sweeps_of_a_chain(self) -> int:
        return int(self.settling.sum() + self.measuring.sum())


@dataclass(frozen=True)
class Round(Itinerary):
    """The round under way. Before its first sweep, the arrays after `shares` have no rows.

    Piece p is the (p // chains)-th of chain p % chains.
    """

    shares: np.ndarray  # piece of a chain, level
    places: np.ndarray  # piece
    bonds: np.ndarray  # piece under way, word. With a field or couplings, a word has eight spins.
    sums: np.ndarray  # chain, share above 0, column
    histogram: np.ndarray  # chain, n

    @classmethod
    def ahead(
        cls,
        way: Itinerary,
        model: Potts,
        settings: ScanSettings,
        expected: float,
        has_lag: bool = False,
    ) -> "Round":
        """Glassy chains stay whole while they lag, since only their length helps them."""
        sweeps = settings.chains * way.sweeps_of_a_chain
        count = count_pieces(model, settings, len(way.levels), sweeps, expected)
        if has_lag and may_be_glassy(model):
            count = 1
        shares = shares_of(model, way.levels, way.settling + way.measuring, count)
        nothing = np.empty(0, dtype=np.int64)
        places = np.empty(0, dtype=PLACE)
        return cls(
            way.levels, way.settling, way.measuring, shares, places, nothing, nothing, nothing
        )

    def supersedes(self, earlier_sweeps: np.ndarray, model: Potts, settle: int) -> np.ndarray:
        """Where a chain's earlier stays were so brief that they add little but their lag."""
        is_brief = (earlier_sweeps <= _SLOWNESS * settle) & (self.measuring >= 3 * earlier_sweeps)
        is_outlasted = earlier_sweeps < np.minimum(self.settling, self.measuring)
        return np.asarray(is_brief | (is_outlasted & may_be_glassy(model)))


@dataclass(frozen=True)
class ScanRecord(Record[ScanSettings, Round]):
    """The sums are those of the rounds that have ended."""

    settings_type = ScanSettings
    state_type = Round

    levels: np.ndarray
    sums: np.ndarray  # chain, level, column
    histogram: np.ndarray  # chain, n; with no n unless the grid has every level
    rounds: int

    @classmethod
    def unbegun(
        cls, model: Potts, settings: ScanSettings, history: History, goal: Goal | None = None
    ) -> "ScanRecord":
        """With its pilot round ahead."""
        expected = goal.sweeps_expected if goal else 0
        pilot = Round.ahead(Itinerary.pilot(model, settings), model, settings, expected)
        edges = model.lattice.n_edges
        has_histogram = model.is_plain and edges <= MOST_EDGES_FOR_EVERY_LEVEL
        columns = FIRST_AVERAGE + len(AVERAGES) - (0 if model.is_plain else FIELD)
        columns += len(WAVE_AVERAGES) * settings.correlation_length
        sums = np.zeros((settings.chains, len(pilot.levels), columns))
        histogram = np.zeros((settings.chains, (edges + 1) * has_histogram), dtype=np.int64)
        return cls(model, settings, history, pilot, pilot.levels, sums, histogram, 0, goal=goal)

    @property
    def ladder(self) -> ScanLadder:
        return ladder_of(self.model, self.settings.beta_max)

    def facts(self) -> dict[str, int]:
        return {"rounds": self.rounds, "levels": len(self.levels)}

    def finished_part(self) -> Self | None:
        return replace(self, state=None) if self.rounds else None

    def without_bulk(self) -> Self:
        state = self.state and replace(
            self.state,
            bonds=self.state.bonds[:0],
            sums=self.state.sums[:0],
            histogram=self.state.histogram[:0],
        )
        return replace(self, sums=self.sums[:0], histogram=self.histogram[:0], state=state)


def default_goal(model: Potts, settings: ScanSettings, betas: list[float]) -> Goal:
    """Without --error: seconds at 100², a minute at 256², and some minutes at 1024²."""
    size = max(model.lattice.n_sites, model.lattice.n_edges // 2)
    usual = max(3 * 10**8 // (size + 300), min(9 * size, 300_000, 8 * 10**10 // size))
    if not model.is_plain:
        usual //= _SLOWER_WITH_WEIGHTS
    # Every chain has to settle at every level in every round. So each one beyond the usual number
    # brings sweeps of its own, and the pilot is never the whole scan.
    pilot = settings.sweeps_of_pilot(model)
    for_more_chains = 2 * pilot * max(0, settings.chains - _DEFAULT_CHAINS) // settings.chains
    sweeps = max(usual + for_more_chains, 2 * pilot)
    if model.lattice.n_edges > _MOST_EDGES_FOR_AIM:
        return Goal(betas=betas, sweeps=sweeps)
    in_that_time = int(_SECONDS_FOR_AIM / nominal_seconds(model, settings.moves))
    most = max(in_that_time + for_more_chains, 2 * sweeps)
    return Goal(betas=betas, sweeps=sweeps, aim=DEFAULT_AIM, most_sweeps=most)


def _grid_of_bonds(lattice: Lattice) -> np.ndarray:
    """Even steps, which are halved again and again towards both ends."""
    edges = lattice.n_edges
    if edges <= MOST_EDGES_FOR_EVERY_LEVEL:
        return np.arange(edges + 1)
    intervals = max(32, 2 * math.isqrt(math.isqrt(edges)))
    even = np.arange(intervals + 1) * edges / intervals
    from_an_end = even[1] / 2 ** np.arange(1, math.log2(even[1]) + 1)
    # Bonds form no large cluster until the busiest site has about one, so well before that the
    # curves are plain. The cold end has no such bound: one missing bond can open a long cycle.
    hot = from_an_end[from_an_end > edges / (8 * lattice.most_neighbours)]
    return np.unique(np.rint([*hot, *even, *edges - from_an_end]).astype(np.int64))


def _grid_of_marks(ladder: MarkLadder) -> np.ndarray:
    """Even steps that are halved towards the hot end, or geometric ones up to a frozen top."""
    model = ladder.model
    lowest = max(1, model.total_coupling / (8 * model.energies_of_a_flip[1]))  # as for bonds
    if ladder.is_closed:
        levels = np.geomspace(lowest, ladder.top, math.ceil(2.5 * math.log2(ladder.top / lowest)))
    else:
        even = np.linspace(0, ladder.top, 17)
        levels = np.append(even, even[1] / 2 ** np.arange(1, math.log2(even[1] / lowest)))
    return np.union1d([0], np.rint(levels).astype(np.int64))
