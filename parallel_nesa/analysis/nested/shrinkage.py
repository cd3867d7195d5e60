"""The paper's estimator: the prior mass X shrinks by a factor of known law at each death."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from parallel_nesa.analysis.estimate import Estimate, Variants, jackknife_variance
from parallel_nesa.analysis.spectrum import Counts, Spectrum
from parallel_nesa.model.ladder import BondLadder
from parallel_nesa.records.nested import NestedRecord
from parallel_nesa.records.record import DOWN, UP

from .levels import LevelSums, level_means

# The paper's N_pr: enough for errors good to 6 %, or to 10 % where draws are dear.
_DRAWS = 128
_DRAWS_IF_LARGE = 48
_LARGE = 2**14


class Shrinkage:
    def __init__(self, records: Sequence[NestedRecord]) -> None:
        self._ladder = BondLadder(records[0].model)
        # By branch and level below the last: the mean and variance of its fall in ln X. Replicas
        # are averaged here, before the sum over D, each in proportion to its precision.
        self.fall, self.variance = np.zeros((2, 2, records[0].deaths.shape[-1] - 1))
        total_weight = 0.0
        for record in records:
            live = record.settings.live_counts
            weight = np.sum(1 / live) / np.sum(1 / live**2)
            for replica in range(record.deaths.shape[1]):
                deaths = deaths_by_level(record, replica)[:, :-1]
                self.fall += weight * _sum_by_level(deaths, 1 / live)
                self.variance += weight**2 * _sum_by_level(deaths, 1 / live**2)
                total_weight += weight
        self.fall /= total_weight
        self.variance /= total_weight**2

    def prior_norm(self) -> tuple[np.ndarray, np.ndarray]:
        """ln Σ_D G(D) according to each branch, and its error."""
        anchors = np.array([self._ladder.ln_g_cold, self._ladder.ln_g_hot])
        return anchors + self.fall.sum(axis=1), np.sqrt(self.variance.sum(axis=1))

    def estimate(self, sums: LevelSums) -> Estimate:
        best = self._spectrum(self.fall, level_means(sums.total))

        def draw_shrinkages() -> Iterator[Spectrum]:
            # A level's fall is a sum of exponentials, drawn at once as a gamma variable.
            scale = self.variance / np.maximum(self.fall, 1e-300)
            shape = self.fall / np.maximum(scale, 1e-300)
            generator = np.random.default_rng(0)
            for _ in range(_DRAWS_IF_LARGE if shape.shape[1] > _LARGE else _DRAWS):
                yield self._spectrum(scale * generator.standard_gamma(shape), best.means)

        def leave_one_out() -> Iterator[Spectrum]:
            return (replace(best, means=level_means(rest)) for rest in sums.leave_one_out())

        variants = [
            Variants(draw_shrinkages, lambda draws: draws.var(axis=0, ddof=1), are_independent=True)
        ]
        if sums.replicas > 1:
            variants.append(Variants(leave_one_out, jackknife_variance))
        return Estimate(best, variants, sums.unseen_share(best.means))

    def _spectrum(self, fall: np.ndarray, means: np.ndarray) -> Spectrum:
        cold = self._ladder.ln_g_cold + _ln_mass(fall[UP])
        hot = self._ladder.ln_g_hot + _ln_mass(fall[DOWN])[::-1]
        return Spectrum(
            self._ladder.model, Counts(cold, self._ladder), means, Counts(hot, self._ladder)
        )


def deaths_by_level(record: NestedRecord, replica: int) -> np.ndarray:
    """By branch, a replica's deaths in the order in which they came."""
    return np.stack([record.deaths[UP, replica], record.deaths[DOWN, replica, ::-1]])


def _sum_by_level(deaths: np.ndarray, per_death: np.ndarray) -> np.ndarray:
    """Add up, for each level, values that the deaths take in turn, starting over each step."""
    steps, rest = np.divmod(np.cumsum(deaths, axis=1, dtype=np.int64), len(per_death))
    partial = np.concatenate([[0], np.cumsum(per_death)])
    return np.diff(steps, prepend=0) * partial[-1] + np.diff(partial[rest], prepend=0)


def _ln_mass(fall: np.ndarray) -> np.ndarray:
    """The prior mass of each level, relative to that of the last."""
    with np.errstate(divide="ignore"):
        return np.append(np.cumsum(fall[::-1])[::-1] + np.log(-np.expm1(-fall)), 0.0)
