"""From the networks that users bring, as Python objects or out of files, to lattices."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, option, warn, whole_number

from .lattice import Lattice, check_size

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import sparray

# Numbers under these names identify an edge. Any other number on an edge may be its weight.
NO_WEIGHTS = frozenset({"id", "key", "index", "label", "name", "timeset", "networkx_key"})


def from_edges(edges: ArrayLike, n_sites: int | None = None) -> Lattice:
    """A graph from pairs of site numbers.

    Parameters
    ----------
    edges : array_like
        The two sites of each edge, counted from 0. An edge listed twice, in either direction,
        couples twice as strongly and brings a warning.
    n_sites : int, optional
        A number below it that no edge names is a free spin. The default is the highest number
        plus one, with a warning if that leaves free spins.

    Returns
    -------
    Lattice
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
    sites = needed if n_sites is None else whole_number("the number of sites", n_sites, needed)
    check_size(sites, len(pairs))
    graph = Lattice("graph", sites, pairs.astype(np.int32))
    if lists_both_ways(graph.edges):
        warn(
            "the list has every edge in both directions, which doubles the coupling; "
            "keep those with i < j, unless that is meant"
        )
    else:
        _warn_of_repeats("the list", graph)
    if n_sites is None and len(unused := np.flatnonzero(np.bincount(graph.edges.ravel()) == 0)):
        warn(
            f"no edge uses {len(unused)} of the numbers, the first being {unused[0]}, so they are "
            f"free spins; count the sites from 0, or give n_sites={sites} if that is meant"
        )
    return graph


def from_networkx(
    graph: "networkx.Graph",
    *,
    both_directions: str | None = None,
    self_loops: str | None = None,
    weights: str | None = None,
) -> Lattice:
    """A graph from networkx. Its isolated nodes are free spins.

    Parameters
    ----------
    graph : networkx.Graph
        Also a directed graph or a multigraph. Nodes 0 to N − 1 keep their numbers, and any
        others are numbered in the order of ``list(graph)``.
    both_directions : {"merge", "keep"}, optional
        Whether two opposite edges of a directed graph are one coupling or two.
    self_loops : {"drop"}, optional
        Leave out edges from a node to itself, which are otherwise refused.
    weights : {"use", "ignore"}, optional
        Take the numbers that the edges carry as couplings, or couple all with 1. Otherwise, all
        must be 1.

    Returns
    -------
    Lattice
    """
    choices = Choices(both_directions, self_loops, weights)
    return network_of_graph("the graph", graph).to_lattice(choices)


def from_adjacency(
    matrix: "ArrayLike | sparray",
    *,
    both_directions: str | None = None,
    self_loops: str | None = None,
    weights: str | None = None,
) -> Lattice:
    """A graph from its adjacency matrix. A site with no entries is a free spin.

    Parameters
    ----------
    matrix : array_like or SciPy sparse array or matrix
        Square, and either symmetric or with each edge on one side of the diagonal only.
    both_directions : {"merge", "keep"}, optional
        Whether the entries (i, j) and (j, i) are one coupling or two. The default is one for a
        symmetric matrix.
    self_loops : {"drop"}, optional
        Leave out the diagonal, which must otherwise be 0.
    weights : {"use", "ignore"}, optional
        Take the entries as couplings, or couple with 1 wherever one is not 0. Otherwise, all
        must be 0 or 1.

    Returns
    -------
    Lattice
    """
    from scipy import sparse

    choices = Choices(both_directions, self_loops, weights)
    if sparse.issparse(matrix):
        matrix = sparse.coo_array(matrix, copy=True)
        matrix.sum_duplicates()
    return network_of_matrix("the matrix", matrix).to_lattice(choices)


@dataclass(frozen=True)
class Choices:
    """What the user has said about the things that a Potts model has no place for."""

    both_directions: str | None = None
    self_loops: str | None = None
    weights: str | None = None

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("both_directions", self.both_directions, ("merge", "keep")),
            ("self_loops", self.self_loops, ("drop",)),
            ("weights", self.weights, ("use", "ignore")),
        ):
            if value is not None and not (isinstance(value, str) and value in allowed):
                raise InputError(f"{name} is {value!r}; give {' or '.join(map(repr, allowed))}")


