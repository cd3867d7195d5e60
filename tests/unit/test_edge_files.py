"""Edge files as people have them: each gives the graph of the clean file, or names its fault."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parallel_nesa import InputError, NesaWarning, lattice, read_graph
from parallel_nesa.errors import naming_flags
from parallel_nesa.inputs import source

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def messages_name_flags():
    with naming_flags():
        yield


EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 1)]
GRAPH = lattice.from_edges(EDGES)


def lines(layout, labels=range(5), edges=EDGES):
    return "".join(layout.format(labels[a], labels[b]) + "\n" for a, b in edges)


def numbered(layout):
    return "".join(layout.format(row, a, b) + "\n" for row, (a, b) in enumerate(EDGES))


CLEAN = lines("{} {}")
NAMES = ["Ann", "Bo", "Cy", "Dø", "Ève"]
FORMS = {
    "clean": CLEAN,
    "no final newline": CLEAN.strip(),
    "networkx": lines("{} {} {{}}"),
    "networkx weights of 1": lines("{} {} {{'weight': 1.0, 'colour': '#f00'}}"),
    "networkx tuples": lines("(0, {}) (0, {}) {{}}"),
    "networkx with commas": lines("{},{},{{}}"),
    "csv": lines("{},{}"),
    "csv with spaces": lines("{}, {}"),
    "csv quoted": lines('"{}","{}"'),
    "csv with empty cells": lines("{},{},,") + ",,,\n",
    "tsv": lines("{}\t{}"),
    "semicolons": "sep=;\n" + lines("{};{};1,0"),
    "aligned": lines("  {:>3}   {:>3}  "),
    "floats": lines("{:.18e} {:.18e}"),
    "leading zeros": lines("{:03} {}"),
    "from one": lines("{} {}", range(1, 6)),
    "names": lines("{} {}", NAMES),
    "names with spaces": lines("Dr {},Dr {}", NAMES),
    "names with a header": "Source,Target\n" + lines("{},{}", NAMES),
    "names with a title and a header": "Who knows whom\nfrom;to\n" + lines("{};{}", NAMES),
    "gephi": "Source,Target,Type,Weight\n" + lines("{},{},Undirected,1"),
    "header": "a,b\n" + lines("{},{}"),
    "title": "My graph of 5 sites\n\n" + CLEAN,
    "title and header": "Lattice,\nsite i,site j\n" + lines("{},{}"),
    "comments": "# one, two\n% three\n" + lines("{} {}  # an edge") + "  # end\n",
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": lines("{}\t{}\r").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "accents in two spellings": lines("{} {}", NAMES).replace("È", "E\u0300", 1),
    "spaces and tabs": lines("{} {}", NAMES).replace(" ", "\t", 3),
    "numbers with any separator": CLEAN.replace(" ", ",", 2),
    "indented with tabs": lines("\t{}\t{}"),
    "indented under a header": "from\tto\n" + lines("\t{}\t{}"),
    "decimal commas": lines("{} {} 1,0"),
    "comments after names": lines("{},{} # one, two", NAMES).replace(", two", "", 5),
    "an edge in a comment": "#Ann Cy\n" + lines("{} {}", NAMES),
    "# in quotes": "source,target\n" + lines('"spin #{}","spin #{}"'),
    "# first in quotes": lines('"#{}","#{}"'),
    "# without quotes": lines("spin #{},spin #{}"),
    "separators in quotes": lines('"a,;|\t{}" "a,;|\t{}"'),
    "a semicolon in a name": lines("{},{}", ["a", "b;c", "d", "e", "f"]),
    "a comma in a name": lines("{} {}", ["a", "b", "c", "d", "e,f"]),
    "commas in all names": lines("x,{} x,{}"),
    "commas in names between tabs": lines("Doe, {}\tDoe, {}"),
    "places on a grid": lines("0,{} 0,{}"),
    "quoted and indented": lines('\t"{}","{}"'),
    "networkx with ids": numbered("{1} {2} {{'id': {0}}}"),
    "comments under an empty weight": "from;to;weight\n" + lines("{};{} # a;b", NAMES),
    "quoted with attributes": '"from" "to"\n' + numbered('"{1}" "{2}" {{}}'),
    "primes": lines("{} {}", ["a", "a'", "b", "b'", "c"]),
    "tuples with commas": lines("(0, {}),(0, {})"),
    "pandas": ",0,1\n" + numbered("{},{},{}"),
    "pandas with tabs": "\t0\t1\n" + numbered("{}\t{}\t{}"),
    "pandas twice": ",Unnamed: 0,a,b\n" + numbered("{0},{0},{1},{2}"),
    "pandas over names": "0,1\n" + lines("{},{}", NAMES),
    "R's write.csv": '"","V1","V2"\n' + numbered('"1{}",{},{}'),
    "R's write.table": '"V1" "V2"\n' + numbered('"1{}" {} {}'),
    "R's write.table of names": '"V1" "V2"\n' + numbered('"1{}" "n{}" "n{}"'),
    "gephi with ids": "Source,Target,Type,Id,Label,timeset,Weight\n"
    + numbered("{1},{2},Undirected,{0},,,1"),
    "the ends last": "note,id,to,from\n" + numbered("see #{0},{0},{1},{2}"),
    "text after numbers": lines("{} {} friend"),
    "R's header": '"V1","V2"\n' + lines('"{}","{}"', NAMES),
    "R's header of a matrix": "X1 X2\n" + lines("{} {}", NAMES),
    "sites named like R's header": lines("V{},V{}", range(1, 6)),
    "superscripts": lines("{},{}", ["a", "b", "x2", "x²", "z"]),
    "Roman numerals": lines("{} {}", ["II", "a", "b", "c", "Ⅱ"]),
    "a wide comma in a name": "source,target\n" + lines("{},{}", ["a", "b，c", "d", "e", "f"]),
    "wide commas between names": lines("{}，{}", NAMES),
    "wide digits": lines("{}，{}", "０１２３４"),
    "spaces that do not break": lines("{}\u00a0{}", NAMES),
    "code page": lines("{} {}", NAMES).encode("cp1252"),
}
FAULTS = {
    "self-loop": (CLEAN + "\n3 3\n", "line 8: site 3 is joined to itself.*--self-loops drop"),
    "unequal weights": ("0 1 1\n1 2 0.5\n", "line 2: .* weight 0.5.*--weights ignore"),
    "equal weights": (lines("{},{},2"), "line 1: .* weight 2.*--weights use"),
    "networkx weights": (lines("{} {} {{'weight': -1}}"), "weight -1"),
    "networkx weights by another name": (lines("{} {} {{'J_ij': 0.3}}"), "weight 0.3"),
    "both directions": (CLEAN + lines("{1} {0}"), "both directions"),
    "a column of numbers": ("from,to,J\n" + lines("{},{},0.5"), "0.5 under 'J'"),
    "a weight behind a #": ("from,to,note,J\n" + lines("{},{},see #3,2"), "2 under 'J'"),
    "an index without a header": (numbered("1{},{},{}"), "--columns 2 3"),
    "R without quotes": ("from to\n" + numbered("{} {} {}"), "--columns 2 3"),
    "pandas without an index": ("0,1,2\n" + lines("{},{},1"), "--columns 0 1"),
    "adjacency list": ("# ring\n0 1 3\n1 2\n2 3\n3\n", "line 3: .*--graph-format adjlist"),
    "adjacency list of names": ("a b c\nb c a\nc a b\n", "--graph-format adjlist"),
    "three ends": ("from,to,source\n" + lines("{},{},web"), "--columns"),
    "a separator in a name": ("from,to\na,b\nDoe, J,a\nb,c\n", "line 3: .* quotes"),
    "two separators": (lines("{} {}", NAMES) + "Ann, Dø\n", "line 7: .* one separator"),
    "attributes for an end": ("a,b {}\nc {}\nb,c {}\n", "line 2: .* no pair"),
    "an open quote": ('a,b\nb,"c\nd",a\n', "line 2: a quote"),
    "two encodings": ("Dø a\n".encode() + "a Dø\n".encode("cp1252"), "two encodings"),
    "counts over both directions": ("4 3\n0 1\n1 0\n1 2\n2 1\n2 3\n3 2\n", "line 1: .* rudy"),
    "counts that are equal": ("4 4\n1 2\n2 3\n3 4\n4 1\n", "line 1: .* numbers of sites"),
    "counts with words": ("nodes 5\nedges 6\n" + CLEAN, "line 1: 'nodes'"),
    "two kinds of node": ("user item\n1 1\n1 2\n2 1\n", "two kinds of node"),
    "counts that are wrong": ("5 60\n" + CLEAN, "line 1: .* numbers of sites"),
    "the size of a matrix": ("5 5 6\n" + lines("{} {} 1"), "line 1: .* matrix"),
    "a typing error": (CLEAN + "4 o\n" + 3 * CLEAN, "line 7: 'o'"),
    "a typing error at the end": (CLEAN + "4 o\n", "line 7: 'o'"),
    "a typing error at the start": ("O 1\n" + CLEAN, "line 1"),
    "a count of sites": ("5\n" + CLEAN, "line 1"),
    "counts of sites and edges": ("5 6\n" + CLEAN, "line 1"),
    "a missing end": ("0,1\n,2\n", "line 2: .* missing"),
    "a fraction": ("0 1\n1 2.5\n", "line 2: '2.5'"),
    "thousands": ("999;1.000\n", "thousands"),
    "a heading or an edge": ("left right\n" + lines("{} {}", NAMES), "line 1: .* heading"),
    "a title over names": ("Who knows whom\n" + lines("{} {}", NAMES), "line 1"),
    "a second header": (2 * ("from,to\n" + lines("{},{}")), "line 8"),
    "a second header among names": (2 * ("from,to\n" + lines("{},{}", NAMES)), "line 8"),
    "a failed cell": ("0,1\n#N/A,2\n", "line 2: #N/A"),
    "empty": ("# nothing\n", "no edges"),
    "a workbook": (b"PK\x03\x04\x14\x00\x00", "not plain text"),
}


def read(folder, content, **options):
    (folder / "edges").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_graph(folder / "edges", **options)


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_graph(tmp_path, content):
    assert read(tmp_path, content) == GRAPH


@pytest.mark.parametrize(("content", "message"), FAULTS.values(), ids=FAULTS)
def test_every_fault_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Ann,Bo #note\nBo,Cy\n", "line 1: '#note'"),
        ("a,b\nb,spin #1\n", "line 2: '#1'"),
        ("A,B\nB,C # minor\n", "line 2: '# minor'"),
        ("a,b\n#tag,a\nb,c\n", "line 2: '#tag'"),
    ],
)
def test_a_comment_that_may_belong_to_a_name_is_pointed_out(tmp_path, content, message):
    with pytest.warns(NesaWarning, match=f"{message}.* quotes"):
        assert read(tmp_path, content) == lattice.from_edges([(0, 1), (1, 2)])


@pytest.mark.parametrize("content", ["0,0 0,1", "0,0;1,0", "0,0\tb"])
def test_one_edge_between_labels_with_commas_is_read(tmp_path, content):
    assert read(tmp_path, content) == lattice.from_edges([(0, 1)])


def test_edges_with_names_above_one_with_numbers_are_no_title(tmp_path):
    assert read(tmp_path, "a 1 {}\n1 2 {}\n") == lattice.from_edges([(2, 0), (0, 1)])


def test_both_directions_can_be_merged_or_kept(tmp_path):
    twice = CLEAN + lines("{1} {0}")
    assert read(tmp_path, twice, both_directions="merge") == GRAPH
    kept = read(tmp_path, twice, both_directions="keep")
    assert np.array_equal(kept.edge_codes(), GRAPH.edge_codes().repeat(2))
    assert read(tmp_path, CLEAN + "1 0\n", both_directions="merge") == GRAPH


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("year,a,kind,b\n" + lines("1,{},road,{}"), ("A", "b")),
        ("left right\n" + lines("{} {}", NAMES), ("left", "right")),
        ("0,1\n" + lines("{},{}"), (0, 1)),
        (numbered("{},{},{}"), (2, 3)),
        ("from to\n" + numbered("{} {} {}"), (2, 3)),
        (lines("{} -- {}"), (1, 3)),
        (lines("{} binds {}", NAMES), (1, 3)),
    ],
)
def test_columns_name_the_ends(tmp_path, content, columns):
    assert read(tmp_path, content, columns=columns) == GRAPH


@pytest.mark.parametrize(
    ("columns", "message"),
    [(("a", "c"), "no header has"), ((1, 3), "from 1 to 2"), ("ab", "two different")],
)
def test_columns_that_are_not_there_are_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "a,b\n" + lines("{},{}"), columns=columns)


def test_quoted_ends_before_a_column_without_heading_are_no_row_names(tmp_path):
    path = lattice.from_edges([(0, 1), (1, 2)])
    assert read(tmp_path, '"from" "to"\n"1" "2" "1"\n"2" "3" "1"\n') == path


def test_loops_and_weights_can_be_left_out(tmp_path):
    content = lines("{} {} 0.5") + "5 5 2\n"
    found = read(tmp_path, content, self_loops="drop", weights="ignore")
    assert found == lattice.from_edges(EDGES, 6)
    with pytest.warns(NesaWarning, match="1 edges of weight 0"):
        read(tmp_path, lines("{} {} 1") + "0 4 0\n", weights="ignore")


def test_two_kinds_of_node_with_the_same_numbers_are_pointed_out(tmp_path):
    with pytest.warns(NesaWarning, match="two kinds of node"):
        read(tmp_path, "user_id,film_id\n" + lines("{},{}"))
    assert read(tmp_path, "gene_a,gene_b\n" + lines("{},{}")) == GRAPH


def test_repeats_twins_and_gaps_are_pointed_out(tmp_path):
    with pytest.warns(NesaWarning, match="'Bo' and 'bo'"):
        assert read(tmp_path, lines("{} {}", NAMES) + "bo Ann\n").n_sites == 6
    with pytest.warns(NesaWarning, match="repeats 1 edge"):
        assert read(tmp_path, CLEAN + "1 0\n").n_edges == 7
    with pytest.warns(NesaWarning, match="--sites 9"):
        assert read(tmp_path, lines("{} {}", range(0, 10, 2))) == GRAPH
    assert read(tmp_path, lines("{} {}", range(0, 10, 2)), n_sites=9).n_components == 5


def test_codes_for_a_terminal_are_shown_as_text(tmp_path):
    name = "\x1b[2Jx\x07"
    with pytest.raises(InputError, match=r"site \\x1b\[2Jx\\x07 is joined") as refusal:
        read(tmp_path, f"from,to\na,{name}\n{name},{name}\n")
    assert str(refusal.value).isprintable()


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "edges").open("wb") as stream:
        stream.truncate(source.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit"):
        read_graph(tmp_path / "edges")


@given(
    st.permutations([(a, b) for a in range(6) for b in range(a)]),
    st.sampled_from([" ", "\t", ",", ";", " , ", "|"]),
    st.sampled_from(["", "\r", " {{}}", " # note"]),
    st.sampled_from(["", "source target\n", "# 1 2\n", "A title\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.integers(0, 1),
)
def test_forms_combine(tmp_path_factory, edges, separator, ending, top, encoding, base):
    text = top + lines("{}" + separator + "{}" + ending, np.arange(6) + base, edges[:12])
    assert read(tmp_path_factory.getbasetemp(), text.encode(encoding)) == lattice.from_edges(
        edges[:12]
    )


@given(st.text("012ab ,;\t\n\"'#{}().", max_size=40) | st.binary(max_size=20))
def test_any_file_is_read_or_refused(tmp_path_factory, content):
    warnings.simplefilter("ignore", NesaWarning)
    try:
        assert read(tmp_path_factory.getbasetemp(), content).n_edges > 0
    except InputError as error:
        assert "\n" not in str(error)
