"""An edge on each line, as networkx, pandas, R, Gephi, spreadsheets and people write them."""

import math
import re
from collections.abc import Iterator

from parallel_nesa.errors import option
from parallel_nesa.inputs.delimited import BLANKS, INDEX_NAME, Row, Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import NO_WEIGHTS, Network

from . import edge_doubts
from .edge_columns import Layout, find_layout, names_ends

_ATTRIBUTE = re.compile(r"""([^'",{:]*)['"]*\s*:\s*(?:np\.\w+\()?([^,})]+)""")  # of networkx's
_OPEN_QUOTE = re.compile(r'(?:"[^"]*"|[^"])*+(?<![^\s;,|])"')


def read(source: Source, columns: tuple[str, str] | None = None) -> Network:
    table = Table(source)
    layout = find_layout(table, columns)
    edge_doubts.check_line_of_counts(table)
    edge_doubts.check_columns(table, layout)
    first = layout.rows[0]
    one, other = layout.ends
    _check_row(table, layout, first)
    found = LabelledEdges(source, _has_numbers(layout))
    weights = _Weights(source, layout, found.numeric)
    remarked = []
    for row in table.rows():
        if row.line < first.line:
            continue
        weight = 1.0
        if not (found.numeric and len(row.cells) == len(first.cells) == 2):
            _check_row(table, layout, row)
            weight = weights.of(row)
            if row.remark and not found.numeric and len(row.cells) - 1 in layout.ends:
                remarked.append(row)
        found.add(row.line, row.cells[one], row.cells[other], weight)
    edge_doubts.check_first_line(table, layout, found)
    network = found.network()
    network.weight_name = weights.name
    if not found.numeric:
        network.doubts += edge_doubts.comments_or_names(table, layout, found, remarked)
    elif columns is None:
        network.doubts += edge_doubts.two_kinds(table, layout, found)
    return network


def _has_numbers(layout: Layout) -> bool:
    """Labels such as 0,0 and 0,1 are places on a grid, unless all are whole as decimals."""
    ends = [row.cells[end] for row in layout.rows for end in layout.ends if end < len(row.cells)]
    if all(re.fullmatch(r"\d+,\d\d?", cell) for cell in ends):
        return all(as_number(cell).is_integer() for cell in ends)
    return is_number(ends[0]) and is_number(ends[1])


def _width(row: Row) -> int:
    return len(row.cells) - (len(row.cells) > 2 and row.cells[-1].startswith("{"))


def _check_row(table: Table, layout: Layout, row: Row) -> None:
    cells = row.cells
    first = layout.rows[0]
    headed = table.separator != BLANKS and len(layout.headings) >= _width(first)
    if _OPEN_QUOTE.match(row.text):
        problem = "a quote is not closed on its line; close it, or take out the line break"
    elif len(cells) <= max(layout.ends) or cells[max(layout.ends)].startswith(("{}", "{'")):
        problem = f"{row.text.strip()[:40]!r} is no pair of sites; " + (
            "fill in the end that is missing, or quote a name that holds a #"
            if headed
            else "start the line with # if it is a title or a count, quote a name that holds a #, "
            f"or give {option('graph_format', 'adjlist')} if each line has a site and its "
            "neighbours"
        )
    elif names_ends([cells[end] for end in layout.ends]):
        problem = "a heading stands among the edges; remove it"
    elif table.separator == BLANKS and re.match(r"""\s*[^\s"'(\[]+[,;]\s""", row.text):
        problem = "spaces separate the other lines, but not this one; use one separator"
    elif _width(row) == _width(first) or (headed and _width(row) <= len(layout.headings)):
        return
    else:
        problem = f"it has {_width(row)} columns, but line {first.line} has {_width(first)}; " + (
            "put quotes around a name that holds the separator"
            if layout.is_certain
            else f"give {option('graph_format', 'adjlist')} (or metis) if each line lists "
            "neighbours, quote a name that holds the separator, or start a title or a line of "
            "counts with #"
        )
    raise table.source.error(problem, row.line)


class _Weights:
    """The columns beside the two ends. Text is passed over, and a number may be a weight."""

    def __init__(self, source: Source, layout: Layout, numeric_ends: bool) -> None:
        self.name = ""  # of the first weight that is not 1, unless it is "weight"
        self._source = source
        self._headings = dict(enumerate(layout.headings))
        self._may_have_text = numeric_ends or (layout.is_certain and not layout.headings)
        self._skipped = set(layout.ends)
        self._skipped |= {at for at, name in self._headings.items() if INDEX_NAME.fullmatch(name)}
        if not layout.headings and len({row.cells[0] for row in layout.rows}) == len(layout.rows):
            self._skipped.add(0)  # row names, unless it is an end anyway
        self._numeric = {
            at for row in layout.rows for at, cell in enumerate(row.cells) if is_number(cell)
        }

    def of(self, row: Row) -> float:
        for name, value in self._candidates(row):
            weight = as_number(value) if is_number(value) else math.nan
            if weight != 1 and name.lower() not in NO_WEIGHTS:
                self.name = self.name or ("" if name.lower() == "weight" else name)
                return weight
        return 1.0

    def _candidates(self, row: Row) -> Iterator[tuple[str, str]]:
        for at, cell in enumerate(row.cells):
            if at in self._skipped or cell.lower() in ("", "undirected"):
                continue
            heading = self._headings.get(at, "")
            if cell.startswith("{"):
                for name, value in _ATTRIBUTE.findall(cell):
                    if is_number(value.strip()) or name.endswith("weight"):
                        yield name, value.strip()
            elif is_number(cell) or at in self._numeric or heading.lower() == "weight":
                yield heading, cell
            elif not (heading or self._may_have_text):
                raise self._source.error(
                    f"{cell[:40]!r} follows two names; give {option('columns')} for the two ends, "
                    f"or {option('graph_format', 'adjlist')} if it is a neighbour, or start a "
                    "title with #",
                    row.line,
                )
