"""Which format a graph file has. Its content decides, and its suffix where that is silent."""

import re

from parallel_nesa.inputs import numpy_file
from parallel_nesa.inputs.delimited import Table
from parallel_nesa.inputs.source import Source

from .formats import adjacency_matrix, konect, metis, rudy, snap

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
_NOT_READ = {
    "JSON": r"""\s*(\[\s*[\[{]|\{\s*")""",
    "Graphviz's DOT": r"\s*(strict\s+)?(di)?graph\b[^\n{]*\s*\{\s*(?!['}])\S",
    "a web page, or XML that is no GraphML or GEXF": r"\s*<(\?xml|!doctype|html)",
    "graph6 or sparse6": r">>(graph|sparse)6<<",
    "a pointer of Git LFS, not the data": r"version https://git-lfs",
}


def detect_format(source: Source, is_table: bool = False) -> str:
    data = source.data
    if data.startswith(numpy_file.SIGNATURE) or (data[:2] == b"PK" and b"format.npy" in data):
        return "numpy"
    head = re.sub(r"\r+\n?", "\n", source.text[: 2**16])
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.IGNORECASE):
            return name
    for kind, signature in _NOT_READ.items():
        if re.match(signature, head, re.IGNORECASE):
            raise source.error(f"this is {kind}; give the graph as GraphML or an edge list")
    if is_table:
        return "edgelist"
    if re.match(_NETWORKX_STAMP, head) or source.suffix == ".adjlist":
        return "multiline-adjlist" if re.search(r"(?m)^[^#\s]+ \{", head) else "adjlist"
    table = Table(source)
    if metis.fits(table):
        return "metis"
    if rudy.fits(table):
        return "rudy"
    return "matrix" if adjacency_matrix.fits(table) else "edgelist"
