"""The settings and the record of a multicanonical run."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from parallel_nesa.errors import InputError, whole_number

from .record import Record
from .settings import MAX_SEED, draw_seed, require_whole

# Its sums have the VISITS, and then the SPIN_AVERAGES.
FIRST_MUCA_SPIN_SUM = 1
# Its stages.
EXPLORING, REFINING, PRODUCING = range(3)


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
            round_trips = 0
            sweeps = whole_number("sweeps", sweeps, 1)
        return cls(
            chains,
            16 * chains if round_trips is None else round_trips,
            sweeps or 0,
            draw_seed() if seed is None else seed,
        )


@dataclass(frozen=True)
class Chains:
    """What an unfinished multicanonical run needs to go on."""

    spins: np.ndarray  # chain, site
    heading: np.ndarray  # chain
    confidence: np.ndarray  # energy
    round: int
    stage: int


@dataclass(frozen=True)
class MucaRecord(Record[MucaSettings, Chains]):
    settings_type = MucaSettings
    state_type = Chains

    ln_weight: np.ndarray  # energy
    histogram: np.ndarray  # chain, energy
    magnetic_sums: np.ndarray  # chain, energy, column
    crossings: np.ndarray  # chain: passages from one end of the energy range to the other
    search_sweeps: int
    production_sweeps: int

    @property
    def round_trips(self) -> int:
        return int(self.crossings.sum()) // 2

    def facts(self) -> dict[str, int]:
        return {
            "search_sweeps": self.search_sweeps,
            "production_sweeps": self.production_sweeps,
            "round_trips_done": self.round_trips,
        }

    def without_bulk(self) -> Self:
        return replace(
            self,
            histogram=self.histogram[:0],
            magnetic_sums=self.magnetic_sums[:0],
            state=self.state and replace(self.state, spins=self.state.spins[:0]),
        )
