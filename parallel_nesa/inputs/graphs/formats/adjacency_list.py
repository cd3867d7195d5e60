"""A site and its neighbours on each line. An edge may be listed from one end or from both."""

from parallel_nesa.errors import option
from parallel_nesa.inputs.delimited import Table, as_number, is_number
from parallel_nesa.inputs.graphs.labels import LabelledEdges
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network, network_of_graph


def read(source: Source) -> Network:
    table = Table(source)
    cells = [cell.removesuffix(":") for row in table.sample for cell in row.cells]
    found = LabelledEdges(source, numeric=2 * sum(map(is_number, cells)) > len(cells))
    for row in table.rows():
        site, *neighbours = row.cells
        head, colon, tail = site.partition(":")
        if colon and (found.numeric or not tail or tail[0] == " "):  # as in "0: 1, 2"
            site = head.strip()
            neighbours = [tail.strip(), *neighbours]
        found.site(row.line, site)
        for neighbour in neighbours:
            if neighbour.startswith("{"):
                raise source.error(
                    f"an edge has attributes; give another {option('graph_format')}", row.line
                )
            if neighbour not in ("", ":"):
                found.add(row.line, site, neighbour)
    if table.sample and len(table.sample[0].cells) == 2 and found.may_start_with_counts():
        raise source.error(
            "these may be the numbers of sites and edges; start the line with # if they are, "
            "or else move it down",
            table.sample[0].line,
        )
    network = found.network()
    network.from_both_ends = True
    return network


def read_multiline(source: Source) -> Network:
    """networkx's form with a line for a site and its degree, and then one for each neighbour."""
    import networkx

    lines = (line.strip() for _, line in source.lines() if line.strip()[:1] not in ("", "#"))
    with source.read_as("multiline adjacency list"):
        graph = networkx.parse_multiline_adjlist(
            lines, comments="\0", create_using=networkx.MultiDiGraph
        )
    in_order = networkx.MultiDiGraph()  # of the labels, as in any other list
    numeric = all(map(is_number, graph))
    in_order.add_nodes_from(sorted(graph, key=as_number) if numeric else sorted(graph))
    in_order.update(graph)
    network = network_of_graph(source.name, in_order)
    network.from_both_ends = True
    return network
