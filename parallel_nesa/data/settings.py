"""What a user may choose about a run, and the defaults. None depends on the number of ranks."""

import math
import secrets
from dataclasses import dataclass

import numpy as np

from parallel_nesa.errors import InputError, whole_number

from .model import Potts

MAX_SEED = 2**63 - 1
MAX_WALKERS = 2**24  # over all replicas

# A level's visits stay below this many times K × sweeps: a plateau lasts at most ln(q Np) ≈ 22.
_VISITS_PER_SWEEP = 64


@dataclass(frozen=True)
class Settings:
    """The settings of a nested sampling run."""

    walkers: int
    replace: int
    sweeps: int
    replicas: int
    seed: int
    keep_dead: bool = False

    def __post_init__(self) -> None:
        _require(self, "walkers", 2, MAX_WALKERS)
        _require(self, "replace", 1)
        if self.replace >= self.walkers:
            raise InputError(
                f"replacing k={self.replace} of K={self.walkers} walkers leaves none to clone; "
                f"give a k of at most {self.walkers - 1}, or more walkers"
            )
        _require(self, "sweeps", 1)
        _require(self, "replicas", 1, MAX_WALKERS // self.walkers)
        _require(self, "seed", 0, MAX_SEED)
        object.__setattr__(self, "keep_dead", bool(self.keep_dead))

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
    ) -> "Settings":
        """Fill in the defaults, and check that the sums of such a run fit their integers."""
        if replace is not None:
            whole_number("replace", replace, 1)
        if walkers is None:
            walkers = max(8, 2 * (replace or 0))
        whole_number("walkers", walkers, 2, MAX_WALKERS)
        settings = cls(
            walkers,
            max(1, walkers // 2) if replace is None else replace,
            default_sweeps(model) if sweeps is None else sweeps,
            default_replicas(model) if replicas is None else replicas,
            draw_seed() if seed is None else seed,
            keep_dead,
        )
        limit = 2**62 // (_VISITS_PER_SWEEP * max(model.lattice.n_edges, 2**12) ** 2)
        if settings.walkers * settings.sweeps > limit:
            raise InputError(
                f"walkers × sweeps is past the limit of {limit:,} for this lattice; "
                "use fewer of them and more replicas"
            )
        return settings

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

    chains: int
    round_trips: int
    sweeps: int
    seed: int

    def __post_init__(self) -> None:
        _require(self, "chains", 2, 2**16)
        _require(self, "round_trips", 0 if self.sweeps else 1, 2**40)
        _require(self, "sweeps", 0, 2**40)
        _require(self, "seed", 0, MAX_SEED)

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

    chains: int
    sweeps: int
    burn_in: int
    seed: int

    def __post_init__(self) -> None:
        _require(self, "chains", 4, 2**16)
        _require(self, "sweeps", 2, 2**40)
        _require(self, "burn_in", 0, 2**40)
        _require(self, "seed", 0, MAX_SEED)


def default_sweeps(model: Potts) -> int:
    """A flipped spin in the ordered phase lives for q sweeps. See docs/errors.md."""
    return max(16, 8 * math.ceil(4 * (model.q / 10) ** 1.25))


def default_replicas(model: Potts) -> int:
    """Sixteen, or fewer where their per-level sums would pass 256 MiB."""
    return min(16, max(2, 2**22 // model.lattice.n_edges))


def draw_seed() -> int:
    # Short enough to retype, and to pass through any JSON reader.
    return secrets.randbits(48)


def _require(settings: object, name: str, low: int, high: float = math.inf) -> None:
    value = whole_number(name.replace("_", "-"), getattr(settings, name), low, high)
    object.__setattr__(settings, name, value)
