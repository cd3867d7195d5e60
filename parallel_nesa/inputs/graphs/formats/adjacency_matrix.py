"""An adjacency matrix as text."""

import re

import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.inputs.delimited import Table
from parallel_nesa.inputs.number_grid import read_grid
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network, network_of_matrix


def fits(table: Table) -> bool:
    """Whether this is a matrix that could not as well be a list of edges with weights."""
    width = max((len(row.cells) for row in table.sample), default=0)
    if width < 3 or len(table.sample) > width + 8:
        return False
    try:
        grid = read_grid(table)
    except InputError:
        return False
    values = grid.values
    if values.shape[1] > 3 and len(values) > 1 and np.isin(values, (0, 1)).all():
        return True
    if not values.shape[0] == values.shape[1] > 2:
        return False
    named_alike = sorted(grid.row_names) == sorted(grid.column_names) != []
    return np.array_equal(values, values.T, equal_nan=True) or (named_alike and len(values) > 3)


def read(source: Source) -> Network:
    values, lines, rows, columns = read_grid(Table(source))
    if [name.casefold() for name in rows] == [name.casefold() for name in columns]:
        columns = rows
    if rows and columns and rows != columns and len(rows) == len(columns):
        if sorted(rows) == sorted(columns) and len(set(rows)) == len(rows):
            values = values[:, [columns.index(name) for name in rows]]
        elif not (_are_default(rows) or _are_default(columns)):
            raise source.error(
                "the rows and the columns have different names, so they may be two kinds of "
                "node; name them alike, or list the edges by those names"
            )
    network = network_of_matrix(source.name, values)
    network.labels = rows or columns or network.labels
    network.lines = np.array(lines)[network.edges[:, 0]]
    return network


def _are_default(names: list[str]) -> bool:
    """As pandas and R number what has no names: 0, 1, 2 or V1, V2, V3."""
    numbers = [re.sub("^[VX]", "", name) for name in names]
    return any(numbers == [str(first + n) for n in range(len(names))] for first in (0, 1))
