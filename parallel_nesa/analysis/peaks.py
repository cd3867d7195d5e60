"""Temperatures that resolve the transition, and the peaks on them."""

import math

import numpy as np
from scipy import optimize

from .estimate import Estimate
from .spectrum import Spectrum
from .thermodynamics import COLUMNS, columns_of

PEAKED = ("heat_capacity", "susceptibility")

_ENERGY, _MAGNETIZATION = COLUMNS.index("energy"), COLUMNS.index("magnetization")
_DRAWS_FOR_PEAKS = 16
_FINEST = 1e-10


def resolving_grid(
    spectrum: Spectrum, sites: int, beta_max: float, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Values of β from 0 and the columns at them.

    Intervals are halved until β, energy and magnetisation each change by at most `step` of
    their range, which finds a peak however narrow.
    """
    betas = np.linspace(0, beta_max, 9)
    columns = columns_of(spectrum.moments(betas), betas, sites)
    while True:
        hottest = max(columns[_ENERGY].max(), 1e-300)
        path = np.array([betas / beta_max, columns[_ENERGY] / hottest, columns[_MAGNETIZATION]])
        coarse = (np.abs(np.diff(path)).max(axis=0) > step) & (np.diff(betas) > _FINEST)
        if not coarse.any():
            return betas, columns
        after = np.flatnonzero(coarse) + 1
        middles = (betas[after - 1] + betas[after]) / 2
        betas = np.insert(betas, after, middles)
        added = columns_of(spectrum.moments(middles), middles, sites)
        columns = np.insert(columns, after, added, axis=1)


def find_peaks(spectrum: Spectrum, sites: int, q: int) -> np.ndarray:
    """For each of PEAKED, the β of its maximum and its height; NaN if it has none."""
    # Even a chain of spins has its peak well below this.
    betas, columns = resolving_grid(spectrum, sites, math.log(q) + 5, step=1 / 15)
    peaks = np.full((len(PEAKED), 2), np.nan)
    for peak, row in zip(peaks, map(COLUMNS.index, PEAKED), strict=True):

        def depth(beta: float, row: int = row) -> float:
            at = np.array([beta])
            return -float(columns_of(spectrum.moments(at), at, sites)[row, 0])

        if 0 < (top := int(columns[row].argmax())) < len(betas) - 1:
            low, high = betas[top - 1], betas[top + 1]
            options = {"xatol": 1e-4 * (high - low)}
            found = optimize.minimize_scalar(depth, bounds=(low, high), options=options)
            peak[:] = found.x, -found.fun
    return peaks


def measure_peaks(estimate: Estimate, sites: int, q: int) -> dict[str, dict[str, float] | None]:
    values, errors = estimate.measure(lambda one: find_peaks(one, sites, q), _DRAWS_FOR_PEAKS)
    return {
        f"{name}_peak": None
        if np.isnan(value[0])
        else {"beta": value[0], "beta_err": error[0], "height": value[1], "height_err": error[1]}
        for name, value, error in zip(PEAKED, values, errors, strict=True)
    }
