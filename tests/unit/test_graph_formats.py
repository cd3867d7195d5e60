"""Each format of graph file gives its graph, and a broken one names its fault."""

import bz2
import gzip
import lzma
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from parallel_nesa import InputError, NesaWarning, lattice, read_graph
from parallel_nesa.errors import naming_flags
from parallel_nesa.inputs import source
from parallel_nesa.inputs.graphs.format_names import GRAPH_FORMATS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def messages_name_flags():
    with naming_flags():
        yield


# A triangle with a tail, and a fifth site that has no edge.
GRAPH = lattice.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)], 5)
PAIRS = "1 2\n2 3\n3 1\n3 4\n"
BACK = "2 1\n3 2\n1 3\n4 3\n"
MATRIX = "0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 0\n0 0 0 0 0\n"
BANNER = "%%MatrixMarket matrix coordinate pattern "
NODES = "".join(f'<node id="n{site}"/>' for site in range(1, 6))


def each(layout, text=PAIRS):
    return "".join(layout.format(*line.split()) + "\n" for line in text.splitlines())


def graphml(nodes=NODES, more=""):
    edges = each('<edge source="n{}" target="n{}"/>')
    return (
        '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        f'<graph edgedefault="undirected">{nodes}{edges}</graph>{more}</graphml>'
    )


def gml(more=""):
    nodes = "".join(f'node [ id {site} label "Zoë" ]\n' for site in range(1, 6))
    return f'Creator "me"\ngraph\n[\n{nodes}{each("edge [ source {} target {} ]")}{more}]\n'


def named_rows(names):
    return "".join(f"{name} {row}\n" for name, row in zip(names, MATRIX.splitlines(), strict=True))


def gexf(namespace, kind="", default="undirected"):
    edges = each(f'<edge source="n{{}}" target="n{{}}" {kind}/>')
    return (
        f'<gexf xmlns="{namespace}" version="1.3"><graph defaultedgetype="{default}">'
        f"<nodes>{NODES}</nodes><edges>{edges}</edges></graph></gexf>"
    )


