"""Graphs from files. Whatever could be read in two ways is refused, never guessed."""

import os
from collections.abc import Sequence
from pkgutil import resolve_name

from parallel_nesa.errors import InputError, option
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import Lattice
from parallel_nesa.model.networks import Choices, Network

from .detection import detect_format
from .format_names import GRAPH_FORMATS


def read_graph(
    path: str | os.PathLike[str],
    *,
    n_sites: int | None = None,
    both_directions: str | None = None,
    graph_format: str | None = None,
    columns: Sequence[str | int] | None = None,
    self_loops: str | None = None,
    weights: str | None = None,
) -> Lattice:
    """The graph in a file.

    Parameters
    ----------
    path : str or path
        An edge list or table, an adjacency list or matrix, or a file in one of the formats
        below. It may be packed with gzip, bzip2 or xz.
    n_sites : int, optional
        Add free spins up to this number of sites.
    both_directions : {"merge", "keep"}, optional
        Whether an edge that is listed both ways is one coupling or two.
    graph_format : str, optional
        "edgelist", "adjlist", "multiline-adjlist", "matrix", "mtx", "numpy", "graphml", "gexf",
        "gml", "pajek", "dimacs", "pace", "metis", "rudy", "konect", "snap", "gal", "inla" or
        "gwt". By default it is told from the content and the suffix.
    columns : pair of str or int, optional
        The columns of a table that hold the two ends, by heading or counted from 1.
    self_loops : {"drop"}, optional
        Leave out edges from a site to itself, which are otherwise refused.
    weights : {"use", "ignore"}, optional
        Keep the weights, which `Potts` then takes as couplings, or couple all with 1. Otherwise,
        all must be 1.

    Returns
    -------
    Lattice
    """
    choices = Choices(both_directions, self_loops, weights)
    if graph_format not in (None, *GRAPH_FORMATS):
        known = ", ".join(GRAPH_FORMATS)
        raise InputError(f"there is no format {graph_format!r}; choose from {known}")
    source = Source(path)
    name = graph_format or detect_format(source, is_table=columns is not None)
    read = resolve_name(f"{__package__}.formats.{GRAPH_FORMATS[name]}")
    network: Network
    if columns is None:
        network = read(source)
    elif name in ("edgelist", "snap"):
        network = read(source, _pair(columns))
    else:
        raise source.error(
            f"{option('columns')} is for tables, but the format is {name}; leave it out"
        )
    return network.to_lattice(choices, n_sites)


def _pair(columns: Sequence[str | int]) -> tuple[str, str]:
    if isinstance(columns, list | tuple) and len(columns) == 2:
        one, other = (str(column).strip() for column in columns)
        if one != other:
            return one, other
    raise InputError(f"the columns are {columns!r}; give two different headings or numbers")
