"""The commands and their options. Imports nothing heavy."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from parallel_nesa.errors import InputError
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.version import __version__

from .model_options import add_model_options
from .values import whole

_EXAMPLE = """\
example:
  mpirun -n 2 nesa run -L 32 -q 10 -o run.h5
  nesa analyze run.h5 --beta 1.0 critical 2.0

exit status: 0 done, 2 bad input, 75 stopped early and resumable, 1 anything else"""
_VALUES = "numbers, `critical`, or a:b:n for n values from a to b"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next option.
        super().__init__(allow_abbrev=False, **options)
        # So that -1e-3 and -1:2:5 are refused as values, not as unknown options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def _print_message(self, message: str, file: Any = None) -> None:
        if launcher.is_first():
            super()._print_message(message, file)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nesa",
        description="MPI-parallel nested sampling of the q-state Potts model.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"nesa {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for module, name, summary, add_arguments in _COMMANDS:
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(module=module)
        add_arguments(command)
    return parser


def _run(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    add = parser.add_argument_group("sampling").add_argument
    add("-K", "--walkers", type=whole, metavar="K", help="walkers of a replica (default: 8)")
    add("-k", "--replace", type=whole, metavar="k", help="walkers replaced a step (default: K/2)")
    add("--sweeps", type=whole, help="sweeps of each clone (default: grows with q and the size)")
    add("--replicas", type=whole, help="independent repeats, for the errors (default: up to 16)")
    add("--keep-dead", action="store_true", help="keep every dead walker, to export to anesthetic")
    _seed(add)
    _output(parser, "the run file")
    _limits(parser)


def _muca(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    add = parser.add_argument_group("sampling").add_argument
    add("--chains", type=whole, help="independent chains (default: 16)")
    add("--round-trips", type=whole, help="round trips to make in all (default: 16 a chain)")
    add("--sweeps", type=whole, help="or else, the production sweeps of each chain")
    _seed(add)
    _output(parser, "the run file")
    _limits(parser)


def _canonical(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    _temperatures(parser, required=True)
    add = parser.add_argument_group("sampling").add_argument
    add("--sweeps", type=whole, default=10_000, help="sweeps of each chain (default: 10000)")
    add("--burn-in", type=whole, help="sweeps before those (default: a fifth as many)")
    add("--chains", type=whole, default=16, help="independent chains (default: 16)")
    _seed(add)
    _format(parser, "table", "csv", "json")


def _resume(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="an unfinished run file")
    _limits(parser)


def _study(parser: argparse.ArgumentParser) -> None:
    names = "errors, parallel, muca, steps, autocorrelation, thermodynamics, magnetism or all"
    add = parser.add_argument
    add("name", metavar="NAME", help=names)
    add("--preset", choices=("quick", "workstation", "paper"), default="quick", help="the effort")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="for runs and report")
    add("--estimate", action="store_true", help="print the cost and stop")


def _info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a run file, finished or not")
    _format(parser, "table", "json")


def _analyze(parser: argparse.ArgumentParser) -> None:
    _pooled_files(parser)
    _temperatures(parser, required=False)
    _estimator(parser)
    _format(parser, "table", "csv", "json")


def _dos(parser: argparse.ArgumentParser) -> None:
    _pooled_files(parser)
    _format(parser, "table", "csv", "json")


def _plot(parser: argparse.ArgumentParser) -> None:
    kinds = ("overview", "staircase", "summands", "distribution", "diagnostics", "snapshots")
    parser.add_argument("files", type=Path, nargs="+", metavar="file", help="run files to overlay")
    parser.add_argument("--kind", choices=kinds, default=kinds[0], help="default: overview")
    _temperatures(parser, required=False)
    _estimator(parser)
    _output(parser, "a .png, .pdf or .svg file")


def _export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a finished run file")
    add = parser.add_argument
    add(
        "--to", choices=("sequence", "anesthetic"), required=True, help="D* as CSV, or dead walkers"
    )
    add("--beta", help="for anesthetic, the β of the likelihood (default: critical)")
    _output(parser, "the CSV file, or the root of anesthetic's file names")


def _temperatures(parser: argparse.ArgumentParser, required: bool) -> None:
    add = parser.add_mutually_exclusive_group(required=required).add_argument
    add("--beta", nargs="+", action="extend", help=f"inverse temperatures: {_VALUES}")
    add("--temperature", nargs="+", action="extend", metavar="T", help="or temperatures, likewise")


def _limits(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("time").add_argument
    add("--max-time", metavar="TIME", help="stop cleanly within 90s, 30m or HH:MM:SS")
    add("--checkpoint-every", metavar="TIME", help="default: 5m")


def _output(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, required=True, metavar="PATH", help=what)
    add("--force", action="store_true", help="overwrite it if it exists")


def _pooled_files(parser: argparse.ArgumentParser) -> None:
    summary = "finished run files; several of one model are pooled"
    parser.add_argument("files", type=Path, nargs="+", metavar="file", help=summary)


def _estimator(parser: argparse.ArgumentParser) -> None:
    summary = "default: ladder; shrinkage is the paper's"
    parser.add_argument("--estimator", choices=("ladder", "shrinkage"), help=summary)


def _format(parser: argparse.ArgumentParser, *choices: str) -> None:
    parser.add_argument("--format", choices=choices, default="table", help="default: table")


def _seed(add: Any) -> None:
    add("--seed", type=whole, help="default: drawn at random, and recorded")


_COMMANDS = (
    ("sampling", "run", "sample a model, for every temperature at once", _run),
    ("sampling", "resume", "go on with a run that was stopped", _resume),
    ("reading", "info", "show the settings and the progress of a run", _info),
    ("reading", "analyze", "print ln Z, the thermodynamics and the transition", _analyze),
    ("reading", "dos", "print the density of states", _dos),
    ("reading", "plot", "draw a figure", _plot),
    ("reading", "export", "write a run for other programs", _export),
    ("sampling", "muca", "sample with the multicanonical baseline", _muca),
    ("sampling", "canonical", "cross-check with Swendsen–Wang at fixed temperatures", _canonical),
    ("sampling", "study", "reproduce the studies of the source paper", _study),
)