GAL = "1 2\n2 3\n2 2\n1 3\n3 3\n1 2 4\n4 1\n3\n5 0\n\n"
FILES = {
    "gal": "5\n" + GAL,
    "gal from GeoDa": "0 5 my counties FIPS\n" + GAL,
    "gal with names": "0 5 map NAME\na 2\nb c\nb 2\na c\nc 3\na b d\nd 1\nc\ne 0\n",
    "gal with codes": "5\n30 3\n10 20 40\n10 2\n20 30\n50 0\n\n20 2\n10 30\n40 1\n30\n",
    "inla": "5\n1 2 2 3\n2 2 1 3\n3 3 1 2 4\n4 1 3\n5 0\n",
    "inla from 0": "5\n0 2 1 2\n1 2 0 2\n2 3 0 1 3\n3 1 2\n4 0 \n",
    "gexf 1.3": gexf("http://gexf.net/1.3"),
    "gexf 1.3 of Gephi 0.9": gexf("http://www.gexf.net/1.3"),
    "gexf with mutual edges": gexf("http://gexf.net/1.3", 'type="mutual"', "directed"),
    "gexf in which all are mutual": gexf("http://gexf.net/1.3", default="mutual"),
    "dimacs": "c five\np edge 5 4\nn 1 7\n" + each("e {} {}"),
    "dimacs both ways": "p col 5 4\n" + each("e {} {}", PAIRS + BACK),
    "dimacs arcs": "p sp 5 4\n" + each("a {} {} 1"),
    "pace": "p tw 5 4\nc a comment\n" + PAIRS,
    "metis": "% five\n5 4\n2 3\n1 3\n1 2 4\n3\n\n",
    "metis with weights": "5 4 011\n9 2 1 3 1\n9 1 1 3 1\n9 1 1 2 1 4 1\n9 3 1\n9\n",
    "rudy": "5 4\n" + each("{} {} 1"),
    "konect": "% sym unweighted\n% 4 5 5\n" + PAIRS,
    "konect with times": "% asym positive\n% 4 5 5\n" + each("{} {} 1 1199145600"),
    "snap": "# Undirected graph\n# Nodes: 5 Edges: 4\n# FromNodeId\tToNodeId\n" + each("{}0\t{}0"),
    "snap both ways": "# Nodes: 5 Edges: 4\n" + PAIRS + BACK,
    "matrix": MATRIX,
    "matrix with a title": "Who knows whom\n" + MATRIX,
    "matrix from R": "V1 V2 V3 V4 V5\n" + named_rows("12345"),
    "matrix with names": "a b c d e\n" + named_rows("abcde"),
    "matrix market": BANNER + "general\n% five\n5 5 4\n" + PAIRS,
    "matrix market with one %": BANNER[1:] + "symmetric\n5 5 4\n2 1\n3 2\n3 1\n4 3",
    "graphml": graphml(),
    "gml": gml(),
    "pajek without vertices": "*Vertices 5\n*Arcs\n*Edges\n" + PAIRS,
    "pajek with equal labels": '% five\n*Network x\n*Vertices 5\n1 "a"\n2 "a"\n*Edges\n' + PAIRS,
    "pajek lists": "*Vertices 5 2\n*Edgeslist\n1 2\n3 1 2 4\n",
    "pajek matrix": "*Vertices 5\n*Matrix\n" + MATRIX,
}
FAULTS = {
    "a cut symmetric array": (
        "%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n1\n",
        "6 entries",
    ),
    "a cut gal": ("5\n" + GAL[:-5], "declares 5 areas, but lists 4"),
    "gal with a wrong count": ("0 5 a b\n" + GAL.replace("3 3", "3 2"), "line 6: area 3"),
    "gal with an unknown area": ("5\n" + GAL.replace("2 4", "2 9"), "neighbour 9"),
    "gal with an area twice": ("5\n" + GAL.replace("5 0", "4 0"), "twice"),
    "dimacs cut short": ("p edge 5 5\n" + each("e {} {}"), "line 1: .* 5 edges, but lists 4"),
    "dimacs past its sites": ("p edge 3 4\n" + each("e {} {}"), "line 5: site 4 is not among"),
    "dimacs too large": ("p edge 99999999999 1\ne 1 2\n", "limit"),
    "a formula": ("p cnf 3 1\n1 2 0\n", "not a graph's"),
    "rudy cut short": ("5 9\n" + each("{} {} 1"), "9 edges, but lists 4"),
    "rudy with signs": ("5 4\n" + each("{} {} -1"), "line 2: .* weight -1"),
    "snap cut short": ("# Nodes: 5 Edges: 9\n" + PAIRS, "9 edges, but lists 4"),
    "snap with more sites": ("# Nodes: 3 Edges: 4\n" + PAIRS, "3 sites, but names 4"),
    "snap counting both ways": ("# Nodes: 5 Edges: 8\n" + PAIRS + BACK, "--both-directions"),
    "konect cut short": ("% sym unweighted\n% 9 5 5\n" + PAIRS, "9 edges, but lists 4"),
    "matrix not symmetric": (MATRIX.replace("0 1 1 0 0", "0 1 1 0 1"), "not symmetric"),
    "matrix with a typing error": (MATRIX.replace("1 0 1", "1 0 l", 1), "--graph-format matrix"),
    "matrix not square": (MATRIX[:-10], "4 rows and 5 columns"),
    "matrix of two kinds": ("v w x y z\n" + named_rows("abcde"), "two kinds of node"),
    "matrix market cut short": (BANNER + "general\n5 5 5\n" + PAIRS, "no valid Matrix Market"),
    "matrix market not square": (BANNER + "general\n4 5 4\n" + PAIRS, "two kinds of node"),
    "matrix market too large": (BANNER + "general\n5 5 99999999999\n" + PAIRS, "limit"),
    "matrix market hiding weights": (BANNER + "general\n5 5 1\n1 2 7\n", "line 3: .* pattern"),
    "graphml cut short": (graphml()[:-20], "no valid GraphML"),
    "graphml of two graphs": (graphml(more="<graph></graph>"), "2 graphs"),
    "graphml with an id twice": (graphml(NODES + '<node id="n1"/>'), "6 nodes, but they make 5"),
    "graphml with entities": ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
    "gml with values": (gml("edge [ source 1 target 5 value 3 ]"), "weight 3 under 'value'"),
    "gml with no such node": (gml("edge [ source 1 target 9 ]"), "no valid GML"),
    "pajek past its sites": ("*Vertices 3\n*Edges\n" + PAIRS, "line 6: '4'"),
    "pajek with weights": ("*Vertices 5\n*Edges\n" + each("{} {} 2.5"), "weight 2.5"),
    "json": ("[[0, 1],\n [1, 2]]", "JSON"),
    "dot": ("graph G {\n a -- b\n}", "DOT"),
    "a damaged archive": (gzip.compress(PAIRS.encode())[:-9], "damaged"),
}


