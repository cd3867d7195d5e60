"""From the labels that a file gives its sites, numbers or names, to sites counted from 0."""

import re
from array import array

import numpy as np

from parallel_nesa.inputs.delimited import as_number, is_number
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import MAX_EDGES, MAX_SITES, check_size
from parallel_nesa.model.networks import Network, lists_both_ways


class LabelledEdges:
    """Collects a file's edges one by one."""

    def __init__(self, source: Source, numeric: bool) -> None:
        self.source = source
        self.numeric = numeric
        self.index: dict[int | str, int] = {}  # in the order of first use
        self._by_spelling: dict[str, int] = {}  # as most labels recur
        self._ends = array("i")
        self._lines = array("i")
        self._weights = array("d")

    def site(self, line: int, cell: str) -> int:
        if (site := self._by_spelling.get(cell)) is None:
            if not cell:
                raise self.source.error("an end of the edge is missing; fill it in", line)
            label = self._number(line, cell) if self.numeric else cell
            site = self._by_spelling[cell] = self.index.setdefault(label, len(self.index))
            if site >= MAX_SITES:
                raise self.source.error(f"it is past the limit of {MAX_SITES:,} sites; use fewer")
        return site

    def add(self, line: int, one: str, other: str, weight: float = 1.0) -> None:
        self._ends.append(self.site(line, one))
        self._ends.append(self.site(line, other))
        self._lines.append(line)
        self._weights.append(weight)
        if len(self._lines) > 2 * MAX_EDGES:  # each may be listed both ways
            raise self.source.error(f"it is past the limit of {MAX_EDGES:,} edges; use fewer")

    @property
    def edges(self) -> np.ndarray:
        """As positions in `index`."""
        return np.array(self._ends).reshape(-1, 2)

    def network(self) -> Network:
        """The sites are the labels in their own order, so that of the lines cannot matter."""
        labels = sorted(self.index)
        site = np.argsort([self.index[label] for label in labels])
        network = self._network(len(labels), site[self.edges])
        network.labels = labels
        if not self.numeric:
            network.doubts += self._twins()
        elif labels:
            network.unused_numbers = int(labels[-1]) - min(int(labels[0]), 1) + 1 - len(labels)
        return network

    def numbered_network(self, n_sites: int, first: int = 1) -> Network:
        """The sites are the `n_sites` numbers from `first`, whether or not an edge uses them."""
        check_size(n_sites, 0)
        labels = range(first, first + n_sites)
        for label, site in self.index.items():
            if label not in labels:
                raise self.source.error(
                    f"site {label} is not among the {n_sites} that the file declares, "
                    f"counted from {first}; correct one or the other",
                    self._lines[self._ends.index(site) // 2],
                )
        network = self._network(n_sites, np.array(list(self.index), dtype=int)[self.edges] - first)
        network.labels = labels
        return network

    def may_start_with_counts(self) -> bool:
        """Whether the first pair could be the numbers of sites and edges of the rest."""
        edges = self.edges
        labels = list(self.index)
        if not self.numeric or len(edges) < 3 or lists_both_ways(edges):
            return False
        one, other = (int(labels[site]) for site in edges[0])
        rest = edges[1:]
        used = np.unique(edges[1:])
        highest = max(int(labels[site]) for site in used)
        distinct = len(np.unique(np.sort(rest, axis=1).astype(np.int64) @ [2**32, 1]))
        if len(labels) == len(edges) == 3 and len(np.unique(np.sort(edges), axis=0)) == 3:
            return False  # a triangle
        counts = {len(rest), distinct}
        return (
            (other in counts and (one >= highest or 3 < one == len(used) < highest / 3))
            # In the other order, or with a wrong number of edges, it takes a closer likeness.
            or (one in counts and other == len(used) and one > highest + 1)
            or (one == len(used) > 3 and one >= highest and other > highest + 2)
        )

    def _network(self, n_sites: int, edges: np.ndarray) -> Network:
        weights = np.array(self._weights)
        lines = np.array(self._lines)
        return Network(self.source.name, n_sites, edges, weights, (), lines)

    def _number(self, line: int, cell: str) -> int:
        if cell.isascii() and cell.isdecimal() and len(cell) < 100:
            return int(cell)
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            problem = f"{cell} may have a thousands separator; write labels without one"
        elif not (is_number(cell) and (value := as_number(cell)).is_integer()):
            problem = f"{cell[:40]!r} is no whole number, as the other labels are; correct it"
        elif abs(value) > 2**53:
            problem = f"{cell[:40]} has been rounded; write labels with all their digits"
        else:
            return int(value)
        raise self.source.error(problem, line)

    def _twins(self) -> list[str]:
        """A warning if two names look like one."""
        spelling: dict[str, str] = {}
        for name in map(str, self.index):
            if re.search("[\udc80-\udcff]", name):
                decoded = name.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
                if decoded in self.index:
                    raise self.source.error(f"it has {decoded!r} in two encodings; save as UTF-8")
            plain = " ".join(name.casefold().rstrip(".").split())
            if (twin := spelling.setdefault(plain, name)) != name:
                return [f"{self.source.name} has both {twin!r} and {name!r}, which are two sites"]
        return []


def check_edge_count(source: Source, network: Network, declared: int, line: int) -> None:
    """A file that counts each edge once and lists it twice has said that the two are one."""
    listed = len(network.edges)
    loops = np.count_nonzero(network.edges[:, 0] == network.edges[:, 1])
    if listed == declared:
        return
    if 2 * declared in (listed, listed + loops) and lists_both_ways(network.edges):
        network.from_both_ends = True
        return
    raise source.error(
        f"it declares {declared} edges, but lists {listed}; "
        "fetch the file again if it is cut short, or correct the count",
        line,
    )


def declare_sites(source: Source, network: Network, declared: int, line: int) -> None:
    """Those of the declared sites that no edge names are free spins."""
    if declared < network.n_sites:
        raise source.error(
            f"it declares {declared} sites, but names {network.n_sites}; correct the count", line
        )
    network.n_sites = declared
    network.unused_numbers = 0
