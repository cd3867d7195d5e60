"""The commands and their options. Imports nothing heavy."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from parallel_nesa.errors import InputError
from parallel_nesa.records.moves import MOVES
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.version import __version__

from .model_options import add_lattice_options, add_model_options
from .values import sides, whole

if TYPE_CHECKING:
    from _typeshed import SupportsWrite

AddArgument = Callable[..., argparse.Action]

_EXAMPLE = """\
example:
  mpirun -n 2 nesa run -L 32 -q 10 -o run.h5
  nesa analyze run.h5 --beta 1.0 critical 2.0

exit status: 0 done, 2 bad input, 75 stopped early and resumable, 1 anything else"""
_VALUES = "numbers, `critical`, or a:b:n for n values from a to b"
_ISING = "At q=2, T is half the usual Ising temperature: Onsager's 2.269 is 1.135 here"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next option.
        super().__init__(allow_abbrev=False, **options)
        # So that -1e-3 and -1:2:5 are refused as values, not as unknown options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def _print_message(self, message: str, file: "SupportsWrite[str] | None" = None) -> None:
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
    for name, function, summary, add_arguments in _COMMANDS:
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(module=function.split(".")[0], function=function.split(".")[1])
        add_arguments(command)
    return parser


def _run(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(order="parallel_nesa.api.orders:nested_order")
    add_model_options(parser)
    _accuracy(parser, "add replicas until ln Z has at most this standard error")
    add = parser.add_argument_group("sampling").add_argument
    add("-K", "--walkers", type=whole, metavar="K", help="walkers of a replica (default: 8)")
    add("-k", "--replace", type=whole, metavar="k", help="walkers replaced a step (default: K/2)")
    add("--sweeps", type=whole, help="sweeps of each new walker (default: grows with q)")
    add("--replicas", type=whole, help="independent repeats, for the errors (default: up to 16)")
    _moves(add)
    add("--keep-dead", action="store_true", help="keep every dead walker, to export to anesthetic")
    _seed(add)
    _output(parser, "the run file", required=False)
    _limits(parser)


def _scan(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(order="parallel_nesa.api.orders:scan_order")
    add_model_options(parser)
    _accuracy(parser, "the standard error of ln Z to reach (default: what a short scan reaches)")
    add = parser.add_argument_group("sampling").add_argument
    add("--chains", type=whole, help="independent chains, half up and half down (default: 16)")
    add("--beta-max", type=float, metavar="B", help="where it stops, with a field or couplings")
    add("--settle", type=whole, help="sweeps at a level before measuring (default: grows with q)")
    add("--correlation-length", action="store_true", help="measure it too, on a periodic lattice")
    _moves(add)
    _seed(add)
    _output(parser, "the run file", required=False)
    _limits(parser)


def _extend(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a nested run or a scan, which is changed in place")
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--error", type=float, metavar="E", help="the standard error of ln Z to reach")
    either("--for", dest="duration", metavar="TIME", help="or else, go on for about 90s, 30m or 2h")
    _where_it_counts(parser.add_argument)
    _limits(parser)


def _accuracy(parser: argparse.ArgumentParser, summary: str) -> None:
    add = parser.add_argument_group("accuracy").add_argument
    add("--error", type=float, metavar="E", help=summary)
    _where_it_counts(add)
    add("--estimate", action="store_true", help="print the expected cost and stop")
    add("--ranks", type=whole, metavar="N", help="with --estimate: the wall time on so many ranks")


def _where_it_counts(add: AddArgument) -> None:
    summary = f"where the error counts (default: at every β): {_VALUES}"
    add("--beta", nargs="+", action="extend", help=summary)


def _moves(add: AddArgument) -> None:
    summary = "the paper's cluster sweep, or that with moves of single spins (default: the faster)"
    add("--moves", choices=MOVES, help=summary)


def _muca(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(order="parallel_nesa.api.orders:muca_order")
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


def _evidence(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser, several_fields=True)
    add = parser.add_argument_group("sampling").add_argument
    add("--beta-max", type=float, metavar="B", help="the last β (default: 3)")
    add("--error", type=float, metavar="E", help="the standard error of ln p to reach")
    _seed(add)
    summary = "for the runs, the tables and the figure; the same command goes on from there"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help=summary)
    _format(parser, "table", "csv", "json")


def _marginals(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    add = parser.add_argument_group("sampling").add_argument
    add("--beta", required=True, metavar="B", help="the inverse temperature")
    add("--error", type=float, default=0.01, metavar="E", help="the largest (default: 0.01)")
    _seed(add)
    _output(
        parser, ".npy or .nii.gz for the probabilities, with errors and labels beside it; or .png"
    )


def _scaling(parser: argparse.ArgumentParser) -> None:
    summary = "run files of three or more sizes; several of one size are pooled"
    parser.add_argument("files", type=Path, nargs="*", metavar="file", help=summary)
    add = parser.add_argument_group("or else, scan the sizes first").add_argument
    add("--sizes", type=sides, nargs="+", metavar="L", help="three or more, such as 8 16 32 64")
    add("-q", type=whole, help="the number of colours, from 2 to 256")
    add_lattice_options(add)
    add("--for", dest="duration", metavar="TIME", help="the time for all sizes: 90s, 30m or 2h")
    add("--sweeps", type=whole, help="or the sweeps of each size (default: 1000000)")
    _seed(add)
    summary = "for the runs and the figure; the same command goes on from there"
    add("-o", "--output", type=Path, metavar="DIR", help=summary)
    _format(parser, "table", "json")
    add = parser.add_argument
    add("--figure", type=Path, metavar="F", help="draw the results in a .png, .pdf or .svg file")
    add("--force", action="store_true", help="overwrite that if it exists")


def _draw(parser: argparse.ArgumentParser) -> None:
    _pooled_files(parser)
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--beta", metavar="B", help="the inverse temperature: a number, or `critical`")
    add("--temperature", metavar="T", help=f"or the temperature. {_ISING}")
    add = parser.add_argument
    add("--count", type=whole, default=1, metavar="N", help="how many (default: 1)")
    add("--sweeps", type=whole, help="to settle each one (default: hundreds, more if it is large)")
    _seed(add)
    _output(parser, "a .npy file, with a row of colours for each configuration")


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
    summary = "the mean over samples of disorder, one to a file, instead of a pool"
    parser.add_argument("--average", action="store_true", help=summary)
    summary = "show only these, such as: ln_z energy heat_capacity"
    parser.add_argument("--columns", nargs="+", action="extend", metavar="NAME", help=summary)
    _format(parser, "table", "csv", "json")


def _dos(parser: argparse.ArgumentParser) -> None:
    _pooled_files(parser)
    _format(parser, "table", "csv", "json")


def _plot(parser: argparse.ArgumentParser) -> None:
    kinds = "overview scaling staircase summands distribution diagnostics snapshots".split()  # noqa: SIM905
    parser.add_argument("files", type=Path, nargs="+", metavar="file", help="run files to overlay")
    parser.add_argument("--kind", choices=kinds, default=kinds[0], help="default: overview")
    _temperatures(parser, required=False)
    _estimator(parser)
    _output(parser, "a .png, .pdf or .svg file")


def _export(parser: argparse.ArgumentParser) -> None:
    summary = "a finished run file; for the statistic, several of one model are pooled"
    parser.add_argument("files", type=Path, nargs="*", metavar="file", help=summary)
    summary = "D* of each step as CSV; ln C(β) and the mean of S as CSV; or the dead walkers"
    add = parser.add_argument
    add("--to", choices=("sequence", "statistic", "anesthetic"), required=True, help=summary)
    summary = "the rows of the statistic, or for anesthetic the one β of the likelihood"
    add("--beta", nargs="+", action="extend", help=f"{summary}: {_VALUES}")
    _output(parser, "the CSV file, or the root of anesthetic's file names")


def _temperatures(parser: argparse.ArgumentParser, required: bool) -> None:
    add = parser.add_mutually_exclusive_group(required=required).add_argument
    add("--beta", nargs="+", action="extend", help=f"inverse temperatures: {_VALUES}")
    summary = f"or temperatures, likewise. {_ISING}"
    add("--temperature", nargs="+", action="extend", metavar="T", help=summary)


def _limits(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("time").add_argument
    add("--max-time", metavar="TIME", help="stop cleanly within 90s, 30m or HH:MM:SS")
    add("--checkpoint-every", metavar="TIME", help="default: 5m")


def _output(parser: argparse.ArgumentParser, what: str, required: bool = True) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, required=required, metavar="PATH", help=what)
    add("--force", action="store_true", help="overwrite it if it exists")


def _pooled_files(parser: argparse.ArgumentParser) -> None:
    summary = "finished run files; several of one model are pooled"
    parser.add_argument("files", type=Path, nargs="+", metavar="file", help=summary)


def _estimator(parser: argparse.ArgumentParser) -> None:
    summary = "default: ladder; shrinkage is the paper's"
    parser.add_argument("--estimator", choices=("ladder", "shrinkage"), help=summary)


def _format(parser: argparse.ArgumentParser, *choices: str) -> None:
    parser.add_argument("--format", choices=choices, default="table", help="default: table")


def _seed(add: AddArgument) -> None:
    add("--seed", type=whole, help="default: drawn at random, and recorded")


_COMMANDS = (
    ("run", "sampling.start", "nested sampling of a model, for every temperature at once", _run),
    ("scan", "sampling.start", "the same tables at the least cost, for large lattices", _scan),
    ("resume", "sampling.resume", "go on with a run that was stopped", _resume),
    ("extend", "sampling.extend", "take a run or a scan on to a smaller error", _extend),
    ("info", "reading.info", "show the settings and the progress of a run", _info),
    ("analyze", "reading.analyze", "print ln Z, the thermodynamics and the transition", _analyze),
    ("dos", "reading.dos", "print the density of states", _dos),
    ("plot", "reading.plot", "draw a figure", _plot),
    (
        "scaling",
        "scaling.scaling",
        "β_c, the exponents and the order, from several sizes",
        _scaling,
    ),
    ("draw", "reading.draw", "draw configurations at any temperature", _draw),
    ("export", "reading.export", "write a run for other programs", _export),
    ("evidence", "labelling.evidence", "compare candidate fields by ln p(y | β)", _evidence),
    ("marginals", "labelling.marginals", "each site's class probabilities and label", _marginals),
    ("muca", "sampling.start", "sample with the multicanonical baseline", _muca),
    ("canonical", "sampling.canonical", "cross-check with Swendsen–Wang at fixed β", _canonical),
    ("study", "sampling.study", "reproduce the studies of the source paper", _study),
)