def read(folder, content, name="graph", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_graph(folder / name, **options)


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_every_format_is_told_from_its_content(tmp_path, content):
    assert read(tmp_path, content) == GRAPH
    assert read(tmp_path, content.replace("\n", "\r\n").encode("utf-8-sig")) == GRAPH
    assert read(tmp_path, content.encode("utf-16")) == GRAPH
    for packing in (gzip, bz2, lzma):
        assert read(tmp_path, packing.compress(content.encode())) == GRAPH


@pytest.mark.parametrize(("content", "message"), FAULTS.values(), ids=FAULTS)
def test_every_fault_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "name", "suffix"),
    [
        ("0 1 2\n1 2\n2 3\n4\n", "adjlist", ".adjlist"),
        ("a: b, c\nb: a, c\nc: a, b, d\nd: c\ne:\n", "adjlist", ".adjlist"),
        ("5 4\n" + PAIRS, "rudy", ".rudy"),
        ("5 4\n" + PAIRS + BACK, "rudy", ".rudy"),
    ],
)
def test_what_the_content_leaves_open_is_told_by_option_or_suffix(tmp_path, content, name, suffix):
    with pytest.raises(InputError, match=f"--graph-format {name}"):
        read(tmp_path, content)
    assert read(tmp_path, content, graph_format=name) == GRAPH
    assert read(tmp_path, gzip.compress(content.encode()), f"g{suffix}.gz") == GRAPH


@pytest.mark.parametrize("suffix", [".graph", ".net", ".mtx", ".gr", ".gml"])
def test_an_edge_list_is_read_under_the_suffix_of_another_format(tmp_path, suffix):
    assert read(tmp_path, PAIRS, "g" + suffix, n_sites=5) == GRAPH


def test_a_ring_in_metis_needs_its_suffix_and_a_broken_file_is_named(tmp_path):
    ring = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    assert read(tmp_path, ring, "g.graph") == lattice.from_edges([(0, 1), (1, 2), (2, 3), (3, 0)])
    with pytest.raises(InputError, match="metis"):
        read(tmp_path, ring, self_loops="drop")
    with pytest.raises(InputError, match="from both ends"):
        read(tmp_path, "5 4\n2 3\n1 3\n1 2 4\n", "g.graph")


def test_a_multiline_list_has_its_sites_in_the_order_of_their_numbers(tmp_path):
    found = read(tmp_path, "2 2\n1 {}\n10 {}\n", graph_format="multiline-adjlist")
    assert found == lattice.from_edges([(0, 1), (1, 2)])


def test_gwt_gives_its_graph_and_points_out_areas_that_it_never_names(tmp_path):
    pairs = each("{} {} 1", PAIRS + BACK)
    assert read(tmp_path, "0 4 map ID\n" + pairs, n_sites=5) == GRAPH
    assert read(tmp_path, "4\n" + pairs, "g.GWT", n_sites=5) == GRAPH
    with pytest.warns(NesaWarning, match="1 of its 5 areas"):
        assert read(tmp_path, "0 5 map ID\n" + pairs) == GRAPH


def test_the_two_kinds_of_node_in_konect_stay_apart(tmp_path):
    found = read(tmp_path, "% bip unweighted\n% 3 3 2\n1 1\n1 2\n2 1\n")
    assert found == lattice.from_edges([(0, 3), (0, 4), (1, 3)], 5)


def test_an_edge_that_gml_repeats_is_pointed_out(tmp_path):
    with pytest.warns(NesaWarning, match="repeats 1 edge"):
        assert read(tmp_path, gml("edge [ source 1 target 2 ]")).n_edges == 5


def test_a_packed_file_is_unpacked_no_further_than_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    # The damage lies past the limit, so it is met only by unpacking too far.
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(tmp_path, gzip.compress(b"1 2\n" * 2**20)[:-9])


