"""Tables over D, the number of bonds."""

import numpy as np

from parallel_nesa.tables.table import Table

from .estimate import Estimate
from .spectrum import Spectrum


def bond_density(estimate: Estimate) -> Table:
    counts = estimate.best.counts
    whole = slice(0, len(counts.ln_count))
    with np.errstate(invalid="ignore"):  # shrinkage has no mass where no walker died
        ln_count, error = estimate.measure(lambda one: one.counts.ln_count)
    ln_g = ln_count - np.log(counts.widths(whole))
    return Table(bonds=counts.levels(whole), ln_g=ln_g, ln_g_err=error)


def bond_distribution(spectrum: Spectrum, beta: float) -> Table:
    _, window, probability = spectrum.distribution(beta)
    counts = spectrum.counts
    return Table(bonds=counts.levels(window), probability=probability / counts.widths(window))
