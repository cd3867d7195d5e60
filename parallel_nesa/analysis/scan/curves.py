"""The averages at a level, in forms that are smooth enough in D to be interpolated.

These *curves* are ln s, the variance of H over the ladder's room, and one for each spin average.
A variance is a small difference of large means, so the means themselves would not do. For the same
reason, the curve of a higher power of a measurement leaves out what its first power accounts for.
"""

import numpy as np

from parallel_nesa.model.observables import (
    AVERAGES,
    ENERGY,
    ENERGY_SQUARED,
    FIRST_SPIN_AVERAGE,
    SPIN_AVERAGES,
)
from parallel_nesa.model.potts import Potts

# Each curve has the row of the average that it stands for. Levels run along the last axis.
LN_SHARE = ENERGY
VARIANCE = ENERGY_SQUARED
ENERGY_CURVES = slice(FIRST_SPIN_AVERAGE)
SPIN_CURVES = slice(FIRST_SPIN_AVERAGE, len(AVERAGES))
# The FIELD_AVERAGES as they are, or the asinh of the WAVE_AVERAGES.
FURTHER_CURVES = slice(len(AVERAGES), None)


def curves_of(means: np.ndarray, visits: np.ndarray, room: np.ndarray, model: Potts) -> np.ndarray:
    """From the AVERAGES. At a level without room, ln s and the variance come out as 0."""
    sites = model.lattice.n_sites
    room = np.where(room > 0, room, 1)
    curves = means.copy()
    # s cannot be 0, so if no empty edge was seen to join equal spins, count half of one.
    least = 0.5 * model.energies_of_a_flip[0] / visits
    curves[LN_SHARE] = np.log(np.maximum(room - means[ENERGY], least) / room)
    curves[VARIANCE] = (means[ENERGY_SQUARED] - means[ENERGY] ** 2) / room
    curves[SPIN_CURVES] = np.log(np.maximum(means[SPIN_CURVES], 1e-100))
    for row, first, power in _higher_powers():
        curves[row] -= power * curves[first]
    # They span many decades between the phases.
    curves[SPIN_CURVES] = np.arcsinh(curves[SPIN_CURVES] / _few_flips(sites))
    if model.is_plain:
        curves[FURTHER_CURVES] = np.arcsinh(means[FURTHER_CURVES] * sites**2)
    return curves


def means_of(curves: np.ndarray, room: np.ndarray, model: Potts) -> np.ndarray:
    """The inverse of `curves_of`, held to the values that averages can have."""
    sites = model.lattice.n_sites
    means = curves.copy()
    means[ENERGY], variance = energy_and_variance(curves, room)
    means[ENERGY_SQUARED] = means[ENERGY] ** 2 + variance
    means[SPIN_CURVES] = np.sinh(curves[SPIN_CURVES]) * _few_flips(sites)
    for row, first, power in _higher_powers():
        means[row] += power * means[first]
    means[SPIN_CURVES] = np.exp(np.minimum(means[SPIN_CURVES], 0))
    if model.is_plain:
        means[FURTHER_CURVES] = np.sinh(curves[FURTHER_CURVES]) / sites**2
    return means


def energy_and_variance(curves: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    energy = room * np.maximum(-np.expm1(curves[LN_SHARE]), 0)
    return energy, room * np.maximum(curves[VARIANCE], 0)


def _few_flips(sites: int) -> np.ndarray:
    """What a few flipped spins do to each spin curve. Beyond that, its asinh is a logarithm."""
    scale = np.full((len(SPIN_AVERAGES), 1), 10 / sites)
    for row, _, _ in _higher_powers():
        scale[row - FIRST_SPIN_AVERAGE] **= 2
    return scale


def _higher_powers() -> list[tuple[int, int, float]]:
    """The row of each, that of the first power of its measurement, and the ratio of the powers."""
    measurements = [average.measurement for average in SPIN_AVERAGES]
    found = []
    for at, average in enumerate(SPIN_AVERAGES):
        first = measurements.index(average.measurement)
        if first != at:
            ratio = average.power / SPIN_AVERAGES[first].power
            found.append((FIRST_SPIN_AVERAGE + at, FIRST_SPIN_AVERAGE + first, ratio))
    return found
