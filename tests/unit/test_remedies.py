"""Each remedy that the refusal of a graph file offers is followed, and has to give the graph."""

import re

import pytest

from parallel_nesa import InputError, lattice, read_graph
from parallel_nesa.errors import naming_flags

pytestmark = pytest.mark.filterwarnings("error", "ignore:the labels of .* skip")

# A triangle with a tail.
GRAPH = lattice.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)])
PAIRS = "1 2\n2 3\n3 1\n3 4\n"
BACK = "2 1\n3 2\n1 3\n4 3\n"
NAMES = "a b\nb c\nc a\nc d\n"
LISTS = "1 2 3\n2 1 3\n3 1 2 4\n4 3\n"
GAL = "1 2\n2 3\n2 2\n1 3\n3 3\n1 2 4\n4 1\n3\n"


def with_column(layout, text=PAIRS):
    return "".join(layout.format(at, line) + "\n" for at, line in enumerate(text.splitlines()))


def commented(text, message):
    return "# " + text


def moved_down(text, message):
    first, rest = text.split("\n", 1)
    return f"{rest}{first}\n"


def with_banner(text, message):
    return re.search("`(%%.*)`", message)[1] + "\n" + text


def rewritten(text):
    return lambda *_: text


def read(folder, content, name="graph", **options):
    (folder / name).write_text(content)
    with naming_flags():
        return read_graph(folder / name, **options)


ADJLIST = {"graph_format": "adjlist"}
WINBUGS = "list(num = c(2, 2, 3, 1),\nadj = c(2, 3, 1, 3, 1, 2, 4, 3), sumNumNeigh = 8)\n"
# The file, the words of the remedy, the change of the file, and the options.
REMEDIES = [
    (PAIRS + "4 4\n", "--self-loops drop", None, {"self_loops": "drop"}),
    (with_column("{1} 0.5"), "--weights ignore", None, {"weights": "ignore"}),
    (PAIRS + BACK, "--both-directions merge", None, {"both_directions": "merge"}),
    (with_column("1{} {}"), "--columns 2 3", None, {"columns": (2, 3)}),
    (
        "1 2 5\n2 3 6\n3 1 7\n4 3 8\n",
        "--columns 1 2 if",
        None,
        {"columns": (1, 2), "weights": "ignore"},
    ),
    ("0,1,2\n0,1,1\n1,2,1\n2,0,1\n2,3,1\n", "--columns 0 1", None, {"columns": (0, 1)}),
    ("from to source\n" + with_column("{1} web"), "--columns", None, {"columns": ("from", "to")}),
    ("left right\n" + NAMES, "the ends with --columns", None, {"columns": ("left", "right")}),
    ("left right\n" + NAMES, "start a title with #", commented, {}),
    ("a b x\nb c x\nc a x\nc d x\n", "--columns for the two ends", None, {"columns": (1, 2)}),
    (LISTS, "--graph-format adjlist", None, ADJLIST),
    ("4\n" + LISTS, "with # and give --graph-format adjlist", commented, ADJLIST),
    ("4\n" + PAIRS, "start the line with #", commented, {}),
    ("4 4\n" + PAIRS, "--graph-format rudy", None, {"graph_format": "rudy"}),
    (
        "4 8\n" + re.sub(r"\d", r"\g<0>0", PAIRS + BACK),
        "start the line with #",
        commented,
        {"both_directions": "merge"},
    ),
    ("4 3\n1 2\n2 3\n3 1\n", "move the line down", moved_down, {}),
    ("4 4 4\n" + PAIRS, "Matrix Market", with_banner, {}),
    ("4 4 4\n" + with_column("{1} 1"), "Matrix Market", with_banner, {}),
    (
        "0 1 1 0\n0 0 1 0\n0 0 0 2\n0 0 0 0\n",
        "--graph-format matrix",
        None,
        {"graph_format": "matrix", "weights": "ignore"},
    ),
    (
        "4\n" + GAL.replace("4 1\n3", "4 0\n"),
        "--both-directions merge",
        None,
        {"both_directions": "merge"},
    ),
    (
        "0 4 map ID\n" + with_column("{1} 2.5", PAIRS + BACK),
        "--weights ignore",
        None,
        {"weights": "ignore"},
    ),
    (
        "4\n" + with_column("{1} 1", PAIRS + BACK),
        "--graph-format gwt",
        None,
        {"graph_format": "gwt"},
    ),
    (WINBUGS, "WinBUGS.*ends in .adjlist", rewritten(LISTS), {"name": "graph.adjlist"}),
    ('<LATTICES>\n<GRAPH vertices="4">', "ALPS.* on a line", rewritten(PAIRS), {}),
    ("graph { 1 -- 2 }", "DOT.* on a line", rewritten(PAIRS), {}),
]


@pytest.mark.parametrize(("content", "remedy", "change", "options"), REMEDIES)
def test_a_remedy_gives_the_graph(tmp_path, content, remedy, change, options):
    with pytest.raises(InputError, match=remedy) as refusal:
        read(tmp_path, content)
    mended = change(content, str(refusal.value)) if change else content
    assert read(tmp_path, mended, **options) == GRAPH


@pytest.mark.parametrize("separator", ["\n", " "], ids=["GAL", "INLA"])
def test_a_damaged_list_of_neighbours_is_never_sent_to_another_format(tmp_path, separator):
    ring = [f"{site} 2{separator}{(site - 2) % 8 + 1} {site % 8 + 1}\n" for site in range(1, 9)]
    for at in range(8):
        for damage in ("", ring[at][:-3] + "\n"):
            with pytest.raises(InputError, match=r"area|--graph-format gal"):
                read(tmp_path, "".join(["8\n", *ring[:at], damage, *ring[at + 1 :]]))
