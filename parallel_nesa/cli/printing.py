"""Results as tables, CSV and JSON."""

import json
import sys
from typing import TYPE_CHECKING, Any

from parallel_nesa.data.notation import with_error
from parallel_nesa.data.table import Table, plain
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.storage.text import write_csv

if TYPE_CHECKING:
    from parallel_nesa.analysis.estimate import Closure

# Short enough for the whole table to fit a wide terminal.
_HEADINGS = {"magnetization": "m", "magnetization_squared": "m^2", "temperature": "T"}


def say(message: str) -> None:
    if launcher.is_first():
        print(message, file=sys.stderr, flush=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(plain(document), indent=1, allow_nan=False))


def print_pairs(pairs: dict[str, str]) -> None:
    width = max(map(len, pairs))
    for name, value in pairs.items():
        print(f"{name:<{width}}  {value}")


def print_rows(table: Table, style: str) -> None:
    rows = table.rows()
    if style == "csv":
        write_csv(rows, sys.stdout)
        return
    columns = [
        [
            _HEADINGS.get(name, name),
            *(with_error(row[name], row.get(f"{name}_err")) for row in rows),
        ]
        for name in table
        if not name.endswith("_err") and any(row[name] is not None for row in rows)
    ]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        print("  ".join(map(str.rjust, cells, widths)))


def describe_closure(closure: "Closure") -> str:
    if closure.error is None:
        return f"{closure.value:.2f}, with no error to judge it by"
    verdict = "ok" if closure.ok else "FAILED"
    return f"{with_error(closure.value, closure.error)}, should be 0: {verdict}"
