"""SNAP: an edge list under a comment `# Nodes: N Edges: M`."""

import re

from parallel_nesa.inputs.graphs.labels import check_edge_count, declare_sites
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network

from . import edge_list

COUNTS = r"#[ \t]*Nodes:[ \t]*(\d{1,18})[ \t,]+Edges:[ \t]*(\d{1,18})\b(?!,\d)"


def read(source: Source, columns: tuple[str, str] | None = None) -> Network:
    network = edge_list.read(source, columns)
    for number, line in source.lines():
        if counts := re.match(COUNTS, line.strip(), re.IGNORECASE):
            check_edge_count(source, network, int(counts[2]), number)
            declare_sites(source, network, int(counts[1]), number)
            break
    return network
