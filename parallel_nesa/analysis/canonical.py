"""Averages of independent chains at fixed temperatures.

Errors come from the scatter between chains, so they include each chain's autocorrelation.
"""

import numpy as np

from parallel_nesa.errors import option
from parallel_nesa.model.observables import (
    ENERGY,
    ENERGY_SQUARED,
    Ensemble,
    columns_for,
    columns_of,
)
from parallel_nesa.model.potts import Potts
from parallel_nesa.tables.table import Table

from .estimate import jackknife_error, student_limit
from .thermodynamics import as_table

_FEWEST_AUTOCORRELATION_TIMES = 50


def average_chains(moments: np.ndarray, betas: np.ndarray, model: Potts) -> Table:
    """`moments` holds the AVERAGES by temperature and chain. ln Z is unknown."""
    wanted = columns_for(model, moments.shape[-1])

    def columns(means: np.ndarray) -> np.ndarray:
        unknown = np.full(len(betas), np.nan)
        return columns_of(Ensemble(betas, model, unknown, means.T), wanted)

    chains = moments.shape[1]
    total = moments.sum(axis=1)
    others = [columns((total - moments[:, chain]) / (chains - 1)) for chain in range(chains)]
    return as_table(betas, wanted, columns(total / chains), jackknife_error(np.array(others)))


def mixing_warnings(moments: np.ndarray, betas: np.ndarray, sweeps: int) -> list[str]:
    """Name the temperatures at which the chains are too short. Odd chains started ordered."""
    warnings = []
    for beta, chains in zip(betas, moments, strict=True):
        energy = chains[:, ENERGY]
        squared = chains[:, ENERGY_SQUARED]
        variance = squared.mean() - energy.mean() ** 2
        tau = sweeps * energy.var(ddof=1) / (2 * variance) if variance > 0 else 0.0
        hot = energy[::2]
        cold = energy[1::2]
        error = np.sqrt(hot.var(ddof=1) / len(hot) + cold.var(ddof=1) / len(cold))
        if abs(hot.mean() - cold.mean()) > student_limit(len(cold) - 1) * error:
            warnings.append(
                f"at β = {beta:g}, hot and cold starts end at different energies; use a longer "
                f"{option('burn_in')}, or `nesa run` if this is a first-order transition"
            )
        elif sweeps < _FEWEST_AUTOCORRELATION_TIMES * tau:
            warnings.append(
                f"at β = {beta:g}, τ_int of the energy is about {tau:.0f} sweeps, too long for "
                f"these chains; use {option('sweeps', 20 * sweeps)}"
            )
    return warnings
