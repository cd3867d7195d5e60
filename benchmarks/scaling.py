"""Ranks against independent copies and against one rank, and where the time of a step goes."""

import itertools
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import numpy as np
from common import Tables
from prediction import QUIET_JITTER, fit_costs, plan_table, prediction_table

import parallel_nesa as nesa

_PARTS = ("draws", "allreduce", "transfer", "waiting", "bookkeeping")
_ONE_REPLICA = "-K 64 -k 16 --replicas 1 --sweeps 4 --moves clusters"
# The command loads HDF5 and SciPy when it first needs them. That is start-up, so do it beforehand.
_NESA = shlex.join(
    [
        sys.executable,
        "-c",
        "import parallel_nesa.storage.run_file, parallel_nesa.analysis.scan.planning.rounds;"
        "from parallel_nesa import cli; raise SystemExit(cli.main())",
    ]
)


def launch(options: Namespace, ranks: int, line: str, **environment: str) -> list[dict]:
    """The facts of a whole run; or with NESA_ALONE, those of as many copies at once."""
    # Here, because rank 0 may be on another node, which does not share the temporary folder.
    with tempfile.TemporaryDirectory(dir=".") as folder:
        name = "$(hostname)-$$" if "NESA_ALONE" in environment else "run"
        script = f"exec {_NESA} {line} -q 10 --seed 1 -o {shlex.quote(folder)}/{name}.h5"
        command = [*shlex.split(options.launcher), "-n", str(ranks), "sh", "-c", script]
        done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{shlex.join(command)} failed:\n{done.stderr}")
        runs = [nesa.load(path) for path in Path(folder).glob("*.h5")]
    return [{**run.info(), "steps": _steps(run)} for run in runs]


def _steps(run: nesa.Run) -> int:
    sequence = run.sequence() if run.offers("walkers") else {"first_step": np.zeros(1), "steps": 0}
    return int((sequence["first_step"] + sequence["steps"]).max())


def _seconds(options: Namespace, ranks: int, line: str, **environment: str) -> float:
    """Without the start-up, and of the slowest copy."""
    return max(info["wall_seconds"] for info in launch(options, ranks, line, **environment))


def _summary(name: str, values: list[float]) -> dict:
    return {name: statistics.median(values), "least": min(values), "most": max(values)}


def binding(options: Namespace) -> Tables:
    """With MPICH's mpirun. Each pair is two independent copies, and then one run on two ranks."""
    line = f"run -L 64 {_ONE_REPLICA}"
    launchers = [options.launcher, f"{options.launcher} -bind-to core"]
    found: dict[str, list] = {launcher: [] for launcher in launchers}
    for _, launcher in itertools.product(range(options.repeats), launchers):
        own = Namespace(launcher=launcher)
        start = time.perf_counter()
        copies = _seconds(own, 2, line, NESA_ALONE="1")
        middle = time.perf_counter()
        shared = _seconds(own, 2, line)
        whole = (middle - start) / (time.perf_counter() - middle)
        found[launcher].append((copies / shared / 2, whole / 2, shared))
    rows = []
    for launcher, pairs in found.items():
        shares, whole, seconds = np.transpose(pairs).tolist()
        more = {"with the start-up": statistics.median(whole), "s": statistics.median(seconds)}
        rows.append({"launcher": launcher, **_summary("efficiency", shares), **more})
    yield "one replica on two ranks, against two independent copies", rows


def scaling(options: Namespace) -> Tables:
    counts = [count for count in options.ranks if count > 1]
    sides = options.sides
    independent = [f"run -L {side}" for side in sides] or ["run -L 32", "scan -L 128"]
    shared = [f"run -L {side} {_ONE_REPLICA}" for side in sides or (64, 16)]
    # The two ways take turns, so that a slow spell of the machine falls on both.
    rows = []
    repeats = range(options.repeats)
    for line, count in itertools.product(independent, counts):
        shares = [
            _seconds(options, count, line, NESA_ALONE="1") / count / _seconds(options, count, line)
            for _ in repeats
        ]
        rows.append({"command": line, "ranks": count, **_summary("efficiency", shares)})
    yield "scaling", rows

    rows = []
    profiles = []
    for line, count in itertools.product(shared, counts):
        gains = [_seconds(options, 1, line) / _seconds(options, count, line) for _ in repeats]
        # Splitting the waiting from the allreduce costs a barrier a step.
        profiles.append(info := launch(options, count, line, NESA_TIME_WAITING="1")[0])
        per_step = 1e6 / (count * info["steps"])
        parts = {f"µs of {name}": per_step * info["timings"].get(name, 0.0) for name in _PARTS}
        rows.append({"command": line, "ranks": count, **_summary("speed-up", gains), **parts})
    yield "one replica, shared among the ranks", rows
    yield "the plan of draws and sends, evaluated", plan_table()
    if profiles:
        costs = fit_costs(profiles)
        yield "the cost model", [costs._asdict()]
        yield "predicted efficiency at q=10, with this jitter", prediction_table(costs)
        quiet = costs._replace(jitter=QUIET_JITTER)
        yield "predicted efficiency at q=10, on quiet cores", prediction_table(quiet)
