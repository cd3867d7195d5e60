"""Strong and weak scaling, and where the time of a step goes."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from common import Tables
from prediction import QUIET_JITTER, fit_costs, plan_table, prediction_table

import parallel_nesa as nesa

_COPY = """
import parallel_nesa as nesa
from mpi4py import MPI
run = nesa.sample(nesa.Potts(nesa.lattice.square(16), 10), seed=1, comm=MPI.COMM_SELF)
print(f" {run.info()['wall_seconds']} ")
"""
_PARTS = ("draws", "allreduce", "transfer", "waiting", "bookkeeping")
# Below this side, the defaults are timed; from it on, a single replica.
_SINGLE_REPLICA_FROM = 32


def launch(options: Namespace, ranks: int, flags: str, split: bool = False) -> dict:
    """The facts of a whole run. To `split` waiting from the allreduce costs a barrier a step."""
    environment = {**os.environ, "NESA_TIME_WAITING": "1"} if split else None
    # Here, because rank 0 may be on another node, which does not share the temporary folder.
    with tempfile.TemporaryDirectory(dir=".") as folder:
        path = Path(folder) / "run.h5"
        command = [*shlex.split(options.launcher), "-n", str(ranks), "nesa", "run", *flags.split()]
        command += ["-q", "10", "--seed", "1", "-o", str(path)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{shlex.join(command)} failed:\n{done.stderr}")
        run = nesa.load(path)
    sequence, info = run.sequence(), run.info()
    steps = int((sequence["first_step"] + sequence["steps"]).max())
    seconds = (sum(info["timings"].values()) - info["timings"]["checkpoints"]) / ranks
    return {**info, "steps": steps, "seconds": seconds}


def _flags(side: int, load: int = 1) -> str:
    if side < _SINGLE_REPLICA_FROM:
        return f"-L {side} --replicas {16 * load}"
    return f"-L {side} -K {64 * load} -k {16 * load} --replicas 1 --sweeps 8"


def _ceiling(options: Namespace, count: int) -> float:
    """The speed-up that the machine allows: of as many copies at once, that never communicate."""

    def slowest(copies: int) -> float:
        command = [*shlex.split(options.launcher), "-n", str(copies), sys.executable, "-c", _COPY]
        return max(map(float, subprocess.check_output(command, text=True).split()))

    return statistics.median(count * slowest(1) / slowest(count) for _ in range(options.repeats))


def scaling(options: Namespace) -> Tables:
    counts, rows, parts, profiles = sorted({1, *options.ranks}), [], [], []
    for side in options.sides:
        # Rank counts take turns, so that a slow spell of the machine falls on all of them.
        rounds = [
            {count: launch(options, count, _flags(side))["seconds"] for count in counts}
            for _ in range(options.repeats)
        ]
        alone = statistics.median(times[1] for times in rounds)
        for count in counts[1:]:
            gains = [times[1] / times[count] for times in rounds]
            weak = alone / launch(options, count, _flags(side, load=count))["seconds"]
            ceiling = _ceiling(options, count)
            case = {"run": _flags(side), "ranks": count}
            spread = {"speed-up": statistics.median(gains), "least": min(gains), "most": max(gains)}
            rows.append(
                {
                    **case,
                    "seconds alone": alone,
                    **spread,
                    "weak efficiency": weak,
                    "ceiling": ceiling,
                }
            )
            profiles.append(info := launch(options, count, _flags(side), split=True))
            per_step = 1e6 / (count * info["steps"])
            parts.append(
                case | {name: per_step * info["timings"].get(name, 0.0) for name in _PARTS}
            )
    yield "scaling", rows
    yield "µs of a step on each rank", parts
    yield "the plan of draws and sends, evaluated", plan_table()
    if profiles:
        costs = fit_costs(profiles)
        yield "the cost model", [costs._asdict()]
        yield "predicted efficiency at q=10, with this jitter", prediction_table(costs)
        quiet = costs._replace(jitter=QUIET_JITTER)
        yield "predicted efficiency at q=10, on quiet cores", prediction_table(quiet)