@dataclass
class Network:
    """A graph as its source lists it: perhaps with loops, weights and both directions."""

    origin: str  # what messages call it
    n_sites: int
    edges: np.ndarray
    weights: np.ndarray
    labels: Sequence[object]  # what the source calls the sites
    lines: np.ndarray | None = None  # where a file has each edge
    weight_name: str = ""  # the column or attribute, if it is not called weight
    from_both_ends: bool = False  # whether listing an edge both ways is the format's custom
    unused_numbers: int = 0  # between the labels
    doubts: list[str] = field(default_factory=list)  # to warn of, if nothing is refused

    def to_lattice(self, choices: Choices, n_sites: int | None = None) -> Lattice:
        loops = self.edges[:, 0] == self.edges[:, 1]
        if loops.any() and choices.self_loops is None:
            at = int(loops.argmax())
            raise self._error(
                at,
                f"site {self.labels[self.edges[at, 0]]} is joined to itself; give "
                f"{option('self_loops', 'drop')} to leave out such edges",
            )
        self._check_weights(~loops, choices.weights)
        if loops.all():
            raise InputError(f"{self.origin} has no edges between two sites; check it")
        kept = np.flatnonzero(~loops)
        kept = kept[self._settle_directions(self.edges[kept], choices.both_directions)]
        edges = self.edges[kept]
        weights = None
        if choices.weights == "use":
            weights = self.weights[kept]
            self._check_merged_weights(kept, np.setdiff1d(np.flatnonzero(~loops), kept))
        sites = self.n_sites
        if n_sites is not None:
            sites = whole_number("the number of sites", n_sites, self.n_sites)
        check_size(sites, len(edges))
        lattice = Lattice("graph", sites, edges.astype(np.int32), weights=weights)
        if choices.both_directions != "keep" or not lists_both_ways(edges):
            _warn_of_repeats(self.origin, lattice)
        if weights is None and (zeros := np.count_nonzero(self.weights[~loops] == 0)):
            warn(f"{self.origin} has {zeros} edges of weight 0, which couple like the others")
        if n_sites is None and self.unused_numbers:
            warn(
                f"the labels of {self.origin} skip {self.unused_numbers} numbers, which are not "
                "counted as sites; if they are free spins, give "
                f"{option('n_sites', sites + self.unused_numbers)}"
            )
        for doubt in self.doubts:
            warn(doubt)
        return lattice

    def _check_weights(self, is_edge: np.ndarray, choice: str | None) -> None:
        if choice == "ignore":
            return
        is_coupling = np.isfinite(self.weights) & (self.weights >= 0)
        is_bad = is_edge & ~(is_coupling if choice == "use" else self.weights == 1)
        if not is_bad.any():
            return
        at = int(is_bad.argmax())
        one, other = (self.labels[site] for site in self.edges[at])
        value = self.weights[at]
        weight = "a weight that is no number" if np.isnan(value) else f"the weight {value:.15g}"
        weight += f" under {self.weight_name!r}" if self.weight_name else ""
        remedy = f"{option('weights', 'ignore')} to couple all alike"
        if is_coupling[is_edge].all():
            remedy = f"{option('weights', 'use')} to take the weights as couplings, or {remedy}"
        elif choice == "use":
            remedy = f"couplings of at least 0, or {remedy}"
        raise self._error(at, f"the edge from {one} to {other} has {weight}; give {remedy}")

    def _check_merged_weights(self, kept: np.ndarray, merged: np.ndarray) -> None:
        """An edge that is dropped as the way back of another must have had its weight."""
        ends = np.sort(self.edges, axis=1)
        _, kinds = np.unique(np.column_stack([ends, self.weights]), axis=0, return_inverse=True)
        if len(differing := merged[~np.isin(kinds.ravel()[merged], kinds.ravel()[kept])]):
            one, other = (self.labels[site] for site in self.edges[differing[0]])
            raise self._error(
                differing[0],
                f"the weight from {one} to {other} differs from that of the way back; make them "
                f"equal, or give {option('both_directions', 'keep')} to add the two",
            )

    def _settle_directions(self, edges: np.ndarray, choice: str | None) -> np.ndarray:
        """Which of the edges to keep."""
        every = np.ones(len(edges), dtype=bool)
        if choice == "keep":
            return every
        if lists_both_ways(edges):
            if choice is None and not self.from_both_ends:
                raise InputError(
                    f"{self.origin} lists every edge in both directions, which would double the "
                    f"coupling; give {option('both_directions', 'merge')}, or keep if that is meant"
                )
            return np.asarray(edges[:, 0] < edges[:, 1])
        if choice is None and not self.from_both_ends:
            return every
        returning = _returning(edges)
        if choice is None and returning.any():
            raise InputError(
                f"{self.origin} is not symmetric: it has some edges in both directions and some in "
                f"one; give {option('both_directions', 'merge')} to count each pair once, or keep"
            )
        return ~returning

    def _error(self, edge: int, message: str) -> InputError:
        line = "" if self.lines is None else f", line {self.lines[edge]}"
        return InputError(f"{self.origin}{line}: {message}")


