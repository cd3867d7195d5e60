"""METIS: `N M [format]`, and then on line i the neighbours of site i, counted from 1."""

import re

from parallel_nesa.errors import InputError, option
from parallel_nesa.inputs.delimited import Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges, check_edge_count
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import check_size
from parallel_nesa.model.networks import Network, lists_both_ways

_HEADER = re.compile(r"(\d{1,18}) (\d{1,18})(?: ([01]{1,3})(?: (\d{1,3}))?)?")


def fits(table: Table) -> bool:
    rows = table.sample
    named = table.source.suffix in (".graph", ".metis")
    if not rows or not _HEADER.fullmatch(" ".join(rows[0].cells)):
        return False
    widths = {len(row.cells) for row in rows}
    if widths == {2} and not named:
        return False  # a ring's lists of neighbours cannot be told from edges
    try:
        return len(read(table.source).edges) > 0
    except InputError:
        # Then let it say what is wrong, if nothing else can be meant.
        ragged = len({len(row.cells) for row in rows[1:]}) > 1
        return named and ragged and all(is_number(cell) for row in rows for cell in row.cells)


def read(source: Source) -> Network:
    lines = ((n, line.split()) for n, line in source.lines() if not line.lstrip().startswith("%"))
    start, words = next(((number, words) for number, words in lines if words), (1, []))
    if not (header := _HEADER.fullmatch(" ".join(words))):
        raise source.error(
            f"this is not METIS's `N M`; give another {option('graph_format')}", start
        )
    sites = int(header[1])
    edges = int(header[2])
    check_size(sites, edges)
    has_size, has_site_weights, has_weights = (flag == "1" for flag in (header[3] or "").zfill(3))
    skipped = has_size + has_site_weights * int(header[4] or 1)
    step = 1 + has_weights
    found = LabelledEdges(source, numeric=True)
    for site, (number, words) in enumerate(lines, start=1):  # an empty line is a lone site
        if words and site > sites:
            raise source.error(f"METIS's {sites} sites have had their lines; remove it", number)
        if len(words := words[skipped:]) % step or not all(map(is_number, words)):
            raise source.error("this is not a list of neighbours as declared; correct it", number)
        for at in range(0, len(words), step):
            found.add(number, str(site), words[at], as_number(words[at + 1]) if has_weights else 1)
    network = found.numbered_network(sites)
    if not lists_both_ways(network.edges):
        raise source.error(
            "METIS lists each edge from both ends, but this file does not; "
            "look for lines that are lost or added, empty ones too"
        )
    network.from_both_ends = True
    check_edge_count(source, network, edges, start)
    return network
