"""Where a table of points starts, which of its columns are coordinates, and their numbers."""

import re
import statistics
import unicodedata
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parallel_nesa.errors import option, warn
from parallel_nesa.inputs.delimited import INDEX_NAME, Row, Table, as_number, is_number

# An axis as one word of a heading: x, X, x_centroid, CenterX, Centroid X µm.
_AXIS = r"(?<![A-Za-z]){0}(?![a-z])|(?<![A-Z]){1}(?![a-z])"
_MISSING = ("na", "nan", "null", "none")
# Thousands are marked unmistakably by a space, or by another sign than the decimal one.
_GROUPED = re.compile(r"[-+]?\d{1,3}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_SUMMARIES = frozenset({"total", "grand total", "sum", "mean", "average"})
_DEGREES = re.compile(r"lat(itude)?|lon(g|gitude)?|lng", re.IGNORECASE)


class Body(NamedTuple):
    table: Table
    headings: list[str]  # empty, or one for each column
    rows: list[Row]  # the first of the points
    width: int


def find_body(table: Table) -> Body:
    """The points begin at the first row that looks like one, unless it counts off the columns."""
    rows = table.sample
    usual = rows[len(rows) * 2 // 3] if rows else None  # clear of titles and of a footer
    start = next((at for at, row in enumerate(rows) if usual and _is_like(row, usual)), None)
    if start is None:
        raise table.source.error("it has no points; write the coordinates of one on each line")
    if len(rows) > start + 2 and _are_numbered_headings(rows[start], rows[start + 1 :]):
        start += 1
    body = rows[start:]
    headings = rows[start - 1].cells if start else []
    width = statistics.mode(len(row.cells) for row in body)
    if len(headings) == width - 1 > 1 and rows[start - 1].text.startswith('"'):
        headings = ["", *headings]  # R gives its row names no heading
    return Body(table, headings if len(headings) >= width else [], body, width)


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

    places = [at for at in range(body.width) if _has_numbers(body, at)]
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
    for place in places:
        _check_thousands(body, place)
    numbers = array("d")
    decimal_signs = {}
    for row in body.table.rows():
        if row.line < first.line:
            continue
        cells = row.cells
        if not max(places) < len(cells) <= max(body.width, len(body.headings)):
            raise source.error(_problem_of_width(row, body), row.line)
        if cells[0].lower().rstrip(":") in _SUMMARIES:
            raise source.error(f"{cells[0]!r} seems to sum up the table; remove it", row.line)
        for place in places:
            if not (cell := _number_in(cells[place])):
                raise source.error(f"{cells[place][:40]!r} is no number; correct it", row.line)
            numbers.append(as_number(cell))
            decimal_signs["," if "," in cell else "." if "." in cell else ""] = row.line
    if "," in decimal_signs and "." in decimal_signs:
        raise source.error(
            "numbers with a comma stand among some with a point; write all with one decimal sign, "
            "and without a thousands separator",
            decimal_signs[","],
        )
    return np.frombuffer(numbers).reshape(-1, len(places))


def _check_thousands(body: Body, place: int) -> None:
    """Beside 995, 1,002 or 1.002 is hardly a fraction."""
    cells = {row.cells[place]: row.line for row in body.rows if place < len(row.cells)}
    marked = [cell for cell in cells if not re.fullmatch(r"-?\d{1,3}", cell)]
    are_thousands = all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
    if marked and are_thousands and any(re.fullmatch(r"-?\d{3}", cell) for cell in cells):
        problem = f"{marked[0]} may have a thousands separator; write numbers without one"
        raise body.table.source.error(problem, cells[marked[0]])


def _problem_of_width(row: Row, body: Body) -> str:
    if row.text.count('"') % 2:
        return "a quote is not closed on its line; close it, or take out the line break"
    usual = f"most lines have {body.width}"
    if len(row.cells) < len(body.headings):
        usual = f"the header has {len(body.headings)}"
    return (
        f"it has {len(row.cells)} columns, but {usual}; fill in what is "
        "missing, or put quotes around a cell that holds the separator"
    )


def _is_like(row: Row, usual: Row) -> bool:
    """Whether it has a number, or the mark of a missing one, where the usual row has a number.

    A title may have one there too, but it has words in the other places, and another width.
    """
    pairs = zip(row.cells, usual.cells, strict=False)
    own = [cell for cell, other in pairs if _number_in(other)]
    count = sum(bool(_number_in(cell)) or cell.lower() in _MISSING for cell in own)
    may_be_damaged = len(row.cells) == len(usual.cells) or count == len(own)
    return count >= (1 if may_be_damaged else 2)


def _number_in(cell: str) -> str:
    """In plain digits and without marks of thousands. Empty if it is no number."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if is_number(cell):
        return cell
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else ""


def _has_numbers(body: Body, place: int) -> bool:
    cells = [row.cells[place] for row in body.rows if place < len(row.cells)]
    return 2 * sum(map(bool, map(_number_in, cells))) > len(cells)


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
    width = body.width
    if all(one.isdecimal() and 1 <= int(one) <= width for one in names):
        return int(name) - 1
    known = f"from {', '.join(body.headings[:12])}, or " if body.headings else ""
    raise body.table.source.error(
        f"it has no columns {' and '.join(names)}; give {option('columns')} {known}by their "
        f"numbers from 1 to {width}"
    )
