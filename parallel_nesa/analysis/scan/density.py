"""g(E) from a scan: at every energy if the grid has every level, and else in smooth bins."""

import math
from collections.abc import Sequence

import numpy as np

from parallel_nesa.analysis.density import Density, bin_width_for, density_from_bonds
from parallel_nesa.records.record import VISITS
from parallel_nesa.records.scan import ScanRecord

from .climbing import climb_and_close
from .curves import ENERGY_CURVES, LN_SHARE, energy_and_variance
from .pipeline import ScanResult, mean_square


def exact_density(records: Sequence[ScanRecord], result: ScanResult) -> Density:
    """As for nested sampling, from the histogram of n and a jackknife over chains."""
    histograms = np.concatenate([record.histogram for record in records])
    visits = np.concatenate([record.sums[..., VISITS] for record in records])
    pool = result.pool
    pairs = zip(pool.scans, pool.weights, strict=True)
    scatter = np.concatenate([weight * scan.scatter[:, LN_SHARE] for scan, weight in pairs])
    ln_shares = result.curves[LN_SHARE] - scatter / math.sqrt(1 - 1 / len(scatter))
    without_each = climb_and_close(result.ladder, result.mesh, ln_shares, result.share_of_miss)
    return density_from_bonds(
        np.vstack([histograms.sum(axis=0), histograms.sum(axis=0) - histograms]),
        np.vstack([visits.sum(axis=0), visits.sum(axis=0) - visits]),
        np.vstack([result.best.ln_g, without_each.ln_g]),
        result.ladder.model.lattice.n_sites,
    )


def smooth_density(result: ScanResult) -> Density:
    """g(n) binom(n, D) = G(D) P(n | D), taken at n = ⟨n⟩_D, where P(n | D) is a normal peak."""
    model = result.ladder.model
    edges = model.lattice.n_edges
    unit = model.total_coupling / edges
    bonds = result.mesh.levels
    width = bin_width_for(model.lattice.n_sites)
    energies = np.arange(0, model.hot_energy - width, width) + (width - 1) / 2

    def in_bins(ln_bond_counts: np.ndarray, change: np.ndarray | float) -> np.ndarray:
        curves = result.curves[ENERGY_CURVES] + change
        energy, variance = energy_and_variance(curves, result.ladder.room(bonds))
        n = edges - energy / unit
        ln_ways = result.ladder.ln_choices(bonds, n * unit)
        ln_g = ln_bond_counts - ln_ways - np.log(np.maximum(2 * np.pi * variance / unit**2, 1)) / 2
        is_rising = n >= np.maximum.accumulate(n)
        return np.interp(edges - energies, n[is_rising], ln_g[is_rising]) + math.log(width)

    rows = [in_bins(result.best.ln_g, 0.0)]
    for kind in (result.noise, result.grid):
        for variant, ln_g in enumerate(kind.climbs.ln_g):
            rows.append(in_bins(ln_g, kind.changes[variant, ENERGY_CURVES]))

    def error(by_row: np.ndarray) -> np.ndarray:
        noise, grid = np.split(by_row[1:] - by_row[0], [len(result.noise.changes)])
        return np.asarray(np.sqrt(mean_square(noise) + mean_square(grid)))

    counts = np.ones(len(energies))
    return Density(
        energies, counts, np.array(rows), model.lattice.n_sites, error, width, energy_unit=unit
    )
