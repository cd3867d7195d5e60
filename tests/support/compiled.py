"""Doors from Python into the kernels, which otherwise only compiled code calls."""

import numba
import numpy as np

from parallel_nesa.kernels.moves.graph import EdgeList
from parallel_nesa.kernels.moves.spin_move import move_graph_spins
from parallel_nesa.kernels.moves.sweep import (
    Threshold,
    colour_clusters,
    measure,
    move_spins,
    place_bonds,
    place_exactly,
)
from parallel_nesa.kernels.primitives import bits
from parallel_nesa.kernels.primitives.bits import pointer

move_spins_of = numba.njit(move_graph_spins)


@numba.njit
def sweep_many(sweeper, bonds, count, threshold, fixed, spins, visited, margins):
    """Sweep once for each row of the outputs. Returns the last n and |M|/N."""
    n = 0
    m = 0.0
    for row in range(len(margins)):
        n = colour_clusters(sweeper, pointer(bonds, 0), count)
        if sweeper.spin_move is not None:
            n = move_spins(sweeper, n, count)
        m = measure(sweeper)[0]
        if fixed:
            place_exactly(sweeper, pointer(bonds, 0), n, count)
        else:
            count, margins[row] = place_bonds(sweeper, pointer(bonds, 0), n, threshold)
        for cell in range(spins.shape[1]):
            spins[row, cell] = sweeper.padded_spins[sweeper.room + cell]
        for word in range(len(bonds)):
            visited[row, word] = bonds[word]
    return n, m


def run_sweeps(sweeper, active, sweeps, downwards=False, level=-1, margin=1.0, fixed=False):
    """The spins, bonds and margin of each sweep from a bond set, and the last n and |M|/N."""
    flags = bits.unpack(sweeper.all_edges).copy()
    is_site = bits.unpack(sweeper.is_site)
    flags[flags.copy()] = active
    bonds = bits.pack(flags)
    cells = np.flatnonzero(is_site)
    spins = np.empty((sweeps, cells[-1] + 1), np.uint8)
    margins = np.empty(sweeps)
    visited = np.empty((sweeps, len(bonds)), np.int64)
    threshold = Threshold(downwards, level, margin)
    n, m = sweep_many(sweeper, bonds, int(active.sum()), threshold, fixed, spins, visited, margins)
    return spins[:, cells], unpack(sweeper, visited), margins, n, m


def unpack(sweeper, words):
    """Rows of words as rows of booleans, one for each of `kernel_edges`."""
    flags = bits.unpack(words)
    real = bits.unpack(sweeper.all_edges)
    assert not flags[..., ~real].any()
    return flags[..., real]


def kernel_edges(sweeper):
    """The edges in the order of the bits."""
    grid = sweeper.layout
    if isinstance(grid, EdgeList):
        return grid.ends[: sweeper.edges].astype(int)
    site = np.cumsum(bits.unpack(sweeper.is_site)) - 1
    edges = {}
    for link, mask in zip(grid.links, grid.masks, strict=True):
        for cell in np.flatnonzero(bits.unpack(mask)):
            edges[link["plane"], cell] = site[cell], site[cell - link["distance"]]
    return np.array([edges[key] for key in sorted(edges)])
