"""The options that name a model. Imports nothing heavy."""

import argparse
from collections.abc import Callable
from pathlib import Path

from parallel_nesa.inputs.graphs.format_names import GRAPH_FORMATS
from parallel_nesa.model.unit_cells import LATTICE_NAMES

from .values import label, sides, whole


def add_model_options(parser: argparse.ArgumentParser, several_fields: bool = False) -> None:
    group = parser.add_argument_group("model")
    add = group.add_argument
    either = group.add_mutually_exclusive_group(required=True).add_argument
    either("-L", type=sides, dest="sides", metavar="L", help="unit cells: 32, 16x32 or 8x8x16")
    either("--mask", type=Path, metavar="FILE", help="or an image or array: its non-zero entries")
    either(
        "--graph", type=Path, metavar="FILE", help="or an edge list, a graph file, or a .uai model"
    )
    either("--points", type=Path, metavar="FILE", help="or the coordinates of cells or spots")
    add("-q", type=whole, help="the number of colours, from 2 to 256, unless a file tells it")
    add_lattice_options(add)

    group = parser.add_argument_group("couplings and field")
    either = group.add_mutually_exclusive_group().add_argument
    either(
        "--couplings", nargs="+", metavar="J", help="by axis: JX JY [JZ]; or `distance`, for 1/r"
    )
    either("--random-bonds", type=float, metavar="R", help="or J = R on a random half of the edges")
    group.add_argument("--disorder-seed", type=whole, metavar="S", help="which half that is")
    either = group.add_mutually_exclusive_group(required=several_fields).add_argument
    summary = "ln weights by site and colour" + "; a file for each candidate" * several_fields
    either(
        "--field", type=Path, nargs="+" if several_fields else None, metavar="FILE", help=summary
    )
    if several_fields:
        parser.set_defaults(uniform_field=None)
    else:
        either("--uniform-field", type=float, metavar="H", help="or the ln weight of colour 0")

    add = parser.add_argument_group("reading --mask").add_argument
    add("--threshold", type=float, metavar="T", help="the sites are the entries of at least T")
    add("--labels", type=label, nargs="+", metavar="A", help="or those with these values")
    add("--channels", choices=("colours", "slices"), help="what an axis of 3 or 4 holds")

    add = parser.add_argument_group("reading --points").add_argument
    add("--radius", type=float, metavar="R", help="join the points that are at most R apart")
    add("--nearest", type=whole, metavar="K", help="or join each point to its K nearest")

    add = parser.add_argument_group("reading --graph").add_argument
    add(
        "--graph-format",
        choices=GRAPH_FORMATS,
        metavar="NAME",
        help=f"{', '.join(GRAPH_FORMATS)} (default: told from the file)",
    )
    add(
        "--columns",
        nargs="+",
        metavar="A",
        help="by heading or counted from 1: the columns of the two ends, or of the coordinates",
    )
    add("--sites", type=whole, help="the number of sites, if some of them have no edge")
    add(
        "--both-directions",
        choices=("merge", "keep"),
        help="if edges are listed both ways: one coupling, or two",
    )
    add("--self-loops", choices=("drop",), help="leave out edges from a site to itself")
    add("--weights", choices=("use", "ignore"), help="take them as couplings, or couple all with 1")


def add_lattice_options(add: Callable[..., argparse.Action]) -> None:
    add("--lattice", choices=LATTICE_NAMES, help="default: square")
    add("--boundary", choices=("periodic", "open"), help="default: periodic")
    add(
        "--neighbours",
        type=whole,
        metavar="N",
        help="4 or 8 on a square grid, and 6, 18 or 26 on a cubic one (default: 4 or 6)",
    )
