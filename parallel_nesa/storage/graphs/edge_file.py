"""Graphs from edge lists, as networkx, spreadsheets and people write them.

Whatever could be read in two ways is refused with its line, never guessed.
"""

import os
import re
import warnings
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from parallel_nesa.data.lattice import MAX_EDGES, Lattice
from parallel_nesa.data.networks import from_edges
from parallel_nesa.errors import InputError, NesaWarning, whole_number

from .delimited import Row, read_rows

_END_NAME = re.compile(
    r"(source|target|from|to|src|dst|destination)([ _.-]?(node|site|vertex))?([ _.-]?id)?"
)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
# Any attribute that is a number, whatever its name, and any weight at all.
_WEIGHT_IN_DICT = re.compile(r"""(?:weight['"]+\s*:|:(?=\s*(?:[-+.\d]|np\.)))\s*([^,}]+)""")
_MOST_LEADING_LINES = 8


def read_graph(
    path: str | os.PathLike[str], *, n_sites: int | None = None, both_directions: str | None = None
) -> Lattice:
    """The graph of a file that has the two ends of an edge on each line.

    The sites are the labels that occur, plus free ones up to `n_sites`. If every edge is listed
    both ways, `both_directions` has to say whether to "merge" each pair or "keep" both couplings.
    """
    if both_directions not in (None, "merge", "keep"):
        raise InputError(f"both_directions is {both_directions!r}; give 'merge' or 'keep'")
    path = Path(path)
    labels, edges = _read_edges(path)
    edges = _settle_directions(path, edges, len(labels), both_directions)
    # Sites are numbered in the order of their labels, so the order of the lines cannot matter.
    order = sorted(range(len(labels)), key=labels.__getitem__)
    _warn_of_twins(path, labels)
    if n_sites is None:
        _warn_of_gaps(path, labels)
    else:
        whole_number("the number of sites", n_sites, len(labels))
    return from_edges(np.argsort(order)[edges], n_sites)


def _read_edges(path: Path) -> tuple[list, np.ndarray]:
    """The labels in the order of their first use, and the edges as indices into them."""
    rows = _without_heading(path, read_rows(path))
    if (first := next(rows, None)) is None:
        raise InputError(f"{path} has no edges; write the two ends of one on each line")
    numeric, width = all(map(_is_number, first.cells[:2])), len(first.cells)
    known: dict[str, int] = {}  # by spelling, as most labels recur
    index: dict[int | str, int] = {}
    ends = array("i")
    for row in chain([first], rows):
        if len(row.cells) != 2 or width != 2:
            _check_extra_cells(path, row, width)
        for cell in row.cells[:2]:
            if cell not in known:
                known[cell] = index.setdefault(_label(path, row, cell, numeric), len(index))
            ends.append(known[cell])
        if ends[-1] == ends[-2]:
            raise row.error(path, f"site {row.cells[0]} is joined to itself; remove the line")
        if len(ends) > 4 * MAX_EDGES:
            raise InputError(
                f"{path} is past the limit of {MAX_EDGES:,} edges; use a smaller graph"
            )
    edges = np.array(ends).reshape(-1, 2)
    if doubt := _doubt_first_line(list(index), edges):
        raise first.error(
            path, f"{doubt}; start it with # if it is a heading, or else correct it or move it down"
        )
    return list(index), edges


def _doubt_first_line(labels: list, edges: np.ndarray) -> str | None:
    """Why the first line, which has the first two labels, might be no edge."""
    if len(labels) < 4:
        return None
    if isinstance(labels[0], int):
        highest = max(labels[index] for index in np.unique(edges[1:]))
        if labels[0] >= highest and labels[1] == len(edges) - 1:
            return "these may be the numbers of sites and edges"
    elif all(map(_is_number, labels[2:])):
        return "this is not a pair of numbers, as the other lines are"
    elif np.count_nonzero(edges < 2) == 2:
        return f"{labels[0]} and {labels[1]} occur nowhere else, so they may name the columns"
    return None


def _without_heading(path: Path, rows: Iterator[Row]) -> Iterator[Row]:
    """Drop the title and the column names, if the first few lines have any."""
    leading = list(islice(rows, _MOST_LEADING_LINES))
    start = next((at + 1 for at, row in enumerate(leading) if _names_columns(row.cells)), 0)
    if start and _is_numeric_edge(leading[0]):
        start = 0  # a heading among the edges is an error, not a reason to drop those above it
    if not start and leading and _is_numeric_edge(leading[-1]):
        start = next(at for at, row in enumerate(leading) if _looks_like_edge(row))
    heading = leading[start - 1].cells if start else []
    if heading and len(heading) > 2 and start < len(leading):
        misplaced = any(_END_NAME.fullmatch(cell.lower()) for cell in heading[2:])
        if misplaced and len(heading) == len(leading[start].cells):
            raise leading[start - 1].error(path, "the two ends must be the first two columns")
    return chain(leading[start:], rows)


