"""What the benchmarks share: the machine, ways to judge a figure, and their way of printing."""

import os
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from parallel_nesa.analysis.fitting import fit_line
from parallel_nesa.tables.notation import with_error

ROOT = Path(__file__).resolve().parent.parent

Rows = list[dict[str, Any]]
Tables = Iterator[tuple[str, Rows]]


def machine() -> dict[str, Any]:
    cpu = platform.processor()
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            cpu = line.partition(":")[2].strip()
    wanted = {"parallel-nesa", "numpy", "numba", "mpi4py", "mpich", "openmpi", "mcising"}
    versions = {one.name: one.version for one in metadata.distributions() if one.name in wanted}
    return {"cpu": cpu, "cores": os.cpu_count(), "python": platform.python_version(), **versions}


def ball(side: int, dimensions: int) -> np.ndarray:
    """The mask of a disc or a ball that fills a box."""
    squares = (np.arange(side) - (side - 1) / 2) ** 2
    return sum(np.ix_(*[squares] * dimensions)) < (side / 2) ** 2


def calibrated(pulls) -> dict:
    """From (estimate − exact)/error by seed and value: the rms, its range, and the worst mean."""
    pulls = np.reshape(pulls, (len(pulls), -1))
    each = np.sqrt(np.mean(pulls**2, axis=0))
    means = pulls.mean(axis=0)
    mean = means[np.abs(means).argmax()]
    found = {"rms": np.sqrt(np.mean(pulls**2)), "lowest": each.min(), "highest": each.max()}
    return {
        **found,
        "mean": mean,
        "ok": each.min() >= 0.8 and each.max() <= 1.35 and abs(mean) <= 0.4,
    }


def extrapolated(
    name: str, x: np.ndarray, found: Rows, key: str, exact: float, bound: float
) -> dict:
    line = fit_line(x, [one[key] for one in found], [one[f"{key}_err"] for one in found])
    return {
        "quantity": name,
        "extrapolated": with_error(line.intercept, line.intercept_err),
        "known": f"{exact:.6f}",
        "off by": f"{line.intercept / exact - 1:+.3%}",
        "ok": abs(line.intercept - exact) <= bound,
    }


def print_table(title: str, rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table."""
    names = list({name: None for row in rows for name in row})
    lines = [names, ["---"] * len(names)] + [[_cell(row.get(n, "")) for n in names] for row in rows]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}"
    return str(value)
