"""The graph formats and their readers. Imports nothing, since `nesa --help` lists them."""

# Each value of --graph-format, with its module in `formats` and the function there.
GRAPH_FORMATS = {
    "edgelist": "edge_list:read",
    "adjlist": "adjacency_list:read",
    "multiline-adjlist": "adjacency_list:read_multiline",
    "matrix": "adjacency_matrix:read",
    "mtx": "matrix_market:read",
    "numpy": "numpy_matrix:read",
    "graphml": "xml_graphs:read_graphml",
    "gexf": "xml_graphs:read_gexf",
    "gml": "gml:read",
    "pajek": "pajek:read",
    "dimacs": "dimacs:read",
    "pace": "dimacs:read",
    "metis": "metis:read",
    "rudy": "rudy:read",
    "konect": "konect:read",
    "snap": "snap:read",
    "gal": "spatial:read_lists",
    "inla": "spatial:read_lists",
    "gwt": "spatial:read_pairs",
}
