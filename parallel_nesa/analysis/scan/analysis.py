"""Everything that is worked out from the pooled records of scans."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from parallel_nesa.analysis.density import Density
from parallel_nesa.analysis.estimate import Closure, Estimate
from parallel_nesa.errors import InputError, option
from parallel_nesa.records.record import DOWN, UP
from parallel_nesa.records.scan import MOST_EDGES_FOR_EVERY_LEVEL, ScanRecord
from parallel_nesa.tables.table import Facts, Table

from .curves import LN_SHARE
from .density import exact_density, smooth_density
from .pipeline import ErrorKind, ScanResult, analyse, mean_square

# Lag draws a warning once it sums to this many errors of the closure, and to this much in ln G.
_MOST_LAG_IN_ERRORS = 4.0
_MOST_LAG = 1.0
# The same without a closure, where nothing cancels it.
_MOST_OPEN_LAG_IN_ERRORS = 3.0
_MOST_OPEN_LAG = 0.1
# Of the β at which the directions part. Down chains carry a glass's walls to lower β, where both
# can err alike. On 130 strips in a field, pulls above 5.5 reached down to just over half of it.
_TRUSTED_SHARE = 0.5
_FEWEST_CHAINS = 8
# The mean of the directions cancels the lag in the barrier to about this share, as seen at q=10.
_LAG_THAT_REMAINS = 0.1


class ScanAnalysis:
    def __init__(self, records: Sequence[ScanRecord]) -> None:
        self._records = records

    @cached_property
    def result(self) -> ScanResult:
        return analyse(self._records)

    def estimate(self, estimator: str) -> Estimate:
        return self.result.estimate()

    @cached_property
    def closure(self) -> Closure:
        result = self.result
        if not result.ladder.is_closed:
            return Closure(math.nan, None, None)
        error = math.hypot(self._closure_error(result.noise), self._closure_error(result.grid))
        freedom = sum(record.settings.chains - 2 for record in self._records)
        return Closure.with_error(float(result.best.closure), error, freedom)

    def _closure_error(self, kind: ErrorKind) -> float:
        """Without a closure, that of ln G at the top."""
        best = self.result.best
        if not self.result.ladder.is_closed:
            return math.sqrt(mean_square(kind.climbs.ln_g[:, -1] - best.ln_g[-1]))
        return math.sqrt(mean_square(kind.climbs.closure - best.closure))

    @property
    def _has_every_level(self) -> bool:
        return bool(self._records[0].histogram.size)

    @cached_property
    def density(self) -> Density:
        if not self.result.ladder.model.is_plain:
            raise InputError(
                "with a field or unequal couplings a scan has no g(E); use `nesa analyze` for the "
                "energy and its variance"
            )
        if not self._has_every_level:
            raise InputError(
                f"above {MOST_EDGES_FOR_EVERY_LEVEL} edges a scan visits only a grid of levels, so "
                "it lacks the energies between them; use `nesa run` or `nesa muca` for g(E)"
            )
        return exact_density(self._records, self.result)

    @cached_property
    def density_for_coexistence(self) -> Density:
        density = self.density if self._has_every_level else smooth_density(self.result)
        return replace(density, doubt_of_dip=_LAG_THAT_REMAINS * self.result.summed_lag[-1])

    def directions(self) -> Table:
        if len(self._records) > 1:
            raise InputError("the directions are those of one scan, not a pool; use each by itself")
        (scan,) = self.result.pool.scans
        columns = {"bonds": scan.levels}
        for name, direction in (("up", UP), ("down", DOWN)):
            columns[f"ln_s_{name}"] = scan.directions.curves[direction, LN_SHARE]
            columns[f"ln_s_{name}_err"] = scan.directions.error(direction)
        columns["visits"] = scan.visits.astype(np.int64)
        return Table({name: column[:-1] for name, column in columns.items()})

    @cached_property
    def diagnostics(self) -> Facts:
        result = self.result
        lag = result.summed_lag[result.is_in_use(result.mesh.levels)]
        span = None
        if lag[-1] > 0:  # where all but its tails lie
            fractions = result.mesh.levels[: len(lag)] / result.ladder.top
            span = np.interp([0.02, 0.98], lag / lag[-1], fractions).tolist()
        return {
            "chains": sum(record.settings.chains for record in self._records),
            "rounds": sum(record.rounds for record in self._records),
            "levels": max(len(record.levels) for record in self._records),
            "lag": lag[-1],
            "lag_bond_fractions": span,
            "interpolation_error": self._closure_error(result.grid),
            **({} if result.ladder.is_closed else {"trusted_beta": self._trusted_beta()}),
        }

    def _trusted_beta(self) -> float:
        """Well short of the β at which the lag exceeds the noise of ln G, and begins to matter."""
        result = self.result
        noise = np.sqrt(mean_square(result.noise.climbs.ln_g - result.best.ln_g))
        is_doubtful = result.summed_lag > np.maximum(
            _MOST_OPEN_LAG, _MOST_OPEN_LAG_IN_ERRORS * noise
        )
        betas = result.ladder.beta_at(result.mesh.levels, result.curves[LN_SHARE])
        parting = float(betas[is_doubtful].min(initial=math.inf))
        last = result.ladder.beta_max
        return _TRUSTED_SHARE * parting if parting < last else last

    def summary(self) -> str:
        found = self.diagnostics
        agreement = f"a lag of {found['lag']:.1f} in ln G" if found["lag"] else "no lag"
        return (
            f"{found['levels']} levels, {found['chains']} chains; {agreement} between up and down"
        )

    def warnings(self) -> list[str]:
        found = self.diagnostics
        closure = self.closure
        warnings = []
        if found["chains"] < _FEWEST_CHAINS:
            warnings.append(
                f"errors from {found['chains']} chains are rough; use {option('chains', 16)}"
            )
        if closure.error is None:
            if (trusted := found["trusted_beta"]) < self.result.ladder.beta_max:
                warnings.append(
                    f"trust this scan only up to β = {trusted:.3g}. The chains from disorder and "
                    f"from order disagree from β = {trusted / _TRUSTED_SHARE:.3g} on, and may err "
                    f"alike before; scan again with a smaller {option('beta_max')}, or "
                    f"`nesa extend` with a smaller {option('error')} until they agree"
                )
            return warnings
        if found["lag"] > max(_MOST_LAG, _MOST_LAG_IN_ERRORS * closure.error):
            low, high = found["lag_bond_fractions"]
            warnings.append(
                f"the up and the down chains disagree for D/Np from {low:.2f} to {high:.2f}, as "
                "they do where phases coexist. The errors allow for that, but those of the barrier "
                "and the interface tension only roughly; if you need these two, extend the scan"
            )
        if not closure.ok and abs(closure.value) > found["lag"]:
            settle = 4 * max(record.settings.settle for record in self._records)
            warnings.append(
                f"the closure misses by {closure.value:.2f} ± {closure.error:.2f}, which no lag "
                "explains, so all results may be biased beyond their errors; use "
                f"{option('settle', settle)}"
            )
        elif not closure.ok:
            warnings.append(
                f"the closure misses by {closure.value:.2f} ± {closure.error:.2f}. That is within "
                "the lag, and touches the barrier and the interface tension but not the table "
                "over β; if you need those two, extend the scan"
            )
        return warnings
