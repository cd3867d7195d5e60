"""The options that name a model. Imports nothing heavy."""

import argparse
from pathlib import Path

from parallel_nesa.data.unit_cells import LATTICE_NAMES

from .values import sides, whole


def add_model_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    add, either = group.add_argument, group.add_mutually_exclusive_group(required=True).add_argument
    either("-L", type=sides, dest="sides", metavar="L", help="unit cells: 32, 16x32 or 8x8x16")
    either("--graph", type=Path, metavar="FILE", help="or else, a file with an edge on each line")
    add("-q", type=whole, required=True, help="the number of colours, from 2 to 256")
    add("--lattice", choices=LATTICE_NAMES, help="default: square")
    add("--boundary", choices=("periodic", "open"), help="default: periodic")
    add("--sites", type=whole, help="the sites of --graph, if some of them have no edge")
    add(
        "--both-directions",
        choices=("merge", "keep"),
        help="if --graph lists each edge both ways: one coupling, or two",
    )
