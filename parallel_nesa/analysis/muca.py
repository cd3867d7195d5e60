"""The density of states of a multicanonical run, normalised at both of its ends."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from parallel_nesa.errors import InputError, option
from parallel_nesa.model.ladder import MatchLevels
from parallel_nesa.model.observables import with_every_average
from parallel_nesa.records.muca import FIRST_MUCA_SPIN_SUM, MucaRecord
from parallel_nesa.records.record import VISITS
from parallel_nesa.tables.table import Facts

from .density import Density
from .estimate import Closure, Estimate, Variants, jackknife_variance
from .solving import find_root
from .spectrum import Counts, Spectrum, fill_gaps

_BLOCKS = 16
_FEWEST_TRIPS_PER_CHAIN = 4


class MucaAnalysis:
    def __init__(self, records: Sequence[MucaRecord]) -> None:
        self._records = records
        self._model = records[0].model
        self._histograms = np.concatenate([record.histogram for record in records])
        self._magnetic = np.concatenate(
            [with_every_average(record.magnetic_sums, FIRST_MUCA_SPIN_SUM) for record in records]
        )
        self._magnetic_total = self._magnetic.sum(axis=0)
        self._run_of_chain = np.repeat(range(len(records)), [len(r.histogram) for r in records])
        if not all(map(_spans_the_range, records)):
            raise InputError(
                "fewer than two chains crossed the range of energies, so ln Z cannot be "
                f"normalised; run `nesa muca` again with more {option('sweeps')}, or with "
                f"{option('round_trips')}"
            )
        self._share_of_miss = self._share_of_variance()
        self._left_out = [None, *range(len(self._histograms))]
        self._ln_g, self._misses = map(
            np.array, zip(*map(self._solve, self._left_out), strict=True)
        )

    def _solve(self, left_out: int | None) -> tuple[np.ndarray, float]:
        """ln g(E) that meets both anchors, and by how much the hot one alone missed the cold."""
        counts = np.zeros(self._histograms.shape[1])
        ln_exposure = []
        with np.errstate(divide="ignore"):
            for run, record in enumerate(self._records):
                histogram = record.histogram.sum(axis=0)
                if left_out is not None and self._run_of_chain[left_out] == run:
                    histogram -= self._histograms[left_out]
                ln_total = special.logsumexp(np.log(histogram) - record.ln_weight)
                ln_exposure.append(record.ln_weight + ln_total - self._model.ln_z_hot)
                counts += histogram
            ln_g = np.log(counts) - np.logaddexp.reduce(ln_exposure, axis=0)
        miss = ln_g[0] - self._model.ln_z_cold
        ln_g -= miss

        def surplus(tilt: float) -> tuple[float, float]:
            tilted = ln_g + tilt * self._share_of_miss
            slope = special.softmax(tilted) @ self._share_of_miss
            return special.logsumexp(tilted) - self._model.ln_z_hot, slope

        tilt = find_root(surplus, "the normalisation of g(E) to q^N")
        return ln_g + tilt * self._share_of_miss, miss

    def _share_of_variance(self) -> np.ndarray:
        """At each E, the share of the miss's variance that arises below it."""
        edges = self._model.lattice.n_edges
        seen = np.flatnonzero(self._histograms.any(axis=0))
        seen = seen[: max(2, np.searchsorted(seen, self._model.hot_energy, side="right"))]
        blocks = [seen[:1], *np.array_split(seen[1:], min(_BLOCKS, len(seen) - 1))]
        counts = np.array([self._histograms[:, block].sum(axis=1) for block in blocks])
        variance = np.diff(counts / counts.sum(axis=1, keepdims=True), axis=0).var(axis=1) + 1e-30
        share = np.concatenate([[0], np.cumsum(variance)]) / variance.sum()
        return np.interp(np.arange(edges + 1), [block.mean() for block in blocks], share)

    def _spectrum(self, row: int) -> Spectrum:
        left_out = self._left_out[row]
        sums = (self._magnetic_total - (0 if left_out is None else self._magnetic[left_out])).T
        magnetic = fill_gaps(
            sums[FIRST_MUCA_SPIN_SUM:] / np.maximum(sums[VISITS], 1), sums[VISITS] > 0
        )
        energy = np.arange(sums.shape[1], dtype=float)
        means = np.ascontiguousarray(np.vstack([energy, energy**2, magnetic])[:, ::-1])
        counts = Counts(self._ln_g[row, ::-1], MatchLevels(self._model))
        return Spectrum(self._model, counts, means)

    def estimate(self, estimator: str) -> Estimate:
        def leave_one_out() -> Iterator[Spectrum]:
            return map(self._spectrum, range(1, len(self._left_out)))

        return Estimate(self._spectrum(0), [Variants(leave_one_out, jackknife_variance)])

    @cached_property
    def closure(self) -> Closure:
        return Closure.judge(self._misses[0], self._misses[1:])

    @cached_property
    def density(self) -> Density:
        counts = self._histograms.sum(axis=0)
        seen = np.flatnonzero(counts)
        return Density(seen, counts[seen], self._ln_g[:, seen], self._model.lattice.n_sites)

    @property
    def density_for_coexistence(self) -> Density:
        return self.density

    @cached_property
    def diagnostics(self) -> Facts:
        return {
            "chains": len(self._histograms),
            "round_trips": sum(record.round_trips for record in self._records),
        }

    def summary(self) -> str:
        return "{round_trips} round trips by {chains} chains".format(**self.diagnostics)

    def warnings(self) -> list[str]:
        chains = self.diagnostics["chains"]
        trips = self.diagnostics["round_trips"]
        warnings = []
        if trips < _FEWEST_TRIPS_PER_CHAIN * chains:
            warnings.append(
                f"{chains} chains made only {trips} round trips, too few to trust the errors; use "
                f"{option('round_trips', 4 * _FEWEST_TRIPS_PER_CHAIN * chains)}"
            )
        if self.closure.ok is False:
            warnings.append(
                f"the hot and the cold normalisation differ by {self.closure.value:.2f} ± "
                f"{self.closure.error:.2f}; use {option('round_trips', 4 * max(trips, chains))}"
            )
        return warnings


def _spans_the_range(record: MucaRecord) -> bool:
    """Whether both ends are still seen when any one chain is left out."""
    hot = record.histogram[:, record.model.hot_energy :].sum(axis=1)
    return all(
        np.count_nonzero(seen) > 1 for seen in (record.crossings, record.histogram[:, 0], hot)
    )
