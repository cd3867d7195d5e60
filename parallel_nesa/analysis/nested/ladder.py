"""The ladder's estimator: a rung from ⟨n⟩ at each level, chained between the two exact ends."""

from collections.abc import Iterator

import numpy as np

from parallel_nesa.analysis.estimate import Closure, Estimate, Variants, jackknife_variance
from parallel_nesa.analysis.spectrum import Counts, Spectrum, fill_gaps
from parallel_nesa.model.ladder import BondLadder
from parallel_nesa.records.nested import EXCESS
from parallel_nesa.records.record import VISITS
from parallel_nesa.tables.table import Table

from .levels import LevelSums, level_means, level_variance


class LadderEstimator:
    def __init__(self, sums: LevelSums, ladder: BondLadder, autocorrelation: Table) -> None:
        self._sums = sums
        self._ladder = ladder
        self._share_of_miss = _share_of_variance(sums.total, autocorrelation)

    def climb(self, sums: np.ndarray) -> tuple[np.ndarray, float]:
        """ln G(D) with the closure spread over it, and that closure."""
        ladder = self._ladder
        rungs = ladder.ln_rung(np.arange(ladder.top), _mean_excess(sums))
        ln_g = ladder.ln_g_hot + np.concatenate([[0], np.cumsum(rungs)])
        closure = ln_g[-1] - ladder.ln_g_cold
        ln_g -= closure * self._share_of_miss
        ln_g[-1] = ladder.ln_g_cold
        return ln_g, closure

    def closure(self) -> Closure:
        others = [self.climb(sums)[1] for sums in self._sums.leave_one_out()]
        return Closure.judge(self.climb(self._sums.total)[1], np.array(others))

    def estimate(self) -> Estimate:
        def leave_one_out() -> Iterator[Spectrum]:
            return map(self._spectrum, self._sums.leave_one_out())

        best = self._spectrum(self._sums.total)
        variants = [Variants(leave_one_out, jackknife_variance)] if self._sums.replicas > 1 else []
        return Estimate(best, variants, self._sums.unseen_share(best.means))

    def _spectrum(self, sums: np.ndarray) -> Spectrum:
        counts = Counts(self.climb(sums)[0], self._ladder)
        return Spectrum(self._ladder.model, counts, level_means(sums))


def _mean_excess(sums: np.ndarray) -> np.ndarray:
    """⟨n⟩_D − D below Np. It cannot be 0 there, so none seen counts as half of one."""
    excess = np.maximum(sums[EXCESS], 0.5) / np.maximum(sums[VISITS], 1)
    excess[-1] = 0.0
    return fill_gaps(excess, sums[VISITS] > 0)[:-1]


def _share_of_variance(sums: np.ndarray, autocorrelation: Table) -> np.ndarray:
    """At each D, the share of the closure's variance that the ratios below it contribute."""
    fraction = np.linspace(0, 1, sums.shape[1])
    tau = fill_gaps(
        np.nan_to_num(autocorrelation["tau_int"], nan=0.5), np.isfinite(autocorrelation["tau_int"])
    )
    tau = np.interp(fraction, autocorrelation["bond_fraction"], tau)
    variance = (tau * level_variance(sums) / np.maximum(sums[VISITS], 1))[:-1]
    variance = variance / _mean_excess(sums) ** 2 + 1e-30  # never all zero
    return np.concatenate([[0], np.cumsum(variance)]) / variance.sum()
