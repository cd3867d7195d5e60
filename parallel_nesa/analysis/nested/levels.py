"""The per-level sums of the pooled replicas, and the means that follow from them."""

from collections.abc import Iterator, Sequence

import numpy as np

from parallel_nesa.analysis.spectrum import fill_gaps
from parallel_nesa.model.observables import ENERGY, ENERGY_SQUARED, SPIN_AVERAGES
from parallel_nesa.records.nested import EXCESS, EXCESS_SQUARED, FIRST_SPIN_SUM, NestedRecord
from parallel_nesa.records.record import VISITS


class LevelSums:
    def __init__(self, records: Sequence[NestedRecord]) -> None:
        self._records = records
        shape = FIRST_SPIN_SUM + len(SPIN_AVERAGES), records[0].level_sums.shape[1]
        self.replicas = sum(len(record.level_sums) for record in records)
        self.total: np.ndarray = np.zeros(shape)  # column, D
        for sums in self._each_replica():
            self.total += sums

    def leave_one_out(self) -> Iterator[np.ndarray]:
        if self.replicas > 1:
            for sums in self._each_replica():
                yield np.subtract(self.total, sums, out=sums)

    def unseen_share(self, means: np.ndarray) -> np.ndarray:
        """The weight of one flipped spin, for as long as it lives, where none was seen."""
        lifetime = self._records[0].model.lifetime_of_a_flip
        visits = np.maximum(self.total[VISITS], lifetime)
        share = np.where(means[ENERGY] == 0, lifetime / visits, 0.0)
        share[-1] = 0.0  # the full bond set has none
        return share

    def _each_replica(self) -> Iterator[np.ndarray]:
        for record in self._records:
            for integers in record.level_sums:
                sums = np.empty_like(self.total)
                # Averages that are newer than the file are NaN.
                sums[: integers.shape[1]] = integers.T
                sums[integers.shape[1] :] = np.nan
                sums[FIRST_SPIN_SUM:] *= 2.0**-record.magnetic_bits
                yield sums


def level_means(sums: np.ndarray) -> np.ndarray:
    """The AVERAGES at each D, interpolated where there was no visit."""
    visits = sums[VISITS]
    empty = np.arange(len(visits) - 1, -1, -1.0)  # H = Np − n = (Np − D) − excess
    means = sums[EXCESS:].copy()
    means[ENERGY] = empty * visits - sums[EXCESS]
    means[ENERGY_SQUARED] = empty * (empty * visits - 2 * sums[EXCESS]) + sums[EXCESS_SQUARED]
    means /= np.maximum(visits, 1)
    return fill_gaps(means, visits > 0)


def level_variance(sums: np.ndarray) -> np.ndarray:
    """The variance of n at each D."""
    visits = sums[VISITS]
    scatter = sums[EXCESS_SQUARED] - sums[EXCESS] ** 2 / np.maximum(visits, 1)
    return fill_gaps(np.maximum(scatter, 0) / np.maximum(visits - 1, 1), visits > 1)
