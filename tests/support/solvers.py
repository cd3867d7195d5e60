"""Exact ln Z, with the mean and the variance of H, on large graphs of special kinds."""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu


@dataclass(frozen=True, eq=False)
class Weight:
    """A sum of exp(−βH) over some states, and the mean and variance of H among them.

    The last axis is β. Unlike differences of ln Z, these lose no digits at any temperature.
    """

    ln: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, energy, betas, ln_count=0.0):
        energy = np.multiply.outer(energy, np.ones_like(betas))
        return cls(np.asarray(ln_count)[..., None] - betas * energy, energy, 0 * energy)

    @property
    def parts(self):
        return self.ln, self.mean, self.variance

    def __mul__(self, other):
        return Weight(*(a + b for a, b in zip(self.parts, other.parts, strict=True)))

    def __pow__(self, power):
        return Weight(*(power * part for part in self.parts))

    def __add__(self, other):
        return Weight(*map(np.array, zip(self.parts, other.parts, strict=True))).sum()

    def __getitem__(self, index):
        return Weight(*(part[index] for part in self.parts))

    def times(self, count):
        return Weight(self.ln + (np.log(count) if count else -np.inf), self.mean, self.variance)

    def sum(self):
        """Over the first axis."""
        largest = self.ln.max(axis=0)
        share = np.exp(self.ln - largest)
        total = share.sum(axis=0)
        mean = (share * self.mean).sum(axis=0) / total
        variance = (share * (self.variance + (self.mean - mean) ** 2)).sum(axis=0) / total
        return Weight(largest + np.log(total), mean, variance)


def bridge(q, betas):
    """The factor of an edge that is on no cycle, for each of the colours at one of its ends."""
    return Weight.of(0, betas) + Weight.of(1, betas).times(q - 1)


def series_parallel(sites, edges, q, betas):
    """Remove sites of up to two neighbours until none is left.

    What joins two sites is a pair of weights: if their colours are the same, and if they differ.
    """

    @cache
    def in_parallel(a, b):
        return a[0] * b[0], a[1] * b[1]

    @cache
    def in_series(a, b):
        differ = a[1] * b[1]
        return a[0] * b[0] + differ.times(q - 1), a[0] * b[1] + a[1] * b[0] + differ.times(q - 2)

    def join(one, other, link):
        if other in links[one]:
            link = in_parallel(links[one][other], link)
        links[one][other] = links[other][one] = link

    links = {site: {} for site in range(sites)}
    plain = Weight.of(0, betas), Weight.of(1, betas)
    for one, other in edges:
        join(one, other, plain)
    z = Weight.of(0, betas)
    pending = list(links)
    while pending:
        site = pending.pop()
        if site not in links or len(links[site]) > 2:
            continue
        own = links.pop(site)
        for neighbour in own:
            del links[neighbour][site]
        pending += own
        if len(own) == 2:
            join(*own, in_series(*own.values()))
        elif own:
            ((same, differ),) = own.values()
            z *= same + differ.times(q - 1)
        else:
            z = z.times(q)
    assert not links, "the graph is not series-parallel"
    return z


def clique(sites, q, betas):
    """Give one colour after another to some of the sites that have none yet."""

    def with_one_more_colour(z, _):
        rows = []
        for total in range(sites + 1):
            own = np.arange(total + 1)
            ways = np.log(special.comb(total, own))
            rows.append((z[total - own] * Weight.of(own * (total - own), betas, ways)).sum().parts)
        return Weight(*np.swapaxes(rows, 0, 1))

    return reduce(with_one_more_colour, range(q - 1), Weight.of(np.zeros(sites + 1), betas))[sites]


def narrow(sites, edges, q, betas, couplings=None, field=None):
    """Sum over one site after another. No edge may join sites whose numbers are far apart."""
    edges = np.sort(edges, axis=1)
    couplings = np.ones(len(edges)) if couplings is None else couplings
    field = np.zeros((sites, q)) if field is None else np.maximum(field, -1e4)
    reach = int(np.diff(edges).max())
    colours = np.indices((q,) * (reach + 1))
    # By the colours of the last `reach` sites. At first those are stand-ins, which are taken off.
    z = Weight.of(np.zeros((q,) * reach), betas, -reach * np.log(q))
    for site in range(sites):
        earlier = edges[edges[:, 1] == site, 0] - site + reach
        energy = np.tensordot(couplings[edges[:, 1] == site], colours[earlier] != colours[-1], 1)
        z = (z[..., None, :] * Weight.of(energy, betas, field[site])).sum()
    for _ in range(reach):
        z = z.sum()
    return z


def planar_ising(positions, edges, betas, couplings=None):
    """Kac and Ward's determinant, for q=2 and straight edges that do not cross."""
    couplings = np.ones(len(edges)) if couplings is None else couplings
    tails, heads = np.concatenate([edges, edges[:, ::-1]]).T
    arrows = np.arange(len(tails))
    shape = len(arrows), len(positions)
    arriving = sparse.csr_array((np.ones(len(arrows)), (arrows, heads)), shape)
    leaving = sparse.csr_array((np.ones(len(arrows)), (arrows, tails)), shape)
    first, second = (arriving @ leaving.T).nonzero()
    goes_on = heads[second] != tails[first]
    first = first[goes_on]
    second = second[goes_on]
    heading = (positions[heads] - positions[tails]) @ [1, 1j]
    turns = np.exp(0.5j * np.angle(heading[second] / heading[first]))
    steps = sparse.csc_array((turns, (first, second)), (len(arrows),) * 2)

    def ln_loops(beta):
        weights = sparse.diags_array(np.tile(np.tanh(beta * couplings / 2), 2))
        matrix = sparse.csc_array(sparse.eye_array(len(arrows)) - weights @ steps)
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        return np.log(np.abs(factors.U.diagonal())).sum() / 2

    # Only the loops are differenced. They are small and smooth through β = 0, and flat when cold.
    step = 2e-4 * np.maximum(betas, 1 / couplings.mean())
    low, middle, high = (np.array([*map(ln_loops, betas + side * step)]) for side in (-1, 0, 1))
    loops = Weight(middle, (low - high) / (2 * step), (low - 2 * middle + high) / step**2)
    bridges = Weight.of(0 * couplings, betas) + Weight.of(couplings, betas)
    return (loops * Weight(*(part.sum(axis=0) for part in bridges.parts))) * Weight.of(
        0, betas, (len(positions) - len(edges)) * np.log(2)
    )
