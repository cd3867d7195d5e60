"""What one scan has measured at each level of its grid, in a form that is smooth in D.

Those smooth quantities, the *curves*, are ln s with s = (⟨n⟩ − D)/(Np − D); the variance of H over
Np − D; and the logarithm of each spin average, less the part that its first power accounts for.
Variances are small differences of large means, so the means themselves could not be interpolated.
The spin curves span many decades between the phases, and are compressed by asinh.
"""

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from parallel_nesa.data.observables import (
    ENERGY,
    ENERGY_SQUARED,
    FIRST_SPIN_AVERAGE,
    SPIN_AVERAGES,
    with_every_average,
)
from parallel_nesa.data.records import BRANCHES, DOWN, UP, VISITS
from parallel_nesa.data.scan import FIRST_AVERAGE, ScanRecord

LN_SHARE, VARIANCE = ENERGY, ENERGY_SQUARED  # the rows of the curves

_NEIGHBOURHOOD = np.array([1, 2, 3, 2, 1]) / 9
# The directions disagree around a level if they are this many errors apart there.
_SIGNIFICANT_LAG = 3.5
# Chains count as independent across a boundary between levels below this correlation.
_MOST_CORRELATION = 0.2
_STRETCHES = 16
_FLANK_MARGIN = 0.04  # in D/Np: lag reaches further than it is significant


class Levels:
    def __init__(self, record: ScanRecord) -> None:
        self.levels, self.edges = record.levels, record.model.lattice.n_edges
        self._sites = record.model.lattice.n_sites
        self.has_every_level = len(self.levels) == self.edges + 1
        sums = with_every_average(record.sums, FIRST_AVERAGE + FIRST_SPIN_AVERAGE).transpose(
            0, 2, 1
        )
        self.visits = sums[:, VISITS].sum(axis=0)
        self.saw_only_ground_states = sums[:, FIRST_AVERAGE + ENERGY].sum(axis=0) == 0
        # The directions are two strata, each with a jackknife of its own. That also removes the
        # bias of the logarithm of a noisy mean.
        self.by_direction = np.empty(
            (len(BRANCHES), sums.shape[1] - FIRST_AVERAGE, len(self.levels))
        )
        # What each chain adds to the noise. Their squares sum to the variance of the curves.
        self.noise = np.empty((len(sums), *self.by_direction.shape[1:]))
        for direction in (UP, DOWN):
            own, count = sums[direction::2], len(sums) // 2
            whole = self._curves_of(own.sum(axis=0))
            others = np.array([self._curves_of(own.sum(axis=0) - one) for one in own])
            self.by_direction[direction] = whole + (count - 1) * (whole - others.mean(axis=0))
            self.noise[direction::2] = (others.mean(axis=0) - others) * np.sqrt(1 - 1 / count) / 2
        # Without bonds, an edge joins equal spins once in q times.
        self.by_direction[:, LN_SHARE, 0], self.noise[:, LN_SHARE, 0] = -np.log(record.model.q), 0
        self.noise_by_direction = 2 * np.array(
            [np.linalg.norm(self.noise[direction::2, LN_SHARE], axis=0) for direction in (UP, DOWN)]
        )
        self.curves = self.by_direction.mean(axis=0)
        self.widths = np.gradient(self.levels)
        self.variance_of_a_visit = smoothed(
            np.sum(self.noise[:, LN_SHARE] ** 2, axis=0) * self.visits
        )
        self.variance_of_a_visit[[0, -1]] = 0
        self.lag = self._lag()
        self.slow = self._slow_levels()
        self.flanks = self._flanks()
        for direction, flank in self.flanks.items():
            self._keep_only(direction, flank)

    @property
    def betas(self) -> np.ndarray:
        """The β at which each level but the last is the likeliest."""
        bonds, share = self.levels[:-1], np.exp(self.curves[LN_SHARE, :-1])
        return np.asarray(np.log1p((bonds + 1) / (share * (self.edges - bonds))))

    def _curves_of(self, sums: np.ndarray) -> np.ndarray:
        means, empty = sums[FIRST_AVERAGE:] / sums[VISITS], np.maximum(self.edges - self.levels, 1)
        curves = np.empty_like(means)
        # The excess n − D cannot be 0 on average, so none seen counts as half of one.
        curves[LN_SHARE] = np.log(np.maximum(empty - means[ENERGY], 0.5 / sums[VISITS]) / empty)
        curves[VARIANCE] = (means[ENERGY_SQUARED] - means[ENERGY] ** 2) / empty
        curves[FIRST_SPIN_AVERAGE:] = np.log(np.maximum(means[FIRST_SPIN_AVERAGE:], 1e-100))
        for row, first, power in _higher_powers():
            curves[row] -= power * curves[first]
        curves[FIRST_SPIN_AVERAGE:] = np.arcsinh(
            curves[FIRST_SPIN_AVERAGE:] / _few_flips(self._sites)
        )
        return curves

    def _lag(self) -> np.ndarray:
        """Half of what the down chains have more in ln s, where that is no noise. Else 0."""
        half = (self.by_direction[DOWN, LN_SHARE] - self.by_direction[UP, LN_SHARE]) / 2
        scaled = half / np.sqrt(self.variance_of_a_visit / self.visits + 1e-30)
        is_real = smoothed(scaled) > _SIGNIFICANT_LAG * np.linalg.norm(_NEIGHBOURHOOD)
        return np.where(is_real & (self.variance_of_a_visit > 0), np.maximum(half, 0), 0.0)

    def _slow_levels(self) -> slice:
        """Those that lag, and some on both sides."""
        if len(lagging := np.flatnonzero(self.lag)) < 2:
            return slice(0, 0)
        reach = self.levels[lagging[[0, -1]]] + _FLANK_MARGIN * self.edges * np.array([-1, 1])
        return slice(
            *np.clip(np.searchsorted(self.levels, reach), 1, len(self.levels) - 1).tolist()
        )

    def _flanks(self) -> dict[int, slice]:
        """At a first-order transition, the levels of each pure phase that the lag reaches into.

        Chains that come from the other phase still carry droplets of it there, so only those from
        this phase's own end count. Between the two flanks, β falls as D rises.
        """
        first, end, betas = self.slow.start, self.slow.stop, self.betas
        if end - first < 2:
            return {}
        fall = np.maximum.accumulate(betas[first:end]) - betas[first:end]
        cold = first + int(fall.argmax())
        hot = first + int(betas[first : cold + 1].argmax())
        error = np.sqrt(np.sum((self.variance_of_a_visit / self.visits)[[hot, cold]]))
        if fall.max() <= _SIGNIFICANT_LAG * error:
            return {}
        return {UP: slice(first, hot), DOWN: slice(cold + 1, end)}

    def _keep_only(self, direction: int, flank: slice) -> None:
        self.curves[:, flank], self.lag[flank] = self.by_direction[direction][:, flank], 0
        self.noise[direction::2, :, flank] *= 2
        self.noise[1 - direction :: 2, :, flank] = 0
        self.variance_of_a_visit[flank] *= 2

    def stretches(self) -> np.ndarray:
        """Number the stretches of levels between which a chain forgets its past."""
        noise = self.noise[:, LN_SHARE] / np.sqrt(
            np.sum(self.noise[:, LN_SHARE] ** 2, axis=0) + 1e-60
        )
        correlation = smoothed(np.sum(noise[:, 1:] * noise[:, :-1], axis=0))
        even = np.arange(len(self.levels)) * _STRETCHES // len(self.levels)
        is_cut = (np.diff(even) > 0) & (correlation < _MOST_CORRELATION) & (self.lag[1:] == 0)
        return np.append(0, np.cumsum(is_cut))

    def every_second(self, first: int) -> np.ndarray:
        """The indices of half the grid, with its ends. All, if the grid has every level."""
        index = np.arange(len(self.levels))
        is_kept = (index % 2 == first) | (index == 0) | (index >= len(index) - 2)
        return index[is_kept | self.has_every_level]

    def interpolate(
        self, values: np.ndarray, at: np.ndarray, curve: int, kept: np.ndarray | None = None
    ) -> np.ndarray:
        """Values of one curve, by level along their last axis, at other D; from the `kept` ones."""
        if self.has_every_level:
            return values[..., at]
        if not np.isfinite(values).all():  # an average that is newer than the file
            return np.full((*values.shape[:-1], len(at)), np.nan)
        kept = np.arange(len(self.levels)) if kept is None else kept
        kept = kept[:-1] if curve in (LN_SHARE, VARIANCE) else kept  # 0/0 at D = Np
        return np.asarray(CubicSpline(self.levels[kept], values[..., kept], axis=-1)(at))


