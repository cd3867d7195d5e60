"""An edge on each line, as networkx, pandas, R, Gephi, spreadsheets and people write them."""

import math
import re

from parallel_nesa.data.networks import NO_WEIGHTS, Network
from parallel_nesa.storage.graphs.delimited import BLANKS, Row, Table, as_number, is_number
from parallel_nesa.storage.graphs.labels import LabelledEdges
from parallel_nesa.storage.graphs.source import Source

from . import edge_doubts
from .edge_columns import Layout, find_layout, is_index_name, names_ends

_PLAIN_PAIR = re.compile(r"(\d+)(?:[ \t]+|\s*[,;|]\s*)(\d+)", re.ASCII)
# Any attribute of networkx's that is a number, whatever its name, and any weight at all.
_WEIGHT_IN_DICT = re.compile(
    r"""(?:weight['"]+\s*:|:(?=\s*(?:[-+.\d]|np\.)))\s*(?:np\.\w+\()?([^,})]+)"""
)


def read(source: Source, columns: tuple[str, str] | None = None) -> Network:
    table = Table(source)
    layout = find_layout(table, columns)
    first, (one, other) = _cells(table, layout, layout.rows[0]), layout.ends
    numeric = all(is_number(first[end].strip("'")) for end in layout.ends if end < len(first))
    edge_doubts.check_columns(table, layout)
    found, width, further = LabelledEdges(source, numeric), _width(first), _Further(table, layout)
    remarks: list[Row] = []
    for row in table.rows():
        if row.line < layout.rows[0].line:
            continue
        cells, weight = row.cells, 1.0
        if not (len(cells) == width == other + 1 == 2 and numeric):
            cells = _cells(table, layout, row)
            _check_row(table, layout, Row(row.line, cells), width)
            weight = further.weight(row.line, cells, numeric)
            if row.remark and len(cells) - 1 in layout.ends:
                remarks.append(row)
        found.add(row.line, cells[one], cells[other], weight)
    edge_doubts.check_first_line(table, layout, found)
    if not numeric:
        edge_doubts.check_names(table, layout, found, remarks)
    network = found.network()
    network.weight_name = further.name
    if columns is None:
        network.doubts += edge_doubts.two_kinds(table, layout, found)
    return network


def _cells(table: Table, layout: Layout, row: Row) -> list[str]:
    """Without an indent of tabs. Two bare numbers are a pair whatever stands between them."""
    cells = row.cells
    if table.separator == "\t" and not cells[0] and not layout.headings and layout.ends == (0, 1):
        cells = cells[next(at for at, cell in enumerate(cells) if cell) :]
    pair = _PLAIN_PAIR.fullmatch(cells[0]) if len(cells) == 1 else None
    return [pair[1], pair[2]] if pair else cells


def _width(cells: list[str]) -> int:
    return len(cells) - (len(cells) > 2 and cells[-1].startswith("{"))


def _check_row(table: Table, layout: Layout, row: Row, width: int) -> None:
    cells, headed = row.cells, table.separator != BLANKS and len(layout.headings) >= width
    if any(cell.startswith('"') and cell.count('"') % 2 for cell in cells):
        problem = "a quote is not closed on its line; close it, or take out the line break"
    elif headed and len(cells) <= max(layout.ends):
        problem = f"{cells[0][:40]!r} is no pair of sites, as an end is missing; fill it in"
    elif len(cells) <= max(layout.ends):
        problem = (
            f"{cells[0][:40]!r} is no pair of sites; start the line with # if it is a title or a "
            "count, or give --graph-format adjlist if each line has a site and its neighbours"
        )
    elif names_ends([cells[end] for end in layout.ends]):
        problem = "a heading stands among the edges; remove it"
    elif table.separator == BLANKS and any(cells[end].endswith((",", ";")) for end in layout.ends):
        problem = "spaces separate the other lines, but not this one; use one separator"
    elif _width(cells) == width or (headed and _width(cells) <= len(layout.headings)):
        return
    else:
        problem = f"it has {_width(cells)} columns, but line {layout.rows[0].line} has {width}; "
        problem += (
            "put quotes around a name that holds the separator"
            if layout.is_certain
            else "give --graph-format adjlist (or metis) if each line lists neighbours, quote a "
            "name that holds the separator, or start a title with #"
        )
    raise table.source.error(problem, row.line)


class _Further:
    """The columns beside the two ends. Text is passed over, and a number may be a weight."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.name = ""  # the heading of a weight, if it is not "weight"
        self._skipped = set(layout.ends) | {
            place
            for place, heading in enumerate(layout.headings)
            if is_index_name(heading) or heading.lower() in NO_WEIGHTS
        }
        if not layout.headings and len({row.cells[0] for row in layout.rows}) == len(layout.rows):
            self._skipped.add(0)  # row names, unless it is an end anyway
        self._numeric = {
            place for row in layout.rows for place, cell in enumerate(row.cells) if is_number(cell)
        }

    def weight(self, line: int, cells: list[str], numeric_ends: bool) -> float:
        headings = self.layout.headings
        for place, cell in enumerate(cells):
            if place in self._skipped or not cell or cell.lower() == "undirected":
                continue
            heading = headings[place] if place < len(headings) else ""
            if cell.startswith("{"):
                values = [value.strip() for value in _WEIGHT_IN_DICT.findall(cell)]
            elif is_number(cell) or place in self._numeric or heading.lower() == "weight":
                values = [cell]
            elif heading or numeric_ends or (self.layout.is_certain and not headings):
                continue
            else:
                raise self.table.source.error(
                    f"{cell[:40]!r} follows two names; give --columns for the two ends, or "
                    "--graph-format adjlist if it is a neighbour, or start a title with #",
                    line,
                )
            for value in values:
                if (weight := as_number(value) if is_number(value) else math.nan) != 1:
                    self.name = self.name or ("" if heading.lower() == "weight" else heading)
                    return weight
        return 1.0
