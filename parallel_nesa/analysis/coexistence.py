"""What an energy distribution with two peaks says of a first-order transition."""

import math

import numpy as np
from scipy import special

from ..table import with_errors
from .density import Density
from .estimate import jackknife_error

QUANTITIES = (
    "equal_weight_beta",
    "latent_heat",
    "ordered_energy",
    "disordered_energy",
    "barrier",
    "interface_tension",
)
# A dip counts if it is this deep in ln P, and this many errors deep.
_SHALLOWEST_DIP, _SIGNIFICANCE = 0.3, 5.0


def measure_coexistence(
    density: Density, beta: float, q: int, interface_area: float | None
) -> dict[str, float] | None:
    """The QUANTITIES with errors, or None if there is one peak at the heat capacity's `beta`."""
    ln_p = density.ln_g - beta * density.energy
    starts = density.bin_starts(density.energy)
    binned = np.logaddexp.reduceat(ln_p, starts, axis=1)
    position = density.energy[starts] // density.bin_width
    mean = special.softmax(binned[0]) @ position
    landmarks = _find_dip(position, binned[0], mean)
    if landmarks is None or not np.isfinite(binned[:, list(landmarks)]).all():
        return None
    low, dip, high = landmarks
    # The depth below the chord is the depth at the β that makes the peaks equally high.
    along = (position[dip] - position[low]) / (position[high] - position[low])
    barrier = (1 - along) * binned[:, low] + along * binned[:, high] - binned[:, dip]
    if barrier[0] < np.fmax(_SHALLOWEST_DIP, _SIGNIFICANCE * jackknife_error(barrier[1:])):
        return None

    shift, ordered, disordered = np.array(
        [_balance(row, density.energy, starts[dip], q) for row in ln_p]
    ).T
    ordered, disordered = ordered / density.sites, disordered / density.sites
    tension = barrier / (interface_area or np.nan)
    rows = np.array([beta + shift, disordered - ordered, ordered, disordered, barrier, tension]).T
    named = (
        dict(zip(QUANTITIES, row, strict=True)) for row in (rows[0], jackknife_error(rows[1:]))
    )
    return with_errors(*named)


def _find_dip(position: np.ndarray, ln_p: np.ndarray, mean: float) -> tuple[int, int, int] | None:
    """The bins of the ordered peak, the dip and the disordered peak."""
    split = int(np.searchsorted(position, mean))
    if not 0 < split < len(position):
        return None
    for _ in range(4):
        low, high = int(ln_p[:split].argmax()), split + int(ln_p[split:].argmax())
        ln_p = ln_p - position * (ln_p[high] - ln_p[low]) / (position[high] - position[low])
    # The gaps in the spectrum next to the ground state are no sign of a transition.
    if low < 3 or high - low < 4:
        return None
    return low, low + int(ln_p[low:high].argmin()), high


def _balance(ln_p: np.ndarray, energy: np.ndarray, split: int, q: int) -> tuple[float, ...]:
    """The change of β that gives each of the q + 1 phases one weight, and the peaks' energies."""
    shift = 0.0
    for _ in range(50):
        weights, means = [], []
        for side in (slice(None, split), slice(split, None)):
            terms = ln_p[side] - shift * energy[side]
            probability = np.exp(terms - terms.max())
            weights.append(terms.max() + math.log(probability.sum()))
            means.append(probability @ energy[side] / probability.sum())
        step = (math.log(q) - weights[0] + weights[1]) / (means[1] - means[0])
        shift += step
        if abs(step) < 1e-12:
            break
    return shift, *means
