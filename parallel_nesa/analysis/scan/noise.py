"""The noise of the curves, made reliable enough for errors, and variants that carry it."""

import numpy as np
from scipy import linalg, ndimage

from parallel_nesa.model.marks import ScanLadder
from parallel_nesa.model.observables import ENERGY, ENERGY_SQUARED, SPIN_AVERAGES
from parallel_nesa.model.potts import Potts

from .curves import ENERGY_CURVES, FURTHER_CURVES, LN_SHARE, SPIN_CURVES, VARIANCE, curves_of

# Enough to keep 16 chains apart in each of four stretches of levels.
VARIANTS = 64
# At 1, the variance of 16 chains would come out an eighth too high on average.
_LEAST_OF_TYPICAL = 0.85
# With five, the median was itself too low often enough for a pull above 5.5 in 200 scans.
_LEVELS_AROUND = 9
# With fewer, a count of events that came out low by chance would be over five errors off too often.
_EVENTS = 2
# In standard deviations of H. An event as common as one visit in ten cannot be larger.
_LARGEST_EVENT = 3
# In ln weight. A flip that the field opposes much more is too rare to matter.
_FIELD_OF_A_FLIP = 5.0
# Below this correlation of neighbouring levels, a chain counts as having forgotten its past.
_MOST_CORRELATION = 0.2
# Sixteen chains measure that correlation to ± 0.1 over so many levels.
_LEVELS_FOR_CORRELATION = 7


def steadied(
    scatter: np.ndarray,
    means: np.ndarray,
    visits: np.ndarray,
    room: np.ndarray,
    unseen: np.ndarray | float,
) -> np.ndarray:
    """The scatter, raised where it implies a much shorter memory than the levels around it have.

    A few chains now and then agree by chance, and that would give far too small an error.
    `unseen` is scatter that can arise although H itself has never been seen to change.
    """
    # The variance of H is known far better than the scatter, and accounts for most of its trend.
    variance = np.maximum(means[ENERGY_SQUARED] - means[ENERGY] ** 2, 0)
    if_independent = np.ones_like(means) / visits
    if_independent[LN_SHARE] *= variance / np.maximum(room - means[ENERGY], 1e-9) ** 2
    if_independent[VARIANCE] *= (variance / np.where(room > 0, room, 1)) ** 2
    memory = np.sum(scatter**2, axis=0) / (if_independent + unseen**2 + 1e-30)
    least = _LEAST_OF_TYPICAL * ndimage.median_filter(memory, size=(1, _LEVELS_AROUND))
    factor = np.divide(least, memory, out=np.ones_like(least), where=memory > 1e-24)
    return np.asarray(scatter * np.sqrt(np.maximum(factor, 1)))


def rare_events(
    means: np.ndarray,
    visits: np.ndarray,
    scatter: np.ndarray,
    levels: np.ndarray,
    ladder: ScanLadder,
) -> np.ndarray:
    """How the curves would change if a spin had been seen to flip a few times more.

    Chains that have all missed a rare event agree, but are not right. What is too rare to be seen
    at some β was common at half that β, so the levels back to there show how large it can be, and
    how long it lasts.
    """
    model = ladder.model
    room = ladder.room(levels)
    variance = np.maximum(means[ENERGY_SQUARED] - means[ENERGY] ** 2, 0)
    # As each direction has half the visits, their mean has a quarter of the summed variances.
    error_squared = np.sum(scatter[:, LN_SHARE] ** 2, axis=0) / 4 * (room - means[ENERGY]) ** 2
    curves = curves_of(means, visits, room, model)
    is_hotter = _back_to_half_beta(ladder.beta_at(levels[:-1], curves[LN_SHARE, :-1]))
    most_variance = (is_hotter * variance).max(axis=1)
    most_of_a_visit = (is_hotter * error_squared * visits).max(axis=1)

    energy = np.clip(_LARGEST_EVENT * np.sqrt(most_variance), *model.energies_of_a_flip)
    lifetime = np.clip(most_of_a_visit / (most_variance + 1e-30), 1, model.lifetime_of_a_flip)
    share = np.minimum(_EVENTS * lifetime / visits, 0.5) * (room > 0)
    with_events = (1 - share) * means + share * _flipped(means, energy, model)

    return np.asarray(curves_of(with_events, visits, room, model) - curves)


def at_least(scatter: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The scatter with one more source, which lifts the error to that of the rare events."""
    lacking = np.sqrt(np.maximum(events**2 - np.sum(scatter**2, axis=0), 0))
    noise = np.concatenate([scatter, [np.copysign(lacking, events)]])
    noise[:, ENERGY_CURVES, 0] = 0  # they are exact
    return noise


def _back_to_half_beta(betas: np.ndarray) -> np.ndarray:
    """For each level, a mask of those from the last one below half its β up to itself."""
    rising = np.maximum.accumulate(np.append(betas, betas[-1]))
    index = np.arange(len(rising))
    first = np.searchsorted(rising, rising / 2) - 1
    return np.asarray((index >= first[:, None]) & (index <= index[:, None]))


def _flipped(means: np.ndarray, energy: np.ndarray, model: Potts) -> np.ndarray:
    """The means with one spin flipped, at the cost of so much energy."""
    flipped = means.copy()
    sites = model.lattice.n_sites
    if model.is_plain:
        flipped[FURTHER_CURVES] += (2 / sites) ** 2
    else:
        flipped[FURTHER_CURVES] -= [[_FIELD_OF_A_FLIP], [1 / sites]]
    flipped[ENERGY] = means[ENERGY] + energy
    flipped[ENERGY_SQUARED] = means[ENERGY_SQUARED] + energy * (2 * means[ENERGY] + energy)
    powers = np.array([[average.power] for average in SPIN_AVERAGES])
    flipped[SPIN_CURVES] = np.abs(means[SPIN_CURVES] ** (1 / powers) - 2 / sites) ** powers
    return flipped


def noisy_variants(noise: np.ndarray, first_column: int) -> np.ndarray:
    """By variant, curve and level: every source of noise, added with a sign.

    The signs are columns of a Hadamard matrix. Those are orthogonal, so the variants of a linear
    result have exactly its variance. Unlike a jackknife's they are of full size, and so also show
    where noise could tip the balance between two phases. Stretches of levels that are independent
    take other columns, which makes the error itself more precise.
    """
    sources = len(noise)
    columns = first_column + np.arange(sources)[:, None] + sources * _stretches(noise[:-1])
    signs = linalg.hadamard(VARIANTS, dtype=np.int8)
    variants = np.zeros((VARIANTS, *noise.shape[1:]))
    for source, column in zip(noise, columns % VARIANTS, strict=True):
        variants += signs[:, None, column] * source
    return variants


def _stretches(scatter: np.ndarray) -> np.ndarray:
    """Number the stretches of levels between which a chain forgets its past."""
    unit = scatter[:, LN_SHARE] / (np.linalg.norm(scatter[:, LN_SHARE], axis=0) + 1e-30)
    with_next = np.sum(unit[:, 1:] * unit[:, :-1], axis=0)
    correlation = ndimage.uniform_filter1d(with_next, _LEVELS_FOR_CORRELATION)
    return np.append(0, np.cumsum(correlation < _MOST_CORRELATION))