@pytest.mark.parametrize("name", GRAPH_FORMATS)
def test_every_format_that_is_offered_has_a_reader_that_refuses_an_empty_file(tmp_path, name):
    with pytest.raises(InputError):
        read(tmp_path, "", graph_format=name)


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="choose from edgelist"):
        read(tmp_path, PAIRS, graph_format="csv")


def adjacency(graph):
    return nx.to_scipy_sparse_array(graph, format="coo")


def to_stream(write):
    """For writers that would add a suffix to the path."""

    def writer(graph, path):
        with path.open("wb") as stream:
            write(stream, adjacency(graph))

    return writer


# These list no site that has no edge.
EDGE_WRITERS = {
    "edgelist": nx.write_edgelist,
    "edgelist without data": lambda g, p: nx.write_edgelist(g, p, data=False),
    "edgelist with commas": lambda g, p: nx.write_edgelist(g, p, delimiter=","),
    "weighted edgelist": nx.write_weighted_edgelist,
    "pandas": lambda g, p: nx.to_pandas_edgelist(g).to_csv(p),
    "pandas without index": lambda g, p: nx.to_pandas_edgelist(g).to_csv(p, index=False),
    "pandas with tabs": lambda g, p: nx.to_pandas_edgelist(g).to_csv(p, sep="\t"),
    "pandas all quoted": lambda g, p: nx.to_pandas_edgelist(g).to_csv(p, sep=";", quoting=1),
    "pandas without names": lambda g, p: pd.DataFrame(list(g.edges)).to_csv(p),
}
WRITERS = {
    "adjlist": nx.write_adjlist,
    "multiline adjlist": nx.write_multiline_adjlist,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "mtx": to_stream(io.mmwrite),
    "mtx general": to_stream(lambda f, a: io.mmwrite(f, a, symmetry="general")),
    "mtx symmetric": to_stream(
        lambda f, a: io.mmwrite(f, a, field="pattern", symmetry="symmetric")
    ),
    "mtx dense": to_stream(lambda f, a: io.mmwrite(f, a.toarray().astype(float))),
    "npz": to_stream(lambda f, a: sparse.save_npz(f, a.tocsr())),
    "npy": to_stream(lambda f, a: np.save(f, a.toarray())),
    "savetxt": to_stream(lambda f, a: np.savetxt(f, a.toarray())),
    "pandas matrix": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p),
    "pandas matrix without index": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, index=False),
    "pandas matrix without header": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, header=False),
    "pandas matrix of truths": lambda g, p: nx.to_pandas_adjacency(g, dtype=bool).to_csv(p),
}


@pytest.mark.parametrize("name", [*EDGE_WRITERS, *WRITERS])
def test_random_graphs_are_read_back_equal(tmp_path, name):
    for seed in range(12):
        random = np.random.default_rng(seed)
        sites = int(random.integers(4, 24))
        graph = nx.gnm_random_graph(sites, int(random.integers(2, 2 * sites)), seed=seed)
        if name in EDGE_WRITERS:
            graph.add_edge(0, 1)  # a first pair of names that occur nowhere else is doubted
            graph.add_edge(1, 2)
            graph.remove_nodes_from(list(nx.isolates(graph)))
            graph = nx.convert_node_labels_to_integers(graph)
        expected = lattice.from_edges(list(graph.edges), len(graph))
        if seed % 2:
            nx.set_edge_attributes(graph, 1, "weight")
        if seed % 3 == 1:
            graph = nx.relabel_nodes(graph, "é{:02}".format)
        path = tmp_path / str(seed)
        (EDGE_WRITERS | WRITERS)[name](graph, path)
        if seed % 4 == 3:
            path.write_bytes(gzip.compress(path.read_bytes()))
        assert read_graph(path) == expected, seed


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_a_mistyped_file_is_read_or_refused_in_one_line(tmp_path, content):
    warnings.simplefilter("ignore", NesaWarning)
    random = np.random.default_rng(1)
    for _ in range(25):
        at = random.integers(len(content))
        cut = random.integers(3)
        mistyped = content[:at] + random.choice([*'09 \n,"#-.x', ""]) + content[at + cut :]
        try:
            assert read(tmp_path, mistyped).n_edges > 0
        except InputError as error:
            assert "\n" not in str(error)
