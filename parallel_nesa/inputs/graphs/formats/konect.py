"""KONECT: `% sym|asym|bip …`, perhaps `% M N₁ N₂`, and then `i j [weight [time]]`."""

import re

from parallel_nesa.inputs.delimited import Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges, check_edge_count, declare_sites
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network

KIND = r"%[ \t]*(sym|asym|bip)\b[ \t]*([\w-]*)[ \t]*(?=[\r\n])"
_HEADER = re.compile(
    rf"\s*{KIND}(?:\s*%[ \t]*(\d{{1,18}})\s+(\d{{1,18}})[ \t]+(\d{{1,18}}))?", re.I
)


def read(source: Source) -> Network:
    if not (header := _HEADER.match(source.text)):
        raise source.error("it lacks KONECT's `% sym`, `% asym` or `% bip`; put that first")
    two_kinds = header[1].lower() == "bip"
    found = LabelledEdges(source, numeric=True)
    for line, cells, *_ in Table(source).rows():
        if not 2 <= len(cells) <= 4 or not all(map(is_number, cells[:3])):
            raise source.error("this is not KONECT's `i j weight time`; correct it", line)
        if two_kinds and not all(cell.isdecimal() and cell.strip("0") for cell in cells[:2]):
            raise source.error("KONECT counts each kind of node from 1; correct it", line)
        # Both kinds are numbered from 1, so the first kind is kept apart by a sign.
        one = f"-{cells[0]}" if two_kinds else cells[0]
        found.add(line, one, cells[1], as_number(cells[2]) if cells[2:] else 1.0)
    network = _two_kinds(source, found, header) if two_kinds else found.network()
    if header[3]:
        check_edge_count(source, network, int(header[3]), 2)
        if not two_kinds:
            declare_sites(source, network, int(header[4]), 2)
    return network


def _two_kinds(source: Source, found: LabelledEdges, header: re.Match[str]) -> Network:
    """The sites are all nodes of the first kind, and then all of the second."""
    labels = list(map(int, found.index))
    first = -min(labels, default=0)
    second = max(labels, default=0)
    if header[3]:
        if first > int(header[4]) or second > int(header[5]):
            raise source.error(
                f"it declares {header[4]} and {header[5]} nodes, but they reach {first} and "
                f"{second}; correct the counts",
                2,
            )
        first = int(header[4])
        second = int(header[5])
    found.index = {(-n if n < 0 else first + n): site for site, n in enumerate(labels)}
    return found.numbered_network(first + second)
