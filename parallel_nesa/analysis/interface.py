"""What a method's analysis has to offer, and what it may offer besides."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from parallel_nesa.records.record import AnyRecord
from parallel_nesa.tables.table import Facts, Table

from .density import Density
from .estimate import Closure, Estimate

RecordType = TypeVar("RecordType", bound=AnyRecord, covariant=True)


class Analysis(Protocol[RecordType]):
    def __init__(self, records: Sequence[RecordType]) -> None:
        """The records are complete, independent, and of one model."""

    def estimate(self, estimator: str) -> Estimate: ...

    @property
    def closure(self) -> Closure: ...

    @property
    def density(self) -> Density:
        """g(E) at every energy. An InputError says why, if there is none."""

    @property
    def density_for_coexistence(self) -> Density:
        """g(E), at least in bins."""

    @property
    def diagnostics(self) -> Facts: ...

    def summary(self) -> str:
        """The diagnostics in one line."""

    def warnings(self) -> list[str]: ...


AnyAnalysis = Analysis[Any]


class OffersWalkers(Protocol):
    @property
    def autocorrelation(self) -> Table: ...

    def sequence(self) -> Table: ...

    def snapshot(self, bonds: int) -> np.ndarray: ...

    def dead_and_birth(self, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...

    def each_replica(self) -> Sequence[AnyRecord]: ...


class OffersDirections(Protocol):
    def directions(self) -> Table: ...
