"""The columns of a table, from the canonical moments."""

import numpy as np

from parallel_nesa.data.table import Table, with_errors

from .estimate import Estimate

COLUMNS = (
    "ln_z",
    "free_energy",
    "energy",
    "entropy",
    "heat_capacity",
    "magnetization",
    "magnetization_squared",
    "susceptibility",
    "binder_ratio",
)


def columns_of(moments: np.ndarray, betas: np.ndarray, sites: int) -> np.ndarray:
    """The COLUMNS from ln Z, ⟨H⟩, ⟨H²⟩, ⟨m⟩, ⟨m²⟩ and ⟨m⁴⟩."""
    ln_z, energy, energy_squared, m1, m2, m4 = moments
    return np.array(
        [
            ln_z,
            -ln_z * _temperatures(betas) / sites,
            energy / sites,
            (ln_z + betas * energy) / sites,
            betas**2 * np.maximum(energy_squared - energy**2, 0) / sites,
            m1,
            m2,
            betas * sites * np.maximum(m2 - m1**2, 0),
            m4 / np.where(m2 > 0, m2**2, np.nan),
        ]
    )


def thermodynamics(estimate: Estimate, betas: np.ndarray, sites: int) -> Table:
    values, errors = estimate.measure(lambda one: columns_of(one.moments(betas), betas, sites))
    if estimate.unseen is not None:
        errors = np.hypot(errors, _resolution(estimate, betas, sites))
    return as_table(betas, values, errors)


def as_table(betas: np.ndarray, values: np.ndarray, errors: np.ndarray) -> Table:
    named = (dict(zip(COLUMNS, rows, strict=True)) for rows in (values, errors))
    return Table(beta=betas, temperature=_temperatures(betas), **with_errors(*named))


def _temperatures(betas: np.ndarray) -> np.ndarray:
    return 1 / np.where(betas > 1e-100, betas, np.nan)


def _resolution(estimate: Estimate, betas: np.ndarray, sites: int) -> np.ndarray:
    """What one flipped spin, had it been seen once, would change.

    When it is very cold no replica sees any, and their perfect agreement is no error of 0.
    """
    assert estimate.unseen is not None
    edges = len(estimate.unseen) - 1
    gap, dent = 2 * edges / sites, 2 / sites  # in H and in m
    share, ln_z = np.empty((2, len(betas)))
    for column, beta in enumerate(betas.tolist()):
        _, window, probability = estimate.best.distribution(beta)
        share[column] = (probability * estimate.unseen[window]).max()
        # It would also lower one ratio of the ladder, and so lift all the levels below that.
        below = np.cumsum(probability)
        lift = gap / np.maximum(edges - np.arange(window.start, window.stop), gap)
        ln_z[column] = (np.minimum(below, 1 - below) * lift * estimate.unseen[window]).max()
    per_flip = {
        "energy": gap / sites,
        "entropy": betas * gap / sites,
        "heat_capacity": (betas * gap) ** 2 / sites,
        "magnetization": dent,
        "magnetization_squared": 2 * dent,
        "susceptibility": betas * sites * dent**2,
        "binder_ratio": (2 * dent) ** 2,
    }
    floor = {name: share * change for name, change in per_flip.items()}
    floor |= {"ln_z": ln_z, "free_energy": ln_z * _temperatures(betas) / sites}
    return np.array([floor[name] for name in COLUMNS])