def means_of(curves: np.ndarray, empty: np.ndarray, sites: int) -> np.ndarray:
    """The AVERAGES from the curves, at levels with so many `empty` edges."""
    means = curves.copy()
    means[ENERGY] = empty * np.maximum(-np.expm1(curves[LN_SHARE]), 0)
    means[ENERGY_SQUARED] = means[ENERGY] ** 2 + empty * np.maximum(curves[VARIANCE], 0)
    means[FIRST_SPIN_AVERAGE:] = np.sinh(curves[FIRST_SPIN_AVERAGE:]) * _few_flips(sites)
    for row, first, power in _higher_powers():
        means[row] += power * means[first]
    means[FIRST_SPIN_AVERAGE:] = np.exp(np.minimum(means[FIRST_SPIN_AVERAGE:], 0))
    return means


def smoothed(values: np.ndarray) -> np.ndarray:
    return np.asarray(ndimage.convolve1d(values, _NEIGHBOURHOOD, mode="nearest"))


def _few_flips(sites: int) -> np.ndarray:
    """What a few flipped spins do to each spin curve. Beyond that, its asinh is a logarithm."""
    scale = np.full((len(SPIN_AVERAGES), 1), 10 / sites)
    for row, _, _ in _higher_powers():
        scale[row - FIRST_SPIN_AVERAGE] = 100 / sites**2
    return scale


def _higher_powers() -> list[tuple[int, int, float]]:
    """The row of each, that of the first power of its measurement, and the ratio of the powers."""
    measurements = [average.measurement for average in SPIN_AVERAGES]
    return [
        (
            FIRST_SPIN_AVERAGE + at,
            FIRST_SPIN_AVERAGE + first,
            one.power / SPIN_AVERAGES[first].power,
        )
        for at, one in enumerate(SPIN_AVERAGES)
        if (first := measurements.index(one.measurement)) != at
    ]
