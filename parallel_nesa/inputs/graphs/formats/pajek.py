"""Pajek's .net, through networkx.

networkx merges vertices that share a label, needs a line for each, and passes over sections that
it does not know. So it is given the vertices by their numbers, and all the edges in one section.
"""

from collections.abc import Iterator

from parallel_nesa.inputs.delimited import is_number
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.lattice import check_size
from parallel_nesa.model.networks import Network, network_of_graph

_SECTIONS = ("*network", "*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read(source: Source) -> Network:
    import networkx

    with source.read_as("Pajek file"):
        graph = networkx.parse_pajek(_plain_lines(source))
    network = network_of_graph(source.name, graph)
    text = source.text.lower()
    network.from_both_ends = "*matrix" in text or "*edgeslist" in text
    return network


def _plain_lines(source: Source) -> Iterator[str]:
    section = ""
    sites = 0
    row = 0
    for number, line in source.lines():
        if not (words := line.split()) or words[0].startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            section = words[0].lower()
            row = 0
            if section not in _SECTIONS or (sites and section in _SECTIONS[:2]):
                raise source.error(f"{words[0]} is no part of a first network; remove it", number)
            if section == "*vertices":
                check_size(sites := int(words[1]), 0)
                yield f"*vertices {sites}"
                yield from (f"{site} {site}" for site in range(1, sites + 1))
                yield "*arcs"
            continue
        if section in ("*edges", "*arcs") and len(words) > 1:
            arcs = [(words[0], words[1], words[2] if words[2:] and is_number(words[2]) else "1")]
        elif section in ("*edgeslist", "*arcslist"):
            arcs = [(words[0], other, "1") for other in words[1:]]
        elif section == "*matrix" and len(words) == sites:
            row += 1
            arcs = [(str(row), str(at), w) for at, w in enumerate(words, start=1) if float(w)]
        elif section == "*vertices":
            arcs = []
            _vertex(source, number, words[0], sites)
        else:
            raise source.error(f"this does not fit {section or 'Pajek'}; correct it", number)
        for one, other, weight in arcs:
            ends = [_vertex(source, number, end, sites) for end in (one, other)]
            yield f"{ends[0]} {ends[1]} {weight.replace(',', '.')}"
    if 0 < row != sites:
        raise source.error(f"its matrix has {row} rows for {sites} vertices; fetch it again")


def _vertex(source: Source, line: int, word: str, sites: int) -> int:
    if not (word.isdecimal() and 1 <= int(word) <= sites):
        raise source.error(f"{word[:40]!r} is not one of the {sites} vertices; correct it", line)
    return int(word)
