"""The two halves of a Swendsen–Wang sweep on any lattice: bonds to spins, and back."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, pasted

from .bond_count import draw_count
from .graph import colour_graph, find_equal_on_graph, make_ends
from .measure import magnetization, make_phases
from .square import Torus, colour_torus, find_equal_on_torus, make_torus, pack
from .subset import choose_subset


class Sweeper(NamedTuple):
    """A model and the scratch space to sweep it. One of `torus` and `ends` is empty.

    Holding both keeps this one numba type, so every lattice shares one compiled program.
    """

    q: int
    sites: int
    edges: int
    torus: Torus
    ends: np.ndarray
    same_site: np.ndarray
    all_edges: np.ndarray  # the full bond set
    phases: np.ndarray
    stream: np.ndarray
    parent: np.ndarray
    colours: np.ndarray
    padded_spins: np.ndarray
    candidates: np.ndarray


def make_sweeper(model: Potts) -> Sweeper:
    lattice = model.lattice
    if lattice.is_square_torus:
        torus, ends = make_torus(*lattice.shape), make_ends(lattice.edges[:0])
        all_edges = np.tile(pack(np.ones(lattice.n_sites, dtype=bool)), 2)
    else:
        torus, ends = make_torus(0, 0), make_ends(lattice.edges)
        all_edges = pack(np.ones(lattice.n_edges, dtype=bool))
    return Sweeper(
        q=model.q,
        sites=lattice.n_sites,
        edges=lattice.n_edges,
        torus=torus,
        ends=ends,
        same_site=pack(np.diff(ends[:, 1].astype(int), prepend=-1) == 0),
        all_edges=all_edges,
        phases=make_phases(model.q),
        stream=np.zeros(1, dtype=np.int64),
        parent=np.zeros(lattice.n_sites + 1, dtype=np.uint32),
        colours=np.zeros(torus.sites + 32, dtype=np.uint8),
        padded_spins=np.zeros(lattice.n_sites + 2 * torus.width + 128, dtype=np.uint8),
        candidates=np.zeros_like(all_edges),
    )


@inline
def spins_of(sweeper: Sweeper) -> Buffer:
    return pointer(sweeper.padded_spins, sweeper.torus.width)


@pasted
def colour_clusters(sweeper: Sweeper, bonds: Buffer, count: int) -> tuple[int, float]:
    """Colour the clusters of `count` bonds and mark the candidates. Returns n and |M|/N."""
    stream, parent = pointer(sweeper.stream, 0), pointer(sweeper.parent, 0)
    spins, candidates = spins_of(sweeper), pointer(sweeper.candidates, 0)
    if sweeper.torus.sites:
        colours = pointer(sweeper.colours, 0)
        colour_torus(sweeper.torus, stream, bonds, count, sweeper.q, parent, colours, spins)
        n = find_equal_on_torus(sweeper.torus, spins, candidates)
    else:
        ends, words = pointer(sweeper.ends, 0), len(sweeper.all_edges)
        same_site = pointer(sweeper.same_site, 0)
        colour_graph(ends, same_site, stream, bonds, words, sweeper.sites, sweeper.q, parent, spins)
        n = find_equal_on_graph(ends, pointer(sweeper.all_edges, 0), words, spins, candidates)
    return n, magnetization(spins, sweeper.sites, sweeper.q, pointer(sweeper.phases, 0))


@inline
def place_bonds(
    sweeper: Sweeper, bonds: Buffer, n: int, downwards: bool, level: int, margin: float
) -> tuple[int, float]:
    """Draw bonds among the n candidates, beyond the threshold. Returns D and the new margin.

    The level is D on the up branch and Np − D on the down branch, so it always has to rise.
    """
    stream = pointer(sweeper.stream, 0)
    # Downwards, it is the candidates left empty that have to be many.
    floor = level - (sweeper.edges - n) if downwards else level
    count, margin = draw_count(stream, n, floor, margin)
    if downwards:
        count = n - count
    choose_subset(stream, pointer(sweeper.candidates, 0), bonds, len(sweeper.all_edges), n, count)
    return count, margin
