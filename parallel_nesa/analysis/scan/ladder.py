"""The ladder through all levels, from the grids of one or more scans, and its variants.

    ln G(D) = ln G(0) + ln binom(Np, D) + Σ_{d < D} ln s(d)

Each variant is a row: the best estimate; replicates, which add each chain's noise with a sign;
the curves from every second level; and the ladder as the chains of the nearer end have it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg, special

from parallel_nesa.analysis.estimate import Estimate, Variants
from parallel_nesa.analysis.spectrum import Counts, Spectrum, ln_bond_chance
from parallel_nesa.data.observables import AVERAGES
from parallel_nesa.data.scan import ScanRecord

from .levels import LN_SHARE, Levels, means_of

_COUNT = 64
BEST, REPLICATES, COARSE, OWN_END = (
    0,
    slice(1, _COUNT + 1),
    slice(_COUNT + 1, _COUNT + 3),
    _COUNT + 3,
)
ROWS = OWN_END + 1
_NEGLIGIBLE = 20.0  # in the logarithm of a weight


def noise_variance(change: np.ndarray) -> np.ndarray:
    """From how a result changes in each row: the part of its variance due to noise and the grid.

    Half the grid differs from the whole by about one error through noise alone. What goes well
    beyond that is interpolation, of which the whole grid has less than half.
    """
    noise = np.mean(change[REPLICATES] ** 2, axis=0)
    return np.asarray(noise + np.maximum(np.mean(change[COARSE] ** 2, axis=0) - 4 * noise, 0) / 4)


def variance(change: np.ndarray) -> np.ndarray:
    """The whole variance, with the lag between the directions."""
    return np.asarray(noise_variance(change) + change[OWN_END] ** 2)


class ScanLadder:
    def __init__(self, records: Sequence[ScanRecord]) -> None:
        self.model = model = records[0].model
        self.grids = [Levels(record) for record in records]
        self.edges = edges = model.lattice.n_edges
        self.mesh = mesh = summation_mesh(edges)
        self._signs = _signs(self.grids)
        # Pooled scans count in proportion to their visits near each D.
        effort = np.array(
            [np.interp(mesh, one.levels, one.visits / one.widths) for one in self.grids]
        )
        self._weights = effort / effort.sum(axis=0)

        lag = self._pooled([one.lag for one in self.grids])
        self.summed_lag = summed_lag = self._summed(lag)
        ln_share = self._curve(LN_SHARE, np.arange(ROWS))
        # Lag only lowers ln G as climbed from a chain's own end. Half of it is on each side.
        side = np.where(summed_lag < summed_lag[-1] / 2, -1, 1)
        ln_share[OWN_END] += side * lag
        self._own_end_shift = side * lag

        ln_ways = -special.betaln(mesh + 1, edges - mesh + 1) - math.log(edges + 1)
        ln_g = model.ln_z_hot + ln_ways + self._summed(ln_share)
        self.closures = ln_g[:, -1] - model.ln_z_cold
        # The miss belongs to each level by its noise, and by its lag, which has one sign for all.
        noise = [one.variance_of_a_visit / one.visits * one.widths for one in self.grids]
        blame = self._summed(self._pooled(noise, power=2) + 1e-30) + summed_lag * summed_lag[-1]
        self._share_of_miss = blame / blame[-1]
        ln_g -= np.outer(self.closures, self._share_of_miss)
        ln_g[:, 0], ln_g[:, -1] = model.ln_z_hot, model.ln_z_cold
        self.ln_g = ln_g
        self._ln_counts = ln_g + np.log(np.gradient(mesh))
        self._highest, self._lowest = self._ln_counts.max(axis=0), self._ln_counts.min(axis=0)

    def estimate(self) -> Estimate:
        def variants() -> Iterator[Spectrum]:
            return map(self.spectrum, range(ROWS))

        return Estimate(self.spectrum(BEST), [Variants(variants, variance)], self._unseen_share())

    def spectrum(self, row: int) -> Spectrum:
        counts = Counts(self._ln_counts[row], of_bonds=True, levels=self.mesh)
        return Spectrum(self.model.lattice.n_sites, counts, self.means(row))

    def means(self, row: int, curves: int = len(AVERAGES)) -> np.ndarray:
        found = np.zeros((len(AVERAGES), len(self.mesh)))
        for curve in range(curves):
            found[curve] = self._curve(curve, np.array([row]))[0]
        if row == OWN_END:
            found[LN_SHARE] += self._own_end_shift
        return means_of(found, self.edges - self.mesh, self.model.lattice.n_sites)

    def ln_g_without_each_chain(self) -> np.ndarray:
        """The best ln G, and then a jackknife's rows. For grids that have every level."""
        chains, pairs = (
            sum(len(one.noise) for one in self.grids),
            zip(self.grids, self._weights, strict=True),
        )
        noise = np.concatenate([weight * grid.noise[:, LN_SHARE] for grid, weight in pairs])
        change = self._summed(-noise / math.sqrt(1 - 1 / chains))
        change -= np.outer(change[:, -1], self._share_of_miss)
        return np.vstack([self.ln_g[BEST], self.ln_g[BEST] + change])

    def distributions(self, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For all rows at once: ln Z up to one constant, the D that matter, and their chances."""
        slope = ln_bond_chance(beta) + beta
        tilt = slope * (self.mesh - (self.edges if slope > 0 else 0))
        matters = self._highest + tilt > np.max(self._lowest + tilt) - _NEGLIGIBLE
        ln_weight = self._ln_counts[:, matters] + tilt[matters]
        largest = ln_weight.max(axis=1, keepdims=True)
        weight = np.exp(ln_weight - largest)
        total = weight.sum(axis=1, keepdims=True)
        return (largest + np.log(total)).ravel(), self.mesh[matters], weight / total

    def _curve(self, curve: int, rows: np.ndarray) -> np.ndarray:
        """One of the curves on the mesh, for these rows."""
        pooled = np.zeros((len(rows), len(self.mesh)))
        for grid, signs, weight in zip(self.grids, self._signs, self._weights, strict=True):
            values = grid.curves[curve] + np.einsum("rcl,cl->rl", signs[rows], grid.noise[:, curve])
            found = grid.interpolate(values, self.mesh, curve)
            for first, row in enumerate(range(COARSE.start, COARSE.stop)):
                if row in rows:
                    kept = grid.every_second(first)
                    found[rows == row] = grid.interpolate(
                        grid.curves[curve], self.mesh, curve, kept
                    )
            pooled += weight * found
        return pooled

    def _pooled(self, by_level: list[np.ndarray], power: int = 1) -> np.ndarray:
        each = [
            np.interp(self.mesh, g.levels, one) for g, one in zip(self.grids, by_level, strict=True)
        ]
        return np.asarray(np.sum(self._weights**power * each, axis=0))

    def _summed(self, values: np.ndarray) -> np.ndarray:
        """Σ_{d < D} at each D of the mesh, for values that are linear between its points."""
        steps = np.diff(self.mesh)
        terms = (steps + 1) / 2 * values[..., :-1] + (steps - 1) / 2 * values[..., 1:]
        return np.concatenate([np.zeros_like(terms[..., :1]), np.cumsum(terms, axis=-1)], axis=-1)

    def _unseen_share(self) -> np.ndarray:
        """The weight of one flipped spin, which lives for up to q visits, where none was seen."""
        q = self.model.q
        shares = [one.saw_only_ground_states * q / np.maximum(one.visits, q) for one in self.grids]
        if self.grids[0].has_every_level:
            return np.append(self._pooled(shares)[:-1], 0)
        # One level of the grid speaks for all that lie around it, so their weights add up.
        spread = np.sqrt(2 * np.pi * (self.edges - self.mesh)) / np.gradient(self.mesh)
        return self._pooled(shares) * spread


def summation_mesh(edges: int) -> np.ndarray:
    """Every D near the ends, and elsewhere steps well below √D, the least width of P(D).

    The sum of so smooth a function over such a mesh is its sum over all D.
    """
    half = [0]
    while half[-1] < edges / 2:
        half.append(half[-1] + max(1, min(math.isqrt(half[-1]) // 4, half[-1] // 512)))
    lower = np.array(half)
    lower = lower[lower <= edges / 2]
    return np.union1d(lower, edges - lower)


def _signs(grids: list[Levels]) -> list[np.ndarray]:
    """For each grid, by row, chain and level: the sign with which that noise is added.

    Columns of a Hadamard matrix are orthogonal, so the replicates of a linear result have exactly
    its variance. Unlike a jackknife's they are of full size, and so also show where noise could
    tip the balance between two phases. Stretches of levels that are independent get different
    columns, which makes the error itself more precise.
    """
    matrix = np.zeros((ROWS, _COUNT), dtype=np.int8)
    matrix[REPLICATES] = linalg.hadamard(_COUNT)
    chains, first, signs = sum(len(grid.noise) for grid in grids), 0, []
    for grid in grids:
        group = grid.stretches() % max(1, _COUNT // chains)
        column = first + np.arange(len(grid.noise))[:, None] + chains * group
        signs.append(matrix[:, column % _COUNT])
        first += len(grid.noise)
    return signs
