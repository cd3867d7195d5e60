"""Between a `Run` and its method's analysis: what may be asked, and what to warn of first."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from parallel_nesa.errors import InputError, warn
from parallel_nesa.records.record import AnyRecord

from .advice import PathLike, how_to_finish, how_to_reach
from .methods import DIRECTIONS, METHODS, WALKERS

# The analysis is imported where it is used, since ranks that only sample have no use for SciPy.
if TYPE_CHECKING:
    from parallel_nesa.analysis.estimate import Estimate
    from parallel_nesa.analysis.interface import AnyAnalysis, OffersDirections, OffersWalkers


class Results:
    def __init__(self, records: Sequence[AnyRecord], source: PathLike | None) -> None:
        self.records = records
        self.method = METHODS[records[0].settings.method]
        self._source = source
        self._has_warned = False

    @property
    def exist(self) -> bool:
        return all(record.finished_part() is not None for record in self.records)

    @property
    def are_complete(self) -> bool:
        return all(record.complete for record in self.records)

    def require_existence(self) -> None:
        if not self.exist:
            raise InputError(self._how_to_finish())

    @cached_property
    def analysis(self) -> "AnyAnalysis":
        self.require_existence()
        return self.method.analysis()([record.finished_part() for record in self.records])

    def after_warnings(self) -> "AnyAnalysis":
        """The analysis. The first call issues each of the `warnings`."""
        if not self._has_warned:
            for message in self.warnings():
                warn(message)
            self._has_warned = True
        return self.analysis

    def estimate(self, estimator: str | None = None) -> "Estimate":
        name = self.estimator(estimator)
        return self.after_warnings().estimate(name)

    def estimator(self, name: str | None) -> str:
        known = self.method.estimators
        if name is not None and name not in known:
            method = self.records[0].settings.method
            raise InputError(f"a {method} run has no estimator {name!r}, only {' or '.join(known)}")
        return name or known[0]

    def largest_error(self, betas: np.ndarray) -> float:
        from parallel_nesa.analysis.peaks import largest_error

        return largest_error(self.analysis.estimate(self.estimator(None)), betas)

    def warnings(self) -> list[str]:
        found = self.analysis.warnings()
        if not self.are_complete:
            found.append(f"these are the results of the finished rounds; {self._how_to_finish()}")
        elif len(self.records) == 1:
            found += self._missed_aim(self.records[0])
        return found

    def require(self, feature: str, purpose: str) -> None:
        if feature not in self.method.offers:
            others = (f"`{one.command}`" for one in METHODS.values() if feature in one.offers)
            raise InputError(
                f"a {self.method.title} run has no {purpose}; use one made by {' or '.join(others)}"
            )

    def walkers(self, purpose: str) -> "OffersWalkers":
        self.require(WALKERS, purpose)
        return cast("OffersWalkers", self.analysis)

    def chains(self, purpose: str) -> "OffersDirections":
        self.require(DIRECTIONS, purpose)
        return cast("OffersDirections", self.analysis)

    def only_record(self, purpose: str) -> AnyRecord:
        if len(self.records) > 1:
            raise InputError(f"{purpose} is for one run, not a pool; use each run by itself")
        return self.records[0]

    def _how_to_finish(self) -> str:
        return how_to_finish(min(one.history.progress for one in self.records), self._source)

    def _missed_aim(self, record: AnyRecord) -> list[str]:
        goal = record.goal
        done = record.history.sweeps_done
        if goal is None or goal.aim is None or goal.sweeps_allowed(done) > done:
            return []  # it had no aim, or time to spare
        error = self.largest_error(np.array(goal.betas))
        if error <= goal.aim:
            return []
        return [how_to_reach(goal.aim, error, record.history, self._source)]