def _is_numeric_edge(row: Row) -> bool:
    return len(row.cells) > 1 and all(map(_is_number, row.cells[:2]))


def _looks_like_edge(row: Row) -> bool:
    """An edge with a typing error does too, so that it is reported and not dropped."""
    return _is_numeric_edge(row) or (len(row.cells) <= 2 and any(map(_is_number, row.cells)))


def _names_columns(cells: list[str]) -> bool:
    return len(cells) > 1 and all(_END_NAME.fullmatch(cell.lower()) for cell in cells[:2])


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _label(path: Path, row: Row, cell: str, numeric: bool) -> int | str:
    if not cell:
        raise row.error(path, "an end of the edge is missing; fill it in")
    if not numeric:
        if _names_columns(row.cells):
            raise row.error(path, "a heading stands among the edges; remove it")
        return cell
    if cell.isascii() and cell.isdecimal():
        return int(cell)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        raise row.error(path, f"{cell} may have a thousands separator; write labels without one")
    if _is_number(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return int(value)
    raise row.error(path, f"{cell!r} is no whole number, as the other labels are; correct it")


def _check_extra_cells(path: Path, row: Row, width: int) -> None:
    """Beyond the two ends, only a weight of 1 or networkx's attributes may follow."""
    if len(row.cells) < 2:
        raise row.error(
            path,
            f"{row.cells[0][:40]!r} is no pair of sites; start the line with # if it is a title",
        )
    for cell in row.cells[2:]:
        if cell.startswith("{"):
            weights = [weight.strip() for weight in _WEIGHT_IN_DICT.findall(cell)]
            weights = [re.sub(r"^np\.\w+\((.*)\)$", r"\1", weight) for weight in weights]
        else:
            weights = [] if cell.lower() == "undirected" else [cell]
        for weight in weights:
            if not _is_number(weight):
                raise row.error(
                    path,
                    f"{weight[:40]!r} follows the two ends; remove it, or start a title with #",
                )
            if float(weight.replace(",", ".")) != 1:
                raise row.error(
                    path,
                    f"a further column has the weight {weight}, but every coupling is 1; remove "
                    "the column, and scale β if the weights are all equal",
                )
    if len(row.cells) != width and not row.cells[-1].startswith("{"):
        raise row.error(path, f"{len(row.cells)} columns follow lines of {width}; make them agree")


def _settle_directions(path: Path, edges: np.ndarray, sites: int, choice: str | None) -> np.ndarray:
    forward, backward = (edges @ np.array(order) for order in ([sites, 1], [1, sites]))
    if np.array_equal(np.sort(forward), np.sort(backward)):
        if choice is None:
            raise InputError(
                f"{path} lists every edge in both directions, which would double the coupling; "
                "give --both-directions merge, or keep if that is meant"
            )
        return edges[forward < backward] if choice == "merge" else edges
    if choice == "merge":
        raise InputError(f"{path} lists some edges one way only; leave out --both-directions merge")
    if repeats := len(edges) - len(np.unique(np.minimum(forward, backward))):
        message = f"{path} repeats {repeats} edges, and each repeat adds to the coupling"
        warnings.warn(message, NesaWarning, stacklevel=3)
    return edges


def _warn_of_gaps(path: Path, labels: list) -> None:
    if isinstance(labels[0], int) and (span := max(labels) - min(min(labels), 1) + 1) > len(labels):
        message = (
            f"the labels of {path} skip {span - len(labels)} numbers, which are not counted as "
            f"sites; if they are free spins, give --sites {span}"
        )
        warnings.warn(message, NesaWarning, stacklevel=3)


def _warn_of_twins(path: Path, labels: list) -> None:
    spelling: dict[str, str] = {}
    for name in labels if isinstance(labels[0], str) else ():
        if (
            twin := spelling.setdefault(" ".join(name.casefold().rstrip(".").split()), name)
        ) != name:
            message = f"{path} has both {twin!r} and {name!r}, which count as two sites"
            warnings.warn(message, NesaWarning, stacklevel=3)
            return
