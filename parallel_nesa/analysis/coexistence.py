"""What an energy distribution with two peaks says of a first-order transition."""

import math

import numpy as np
from scipy import special

from parallel_nesa.model.potts import Potts
from parallel_nesa.tables.table import with_errors

from .density import Density
from .solving import find_root

QUANTITIES = (
    "equal_weight_beta",
    "latent_heat",
    "ordered_energy",
    "disordered_energy",
    "barrier",
    "interface_tension",
)
# A dip counts if it is so many errors deep. Its three bins are chosen, so three would not do.
_SIGNIFICANCE = 4.0
_LEAST_DIP_WITHOUT_ERROR = 0.3  # in ln P, for a single replica
_WIDEST_REACH = 8  # bins to each side; a peak is wider than that
_SHARPNESS = 3.0


def measure_coexistence(density: Density, beta: float, model: Potts) -> dict[str, float] | None:
    """The QUANTITIES with errors, or None if there is one peak at the heat capacity's `beta`."""
    assert model.ordered_phases is not None
    unit = density.energy_unit
    ln_p = density.ln_g - beta * unit * density.energy
    starts = density.bin_starts(density.energy)
    binned = np.logaddexp.reduceat(ln_p, starts, axis=1)
    position = density.energy[starts] // density.bin_width
    mean = special.softmax(binned[0]) @ position
    landmarks = _find_dip(position, binned[0], mean)
    if landmarks is None:
        return None
    low, _, high = landmarks
    reach = min(_WIDEST_REACH, max(1, (high - low) // 8), low, len(position) - 1 - high)
    if reach == 0 or not np.isfinite(binned[:, low - reach : high + reach + 1]).all():
        return None
    bottom, dip, top = (_smoothed(position, binned, at, reach) for at in landmarks)
    # The depth below the chord is the depth at the β that makes the peaks equally high.
    along = (position - position[low]) / (position[high] - position[low])
    depth = bottom[:, None] + np.outer(top - bottom, along) - binned
    barrier = bottom + (top - bottom) * along[landmarks[1]] - dip
    least = np.nan_to_num(_SIGNIFICANCE * density.error(barrier), nan=_LEAST_DIP_WITHOUT_ERROR)
    if barrier[0] <= least:
        return None

    # The middle of the dip, unlike its lowest bin, moves smoothly enough for the jackknife.
    middles = special.softmax(_SHARPNESS * depth[:, low:high], axis=1) @ position[low:high]
    splits = (middles + 0.5) * density.bin_width
    shift, ordered, disordered = np.array(
        [
            _balance(row, density, split, model.ordered_phases)
            for row, split in zip(ln_p, splits, strict=True)
        ]
    ).T
    ordered = ordered * unit / density.sites
    disordered = disordered * unit / density.sites
    area = model.lattice.interface_area or np.nan
    tension = barrier / area
    rows = np.array(
        [beta + shift / unit, disordered - ordered, ordered, disordered, barrier, tension]
    ).T
    values, errors = (
        dict(zip(QUANTITIES, row, strict=True)) for row in (rows[0], density.error(rows))
    )
    errors["barrier"] = np.hypot(errors["barrier"], density.doubt_of_dip)
    errors["interface_tension"] = errors["barrier"] / area
    return with_errors(values, errors)


def _find_dip(position: np.ndarray, ln_p: np.ndarray, mean: float) -> tuple[int, int, int] | None:
    """The bins of the ordered peak, the dip and the disordered peak."""
    split = int(np.searchsorted(position, mean))
    if not 0 < split < len(position):
        return None
    for _ in range(4):
        low = int(ln_p[:split].argmax())
        high = split + int(ln_p[split:].argmax())
        ln_p = ln_p - position * (ln_p[high] - ln_p[low]) / (position[high] - position[low])
    # The gaps in the spectrum next to the ground state are no sign of a transition.
    if low < 3 or high - low < 4:
        return None
    return low, low + int(ln_p[low:high].argmin()), high


def _smoothed(position: np.ndarray, ln_p: np.ndarray, at: int, reach: int) -> np.ndarray:
    """Each row at one bin, from a parabola: noise would make a single extreme bin too extreme."""
    near = slice(at - reach, at + reach + 1)
    return np.asarray(np.polyfit(position[near] - position[at], ln_p[:, near].T, 2)[-1])


def _balance(
    ln_p: np.ndarray, density: Density, split: float, ordered_phases: int
) -> tuple[float, ...]:
    """The change of β that gives every phase the same weight, and the peaks' energies."""
    energy = density.energy
    step = density.energy_step
    ordered = np.clip((split - energy + (step - 1) / 2) / step, 0, 1)
    with np.errstate(divide="ignore"):
        sides = ln_p + np.log([ordered, 1 - ordered])

    def phases(shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm of the weight of each side, and its mean energy."""
        terms = sides - shift * energy
        largest = terms.max(axis=1)
        weights = np.exp(terms - largest[:, None])
        return largest + np.log(weights.sum(axis=1)), weights @ energy / weights.sum(axis=1)

    def imbalance(shift: float) -> tuple[float, float]:
        (cold, hot), (low, high) = phases(shift)
        return cold - hot - math.log(ordered_phases), high - low

    shift = find_root(imbalance, "the search for the β of equal weights")
    return shift, *phases(shift)[1]
