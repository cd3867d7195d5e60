"""Where a table of edges starts, and which of its columns hold the two ends."""

import re
from itertools import islice
from typing import NamedTuple

from parallel_nesa.storage.graphs.delimited import Row, Table, is_number

_END_NAME = re.compile(
    r"(source|target|from|to|src|dst|destination)([ _.-]?(node|site|vertex))?([ _.-]?id)?",
    re.IGNORECASE,
)
_INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?")
_MOST_LEADING_LINES = 8


class Layout(NamedTuple):
    rows: list[Row]  # the first of the edges
    ends: tuple[int, int]
    headings: list[str]
    is_certain: bool  # whether the header or the user has named the ends


def find_layout(table: Table, columns: tuple[str, str] | None) -> Layout:
    rows = table.sample
    places = _places(columns)
    at = _find_header(table, None if places else columns, places or (0, 1))
    headings, body = (_headings(rows[at]), rows[at + 1 :]) if at is not None else ([], rows)
    if not body:
        raise table.source.error("it has no edges; write the two ends of one on each line")
    indented = table.separator == "\t" and not any(row.cells[0] for row in body)
    if at is not None and (
        (indented and names_ends(headings[:2])) or _has_row_names(table, rows[at], body)
    ):
        headings = ["", *headings]
    if columns and (named := _named(headings, columns)):
        return Layout(body, named, headings, True)
    if places:
        if len(headings) < len(body[0].cells):
            headings = []  # there is no telling which column has none
        if max(places) >= (width := max(len(row.cells) for row in body)):
            raise table.source.error(f"it has {width} columns; give --columns from 1 to {width}")
        return Layout(body, places, headings, True)
    ends = [place for place, heading in enumerate(headings) if _END_NAME.fullmatch(heading)]
    if len(ends) > 2:
        raise table.source.error(
            f"{len(ends)} columns may hold the two ends; name two of them with --columns",
            rows[at or 0].line,
        )
    if len(ends) == 2:
        return Layout(body, (ends[0], ends[1]), headings, True)
    first = next((at for at, name in enumerate(headings) if not is_index_name(name)), 0)
    if first and len(headings) >= first + 2:
        return Layout(body, (first, first + 1), headings, len(headings) == first + 2)
    return Layout(body, (0, 1), headings if len(headings) == len(body[0].cells) else [], False)


def names_ends(cells: list[str]) -> bool:
    return sum(_END_NAME.fullmatch(cell) is not None for cell in cells) > 1


def is_index_name(heading: str) -> bool:
    return _INDEX_NAME.fullmatch(heading) is not None


def _places(columns: tuple[str, str] | None) -> tuple[int, int] | None:
    if columns and all(re.fullmatch("[1-9][0-9]{0,5}", column) for column in columns):
        return int(columns[0]) - 1, int(columns[1]) - 1
    return None


def _named(headings: list[str], columns: tuple[str, str]) -> tuple[int, int] | None:
    for spell in (str, str.casefold):
        names, (one, other) = list(map(spell, headings)), map(spell, columns)
        if names.count(one) == names.count(other) == 1 and one != other:
            return names.index(one), names.index(other)
    return None


def _headings(row: Row) -> list[str]:
    """A header that was typed in may have another separator than the rows."""
    words = re.split(r"[\s,;|]+", row.cells[0])
    return words if len(row.cells) == 1 and len(words) == 2 and names_ends(words) else row.cells


def _find_header(table: Table, names: tuple[str, str] | None, ends: tuple[int, int]) -> int | None:
    """The last row before the edges, if there is any."""
    leading = table.sample[:_MOST_LEADING_LINES]
    if not leading:
        return None
    if names:
        for at, row in enumerate(leading):
            if _named(row.cells, names):
                return at
        widest = max(leading, key=lambda row: len(row.cells))
        raise table.source.error(
            f"no header has the columns {names[0]!r} and {names[1]!r} once each; give --columns "
            f"from {widest.cells[:12]}, or by their numbers from 1"
        )

    def numbers(row: Row) -> list[bool]:
        cells = [cell for cell in row.cells if cell] if ends == (0, 1) else row.cells
        cells = re.split(r"[\s,;]+", cells[0]) if len(cells) == 1 else cells
        return [is_number(cells[end]) for end in ends if end < len(cells)]

    for at, row in enumerate(leading):
        rest = table.sample[at + 1 :]
        if names_ends(_headings(row)) or _heads_an_index(row, rest):
            return at
        if numbers(row) == [True, True]:
            if row.cells == ["0", "1"] and rest and not any(any(numbers(r)) for r in rest):
                return at  # as pandas heads columns that have no names
            break  # a header among the edges is an error, not a reason to drop those above it
        if rest and _has_row_names(table, row, rest):
            return at
    if numbers(leading[-1]) != [True, True]:
        return None
    # An edge with a typing error counts as one, so that it is reported and not dropped.
    start = next(
        at
        for at, row in enumerate(leading)
        if numbers(row) == [True, True] or (len(row.cells) <= 2 and any(map(is_number, row.cells)))
    )
    return start - 1 if start else None


def _heads_an_index(row: Row, body: list[Row]) -> bool:
    """pandas and R leave the heading of their row names empty."""
    if len(row.cells) < 3 or not is_index_name(row.cells[0]) or not body:
        return False
    names = row.cells[1:]
    if any(map(is_number, names)) and names != [str(number) for number in range(len(names))]:
        return False
    return all(row.cells[0] and len(row.cells) > 2 for row in body)


def _has_row_names(table: Table, header: Row, body: list[Row]) -> bool:
    """R's write.table quotes its row names, and gives them no heading at all."""
    if len(header.cells) < 2 or any(len(row.cells) != len(header.cells) + 1 for row in body):
        return False
    if len({row.cells[0] for row in body}) < len(body):
        return False
    lines = dict(islice(table.source.lines(), body[0].line))
    if not lines[header.line].startswith('"'):
        return False
    if re.match(r'"\d+"[\s,;]\d+[\s,;]\d', lines[body[0].line]):
        return True
    # With the ends in quotes too, a last column that never changes may follow the ends instead.
    in_quotes = re.match(r'"\d+"([\s,;]"[^"]*"){2}', lines[body[0].line])
    return bool(in_quotes) and len({row.cells[2] for row in body}) > 1
