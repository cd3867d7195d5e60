"""Columns with errors, laid out for people: as text that fits a width, or as HTML."""

import html
from collections.abc import Mapping

import numpy as np

from .notation import with_error

Columns = Mapping[str, np.ndarray]

# For tables over β: short, and with /N for what is per site.
_HEADINGS = {
    "temperature": "T",
    "free_energy": "free_energy/N",
    "energy": "energy/N",
    "entropy": "entropy/N",
    "heat_capacity": "heat_capacity/N",
    "magnetization": "|M|/N",
    "magnetization_squared": "|M|^2/N^2",
    "susceptibility": "susceptibility/N",
}
_GAP = "  "


def text_blocks(table: Columns, width: int, most_rows: int | None = None) -> list[str]:
    """As many blocks as it takes to fit the width. Each repeats the first column."""
    columns = [[cell.rjust(max(map(len, one))) for cell in one] for one in _cells(table, most_rows)]
    blocks = [columns[:1]]
    for column in columns[1:]:
        if len(blocks[-1]) > 1 and len(_GAP.join(one[0] for one in (*blocks[-1], column))) > width:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return ["\n".join(map(_GAP.join, zip(*block, strict=True))) for block in blocks]


def as_html(table: Columns, most_rows: int) -> str:
    rows = [
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        for at, row in enumerate(zip(*_cells(table, most_rows), strict=True))
        for tag in ["td" if at else "th"]
    ]
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _cells(table: Columns, most_rows: int | None) -> list[list[str]]:
    """Each column that has any value, under its heading. A long one shows only its ends."""
    headings = _HEADINGS if "ln_z" in table else {}
    columns = []
    for name, values in table.items():
        values = np.asarray(values)
        is_twin = name.endswith("_err") and name.removesuffix("_err") in table
        if is_twin or (values.dtype.kind == "f" and len(values) and np.isnan(values).all()):
            continue
        errors = table.get(f"{name}_err")
        shown = list(range(len(values)))
        if is_cut := most_rows is not None and len(shown) > most_rows:
            shown = shown[: (most_rows or 0) // 2] + shown[-((most_rows or 0) // 2) :]
        cells = [_cell(values[at], None if errors is None else errors[at]) for at in shown]
        if is_cut:
            cells.insert(len(cells) // 2, "...")
        columns.append([headings.get(name, name), *cells])
    return columns


def _cell(value: np.generic, error: float | None) -> str:
    return with_error(value.item(), error) if isinstance(value, np.number) else str(value)
