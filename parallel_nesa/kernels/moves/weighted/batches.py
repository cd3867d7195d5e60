"""The sites in batches that do not touch each other, laid out for the heat bath."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.colour_draws import BATCH, Draws, exponentiate
from parallel_nesa.kernels.moves.spin_move import Adjacency, make_adjacency
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import entry_point, inline
from parallel_nesa.model.potts import Potts

# Then exp(βm) neither overflows, nor lifts a weight that has underflowed to any importance.
_LARGEST_EXPONENT = 500.0


class Batches(NamedTuple):
    """Within a batch, its sites run along the last axis. Each array holds one after another."""

    first_site: np.ndarray  # by batch, and one more
    first_neighbour: np.ndarray  # likewise
    sites: np.ndarray
    all_couplings: np.ndarray  # the sum of a site's
    share_earlier: np.ndarray  # of that, what leads to sites in earlier batches
    ln_weights: np.ndarray  # by colour, in each batch
    weights: np.ndarray  # likewise, with the largest of each site at 1
    beta_for_products: float  # below it, exp(βm) can be a product of equal factors
    # By neighbour, in each batch. A site that has fewer than others is filled up with J = 0.
    neighbours: np.ndarray
    couplings: np.ndarray
    matches: np.ndarray  # scratch, by colour: each site's coupling to neighbours of that colour
    expected: np.ndarray  # scratch: those, summed with the colours' weights
    before: np.ndarray  # scratch: the sites' colours before their move


def make_batches(model: Potts, ln_weights: np.ndarray) -> Batches:
    lattice = model.lattice
    adjacency = make_adjacency(lattice.edges, lattice.n_sites)
    degrees = np.diff(adjacency.first)
    sites, first_site = _in_batches(adjacency, degrees)
    counts = np.diff(first_site)
    most = np.maximum.reduceat(degrees[sites], first_site[:-1])
    first_neighbour = np.append(0, np.cumsum(counts * most))

    place = np.argsort(sites)
    batch = np.searchsorted(first_site, place, side="right") - 1
    lane = place - first_site[batch]
    site, other = np.concatenate([lattice.edges, lattice.edges[:, ::-1]]).T
    order = np.lexsort((other, site))  # that of the adjacency
    site = site[order]
    row = np.arange(len(site)) - adjacency.first[site]
    entry = (first_neighbour[batch] + lane)[site] + row * counts[batch][site]
    neighbours = np.zeros(first_neighbour[-1], dtype=np.uint32)
    neighbours[entry] = adjacency.neighbours
    couplings = np.zeros(first_neighbour[-1])
    couplings[entry] = np.tile(model.coupling_of_each_edge, 2)[order]
    by_batch = np.empty(ln_weights.size)
    for colour, column in enumerate(ln_weights.T - ln_weights.max(axis=1)):
        by_batch[model.q * first_site[batch] + colour * counts[batch] + lane] = column
    all_couplings = np.bincount(site, couplings[entry], lattice.n_sites)
    is_earlier = place[adjacency.neighbours] < place[site]
    earlier = np.bincount(site, couplings[entry] * is_earlier, lattice.n_sites)
    return Batches(
        first_site=first_site,
        first_neighbour=first_neighbour,
        sites=sites.astype(np.uint32),
        all_couplings=all_couplings[sites],
        share_earlier=(earlier / np.where(all_couplings > 0, all_couplings, 1))[sites],
        ln_weights=by_batch,
        weights=np.exp(by_batch),
        beta_for_products=_LARGEST_EXPONENT / degrees.max() if model.couplings is None else 0.0,
        neighbours=neighbours,
        couplings=couplings,
        matches=np.zeros((model.q, BATCH)),
        expected=np.zeros(BATCH),
        before=np.zeros(BATCH, dtype=np.int64),
    )


@inline
def clear_matches(batches: Batches, count: int) -> None:
    for colour in range(len(batches.matches)):
        matches = pointer(batches.matches, BATCH * colour)
        for at in range(count):
            matches[at] = 0.0


@inline
def weigh_by_logarithms(
    batches: Batches, draws: Draws, batch: int, count: int, beta: float
) -> None:
    q = len(draws.weights)
    for colour in range(q):
        field = pointer(batches.ln_weights, q * batches.first_site[batch] + colour * count)
        ln_weights = pointer(draws.weights, BATCH * colour)
        of_colour = pointer(batches.matches, BATCH * colour)
        for at in range(count):
            ln_weights[at] = field[at] + beta * of_colour[at]
    exponentiate(draws, count)


def _in_batches(adjacency: Adjacency, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sites in their order, and where each batch begins. Degrees in one differ little."""
    sets = np.zeros(len(degrees), dtype=np.int64)
    _colour_greedily(adjacency, sets, np.full(degrees.max() + 1, -1))
    kinds = sets * 64 + np.frexp(degrees)[1]  # by set, and by the binary digits of the degree
    sites = np.argsort(kinds, kind="stable")
    place_in_kind = np.arange(len(sites)) - np.searchsorted(kinds[sites], kinds[sites])
    return sites, np.append(np.flatnonzero(place_in_kind % BATCH == 0), len(sites))


@entry_point
def _colour_greedily(adjacency: Adjacency, sets: np.ndarray, barred_for: np.ndarray) -> None:
    """Put each site in the first set that has none of its neighbours."""
    for site in range(len(sets)):
        for at in range(adjacency.first[site], adjacency.first[site + 1]):
            if adjacency.neighbours[at] < site:
                barred_for[sets[adjacency.neighbours[at]]] = site
        while barred_for[sets[site]] == site:
            sets[site] += 1
