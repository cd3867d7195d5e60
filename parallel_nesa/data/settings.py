"""What a user may choose about a run, and the defaults. None depends on the number of ranks.

The default of a field is its value in files from before it existed, not that of a new run.
"""

import math
import secrets
from dataclasses import Field, dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from parallel_nesa.errors import InputError, whole_number

from .model import Potts
from .moves import CLUSTERS, MIXED, MOST_NEIGHBOURS, MOVES

MAX_SEED = 2**63 - 1
MAX_WALKERS = 2**24  # over all replicas
_MOST_WALKERS_FOR_AN_ERROR = 4096  # beyond that, more replicas

# A level's visits stay below this many times K × sweeps: a plateau lasts at most ln(q Np) ≈ 22,
# and a sweep measures at most twice.
_VISITS_PER_SWEEP = 64


class MethodSettings(Protocol):
    """What the settings of every method offer."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    method: ClassVar[str]

    @property
    def seed(self) -> int: ...

    @property
    def parallel_tasks(self) -> int:
        """How many ranks can be kept busy."""

    def summary(self) -> str: ...


@dataclass(frozen=True)
class Settings:
    """The settings of a nested sampling run."""

    method: ClassVar[str] = "nested"

    walkers: int
    replace: int
    sweeps: int
    replicas: int
    seed: int
    keep_dead: bool = False
    moves: str = CLUSTERS
    any_grid: bool = False  # whether grids other than the square torus use the grid kernel

    def __post_init__(self) -> None:
        require_whole(self, "walkers", 2, MAX_WALKERS)
        require_whole(self, "replace", 1)
        if self.replace >= self.walkers:
            raise InputError(
                f"replacing k={self.replace} of K={self.walkers} walkers leaves none to clone; "
                f"give a k of at most {self.walkers - 1}, or more walkers"
            )
        require_whole(self, "sweeps", 1)
        require_whole(self, "replicas", 1, MAX_WALKERS // self.walkers)
        require_whole(self, "seed", 0, MAX_SEED)
        object.__setattr__(self, "keep_dead", bool(self.keep_dead))
        check_moves(self.moves)

    @classmethod
    def for_model(
        cls,
        model: Potts,
        walkers: int | None = None,
        replace: int | None = None,
        sweeps: int | None = None,
        replicas: int | None = None,
        seed: int | None = None,
        keep_dead: bool = False,
        moves: str | None = None,
        error: float | None = None,
    ) -> "Settings":
        """Fill in the defaults, and check that the sums of such a run fit their integers."""
        if replace is not None:
            whole_number("replace", replace, 1)
        moves = default_moves(model) if moves is None else check_moves(moves)
        sweeps = (
            default_sweeps(model, moves) if sweeps is None else whole_number("sweeps", sweeps, 1)
        )
        if walkers is None:
            walkers = 8 if error is None else _walkers_for(model, sweeps, moves, error)
            walkers = max(walkers, 2 * (replace or 0))
        whole_number("walkers", walkers, 2, MAX_WALKERS)
        settings = cls(
            walkers,
            max(1, walkers // 2) if replace is None else replace,
            sweeps,
            default_replicas(model) if replicas is None else replicas,
            draw_seed() if seed is None else seed,
            keep_dead,
            moves,
            any_grid=True,
        )
        limit = most_sweeps_of_a_generation(model)
        if settings.walkers * settings.sweeps > limit:
            raise InputError(
                f"walkers × sweeps is past the limit of {limit:,} for this lattice; "
                "use fewer of them and more replicas"
            )
        return settings

    @property
    def parallel_tasks(self) -> int:
        return self.replicas * self.replace

    def summary(self) -> str:
        counts = (
            f"K={self.walkers}, k={self.replace}, sweeps={self.sweeps}, replicas={self.replicas}"
        )
        return f"{counts}, moves={self.moves}"

    @property
    def live_counts(self) -> np.ndarray:
        """K, K − 1, …, K − k + 1: how many walkers are alive at each death of a step."""
        return self.walkers - np.arange(self.replace, dtype=float)

    @property
    def magnetic_bits(self) -> int:
        """Binary places of the fixed-point magnetic sums: as many as cannot overflow."""
        return min(52, 63 - (_VISITS_PER_SWEEP * self.walkers * self.sweeps).bit_length())


@dataclass(frozen=True)
class MucaSettings:
    """The settings of a multicanonical run. Production lasts `sweeps`, or if 0 `round_trips`."""

    method: ClassVar[str] = "muca"

    chains: int
    round_trips: int
    sweeps: int
    seed: int

    def __post_init__(self) -> None:
        require_whole(self, "chains", 2, 2**16)
        require_whole(self, "round_trips", 0 if self.sweeps else 1, 2**40)
        require_whole(self, "sweeps", 0, 2**40)
        require_whole(self, "seed", 0, MAX_SEED)

    @property
    def parallel_tasks(self) -> int:
        return self.chains

    def summary(self) -> str:
        return f"multicanonical, chains={self.chains}"

    @classmethod
    def with_defaults(
        cls, chains: int | None, round_trips: int | None, sweeps: int | None, seed: int | None
    ) -> "MucaSettings":
        if round_trips is not None and sweeps is not None:
            raise InputError("both round trips and sweeps would end the run; give one of them")
        chains = whole_number("chains", 16 if chains is None else chains, 2)
        if sweeps is not None:
            round_trips, sweeps = 0, whole_number("sweeps", sweeps, 1)
        return cls(
            chains,
            16 * chains if round_trips is None else round_trips,
            sweeps or 0,
            draw_seed() if seed is None else seed,
        )


@dataclass(frozen=True)
class CanonicalSettings:
    """The settings of plain Swendsen–Wang chains at fixed temperatures."""

    method: ClassVar[str] = "canonical"

    chains: int
    sweeps: int
    burn_in: int
    seed: int

    def __post_init__(self) -> None:
        require_whole(self, "chains", 4, 2**16)
        require_whole(self, "sweeps", 2, 2**40)
        require_whole(self, "burn_in", 0, 2**40)
        require_whole(self, "seed", 0, MAX_SEED)

    @property
    def parallel_tasks(self) -> int:
        return self.chains

    def summary(self) -> str:
        return f"{self.chains} chains of {self.sweeps:,} sweeps"


def most_sweeps_of_a_generation(model: Potts) -> int:
    """The largest K × sweeps for which a replica's sums fit their integers."""
    return 2**62 // (_VISITS_PER_SWEEP * max(model.lattice.n_edges, 2**12) ** 2)


