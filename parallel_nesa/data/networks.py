"""Graphs that users bring as Python objects."""

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, whole_number

from .lattice import Lattice, check_size


def from_edges(edges: ArrayLike, n_sites: int | None = None) -> Lattice:
    """A graph from pairs of site numbers, counted from 0.

    An edge listed twice couples twice as strongly. A number below `n_sites` that no edge names
    is a free spin; `n_sites` defaults to the highest number plus one.
    """
    try:
        pairs = np.asarray(edges)
    except ValueError:
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise InputError("the edges are no list of pairs; give an array of shape (edges, 2)")
    whole = pairs.dtype.kind in "iuf" and np.isfinite(pairs).all() and (pairs % 1 == 0).all()
    if not whole or pairs.min() < 0:
        raise InputError("the edges must name their sites by whole numbers from 0")
    needed = int(pairs.max()) + 1
    n_sites = needed if n_sites is None else whole_number("the number of sites", n_sites, needed)
    check_size(n_sites, len(pairs))
    return Lattice("graph", n_sites, pairs.astype(np.int32))
