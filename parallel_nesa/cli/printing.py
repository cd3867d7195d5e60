"""Results as tables, CSV and JSON."""

import io
import json
import shutil
import sys
import textwrap

from parallel_nesa.errors import InputError, WriteError
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.sampling.machinery.progress import STDERR, discard_output
from parallel_nesa.storage.exports import write_csv
from parallel_nesa.tables.layout import text_blocks
from parallel_nesa.tables.table import Facts, Table, plain

from .encoding import as_printed

_NARROWEST_VALUE = 20


def say(message: str) -> None:
    if launcher.is_first():
        STDERR.say(message)


def show(text: str) -> None:
    """Print results."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        discard_output(sys.stdout.fileno())
        raise WriteError(f"could not print the results: {error.strerror}; make room") from None


def print_json(document: Facts) -> None:
    show(json.dumps(plain(document), indent=1, allow_nan=False))


def print_pairs(pairs: dict[str, str]) -> None:
    names = [as_printed(name) for name in pairs]
    width = max(map(len, names))
    for name, value in zip(names, pairs.values(), strict=True):
        head = f"{name:<{width}}  "
        lines = textwrap.wrap(
            as_printed(value),
            max(terminal_width() - len(head), _NARROWEST_VALUE),
            break_long_words=False,
            break_on_hyphens=False,
        )
        show(head + ("\n" + " " * len(head)).join(lines))


def print_rows(table: Table, style: str) -> None:
    if style == "csv":
        write_csv(table.rows(), text := io.StringIO())
        show(text.getvalue().removesuffix("\n"))
        return
    show("\n\n".join(text_blocks(table, terminal_width())))


def terminal_width() -> int:
    """Where there is no terminal, a row stays on one line, for other programs."""
    return shutil.get_terminal_size((sys.maxsize, 0)).columns


def chosen_columns(table: Table, names: list[str] | None) -> Table:
    """The first column, and those of `--columns` with their errors."""
    if names is None:
        return table
    known = [name for name in table if not name.endswith("_err")]
    names = [name for given in names for name in given.split(",") if name]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no column {unknown[0]!r}; choose from {', '.join(known)}")
    wanted = (name + end for name in (known[0], *names) for end in ("", "_err"))
    return Table({name: table[name] for name in wanted if name in table})