def check_moves(moves: str) -> str:
    if moves not in MOVES:
        raise InputError(f"there are no moves {moves!r}; choose {' or '.join(MOVES)}")
    return moves


def default_moves(model: Potts) -> str:
    """Moves of single spins, from the q on at which they repay their time. See docs/errors.md."""
    cell = model.lattice.unit_cell
    has_vector_form = cell is not None and cell.is_grid and cell.neighbours <= MOST_NEIGHBOURS
    return MIXED if model.q >= (3 if has_vector_form else 30) else CLUSTERS


def default_sweeps(model: Potts, moves: str) -> int:
    """With clusters alone, a flipped spin in the ordered phase lives for q sweeps."""
    if moves == MIXED:
        return 4 * math.ceil(4 * math.sqrt(model.q / 10))
    return max(16, 8 * math.ceil(4 * (model.q / 10) ** 1.25))


def expected_variance(model: Potts, sweeps: int, moves: str) -> float:
    """Roughly, the largest variance of ln Z × walkers × replicas. It hardly depends on N."""
    return (min(1.0 * model.q, 16) if moves == MIXED else 1.3 * min(model.q, 64)) / sweeps


def _walkers_for(model: Potts, sweeps: int, moves: str, error: float) -> int:
    """So many that about two rounds of the default replicas reach the error."""
    wanted = expected_variance(model, sweeps, moves) / error / error / (2 * default_replicas(model))
    most = min(_MOST_WALKERS_FOR_AN_ERROR, most_sweeps_of_a_generation(model) // sweeps)
    return max(2, int(min(wanted, most)) // 2 * 2)


def default_replicas(model: Potts) -> int:
    """Sixteen, or fewer where their per-level sums would pass 256 MiB."""
    return min(16, max(2, 2**22 // model.lattice.n_edges))


def draw_seed() -> int:
    # Short enough to retype, and to pass through any JSON reader.
    return secrets.randbits(48)


def require_whole(settings: object, name: str, low: int, high: float = math.inf) -> None:
    value = whole_number(name.replace("_", "-"), getattr(settings, name), low, high)
    object.__setattr__(settings, name, value)
