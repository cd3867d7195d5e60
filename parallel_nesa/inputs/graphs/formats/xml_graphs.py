"""GraphML and GEXF, through networkx."""

import io
import re

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.networks import Network, network_of_graph

_GEXF = b"http://www.gexf.net/1.2draft"


def read_graphml(source: Source) -> Network:
    import networkx

    with source.read_as("GraphML"):
        graph = networkx.read_graphml(_checked(source), force_multigraph=True)
    return _complete(source, network_of_graph(source.name, graph))


def read_gexf(source: Source) -> Network:
    import networkx

    with source.read_as("GEXF"):
        graph = networkx.read_gexf(_as_plain_gexf(_checked(source)))
    return _complete(source, network_of_graph(source.name, graph))


def _as_plain_gexf(stream: io.BytesIO) -> io.BytesIO:
    """networkx knows few of GEXF's namespaces, doubles a mutual edge, and refuses mixed kinds."""
    text = re.sub(rb"""(xmlns\s*=\s*["'])[^"']*gexf\.net[^"']*""", rb"\1" + _GEXF, stream.read())
    text = re.sub(rb"""(defaultedgetype\s*=\s*["'])mutual""", rb"\1undirected", text)
    kind = rb"""(<edge\b[^>]*?)\stype\s*=\s*["'](?:mutual|directed|undirected)["']"""
    return io.BytesIO(re.sub(kind, rb"\1", text))


def _checked(source: Source) -> io.BytesIO:
    if "<!ENTITY" in source.text:
        raise source.error("it defines XML entities, which can grow past any limit; expand them")
    if (graphs := _count(source, "graph")) > 1:  # networkx would take the first in silence
        raise source.error(f"it holds {graphs} graphs; save one of them alone")
    # An editor may have saved it in another encoding than the one that it declares.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", source.decode())
    return io.BytesIO(text.encode("utf-8", "backslashreplace"))


def _complete(source: Source, network: Network) -> Network:
    """networkx adds nodes that only an edge names, and merges what shares an id."""
    for tag, found in (("node", network.n_sites), ("edge", len(network.edges))):
        if (listed := _count(source, tag)) != found and listed:
            raise source.error(
                f"it lists {listed} {tag}s, but they make {found}; "
                "give each an id of its own, and declare every node that an edge names"
            )
    return network


def _count(source: Source, tag: str) -> int:
    pattern = rf"(?s)<!--.*?-->|<!\[CDATA\[.*?\]\]>|(<{tag}[\s>/])"
    return sum(match[1] is not None for match in re.finditer(pattern, source.text))
