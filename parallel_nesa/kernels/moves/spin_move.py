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
from parallel_nesa.kernels.primitives.streams import advance, fraction_of

# Larger changes of n are rare except at hubs, whose neighbours take as long to count.
_LARGEST_TABULATED_GAIN = 16
_CERTAIN = 2**40  # the unit of a tabulated chance, far coarser than its rounding
_LEAST, _MOST = 0, 1


class Adjacency(NamedTuple):
    """The neighbours of site i are neighbours[first[i] : first[i + 1]]."""

    first: np.ndarray
    neighbours: np.ndarray
    field: np.ndarray  # site, colour. It has no rows if there is none.
    # Scratch. By gain, with 0 in the middle, and by join or leave: the least and the most chance of
    # acceptance, while n stays within a window. They decide nearly every move without a branch.
    chances: np.ndarray


def make_adjacency(edges: np.ndarray, sites: int, field: np.ndarray | None = None) -> Adjacency:
    site, neighbour = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.lexsort((neighbour, site))
    first = np.searchsorted(site[order], np.arange(sites + 1))
    chances = np.zeros((2 * np.diff(first).max() + 1, 2, 2), dtype=np.int64)
    chances[..., _MOST] = _CERTAIN
    return Adjacency(
        first.astype(np.int32),
        neighbour[order].astype(np.int32),
        np.zeros((0, 0)) if field is None else field.copy(),
        chances,
    )


@kernel
def move_graph_spins(
    graph: Adjacency, stream: Buffer, spins: Buffer, q: int, n: int, bonds: int
) -> None:
    """Offer each site one move, in turn."""
    neighbours = pointer(graph.neighbours, 0)
    firsts = pointer(graph.first, 0)
    chances = pointer(graph.chances, 4 * (len(graph.chances) // 2))
    reach = int(math.sqrt(n - bonds)) + 2  # about as far as n wanders in a pass
    middle = n
    _tabulate(graph, q, n - reach, n + reach, bonds)
    counter = stream[0]
    for site in range(len(graph.first) - 1):
        first = firsts[site]
        end = firsts[site + 1]
        if first == end:
            continue
        counter, word = advance(counter)
        old = int(spins[site])
        theirs = int(spins[neighbours[first + high_product(word, end - first)]])
        fresh = high_product(wrapping_multiply(word, end - first), q)
        leaves = int(theirs == old)
        new = theirs + ((fresh - theirs) & -leaves)
        gain = _gain(spins, pointer(neighbours, first), end - first, old, new)

        counter, word = advance(counter)
        uniform = high_product(word, _CERTAIN)
        chance = pointer(chances, 4 * gain + 2 * leaves)
        accepted = (uniform - chance[_LEAST]) >> 63  # all ones, or none
        if accepted != (uniform - chance[_MOST]) >> 63:
            odds = _odds(graph.field, site, old, new, leaves, q)
            accepted = -int(_is_accepted(fraction_of(word), odds, n, gain, bonds))
        spins[site] = old ^ ((new ^ old) & accepted)
        n += gain & accepted
        if abs(n - middle) > reach:
            middle = n
            _tabulate(graph, q, n - reach, n + reach, bonds)
    stream[0] = counter


@inline
def _gain(spins: Buffer, neighbours: Buffer, count: int, old: int, new: int) -> int:
    """In n. Written in fours, since the vectors that the compiler makes of one loop are slower."""
    gain = 0
    for four in range(count >> 2):
        for at in range(4):
            colour = spins[neighbours[4 * four + at]]
            gain += int(colour == new) - int(colour == old)
    for at in range(count & 3):
        colour = spins[neighbours[count - 1 - at]]
        gain += int(colour == new) - int(colour == old)
    return gain


@kernel
def _tabulate(graph: Adjacency, q: int, low: int, high: int, bonds: int) -> None:
    """The `chances` for n from `low` to `high`. With a field they stay at 0 and 1."""
    if len(graph.field):
        return
    zero = len(graph.chances) // 2
    least_up = most_up = least_down = most_down = 1.0
    for gain in range(min(zero, _LARGEST_TABULATED_GAIN) + 1):
        for leaves in range(2):
            odds = float(q) if leaves else 1 / q
            _enter(graph.chances[zero + gain, leaves], odds * least_up, odds * most_up)
            _enter(graph.chances[zero - gain, leaves], odds * least_down, odds * most_down)
        least_up /= _step_down(high + gain + 1, bonds)
        most_up /= _step_down(max(low, bonds) + gain + 1, bonds)
        least_down *= _step_down(low - gain, bonds)
        most_down *= _step_down(high - gain, bonds)


@inline
def _enter(chance: Buffer, least: float, most: float) -> None:
    chance[_LEAST] = int(min(least, 1.0) * _CERTAIN) - 1
    chance[_MOST] = int(min(most, 1.0) * _CERTAIN) + 2


@inline
def _step_down(n: int, bonds: int) -> float:
    """W(n − 1)/W(n), which rises with n."""
    return max(n - bonds, 0) / max(n, 1)


@kernel
def _odds(field: Buffer, site: int, old: int, new: int, leaves: int, q: int) -> float:
    """Those of the reverse proposal, and of the field."""
    odds = float(q) if leaves else 1 / q
    return odds * math.exp(field[site, new] - field[site, old]) if len(field) else odds


@kernel
def _is_accepted(uniform: float, odds: float, n: int, gain: int, bonds: int) -> bool:
    """Whether uniform < odds · W(n + gain)/W(n)."""
    if n + gain < bonds:
        return False
    low = min(n, n + gain)
    ratio = 1.0
    for step in range(1, abs(gain) + 1):
        ratio *= (low + step) / (low + step - bonds)
    return uniform < odds * ratio if gain > 0 else uniform * ratio < odds
