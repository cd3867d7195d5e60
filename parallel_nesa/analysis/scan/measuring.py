"""Step 1, measure: from one scan's sums to its curves at the levels of its grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parallel_nesa.model.marks import ScanLadder
from parallel_nesa.model.observables import (
    ENERGY,
    ENERGY_SQUARED,
    FIRST_SPIN_AVERAGE,
    WAVE_AVERAGES,
    with_every_average,
)
from parallel_nesa.records.record import DOWN, UP, VISITS
from parallel_nesa.records.scan import FIELD, FIRST_AVERAGE, RAW_ENERGY, ScanRecord

from .curves import ENERGY_CURVES, LN_SHARE, VARIANCE, curves_of
from .lag import find_lagging, share_of_down_chains, within_reach
from .noise import at_least, rare_events, steadied


@dataclass(frozen=True)
class Directions:
    """What the up and the down chains have found, each by themselves."""

    curves: np.ndarray  # direction, curve, level
    # Chain, curve, level. The squares of a direction's chains sum to the variance of its curves.
    scatter: np.ndarray

    def error(self, direction: int) -> np.ndarray:
        """That of ln s."""
        return np.linalg.norm(self.scatter[direction::2, LN_SHARE], axis=0)


@dataclass(frozen=True)
class Measured:
    """One scan, with its two directions combined. Levels run along the last axis."""

    levels: np.ndarray
    visits: np.ndarray
    directions: Directions
    curves: np.ndarray  # curve
    scatter: np.ndarray  # chain, curve: what each chain adds to the noise
    # Source, curve: the steadied scatter, and then the rare events. The squares sum to a variance.
    noise: np.ndarray
    # Curve: where both directions count and disagree, half of what that with the higher s has more.
    lag: np.ndarray
    is_slow: np.ndarray  # whether chains were seen to settle slowly around there
    has_room_at_top: bool  # without it, the curves of the energy are 0/0 there

    @cached_property
    def widths(self) -> np.ndarray:
        """How many values of D each level stands for."""
        return np.asarray(np.gradient(self.levels))

    @cached_property
    def errors(self) -> np.ndarray:
        """Those of the curves, from noise."""
        return np.asarray(np.linalg.norm(self.noise, axis=0))

    @property
    def has_every_level(self) -> bool:
        return len(self.levels) == self.levels[-1] + 1


def measure(record: ScanRecord, ladder: ScanLadder, has_waves: bool = False) -> Measured:
    levels = record.levels
    sums = _with_every_average(record).transpose(0, 2, 1)
    if record.settings.correlation_length and not has_waves:
        sums = sums[:, : -len(WAVE_AVERAGES)]
    total = sums.sum(axis=0)
    visits = total[VISITS]
    directions = _each_direction(sums, levels, ladder)
    up, down = directions.curves

    middle = (up[LN_SHARE] + down[LN_SHARE]) / 2
    half_apart = (down - up) / 2
    means = _means(total, ladder)
    events = rare_events(means, visits, directions.scatter, levels, ladder)
    unseen = 0.0 if ladder.model.is_plain else events  # a heat bath also counts flips not made

    def noise_from(scatter: np.ndarray) -> np.ndarray:
        return at_least(steadied(scatter, means, visits, ladder.room(levels), unseen), events)

    error = np.linalg.norm(noise_from(directions.scatter / 2)[:, LN_SHARE], axis=0)
    is_lagging = find_lagging(half_apart[LN_SHARE], error)
    is_slow = within_reach(levels, is_lagging, ladder)
    down_share = share_of_down_chains(levels, middle, error, is_slow, ladder)
    if ladder.model.field is not None:  # the down chains may start with walls, and keep them
        is_lagging |= find_lagging(-half_apart[LN_SHARE], error)
        is_slow = within_reach(levels, is_lagging, ladder)

    scatter = directions.scatter.copy()
    scatter[UP::2] *= 1 - down_share
    scatter[DOWN::2] *= down_share
    noise = noise_from(scatter)
    scatter[:, ENERGY_CURVES, 0] = 0
    return Measured(
        levels=levels,
        visits=visits,
        directions=directions,
        curves=(1 - down_share) * up + down_share * down,
        scatter=scatter,
        noise=noise,
        lag=half_apart * np.sign(half_apart[LN_SHARE]) * (is_lagging & (down_share == 0.5)),
        is_slow=is_slow,
        has_room_at_top=bool(ladder.room(levels)[-1] > 0),
    )


def _with_every_average(record: ScanRecord) -> np.ndarray:
    further = len(WAVE_AVERAGES) * record.settings.correlation_length
    end = record.sums.shape[-1] - further if record.model.is_plain else FIELD
    averages, more = np.split(record.sums, [end], -1)
    whole = with_every_average(averages, FIRST_AVERAGE + FIRST_SPIN_AVERAGE)
    return np.concatenate([whole, more], axis=-1)


def _means(summed: np.ndarray, ladder: ScanLadder) -> np.ndarray:
    means = summed[FIRST_AVERAGE:] / summed[VISITS]
    if ladder.model.is_plain:
        return means
    # The variance is that of H as it was, and only its mean has the better estimate.
    means[ENERGY_SQUARED] += means[ENERGY] ** 2 - means[RAW_ENERGY] ** 2
    return means[:RAW_ENERGY]


def _each_direction(sums: np.ndarray, levels: np.ndarray, ladder: ScanLadder) -> Directions:
    """A jackknife over the chains of each, which also removes the bias of a noisy logarithm."""

    def curves_from(summed: np.ndarray) -> np.ndarray:
        return curves_of(_means(summed, ladder), summed[VISITS], ladder.room(levels), ladder.model)

    count = len(sums) // 2
    scatter = np.empty((len(sums), *curves_from(sums[0]).shape))
    curves = np.empty_like(scatter[:2])
    for direction in (UP, DOWN):
        chains = sums[direction::2]
        total = chains.sum(axis=0)
        whole = curves_from(total)
        without_each = np.array([curves_from(total - chain) for chain in chains])
        mean = without_each.mean(axis=0)
        curves[direction] = whole + (count - 1) * (whole - mean)
        scatter[direction::2] = (mean - without_each) * np.sqrt(1 - 1 / count)
    curves[:, LN_SHARE, 0] = ladder.ln_share_hot
    curves[:, VARIANCE, 0] = ladder.model.hot_variance / ladder.room(levels)[0]
    return Directions(curves, scatter)
