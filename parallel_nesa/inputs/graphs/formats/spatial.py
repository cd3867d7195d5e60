"""The neighbour files of spatial statistics, as GeoDa, PySAL, spdep and INLA write them.

All begin with the number of areas, N, or with `0 N map variable`. In GAL and in INLA's format each
area follows with its name, its number of neighbours and those neighbours. GAL has them on a line of
their own. GWT has a line `i j weight` for each neighbour.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from parallel_nesa.errors import InputError, option
from parallel_nesa.inputs.delimited import Row, Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges, declare_sites
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network

from .edge_columns import names_ends

# So many areas that fit their counts are no accident, though the rest may be damaged.
_AREAS_TO_BE_SURE = 4
_MOST_TITLE_LINES = 2


class _Area(NamedTuple):
    line: int
    name: str
    neighbours: list[str]


def format_of(table: Table) -> str | None:
    """The format, if it is one of these. That of INLA is read as GAL."""
    suffix = table.source.suffix
    try:
        count, header, rows = _start(table)
    except InputError:
        return None
    if suffix == ".gwt":
        return "gwt"
    try:
        areas = list(islice(_areas(table.source, rows), _AREAS_TO_BE_SURE))
        if len({area.name for area in areas}) == min(count, _AREAS_TO_BE_SURE):
            return "gal"
    except InputError:
        pass
    if len(header.cells) > 1:
        return "gwt" if len(table.sample[-1].cells) == 3 and suffix != ".gal" else "gal"
    return "gal" if suffix in (".gal", ".adj", ".inla") else None


def read_lists(source: Source) -> Network:
    count, header, rows = _start(Table(source))
    areas = list(_areas(source, rows))
    if len(areas) != count:
        raise source.error(
            f"it declares {count} areas, but lists {len(areas)}; "
            "fetch the file again if it is cut short, or correct the count",
            header.line,
        )
    found = LabelledEdges(source, numeric=all(is_number(area.name) for area in areas))
    for number, area in enumerate(areas):
        if found.site(area.line, area.name) != number:
            raise source.error(f"area {area.name} is listed twice; correct it", area.line)
    for line, name, neighbours in areas:
        for neighbour in neighbours:
            if found.site(line, neighbour) >= count:
                raise source.error(f"the neighbour {neighbour} is not an area; correct it", line)
            found.add(line, name, neighbour)
    return _network(source, found, count, header)


def read_pairs(source: Source) -> Network:
    table = Table(source)
    count, header, rows = _start(table)
    names = [cell for row in table.sample if row.line > header.line for cell in row.cells[:2]]
    found = LabelledEdges(source, numeric=all(map(is_number, names)))
    for line, cells, *_ in rows:
        if len(cells) != 3 or not is_number(cells[2]):
            raise source.error("this is not GWT's `i j weight`; correct it", line)
        found.add(line, cells[0], cells[1], as_number(cells[2]))
    network = _network(source, found, count, header)
    if islands := count - len(found.index):
        network.doubts.append(
            f"{source.name} names no neighbour for {islands} of its {count} areas, which are free "
            "spins; check that it is not cut short"
        )
    return network


def _network(source: Source, found: LabelledEdges, count: int, header: Row) -> Network:
    network = found.network()
    declare_sites(source, network, count, header.line)
    network.from_both_ends = True
    return network


def _start(table: Table) -> tuple[int, Row, Iterator[Row]]:
    """The number of areas, the line that has it, and the rows below that."""
    rows = table.rows()
    for row in islice(rows, _MOST_TITLE_LINES + 1):
        cells = row.cells
        # In an edge list with columns of words, the other rows are as wide.
        is_long_form = len(cells) > 3 and cells[0] == "0" and not is_number(cells[2])
        if is_long_form and _is_area_or_pair(_row_below(table, row).cells):
            cells = cells[1:2]
        if len(cells) == 1 and cells[0].isascii() and cells[0].isdecimal() and len(cells[0]) < 19:
            return int(cells[0]), row, rows
        if len(row.cells) > 1 and (any(map(is_number, row.cells[:2])) or names_ends(row.cells)):
            break
    raise table.source.error(
        f"it does not begin with its number of areas; give another {option('graph_format')}"
    )


def _row_below(table: Table, row: Row) -> Row:
    return next((one for one in table.sample if one.line > row.line), row)


def _is_area_or_pair(cells: list[str]) -> bool:
    return len(cells) in (2, 3) and is_number(cells[-1])


def _areas(source: Source, rows: Iterator[Row]) -> Iterator[_Area]:
    for line, cells, *_ in rows:
        if len(cells) < 2 or not (cells[1].isascii() and cells[1].isdecimal()):
            raise source.error("this is not an area and its number of neighbours; correct it", line)
        name, count, *neighbours = cells
        if not neighbours and int(count[:18]):
            neighbours = next(rows, Row(line, [])).cells
        if len(neighbours) != int(count[:18]):
            raise source.error(
                f"area {name} should have {count} neighbours, but has {len(neighbours)}; "
                "fetch the file again if it is cut short, or correct it",
                line,
            )
        yield _Area(line, name, neighbours)
