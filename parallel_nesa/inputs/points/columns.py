"""Where a table of points starts, which of its columns are coordinates, and their numbers."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parallel_nesa.errors import option, warn
from parallel_nesa.inputs.delimited import INDEX_NAME, Row, Table, as_number, is_number

# An axis as one word of a heading: x, X, x_centroid, CenterX, Centroid X µm.
_AXIS = r"(?<![A-Za-z]){0}(?![a-z])|(?<![A-Z]){1}(?![a-z])"
_MISSING = ("na", "nan", "null", "none")
_DEGREES = re.compile(r"lat(itude)?|lon(g|gitude)?|lng", re.IGNORECASE)


class Body(NamedTuple):
    table: Table
    headings: list[str]  # empty, or one for each column
    rows: list[Row]  # the first of the points


def find_body(table: Table) -> Body:
    """The points begin at the first row with two numbers, unless those count off the columns."""
    rows = table.sample
    start = next((at for at, row in enumerate(rows) if _has_two_numbers(row, rows[-1])), None)
    if start is None:
        raise table.source.error("it has no points; write the coordinates of one on each line")
    if start == 0 and len(rows) > 2 and _are_numbered_headings(rows[0], rows[1:]):
        start = 1
    body = rows[start:]
    for row in rows[:start]:
        has_gaps = any(is_number(cell) or cell.lower() in _MISSING for cell in row.cells)
        if (
            has_gaps
            and len(row.cells) == len(body[0].cells)
            and not _are_numbered_headings(row, body)
        ):
            raise table.source.error(
                "this is neither a point nor a header; correct it, or start it with #", row.line
            )
    headings = rows[start - 1].cells if start else []
    width = max(len(row.cells) for row in body)
    if len(headings) == width - 1 > 1 and rows[start - 1].text.startswith('"'):
        headings = ["", *headings]  # R gives its row names no heading
    return Body(table, headings if len(headings) >= width else [], body)


def find_coordinates(body: Body, names: Sequence[str]) -> list[int]:
    """The places of the columns that the user has named, or of those that cannot be others."""
    if names:
        return [_place(body, name, names) for name in names]
    choose = f"name the coordinates with {option('columns')}"
    axes = [_headed(body.headings, axis) for axis in "xyz"]
    if axes[0] and axes[1]:
        if max(map(len, axes)) > 1:
            rivals = ", ".join(body.headings[at] for found in axes for at in found)
            raise body.table.source.error(f"any of {rivals} may be a coordinate; {choose}")
        return [found[0] for found in axes if found]

    first = body.rows[0].cells
    places = [at for at, cell in enumerate(first) if is_number(cell)]
    if body.headings:
        places = [at for at in places if not INDEX_NAME.fullmatch(body.headings[at])]
    if len(places) != 2 and (body.headings or not _are_three_alike(body, places)):
        shown = ", ".join(body.headings[at] if body.headings else f"{at + 1}" for at in places)
        raise body.table.source.error(f"it has numbers in the columns {shown}; {choose}")
    if body.headings and all(_DEGREES.fullmatch(body.headings[at]) for at in places):
        warn(f"{body.table.source.name} is in degrees, which are taken as distances on a plane")
    return places


def read_numbers(body: Body, places: Sequence[int]) -> np.ndarray:
    """A row for each point."""
    source = body.table.source
    first = body.rows[0]
    numbers = array("d")
    decimal_signs = {}
    for row in body.table.rows():
        if row.line < first.line:
            continue
        cells = row.cells
        if len(cells) > len(body.headings or first.cells) or len(cells) <= max(places):
            raise source.error(
                f"it has {len(cells)} columns, but line {first.line} has {len(first.cells)}; fill "
                "in what is missing, or put quotes around a cell that holds the separator",
                row.line,
            )
        for place in places:
            cell = cells[place]
            if not is_number(cell):
                raise source.error(f"{cell[:40]!r} is no number; correct it", row.line)
            numbers.append(as_number(cell))
            decimal_signs["," if "," in cell else "." if "." in cell else ""] = row.line
    if "," in decimal_signs and "." in decimal_signs:
        raise source.error(
            "numbers with a comma stand among some with a point; write all with one decimal sign, "
            "and without a thousands separator",
            decimal_signs[","],
        )
    return np.frombuffer(numbers).reshape(-1, len(places))


def _has_two_numbers(row: Row, last: Row) -> bool:
    """A title with two numbers in it has another width than the rows, or has them elsewhere."""
    pairs = zip(row.cells, last.cells, strict=False)
    shared = sum(is_number(own) and is_number(other) for own, other in pairs)
    return shared >= 2 or (sum(map(is_number, row.cells)) == len(row.cells) >= 2)


def _are_numbered_headings(row: Row, body: list[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2. Among whole numbers that could be a point."""
    has_index = not row.cells[0]
    counts_off = row.cells[has_index:] == [str(at) for at in range(len(row.cells) - has_index)]
    return counts_off and (has_index or not any(one.cells[0].isdecimal() for one in body))


def _headed(headings: list[str], axis: str) -> list[int]:
    plain = [at for at, name in enumerate(headings) if name.lower() == axis]
    pattern = re.compile(_AXIS.format(axis, axis.upper()))
    return plain or [at for at, name in enumerate(headings) if pattern.search(name)]


def _are_three_alike(body: Body, places: list[int]) -> bool:
    """Whole numbers may as well be an index or a label as a coordinate."""
    return len(places) == 3 and not any(
        all(row.cells[at].isdecimal() for row in body.rows if at < len(row.cells)) for at in places
    )


def _place(body: Body, name: str, names: Sequence[str]) -> int:
    """Numbers are headings only if all the names are, as under pandas's 0, 1, 2."""
    for spell in (str, str.casefold):
        headings = list(map(spell, body.headings))
        if all(headings.count(spell(one)) == 1 for one in names):
            return headings.index(spell(name))
    width = len(body.rows[0].cells)
    if all(one.isdecimal() and 1 <= int(one) <= width for one in names):
        return int(name) - 1
    known = f"from {', '.join(body.headings[:12])}, or " if body.headings else ""
    raise body.table.source.error(
        f"it has no columns {' and '.join(names)}; give {option('columns')} {known}by their "
        f"numbers from 1 to {width}"
    )
