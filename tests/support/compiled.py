"""Doors from Python into the kernels, which otherwise only compiled code calls."""

import numba
import numpy as np
from parallel_nesa.kernels.moves.square import pack

from parallel_nesa.kernels.moves.sweep import colour_clusters, place_bonds
from parallel_nesa.kernels.primitives.bits import pointer

from .oracle import torus_edges


@numba.njit
def sweep_many(sweeper, bonds, count, downwards, level, margin, spins, visited, margins):
    """Sweep once for each row of the outputs. Returns the last n and |M|/N."""
    n, m = 0, 0.0
    for row in range(len(margins)):
        n, m = colour_clusters(sweeper, pointer(bonds, 0), count)
        count, margins[row] = place_bonds(sweeper, pointer(bonds, 0), n, downwards, level, margin)
        for site in range(sweeper.sites):
            spins[row, site] = sweeper.padded_spins[sweeper.torus.width + site]
        for word in range(len(bonds)):
            visited[row, word] = bonds[word]
    return n, m


def run_sweeps(sweeper, active, sweeps, downwards=False, level=-1, margin=1.0):
    """The spins, bonds and margin of each sweep from a bond set, and the last n and |M|/N."""
    planes = np.split(active, 2) if sweeper.torus.sites else [active]
    bonds = np.concatenate([pack(plane) for plane in planes])
    spins, margins = np.empty((sweeps, sweeper.sites), np.uint8), np.empty(sweeps)
    visited = np.empty((sweeps, len(bonds)), np.int64)
    count = int(active.sum())
    n, m = sweep_many(sweeper, bonds, count, downwards, level, margin, spins, visited, margins)
    return spins, unpack(sweeper, visited), margins, n, m


def unpack(sweeper, words):
    """Rows of words as rows of booleans, one for each of `kernel_edges`."""
    bits = np.unpackbits(words.view(np.uint8), axis=-1, bitorder="little").astype(bool)
    real = np.unpackbits(sweeper.all_edges.view(np.uint8), bitorder="little").astype(bool)
    assert not bits[..., ~real].any()
    return bits[..., real]


def kernel_edges(sweeper):
    """The edges in the order of the bits."""
    if sweeper.torus.sites:
        return torus_edges(sweeper.torus.width, sweeper.sites // sweeper.torus.width)
    return sweeper.ends[: sweeper.edges].astype(int)
