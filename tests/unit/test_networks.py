"""Graphs that come as Python objects: pairs, graphs of networkx, and matrices."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from parallel_nesa import InputError, NesaWarning, lattice
from parallel_nesa.errors import naming_flags

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def messages_name_flags():
    with naming_flags():
        yield


EDGES = [(1, 2), (0, 1), (2, 0), (2, 4)]
GRAPH = lattice.from_edges(EDGES, 6)
UPPER = np.zeros((6, 6), dtype=int)
UPPER[tuple(np.sort(EDGES).T)] = 1
MATRIX = UPPER + UPPER.T


def network(kind=nx.Graph, more=()):
    graph = kind([*EDGES, *more])
    graph.add_nodes_from([5, 3])
    return graph


@pytest.mark.parametrize(
    ("edges", "message", "size"),
    [
        (np.argwhere(1 - np.eye(3)), "both directions", (3, 6)),
        ([(0, 1), (1, 2), (1, 0)], "repeats 1 edge", (3, 3)),
        ([(1, 2), (2, 3), (3, 1)], "the first being 0.*n_sites=4", (4, 3)),
    ],
)
def test_from_edges_keeps_what_it_warns_of(edges, message, size):
    with pytest.warns(NesaWarning, match=message) as caught:
        graph = lattice.from_edges(edges)
    assert (graph.n_sites, graph.n_edges) == size
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_keeps_its_numbers_and_its_isolated_nodes(kind):
    assert lattice.from_networkx(network(kind)) == GRAPH


def test_other_nodes_are_numbered_in_their_order():
    graph = nx.grid_2d_graph(3, 4, periodic=True)
    assert lattice.from_networkx(graph) == lattice.square(4, 3)


@pytest.mark.parametrize(
    "kind", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, sparse.lil_array]
)
@pytest.mark.parametrize("matrix", [MATRIX, UPPER, UPPER.T, MATRIX > 0])
def test_every_kind_of_matrix_gives_the_graph(kind, matrix):
    assert lattice.from_adjacency(kind(matrix)) == GRAPH


def test_a_stored_zero_is_no_edge_and_the_matrix_is_left_alone():
    matrix = sparse.coo_array(([1, 0, 0.5, 0.5], ([0, 0, 1, 1], [1, 2, 2, 2])), shape=(3, 3))
    assert lattice.from_adjacency(matrix) == lattice.from_edges([(0, 1), (1, 2)])
    assert matrix.nnz == 4


@pytest.mark.parametrize(
    ("build", "given", "option", "value"),
    [
        (lattice.from_networkx, network(more=[(3, 3)]), "self_loops", "drop"),
        (lattice.from_networkx, network(more=[(0, 1, {"J": -1})]), "weights", "ignore"),
        (lattice.from_networkx, network().to_directed(), "both_directions", "merge"),
        (lattice.from_adjacency, MATRIX + 7 * np.eye(6), "self_loops", "drop"),
        (lattice.from_adjacency, MATRIX / 2, "weights", "ignore"),
        (lattice.from_adjacency, UPPER + np.tril(MATRIX, -2), "both_directions", "merge"),
    ],
)
def test_a_refusal_names_the_option_that_lifts_it(build, given, option, value):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')} {value}"):
        build(given)
    assert build(given, **{option: value}) == GRAPH
    with pytest.raises(InputError, match=repr(value)):
        build(given, **{option: True})


@pytest.mark.parametrize(
    ("build", "given", "message"),
    [
        (lattice.from_networkx, EDGES, "is a list"),
        (lattice.from_networkx, nx.empty_graph(3), "no edges"),
        (lattice.from_adjacency, EDGES, "4 rows and 2 columns"),
        (lattice.from_adjacency, [[0, 1], [1]], "no 2D array"),
        (lattice.from_adjacency, [[0, np.nan], [1, 0]], "NaN"),
        (lattice.from_adjacency, sparse.coo_array((2**23, 2**23)), "limit"),
    ],
)
def test_what_is_no_graph_is_refused(build, given, message):
    with pytest.raises(InputError, match=message):
        build(given)
