"""The evidence of a hidden Potts model: ln p(y | β) = ln Z with the field − ln Z without it."""

import numpy as np
from scipy import integrate, interpolate

from parallel_nesa.tables.table import Facts, Table

from .estimate import Estimate
from .spectrum import Spectrum

_ROWS = 61
# The peak in β narrows as 1/√N, so it gets points of its own: in two passes, each of so many.
_POINTS_AT_PEAK = 41
# In ln p below the peak. What lies lower adds nothing to the integral.
_NEGLIGIBLE = 25.0


def measure_evidence(
    with_field: Estimate, without: Estimate, beta_max: float
) -> tuple[Table, Facts]:
    """Its table; and the best β, ln p there, and ln p under a flat prior up to `beta_max`."""
    rows = np.linspace(0, beta_max, _ROWS)
    betas = rows
    for _ in range(2):
        ln_p = _ln_z(with_field.best, betas) - _ln_z(without.best, betas)
        near = np.flatnonzero(ln_p > ln_p.max() - _NEGLIGIBLE)
        ends = betas[[max(near[0] - 1, 0), min(near[-1] + 1, len(betas) - 1)]]
        finer = np.linspace(ends[0], ends[1], _POINTS_AT_PEAK)
        is_new = np.abs(finer[:, None] - betas).min(axis=1) > 1e-9 * beta_max
        betas = np.union1d(betas, finer[is_new])

    def results(ln_p: np.ndarray) -> np.ndarray:
        return np.append(ln_p[np.searchsorted(betas, rows)], _peak_and_mean(betas, ln_p))

    # The two scans are independent, so each is varied with the other at its best.
    ln_z_with = _ln_z(with_field.best, betas)
    ln_z_without = _ln_z(without.best, betas)
    values, own = with_field.measure(lambda one: results(_ln_z(one, betas) - ln_z_without))
    _, others = without.measure(lambda one: results(ln_z_with - _ln_z(one, betas)))
    errors = np.hypot(own, others)
    facts: Facts = {}
    for at, name in enumerate(("best_beta", "ln_evidence_at_best", "ln_evidence_flat"), _ROWS):
        facts |= {name: float(values[at]), f"{name}_err": float(errors[at])}
    return Table(beta=rows, ln_evidence=values[:_ROWS], ln_evidence_err=errors[:_ROWS]), facts


def _ln_z(spectrum: Spectrum, betas: np.ndarray) -> np.ndarray:
    return np.array([spectrum.distribution(beta)[0] for beta in betas.tolist()])


def _peak_and_mean(betas: np.ndarray, ln_p: np.ndarray) -> tuple[float, float, float]:
    """Where ln p is largest, its value there, and the logarithm of the mean of p."""
    curve = interpolate.CubicSpline(betas, ln_p)
    top = int(ln_p.argmax())
    around = np.linspace(betas[max(top - 1, 0)], betas[min(top + 1, len(betas) - 1)], 2001)
    best = around[curve(around).argmax()]
    highest = float(curve(best))
    fine = np.interp(np.arange(0, len(betas) - 0.9, 1 / 8), np.arange(len(betas)), betas)
    mean = integrate.simpson(np.exp(np.minimum(curve(fine) - highest, 0)), x=fine) / betas[-1]
    return float(best), highest, highest + float(np.log(mean))
