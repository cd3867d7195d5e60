"""Metropolis moves of single spins, between the two halves of a sweep.

There only spins exist, and at D bonds they weigh W(n) = binom(n, D). A site looks at one of its
neighbours. If their colours differ it proposes to *join* that neighbour, and if they are equal to
*leave* for a random colour. So a flipped spin rejoins the ordered phase at once, where the clusters
alone take q sweeps. This file has the move on any graph; `grid_spin_move` has its vector form.
"""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import high_product, pointer, wrapping_multiply
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import random_fraction, random_word


class Adjacency(NamedTuple):
    """The neighbours of site i are neighbours[first[i] : first[i + 1]]."""

    first: np.ndarray
    neighbours: np.ndarray
    field: np.ndarray  # site, colour. It has no rows if there is none.


def make_adjacency(edges: np.ndarray, sites: int, field: np.ndarray | None = None) -> Adjacency:
    site, neighbour = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.lexsort((neighbour, site))
    first = np.searchsorted(site[order], np.arange(sites + 1))
    return Adjacency(
        first.astype(np.int32),
        neighbour[order].astype(np.int32),
        np.zeros((0, 0)) if field is None else field.copy(),
    )


@kernel
def move_graph_spins(
    graph: Adjacency, stream: Buffer, spins: Buffer, q: int, n: int, bonds: int
) -> None:
    """Offer each site one move, in turn."""
    neighbours = pointer(graph.neighbours, 0)
    for site in range(len(graph.first) - 1):
        first = graph.first[site]
        end = graph.first[site + 1]
        if first == end:
            continue
        word = random_word(stream)
        old = spins[site]
        theirs = spins[neighbours[first + high_product(word, end - first)]]
        fresh = high_product(wrapping_multiply(word, end - first), q)
        new, odds = (fresh, float(q)) if theirs == old else (int(theirs), 1 / q)
        if len(graph.field):
            odds *= math.exp(graph.field[site, new] - graph.field[site, old])
        gain = 0
        for at in range(first, end):
            gain += int(spins[neighbours[at]] == new) - int(spins[neighbours[at]] == old)
        if _is_accepted(random_fraction(stream), odds, n, gain, bonds):
            spins[site] = new
            n += gain


@inline
def _is_accepted(uniform: float, odds: float, n: int, gain: int, bonds: int) -> bool:
    """Whether uniform < odds · W(n + gain)/W(n)."""
    if n + gain < bonds:
        return False
    low = min(n, n + gain)
    ratio = 1.0
    for step in range(1, abs(gain) + 1):
        ratio *= (low + step) / (low + step - bonds)
    return uniform < odds * ratio if gain > 0 else uniform * ratio < odds
