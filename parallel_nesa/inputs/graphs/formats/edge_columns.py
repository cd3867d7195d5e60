"""Where a table of edges starts, and which of its columns hold the two ends."""

import re
from typing import NamedTuple

from parallel_nesa.errors import option
from parallel_nesa.inputs.delimited import INDEX_NAME, Row, Table, is_number

_END_NAME = re.compile(
    r"(source|target|from|to|src|dst|destination)([ _.-]?(node|site|vertex))?([ _.-]?id)?",
    re.IGNORECASE,
)
_NAME_FROM_R = re.compile(r"[VX]\d+")
_MOST_LEADING_LINES = 8


class Layout(NamedTuple):
    rows: list[Row]  # the first of the edges
    ends: tuple[int, int]
    headings: list[str]
    is_certain: bool  # whether the header or the user has named the ends


def find_layout(table: Table, columns: tuple[str, str] | None) -> Layout:
    rows = table.sample
    error = table.source.error
    places = _places(columns)
    if columns and not places:
        start = _start_under_names(table, columns)
    else:
        start = _start(rows, places or (0, 1))
    if not (body := rows[start:]):
        raise error("it has no edges; write the two ends of one on each line")
    headings = _headings(rows[start - 1], body) if start else []
    if columns and (named := _named(headings, columns)):
        return Layout(body, named, headings, True)
    if places:
        if max(places) >= (width := max(len(row.cells) for row in body)):
            raise error(f"it has {width} columns; give {option('columns')} from 1 to {width}")
        return Layout(body, places, headings if len(headings) >= width else [], True)
    ends = [place for place, heading in enumerate(headings) if _END_NAME.fullmatch(heading)]
    if len(ends) > 2:
        problem = (
            f"{len(ends)} columns may hold the two ends; name two of them with {option('columns')}"
        )
        raise error(problem, rows[start - 1].line)
    if len(ends) == 2:
        return Layout(body, (ends[0], ends[1]), headings, True)
    first = next((at for at, name in enumerate(headings) if not INDEX_NAME.fullmatch(name)), 0)
    if first and len(headings) >= first + 2:
        return Layout(body, (first, first + 1), headings, len(headings) == first + 2)
    if len(headings) == 2 and _are_from_r(headings, body):
        return Layout(body, (0, 1), headings, True)
    return Layout(body, (0, 1), headings if len(headings) == len(body[0].cells) else [], False)


def names_ends(cells: list[str]) -> bool:
    return sum(_END_NAME.fullmatch(cell) is not None for cell in cells) > 1


def _places(columns: tuple[str, str] | None) -> tuple[int, int] | None:
    if columns and all(re.fullmatch("[1-9][0-9]{0,5}", column) for column in columns):
        return int(columns[0]) - 1, int(columns[1]) - 1
    return None


def _named(headings: list[str], columns: tuple[str, str]) -> tuple[int, int] | None:
    for spell in (str, str.casefold):
        names = list(map(spell, headings))
        one, other = map(spell, columns)
        if names.count(one) == names.count(other) == 1 and one != other:
            return names.index(one), names.index(other)
    return None


def _start_under_names(table: Table, columns: tuple[str, str]) -> int:
    leading = [row.cells for row in table.sample[:_MOST_LEADING_LINES]]
    for start, cells in enumerate(leading, start=1):
        if _named(cells, columns):
            return start
    raise table.source.error(
        f"no header has the columns {columns[0]!r} and {columns[1]!r} once each; give "
        f"{option('columns')} from {max(leading, key=len, default=[])[:12]}, or by their numbers "
        "from 1"
    )


def _start(rows: list[Row], ends: tuple[int, int]) -> int:
    """How many rows are title and header: up to a known header, or all words above numbers."""

    def numbers(row: Row) -> int:
        return sum(is_number(row.cells[end]) for end in ends if end < len(row.cells))

    leading = rows[:_MOST_LEADING_LINES]
    for start, row in enumerate(leading, start=1):
        if _is_header(_headings(row, rows[start:]), rows[start:]):
            return start
        if numbers(row) == 2:
            break  # a header among the edges is an error, not a reason to drop those above it
    if not leading or numbers(leading[-1]) < 2:
        return 0
    # A row with a typing error, or one that ends like an edge, is no title to be dropped.
    return next(
        start
        for start, row in enumerate(leading)
        if numbers(row) == 2
        or (len(row.cells) <= 2 and any(map(is_number, row.cells)))
        or row.cells[2:] == leading[-1].cells[2:] != []
    )


def _is_header(cells: list[str], body: list[Row]) -> bool:
    """pandas numbers columns that have no names. It and R leave the index's heading empty."""
    if names_ends(cells) or _are_from_r(cells, body):
        return True
    if cells == ["0", "1"]:
        return bool(body) and not any(is_number(cell) for row in body for cell in row.cells)
    index, *names = cells
    numbered = names == [str(number) for number in range(len(names))]
    return (
        INDEX_NAME.fullmatch(index) is not None
        and len(names) > 1
        and (numbered or not any(map(is_number, names)))
        and all(row.cells[0] and len(row.cells) > 2 for row in body)
    )


def _are_from_r(cells: list[str], body: list[Row]) -> bool:
    """R heads columns V1, V2 or X1, X2. Among sites with such names, they are an edge."""
    is_heading = cells[:2] in (["V1", "V2"], ["X1", "X2"]) and bool(body)
    return is_heading and not any(
        _NAME_FROM_R.fullmatch(cell) for row in body for cell in row.cells
    )


def _headings(header: Row, body: list[Row]) -> list[str]:
    words = re.findall(r'[^\s,;|"]+', header.text)
    if len(header.cells) == 1 and names_ends(words[:2]):
        return words  # typed in, with another separator than the rows have
    indented = names_ends(header.cells[:2]) and all(
        row.text.startswith("\t") and not row.cells[0] for row in body
    )
    return ["", *header.cells] if indented or _has_row_names(header, body) else header.cells


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """R's write.table quotes its row names, and gives them no heading at all."""
    if not header.text.startswith('"') or {len(r.cells) - 1 for r in body} != {len(header.cells)}:
        return False
    if len(header.cells) < 2 or len({row.cells[0] for row in body}) < len(body):
        return False
    start = re.match(r'"\d+"[\s,;]+([^{]+)$', body[0].text)
    # With the ends in quotes too, a last column that never changes may follow the ends instead.
    return start is not None and (start[1][0] != '"' or len({row.cells[2] for row in body}) > 1)
