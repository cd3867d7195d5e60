"""Everything that is worked out from the pooled records of nested sampling."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from parallel_nesa.analysis.density import Density, density_from_bonds
from parallel_nesa.analysis.estimate import Closure, Estimate
from parallel_nesa.analysis.spectrum import LN_2
from parallel_nesa.errors import InputError, option
from parallel_nesa.model.ladder import BondLadder
from parallel_nesa.records.nested import BRANCHES, NestedRecord
from parallel_nesa.records.nested_settings import default_sweeps
from parallel_nesa.records.record import VISITS
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts, Table

from .autocorrelation import autocorrelation
from .ladder import LadderEstimator
from .levels import LevelSums
from .sequence import dead_and_birth, plateaus
from .shrinkage import Shrinkage

# Where a warning begins: see docs/errors.md.
_MOST_CORRELATION_WITH_PARENT = 0.5
_MOST_UNVISITED = 0.01
_MOST_DISAGREEMENT = 4.0
_FEWEST_REPLICAS = 4


class NestedAnalysis:
    def __init__(self, records: Sequence[NestedRecord]) -> None:
        self._records = records
        self._model = records[0].model
        ladder = BondLadder(self._model)
        self.sums = LevelSums(records)
        self.autocorrelation = autocorrelation(records, self.sums.total)
        self.ladder = LadderEstimator(self.sums, ladder, self.autocorrelation)

    @cached_property
    def shrinkage(self) -> Shrinkage:
        return Shrinkage(self._records)

    def estimate(self, estimator: str) -> Estimate:
        if estimator == "shrinkage":
            return self.shrinkage.estimate(self.sums)
        return self.ladder.estimate()

    @cached_property
    def closure(self) -> Closure:
        return self.ladder.closure()

    @cached_property
    def density(self) -> Density:
        rows = 1 + self.sums.replicas * (self.sums.replicas > 1)
        levels = self.sums.total.shape[1]
        histograms, visits, ln_counts = np.empty((3, rows, levels))
        histograms[:] = sum(record.histogram.sum(axis=0) for record in self._records)
        visits[0] = self.sums.total[VISITS]
        ln_counts[0] = self.ladder.climb(self.sums.total)[0]
        each = (histogram for record in self._records for histogram in record.histogram)
        for row, (sums, left_out) in enumerate(zip(self.sums.leave_one_out(), each, strict=False)):
            histograms[row + 1] -= left_out
            visits[row + 1] = sums[VISITS]
            ln_counts[row + 1] = self.ladder.climb(sums)[0]
        return density_from_bonds(histograms, visits, ln_counts, self._model.lattice.n_sites)

    @property
    def density_for_coexistence(self) -> Density:
        return self.density

    def sequence(self) -> Table:
        return plateaus(self._records[0])

    def snapshot(self, bonds: int) -> np.ndarray:
        """The stored spins whose D is nearest."""
        stored = self._records[0].snapshot_bonds
        nearest = np.where(stored >= 0, np.abs(stored - bonds), np.inf).argmin()
        return np.array(self._records[0].snapshots[nearest])

    def dead_and_birth(self, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if not self._records[0].settings.keep_dead:
            raise InputError(
                "this run did not keep its dead walkers; make it again with "
                f"{option('keep_dead', True)}"
            )
        if beta < 1e-100 or abs(beta - LN_2) < 1e-3:
            raise InputError(
                f"at β = {beta:g} the likelihood does not order the walkers; give another"
            )
        ln_prior_norm = special.logsumexp(self.ladder.climb(self.sums.total)[0])
        return dead_and_birth(self._records[0], beta, ln_prior_norm)

    def each_replica(self) -> list[NestedRecord]:
        return [
            record.only_replicas(at, at + 1)
            for record in self._records
            for at in range(record.settings.replicas)
        ]

    @cached_property
    def diagnostics(self) -> Facts:
        norm, error = self.shrinkage.prior_norm()
        miss = norm - special.logsumexp(self.ladder.climb(self.sums.total)[0])
        error = np.hypot(error, (self.closure.error or 0.0) / 2)
        slowest = int(np.nan_to_num(self.autocorrelation["tau_int"]).argmax())
        return {
            "replicas": self.sums.replicas,
            "tau_int": self.autocorrelation["tau_int"][slowest],
            "tau_int_bond_fraction": self.autocorrelation["bond_fraction"][slowest],
            "memory": np.fmax.reduce(self.autocorrelation["memory"]),
            "levels": self.sums.total.shape[1],
            "unvisited_levels": int(np.count_nonzero(self.sums.total[VISITS] == 0)),
            "estimator_disagreement": {
                name: {"value": miss[branch], "error": error[branch]}
                for branch, name in enumerate(BRANCHES)
            },
            "burn_in_converged": all(record.burn_in_converged for record in self._records),
        }

    def summary(self) -> str:
        found = self.diagnostics
        apart = self.diagnostics["estimator_disagreement"]["up"]
        tau = with_error(float(found["tau_int"]), None, 2)
        return (
            f"τ_int(n) up to {tau} sweeps; "
            f"{found['unvisited_levels']} of {found['levels']} levels unvisited; "
            f"estimators {with_error(apart['value'], apart['error'])} apart"
        )

    def warnings(self) -> list[str]:
        found = self.diagnostics
        closure = self.closure
        replicas = self.sums.replicas
        sweeps = max(record.settings.sweeps for record in self._records)
        default = default_sweeps(self._model, self._records[0].settings.moves)
        more_sweeps = f"use {option('sweeps', max(4 * sweeps, default))}"
        warnings = []
        if replicas == 1:
            warnings.append(
                "the ladder and the closure have no errors, as these come from the scatter "
                f"between replicas and there is only one; use {option('replicas', 8)}, or "
                f"{option('estimator', 'shrinkage')}"
            )
        elif replicas < _FEWEST_REPLICAS:
            warnings.append(
                f"errors from {replicas} replicas are themselves rough; use {option('replicas', 8)}"
            )
        if closure.ok is False:
            warnings.append(
                f"the closure misses by {closure.value:.2f} ± {closure.error:.2f}, so the results "
                f"may be biased beyond their errors; {more_sweeps}"
            )
        if sweeps == 1:
            warnings.append(
                f"one sweep cannot show whether a draw forgets its parent; {more_sweeps}"
            )
        elif found["memory"] > _MOST_CORRELATION_WITH_PARENT:
            warnings.append(
                f"draws keep a correlation of {found['memory']:.2f} with their parents "
                f"(τ_int of n reaches {found['tau_int']:.0f} sweeps); {more_sweeps}"
            )
        if found["unvisited_levels"] > _MOST_UNVISITED * found["levels"]:
            warnings.append(
                f"{found['unvisited_levels']} of {found['levels']} levels were never visited and "
                f"are interpolated; use more {option('walkers')} or {option('replicas')}"
            )
        disagreements = found["estimator_disagreement"].values()
        worst = max(disagreements, key=lambda one: abs(one["value"]) / max(one["error"], 1e-300))
        if abs(worst["value"]) > _MOST_DISAGREEMENT * worst["error"]:
            warnings.append(
                f"the two estimators disagree on ln Z(ln 2) by {worst['value']:.1f} ± "
                f"{worst['error']:.1f}; {more_sweeps}"
            )
        if not found["burn_in_converged"]:
            warnings.append(
                "hot and cold starts never met in the burn-in, so β = ln 2 is close to a "
                f"first-order transition; do not use {option('estimator', 'shrinkage')}, and heed "
                "the closure"
            )
        return warnings
