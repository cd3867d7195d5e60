"""The density of states g(E), and what follows from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from parallel_nesa.tables.table import Table

from .estimate import jackknife_error

_NEGLIGIBLE = 30.0  # in the logarithm of a term
_FEWEST_COUNTS_FOR_SLOPE = 20


def bin_width_for(sites: int) -> int:
    """Well below the width of a peak, and even, since some lattices have no odd energies."""
    return 2 * math.ceil(math.sqrt(sites) / 8)


def _error_of_leaving_one_out(rows: np.ndarray) -> np.ndarray:
    return jackknife_error(rows[1:])


@dataclass(frozen=True)
class Density:
    """Over the energies that were seen. Row 0 of `ln_g` is the best, and the rest are variants."""

    energy: np.ndarray
    counts: np.ndarray
    ln_g: np.ndarray
    sites: int
    error: Callable[[np.ndarray], np.ndarray] = _error_of_leaving_one_out  # from a result's rows
    energy_step: int = 1  # how many energies an entry stands for
    doubt_of_dip: float = 0.0  # an error of ln g between two phases that the rows do not show
    energy_unit: float = 1  # of a smooth one with unequal couplings: their mean

    def table(self) -> Table:
        # As a relative error of g, which stays finite where only one replica saw the energy.
        best = self.ln_g[0]
        change = self.ln_g - self.ln_g[0]
        error = self.error(np.where(np.isfinite(change), change, -1.0))
        return Table(energy=self.energy, ln_g=best, ln_g_err=error)

    def distribution(self, beta: float) -> Table:
        probability = special.softmax(self.ln_g - beta * self.energy, axis=1)
        error = self.error(probability)
        return Table(energy=self.energy, probability=probability[0], probability_err=error)

    @property
    def bin_width(self) -> int:
        return bin_width_for(self.sites)

    def bin_starts(self, energy: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.diff(energy // self.bin_width, prepend=-1))

    def microcanonical(self) -> Table:
        """β(E) = d ln g/dE between neighbouring bins."""
        usable = (self.counts >= _FEWEST_COUNTS_FOR_SLOPE) & np.isfinite(self.ln_g).all(axis=0)
        rows = np.vstack([self.energy, self.ln_g])[:, usable]
        starts = self.bin_starts(self.energy[usable])
        binned = np.add.reduceat(rows, starts, axis=1) / np.diff(starts, append=rows.shape[1])
        beta = np.diff(binned[1:]) / np.diff(binned[0])
        energy = (binned[0, 1:] + binned[0, :-1]) / 2
        return Table(energy=energy, beta=beta[0], beta_err=self.error(beta))


def density_from_bonds(
    histograms: np.ndarray, visits: np.ndarray, ln_bond_counts: np.ndarray, sites: int
) -> Density:
    """g(n) = H(n) / Σ_D M(D) binom(n, D)/G(D), for each row of H, M and ln G."""
    edges = histograms.shape[1] - 1
    seen = np.flatnonzero(histograms[0])[::-1]
    nodes = _nodes(int(seen[-1]), edges)
    exposure = _ln_exposure(nodes, visits, ln_bond_counts)
    if len(nodes) == edges + 1 - seen[-1]:
        exposure = exposure[:, seen - nodes[0]]
    else:
        from scipy.interpolate import CubicSpline

        exposure = np.array([CubicSpline(nodes, row)(seen) for row in exposure])
    with np.errstate(divide="ignore"):
        ln_g = np.log(histograms[:, seen]) - exposure
    return Density(edges - seen, histograms[0, seen], ln_g, sites)


def _nodes(lowest: int, edges: int) -> np.ndarray:
    """Where to evaluate the denominator. It is smooth over the scatter of n, about √n."""
    nodes = [lowest]
    while (n := nodes[-1]) < edges:
        nodes.append(n + max(1, math.isqrt(min(n, edges - n)) // 4))
    return np.array(nodes)


def _ln_exposure(nodes: np.ndarray, visits: np.ndarray, ln_bond_counts: np.ndarray) -> np.ndarray:
    """ln Σ_D M(D) binom(n, D)/G(D) for each n in `nodes`, over the D that matter."""
    ln_factorial = special.gammaln(np.arange(visits.shape[1]) + 1.0)
    base = -ln_bond_counts[0] - ln_factorial
    factor = visits * np.exp(ln_bond_counts[0] - ln_bond_counts)
    stride = max(1, math.isqrt(len(base)) // 4)
    exposure = np.empty((len(visits), len(nodes)))
    for column, n in enumerate(nodes.tolist()):
        rest = ln_factorial[n::-1]  # ln (n − D)!
        coarse = base[: n + 1 : stride] - rest[::stride]
        kept = (coarse > coarse.max() - _NEGLIGIBLE).nonzero()[0]
        window = slice(max(0, kept[0] - 1) * stride, min(n + 1, (kept[-1] + 1) * stride))
        terms = base[window] - rest[window]
        total = factor[:, window] @ np.exp(terms - terms.max())
        exposure[:, column] = ln_factorial[n] + terms.max() + np.log(total + 1e-300)
    return exposure
