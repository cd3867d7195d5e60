"""The values of --graph-format. Imports nothing, since `nesa --help` lists them."""

GRAPH_FORMATS = (
    "edgelist",
    "adjlist",
    "multiline-adjlist",
    "matrix",
    "mtx",
    "numpy",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "dimacs",
    "pace",
    "metis",
    "rudy",
    "konect",
    "snap",
)
