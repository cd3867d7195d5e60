"""A matrix written as text, perhaps with the row and column names of pandas or R."""

from typing import NamedTuple

import numpy as np

from .delimited import Row, Table, as_number, is_number

_WORDS = {
    "true": 1.0,
    "false": 0.0,
    "": np.nan,
    "na": np.nan,
    "nan": np.nan,
    "inf": np.inf,
    "-inf": -np.inf,
}


class Grid(NamedTuple):
    values: np.ndarray
    lines: list[int]
    row_names: list[str]
    column_names: list[str]


def read_grid(table: Table) -> Grid:
    source = table.source
    sample = table.sample
    if not sample:
        raise source.error("it has no numbers; check the file")
    width = len(sample[-1].cells)
    # A title is narrower than the rows, and a line of names is no narrower.
    start = next(at for at, row in enumerate(sample) if not _is_title(row, width))
    first = sample[start]
    has_header = len(sample) > start + 1 and _is_header(first.cells, width)
    body = sample[start + has_header :]
    has_index = (has_header and (not first.cells[0] or len(first.cells) == width - 1)) or not any(
        _is_value(row.cells[0]) for row in body
    )
    values = []
    lines = []
    row_names = []
    for row in table.rows():
        if row.line < body[0].line:
            continue
        if len(row.cells) != len(body[0].cells):
            raise source.error(
                f"it has {len(row.cells)} entries, but line {body[0].line} has "
                f"{len(body[0].cells)}; fill every row of the matrix",
                row.line,
            )
        values.append(_values(table, row, row.cells[has_index:]))
        lines.append(row.line)
        row_names += row.cells[:has_index]
    if len(set(row_names)) < len(row_names):
        raise source.error("its first column holds neither numbers nor distinct names; remove it")
    matrix = np.array(values)
    column_names = first.cells[-matrix.shape[1] :] if has_header else []
    # pandas names rows and columns by numbers, which stand out by counting past all the rest.
    if not has_header and _counts_past(matrix[0], matrix[1:]):
        matrix = matrix[1:]
        lines = lines[1:]
    elif not has_index and _counts_past(matrix[:, 0], matrix[:, 1:]):
        matrix = matrix[:, 1:]
    return Grid(matrix, lines, row_names, column_names)


def _is_title(row: Row, width: int) -> bool:
    return len(row.cells) not in (width - 1, width) and not _is_value(row.cells[0] or "0")


def _is_header(cells: list[str], width: int) -> bool:
    """Over the row names, pandas leaves an empty cell, and R may leave none."""
    names = cells if cells[0] else cells[1:]
    if not any(map(_is_value, names)):
        return True
    return len(set(names)) == len(names) == width - 1 > 2


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _WORDS


def _counts_past(edge: np.ndarray, rest: np.ndarray) -> bool:
    counts = len(edge) > 2 and edge[0] in (0, 1) and bool((np.diff(edge) == 1).all())
    return counts and rest.size > 0 and bool(edge[-1] > rest.max())


def _values(table: Table, row: Row, cells: list[str]) -> np.ndarray:
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        for cell in cells:
            if not _is_value(cell):
                raise table.source.error(
                    f"{cell[:40]!r} is no number; correct it, or start a title with #", row.line
                ) from None
        return np.array([as_number(c) if is_number(c) else _WORDS[c.lower()] for c in cells])
