"""Which format a graph file has. Its content decides, and its suffix where that is silent."""

import re

from parallel_nesa.inputs import numpy_file
from parallel_nesa.inputs.delimited import Table
from parallel_nesa.inputs.source import Source

from .formats import adjacency_matrix, konect, metis, rudy, snap, spatial

_COMMENTS = r"(?:\s*[#%][^\n]*\n)*+\s*"
# How each file begins.
_SIGNATURES = {
    "mtx": r"\s*%+\s*MatrixMarket",
    "graphml": r"\s*<(?s:.*)<graphml|\s*<graphml",
    "gexf": r"\s*<(?s:.*)<gexf|\s*<gexf",
    "gml": _COMMENTS + r'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*graph\s*\[\s',
    "pajek": _COMMENTS + r"(?:\*network[^\n]*\s+" + _COMMENTS + r")?\*vertices\s+\d",
    "dimacs": r"(?:\s*(?:c\b|[#%])[^\n]*\n)*+\s*p[ \t]+[a-z]{2,}[ \t]+\d+[ \t]+\d",
    "konect": r"\s*" + konect.KIND,
    "snap": _COMMENTS.replace("*+", "*?") + snap.COUNTS,
}
# networkx stamps its two kinds of adjacency list with the time.
_NETWORKX_STAMP = r"#[^\n]*\n# GMT "
_AS_EDGE_LIST = "write the two ends of each edge on a line"
# What else people have: how it begins, and what to do.
_NOT_READ = {
    "JSON": (r"""\s*(\[\s*[\[{]|\{\s*")""", _AS_EDGE_LIST),
    "Graphviz's DOT": (r"\s*(strict\s+)?(di)?graph\b[^\n{]*\s*\{\s*(?!['}])\S", _AS_EDGE_LIST),
    "a lattice library of ALPS": (
        r"\s*(<[?!][^>]*>\s*)*<(LATTICES|GRAPH|LATTICEGRAPH)\b",
        "write the source and the target of each EDGE on a line",
    ),
    "the adjacency data of WinBUGS or GeoBUGS": (
        _COMMENTS + r"list\s*\((?s:.*)\b(adj|num)\s*=",
        "write each area's number, from 1, and then its `num` entries of `adj` on a line, in a "
        "file that ends in .adjlist",
    ),
    "a web page, or XML that is no GraphML or GEXF": (r"\s*<(\?xml|!doctype|html)", _AS_EDGE_LIST),
    "a whole model in UAI's format": (
        r"\s*(MARKOV|BAYES)\s+\d",
        "end its name in .uai for the command line, or use `read_uai`",
    ),
    "graph6 or sparse6": (r">>(graph|sparse)6<<", _AS_EDGE_LIST),
    "a pointer of Git LFS, not the data": (
        r"version https://git-lfs",
        "get that with git lfs pull",
    ),
}


def detect_format(source: Source, is_table: bool = False) -> str:
    data = source.data
    if data.startswith(numpy_file.SIGNATURE) or (data[:2] == b"PK" and b"format.npy" in data):
        return "numpy"
    head = re.sub(r"\r+\n?", "\n", source.text[: 2**16])
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.IGNORECASE):
            return name
    for kind, (signature, remedy) in _NOT_READ.items():
        if re.match(signature, head, re.IGNORECASE):
            raise source.error(f"this is {kind}; {remedy}")
    if is_table:
        return "edgelist"
    if re.match(_NETWORKX_STAMP, head) or source.suffix == ".adjlist":
        return "multiline-adjlist" if re.search(r"(?m)^[^#\s]+ \{", head) else "adjlist"
    table = Table(source)
    if neighbour_format := spatial.format_of(table):
        return neighbour_format
    if metis.fits(table):
        return "metis"
    if rudy.fits(table):
        return "rudy"
    return "matrix" if adjacency_matrix.fits(table) else "edgelist"
