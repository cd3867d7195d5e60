"""rudy, as in the G-set: `N M`, and then `i j weight`. The weights may be left out."""

from parallel_nesa.errors import option
from parallel_nesa.inputs.delimited import Row, Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges, check_edge_count
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network


def fits(table: Table) -> bool:
    """Without weights, only the suffix tells the counts from an edge."""
    if len(table.sample) < 2 or not _has_counts(table.sample[0]):
        return False
    sites, edges = map(int, table.sample[0].cells)
    rows = table.sample[1:]
    return table.source.suffix == ".rudy" or (
        2 * edges >= len(rows)
        and all(len(row.cells) == 3 and all(map(is_number, row.cells)) for row in rows)
        and all(as_number(cell) <= sites for row in rows for cell in row.cells[:2])
    )


def read(source: Source) -> Network:
    rows = Table(source).rows()
    if not _has_counts(header := next(rows, Row(1, []))):
        raise source.error(
            f"this is not rudy's `N M`; give another {option('graph_format')}", header.line
        )
    found = LabelledEdges(source, numeric=True)
    for line, cells, *_ in rows:
        if len(cells) not in (2, 3) or not all(map(is_number, cells)):
            raise source.error("this is not rudy's `i j weight`; correct it", line)
        found.add(line, cells[0], cells[1], as_number(cells[2]) if cells[2:] else 1.0)
    sites, edges = map(int, header.cells)
    network = found.numbered_network(sites, first=0 if 0 in found.index else 1)
    check_edge_count(source, network, edges, header.line)
    return network


def _has_counts(row: Row) -> bool:
    return len(row.cells) == 2 and all(cell.isdecimal() and len(cell) < 19 for cell in row.cells)
