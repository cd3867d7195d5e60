"""Small graphs of every kind, each with a q at which its states can be enumerated."""

import warnings

import numpy as np

from parallel_nesa import lattice


def random_graph(seed, sites, edges):
    rng = np.random.default_rng(seed)
    return np.array([rng.choice(sites, 2, replace=False) for _ in range(edges)])


def quietly(edges, sites=None):
    with warnings.catch_warnings(action="ignore"):  # of repeated edges, which are meant
        return lattice.from_edges(edges, sites)


BLOB = np.array([[1, 1, 0, 1], [1, 1, 1, 0], [0, 1, 1, 0], [1, 0, 1, 1]])
VOXELS = np.random.default_rng(1).permutation(np.arange(27) < 13).reshape(3, 3, 3)
GRAPHS = {
    "triangular": (lattice.triangular(3), 4),
    "honeycomb": (lattice.honeycomb(2, 3), 3),
    "open-square": (lattice.square(4, 3, periodic=False), 3),
    "open-triangular": (lattice.triangular(3, 4, periodic=False), 2),
    "open-honeycomb": (lattice.honeycomb(3, 2, periodic=False), 2),
    "open-cubic": (lattice.cubic(2, 2, 3, periodic=False), 3),
    "kagome": (lattice.kagome(2), 3),
    "open-kagome": (lattice.kagome(2, periodic=False), 2),
    **{f"mask-{count}": (lattice.from_mask(BLOB, count), 3) for count in (4, 8)},
    **{f"mask-{count}": (lattice.from_mask(VOXELS, count), 3) for count in (6, 18, 26)},
    "chain": (lattice.square(8, 1, periodic=False), 5),
    "one-edge": (lattice.from_edges([(0, 1)]), 7),
    "sparse": (quietly(random_graph(1, 12, 16)), 3),
    "repeated-edges": (quietly(random_graph(2, 7, 70)), 4),
    "disconnected": (
        quietly([*random_graph(3, 5, 8), *random_graph(4, 4, 6) + 5], 11),
        3,
    ),
    "many-colours": (lattice.from_edges([(0, 1), (1, 2), (2, 0)]), 40),
}
