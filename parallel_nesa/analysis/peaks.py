"""Temperatures that resolve the transition, and the peaks on them."""

import math

import numpy as np
from scipy import optimize

from parallel_nesa.errors import NesaError
from parallel_nesa.model.observables import COLUMN_NAMES, column_named, columns_of

from .estimate import Estimate
from .spectrum import Spectrum
from .thermodynamics import measure_columns

PEAKED = ("heat_capacity", "susceptibility")

_ENERGY = COLUMN_NAMES.index("energy")
_MAGNETIZATION = COLUMN_NAMES.index("magnetization")
_DRAWS_FOR_PEAKS = 16
_FINEST = 1e-10


def resolving_grid(
    spectrum: Spectrum, beta_max: float, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Values of β from 0 and the columns at them.

    Intervals are halved until β, energy and magnetisation each change by at most `step` of
    their range, which finds a peak however narrow.
    """
    betas = np.linspace(0, beta_max, 9)
    columns = columns_of(spectrum.ensemble(betas))
    while True:
        hottest = max(columns[_ENERGY].max(), 1e-300)
        path = np.array([betas / beta_max, columns[_ENERGY] / hottest, columns[_MAGNETIZATION]])
        coarse = (np.abs(np.diff(path)).max(axis=0) > step) & (np.diff(betas) > _FINEST)
        if not coarse.any():
            return betas, columns
        after = np.flatnonzero(coarse) + 1
        middles = (betas[after - 1] + betas[after]) / 2
        betas = np.insert(betas, after, middles)
        added = columns_of(spectrum.ensemble(middles))
        columns = np.insert(columns, after, added, axis=1)


def find_peaks(spectrum: Spectrum) -> np.ndarray:
    """For each of PEAKED, the β of its maximum and its height; NaN if it has none."""
    highest = min(spectrum.model.beta_past_every_peak, spectrum.counts.weights.beta_max)
    betas, columns = resolving_grid(spectrum, highest, step=1 / 15)
    peaks = np.full((len(PEAKED), 2), np.nan)
    for peak, name in zip(peaks, PEAKED, strict=True):

        def depth(beta: float, name: str = name) -> float:
            return -float(column_named(name).value(spectrum.ensemble(np.array([beta])))[0])

        if 0 < (top := int(columns[COLUMN_NAMES.index(name)].argmax())) < len(betas) - 1:
            low = betas[top - 1]
            high = betas[top + 1]
            options = {"xatol": 1e-4 * (high - low)}
            found = optimize.minimize_scalar(depth, bounds=(low, high), options=options)
            if not found.success:
                raise NesaError(f"the search for the peak of the {name} failed: {found.message}")
            peak[:] = found.x, -found.fun
    return peaks


def transition_and_width(spectrum: Spectrum) -> tuple[float, float]:
    """The β of the heat capacity's peak, and the step in β that moves ⟨H⟩ by its own scatter."""
    beta, height = find_peaks(spectrum)[0]
    return beta, beta / math.sqrt(height * spectrum.model.lattice.n_sites)


def default_betas(spectrum: Spectrum, step: float) -> np.ndarray:
    """A resolving grid that reaches well past the heat capacity's peak, without β = 0."""
    peak = np.nan_to_num(find_peaks(spectrum)[0, 0], nan=2.0)
    highest = spectrum.counts.weights.beta_max
    if highest == math.inf:
        unit = spectrum.model.lattice.n_edges / spectrum.model.total_coupling
        highest = 0.4 * unit * math.ceil(4.5 * peak / unit)
    return resolving_grid(spectrum, highest, step)[0][1:]


def largest_error(estimate: Estimate, betas: np.ndarray) -> float:
    """That of ln Z at these β, or if there are none, at any."""
    betas = betas if len(betas) else default_betas(estimate.best, step=1 / 40)
    return float(measure_columns(estimate, betas, [column_named("ln_z")])["ln_z_err"].max())


def measure_peaks(estimate: Estimate) -> dict[str, dict[str, float] | None]:
    values, errors = estimate.measure(find_peaks, _DRAWS_FOR_PEAKS)
    return {
        f"{name}_peak": None
        if np.isnan(value[0])
        else {"beta": value[0], "beta_err": error[0], "height": value[1], "height_err": error[1]}
        for name, value, error in zip(PEAKED, values, errors, strict=True)
    }