def network_of_graph(origin: str, graph: "networkx.Graph") -> Network:
    import networkx

    if not isinstance(graph, networkx.Graph):
        raise InputError(f"{origin} is a {type(graph).__name__}; give a graph of networkx")
    check_size(len(graph), graph.number_of_edges() // 2)
    nodes = list(graph)
    if set(map(str, nodes)) == set(map(str, range(len(nodes)))):
        nodes.sort(key=lambda node: int(str(node)))
    site = {node: number for number, node in enumerate(nodes)}
    defaults = graph.graph.get("edge_default") or {}
    edges = []
    weights = []
    weight_name = ""
    for one, other, attributes in graph.edges(data=True):
        name, weight = _weight({**defaults, **attributes})
        edges.append((site[one], site[other]))
        weights.append(weight)
        weight_name = weight_name or name
    pairs = np.array(edges, dtype=np.int64).reshape(-1, 2)
    return Network(origin, len(nodes), pairs, np.array(weights), nodes, None, weight_name)


def network_of_matrix(origin: str, matrix: "ArrayLike | sparray") -> Network:
    from scipy import sparse

    try:
        array = sparse.coo_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.ndim != 2:
        raise InputError(f"{origin} is no 2D array of real numbers; give an adjacency matrix")
    check_square(origin, *array.shape)
    if isinstance(array, np.ndarray):
        check_size(len(array), int(np.count_nonzero(array)) // 2)
        edges = np.argwhere(array)
        values = array[array != 0]
    else:
        stored = array.data != 0
        edges = np.column_stack([array.row, array.col])[stored]
        values = array.data[stored]
    if not np.isfinite(values).all():
        raise InputError(f"{origin} has NaN or infinite entries; put 0 where there is no edge")
    sites = array.shape[0]
    return Network(origin, sites, edges, values.astype(float), range(sites), from_both_ends=True)


def check_square(origin: str, rows: int, columns: int) -> None:
    if rows != columns:
        raise InputError(
            f"{origin} has {rows} rows and {columns} columns, so it is no adjacency matrix; "
            "if B joins two kinds of node, give [[0, B], [Bᵀ, 0]]"
        )
    check_size(rows, 0)


def lists_both_ways(edges: np.ndarray) -> bool:
    """Whether each edge is listed as often in one direction as in the other."""
    return np.array_equal(np.sort(_codes(edges)), np.sort(_codes(edges[:, ::-1])))


def _codes(edges: np.ndarray) -> np.ndarray:
    return edges[:, 0].astype(np.int64) << 32 | edges[:, 1]


def _returning(edges: np.ndarray) -> np.ndarray:
    """Which edges j → i, with j > i, are the way back of an edge i → j. Each has one at most."""
    order = np.argsort(codes := _codes(edges), kind="stable")
    codes = codes[order]
    opposite = _codes(edges[order, ::-1])
    copy = np.arange(len(codes)) - np.searchsorted(codes, codes)
    partners = np.searchsorted(codes, opposite, "right") - np.searchsorted(codes, opposite)
    returning = np.empty(len(edges), dtype=bool)
    returning[order] = (codes > opposite) & (copy < partners)
    return returning


def _weight(attributes: Mapping[object, object]) -> tuple[str, float]:
    """The name and value of the first attribute that may be a weight and is not 1."""
    for key, value in attributes.items():
        name = str(key).lower()
        number = isinstance(value, numbers.Number) and not isinstance(value, bool)
        if name == "weight" or (number and name not in NO_WEIGHTS):
            try:
                weight = float(str(int(value) if isinstance(value, bool) else value))
            except ValueError:
                weight = math.nan
            if weight != 1:
                return ("" if name == "weight" else str(key)), weight
    return "", 1.0


def _warn_of_repeats(origin: str, lattice: Lattice) -> None:
    if repeats := np.count_nonzero(np.diff(lattice.edge_codes()) == 0):
        warn(f"{origin} repeats {repeats} edges, and each repeat adds to the coupling")
