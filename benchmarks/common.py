"""What the benchmarks share: the description of the machine, and their way of printing."""

import os
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Tables = Iterator[tuple[str, list[dict[str, Any]]]]


def machine() -> dict[str, Any]:
    cpu, info = platform.processor(), Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            cpu = line.partition(":")[2].strip()
    wanted = {"parallel-nesa", "numpy", "numba", "mpi4py", "mpich", "openmpi", "mcising"}
    versions = {one.name: one.version for one in metadata.distributions() if one.name in wanted}
    return {"cpu": cpu, "cores": os.cpu_count(), "python": platform.python_version(), **versions}


def print_table(title: str, rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table."""
    names = list({name: None for row in rows for name in row})
    lines = [names, ["---"] * len(names)] + [[_cell(row.get(n, "")) for n in names] for row in rows]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}"
    return str(value)
