"""g(E) from a scan: at every energy if the grid has every level, and else in smooth bins."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from parallel_nesa.analysis.density import Density, bin_width_for, density_from_bonds
from parallel_nesa.data.observables import ENERGY, ENERGY_SQUARED, FIRST_SPIN_AVERAGE
from parallel_nesa.data.records import VISITS
from parallel_nesa.data.scan import ScanRecord

from .ladder import ROWS, ScanLadder, noise_variance


def exact_density(records: Sequence[ScanRecord], ladder: ScanLadder) -> Density:
    """As for nested sampling, from the histogram of n and a jackknife over chains."""
    histograms = np.concatenate([record.histogram for record in records])
    visits = np.concatenate([record.sums[..., VISITS] for record in records])
    return density_from_bonds(
        np.vstack([histograms.sum(axis=0), histograms.sum(axis=0) - histograms]),
        np.vstack([visits.sum(axis=0), visits.sum(axis=0) - visits]),
        ladder.ln_g_without_each_chain(),
        ladder.model.lattice.n_sites,
    )


def smooth_density(ladder: ScanLadder) -> Density:
    """g(n) binom(n, D) = G(D) P(n | D), taken at n = ⟨n⟩_D, where P(n | D) is a normal peak."""
    sites, edges, bonds = ladder.model.lattice.n_sites, ladder.edges, ladder.mesh
    width = bin_width_for(sites)
    energy = np.arange(0, ladder.model.hot_energy - width, width) + (width - 1) / 2
    rows = np.empty((ROWS, len(energy)))
    for row in range(ROWS):
        means = ladder.means(row, curves=FIRST_SPIN_AVERAGE)
        n, variance = edges - means[ENERGY], means[ENERGY_SQUARED] - means[ENERGY] ** 2
        ln_ways = -special.betaln(bonds + 1, n - bonds + 1) - np.log(n + 1)
        ln_g = ladder.ln_g[row] - ln_ways - np.log(np.maximum(2 * np.pi * variance, 1)) / 2
        is_rising = n >= np.maximum.accumulate(n)
        rows[row] = np.interp(edges - energy, n[is_rising], ln_g[is_rising]) + np.log(width)
    return Density(energy, np.ones(len(energy)), rows, sites, _error, energy_step=width)


def _error(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(noise_variance(rows - rows[0])))
