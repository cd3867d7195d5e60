"""Such a model as the kernels need it, with their scratch space."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.field import Field, make_field
from parallel_nesa.kernels.moves.graph import EdgeList, make_edge_list, order_of_edges
from parallel_nesa.kernels.moves.measure import make_phases
from parallel_nesa.kernels.primitives.bits import pack, words_for
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.moves import MIXED

from .batches import Batches, make_batches
from .mean_field import MeanField, make_mean_field


class WeightedSweeper(NamedTuple):
    q: int
    sites: int
    has_field: bool
    has_couplings: bool
    has_heat_bath: bool
    is_guided: bool  # by a mean field, which takes a field and a heat bath
    likeliest_match: tuple[int, int, int]  # two neighbours, and a colour that both allow
    favoured: int  # the colour whose share is measured
    field: Field
    edges: EdgeList
    couplings: np.ndarray  # in the order of the edges' bits
    batches: Batches
    mean_field: MeanField  # of no sites, unless it is guided
    all_edges: np.ndarray
    is_site: np.ndarray
    phases: np.ndarray
    stream: np.ndarray
    parent: np.ndarray  # of the union–find
    candidates: np.ndarray
    coupling_before: np.ndarray  # by word, and one more: that of the candidates before it
    bonds: np.ndarray
    no_chances: np.ndarray  # for a heat bath that is to add up none


def make_weighted_sweeper(model: Potts, moves: str = MIXED) -> WeightedSweeper:
    lattice = model.lattice
    all_edges = pack(np.ones(lattice.n_edges, dtype=bool))
    field = np.zeros((lattice.n_sites, model.q)) if model.field is None else model.field
    is_guided = model.field is not None and moves == MIXED
    return WeightedSweeper(
        q=model.q,
        sites=lattice.n_sites,
        has_field=model.field is not None,
        has_couplings=model.couplings is not None,
        has_heat_bath=moves == MIXED,
        is_guided=is_guided,
        likeliest_match=_likeliest_match(model, field),
        favoured=model.favoured_colour or 0,
        field=make_field(field),
        edges=make_edge_list(lattice.edges),
        couplings=model.coupling_of_each_edge[order_of_edges(lattice.edges)],
        batches=make_batches(model, field),
        mean_field=make_mean_field(lattice.n_sites * is_guided, model.q),
        all_edges=all_edges,
        is_site=pack(np.ones(lattice.n_sites, dtype=bool)),
        phases=make_phases(model.q),
        stream=np.zeros(1, dtype=np.int64),
        parent=np.zeros(lattice.n_sites + 1, dtype=np.uint32),
        candidates=np.zeros_like(all_edges),
        coupling_before=np.zeros(len(all_edges) + 1),
        bonds=np.zeros_like(all_edges),
        no_chances=np.zeros((0, model.q)),
    )


def _likeliest_match(model: Potts, field: np.ndarray) -> tuple[int, int, int]:
    one, other = model.lattice.edges[model.coupling_of_each_edge > 0].T
    below = field - field.max(axis=1, keepdims=True)
    edges = [np.argmax(colour[one] + colour[other]) for colour in below.T]
    colour = int(np.argmax([below[one[at], c] + below[other[at], c] for c, at in enumerate(edges)]))
    return int(one[edges[colour]]), int(other[edges[colour]]), colour


def padded(spins: np.ndarray) -> np.ndarray:
    """With room for the vectors that read and write past the last site."""
    whole = np.zeros(64 * (words_for(len(spins)) + 1), dtype=np.uint8)
    whole[: len(spins)] = spins
    return whole
