"""GML, through networkx."""

import re

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network, network_of_graph


def read(source: Source) -> Network:
    import networkx

    # networkx takes only ASCII. Nodes are told apart by their ids, so their labels may suffer.
    text = source.decode().encode("ascii", "backslashreplace").decode()
    # It also refuses a repeated edge, which well-known files have, unless told to expect one.
    text = re.sub(r"(?m)^([^\"#\n]*?\bgraph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    with source.read_as("GML"):
        graph = networkx.parse_gml([line.strip() for line in text.splitlines()], label=None)
    return network_of_graph(source.name, graph)
