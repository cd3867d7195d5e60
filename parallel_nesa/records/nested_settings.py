"""The settings of nested sampling, and their defaults."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from parallel_nesa.errors import InputError, whole_number
from parallel_nesa.model.potts import Potts

from .moves import CLUSTERS, MIXED
from .settings import MAX_SEED, check_moves, default_moves, draw_seed, require_whole

MAX_WALKERS = 2**24  # over all replicas
_MOST_WALKERS_FOR_AN_ERROR = 4096  # beyond that, more replicas

# A level's visits stay below this many times K × sweeps: a plateau lasts at most ln(q Np) ≈ 22,
# and a sweep measures at most twice.
_VISITS_PER_SWEEP = 64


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


def most_sweeps_of_a_generation(model: Potts) -> int:
    """The largest K × sweeps for which a replica's sums fit their integers."""
    return 2**62 // (_VISITS_PER_SWEEP * max(model.lattice.n_edges, 2**12) ** 2)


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
