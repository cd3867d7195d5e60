"""Start-up, memory, checkpoints and analysis. As a script, one rank of the memory test."""

import dataclasses
import json
import os
import resource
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

import parallel_nesa as nesa
from parallel_nesa.api import orders
from parallel_nesa.api.jobs import DEFAULT_CHECKPOINT_SECONDS
from parallel_nesa.api.methods import METHODS
from parallel_nesa.records.nested_settings import default_replicas
from parallel_nesa.sampling.machinery.driver import new_history
from parallel_nesa.sampling.machinery.joining import join
from parallel_nesa.sampling.machinery.sampler import Requests
from parallel_nesa.storage.run_file import write_record

_STAMP_FIRST_STEP = """
import sys, time
from parallel_nesa import cli
from parallel_nesa.sampling.machinery.driver import Driver

save = Driver.save
Driver.save = lambda *arguments: print(f" {time.time()} ") or save(*arguments)
sys.exit(cli.main())
"""
_PEAK_OF_CHILD = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True,"
    "stdout=subprocess.DEVNULL); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _timed(command: list, status: int = 0, **options) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode != status:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def _to_first_step(command: list, environment: dict) -> float:
    start = time.time()
    return min(map(float, _timed(command, 75, env=environment)[1].split())) - start


def commands(options: Namespace) -> Tables:
    """The README's figures: whole commands on one core, with their start-up and their report."""
    rows = []
    for command in (
        "scan -L 32 -q 10 --error 0.1 --beta critical",
        "run -L 32 -q 10 --error 0.1 --beta critical",
        "muca -L 32 -q 10",
        "run -L 32 -q 10 --moves clusters",
    ):
        estimator = "shrinkage" if "clusters" in command else None
        seconds = []
        errors = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "run.h5"
            for seed in range(1 if "muca" in command else options.repeats):  # minutes each
                words = ["nesa", *command.split(), "--seed", f"{seed}", "-o", path, "--force"]
                before = os.times()
                _timed(words)
                seconds.append(sum(os.times()[2:4]) - sum(before[2:4]))  # of child processes
                table = nesa.load(path).thermodynamics("critical", estimator=estimator)
                errors.append(table["ln_z_err"][0])
        medians = {"CPU s": statistics.median(seconds), "error": statistics.median(errors)}
        rows.append({"command": command, **medians})
    yield "whole commands, and the error of ln Z(β_c)", rows


def startup(options: Namespace) -> Tables:
    launcher = shlex.split(options.launcher)
    rows = []
    for ranks in options.ranks:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            flags = f"run -L 16 -q 10 --max-time 1e-9 --force -o {folder}/run.h5".split()
            command = [*launcher, "-n", str(ranks), sys.executable, "-c", _STAMP_FIRST_STEP, *flags]
            environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
            cold, *warm = (_to_first_step(command, environment) for _ in range(1 + options.repeats))
        helping = statistics.median(_timed(["nesa", "--help"])[0] for _ in range(options.repeats))
        rows.append(
            {"ranks": ranks, "cold": cold, "warm": statistics.median(warm), "--help": helping}
        )
    yield "seconds to the first step", rows


def memory(options: Namespace) -> Tables:
    launcher = shlex.split(options.launcher)
    rows = []
    for case, ranks in (
        *((f"nested {side} 8", 1) for side in (256, 512)),
        *(("nested 1024 64", ranks) for ranks in options.ranks),
        *((f"{method} {side} 16", 1) for method in ("scan", "muca") for side in (256, 512, 1024)),
    ):
        command = [*launcher, "-n", str(ranks), sys.executable, __file__, *case.split()]
        rows += json.loads(_timed(command)[1])
    yield "peak MB of each rank, up to the checks at the end, and the guard's estimate", rows


def _measure_memory(method: str, side: int, count: int) -> None:
    """A few steps and a checkpoint, with all sums filled in as at the end of a run."""
    model = nesa.Potts(nesa.lattice.square(side), 10)
    _, settings, _, _ = {
        "nested": lambda: orders.nested_order(model, walkers=count, sweeps=1, seed=1),
        "scan": lambda: orders.scan_order(model, chains=count, settle=1, seed=1),
        "muca": lambda: orders.muca_order(model, chains=count, seed=1),
    }[method]()
    with join() as team, tempfile.TemporaryDirectory() as folder:
        sampler = METHODS[method].sampler()(model, settings, team)
        _fill(sampler, method, team.is_root)
        record = sampler.record(new_history(team))
        if team.is_root:
            write_record(record, Path(folder) / "run.h5")
        needed = sampler.memory_needed(model, settings, team.size).peak(team.rank) / 1e6
        record = dataclasses.replace(record, state=None)
        del sampler
        if team.is_root:
            nesa.Run([record]).warnings()
            if method == "scan":
                nesa.Run([record]).largest_error()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        case = {
            "method": method,
            "L": side,
            "K or chains": count,
            "rank": f"{team.rank} of {team.size}",
        }
        rows = team.gather({**case, "peak": peak, "estimate": needed, "ratio": needed / peak})
    if team.is_root:
        print(json.dumps(rows))


def _fill(sampler, method: str, is_root: bool) -> None:
    def advance() -> None:
        sampler.advance(lambda: Requests(method == "nested", False))

    if method == "scan":
        while not sampler.finished:
            advance()
    elif method == "muca":
        advance()
        for array in (sampler.histogram, sampler.magnetic_sums, sampler.crossings):
            array += 1
    else:
        sampler.burn_in.met_at = 1
        sampler.burn_in.rounds = 3
        advance()
        advance()
        own = slice(None) if is_root else np.unique(sampler.pool.population.chains["replica"])
        sampler.sums.tally.level_sums[own] += 1
        sampler.sums.tally.histogram[own] += 1
        sampler.sums.log.deaths[:, own] += 1


def files(options: Namespace) -> Tables:
    """Finished runs. Nested ones have their replicas repeated up to the default number."""
    runs = [nesa.load(path) for path in options.run_files] or [
        nesa.sample(
            nesa.Potts(nesa.lattice.square(128), 10), walkers=2, sweeps=1, replicas=2, seed=1
        ),
        nesa.scan(nesa.Potts(nesa.lattice.square(512), 10), error=1e9, chains=16, settle=4, seed=1),
    ]
    rows = []
    for run in runs:
        record = _with_default_replicas(*run.records) if run.offers("walkers") else run.records[0]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "run.h5"
            start = time.perf_counter()
            write_record(record, path)
            share = (time.perf_counter() - start) / DEFAULT_CHECKPOINT_SECONDS
            row = {"model": record.model.label, "method": run.method}
            row |= {"file MB": path.stat().st_size / 1e6, "checkpoint share": f"{share:.2%}"}
            for estimator in run.estimators:
                command = [
                    "nesa",
                    "analyze",
                    path,
                    "--beta",
                    "0.5:2.5:200",
                    "--estimator",
                    estimator,
                ]
                seconds, peak = _timed([sys.executable, "-c", _PEAK_OF_CHILD, *command])
                row[estimator] = f"{seconds:.1f} s, {int(peak) * 1024 / 1e6:.0f} MB"
        rows.append(row)
    yield "writing a whole run, and analysing it at 200 temperatures", rows


def _with_default_replicas(record):
    replicas = default_replicas(record.model)
    pick = np.arange(replicas) % record.settings.replicas
    return dataclasses.replace(
        record,
        settings=dataclasses.replace(record.settings, replicas=replicas),
        level_sums=record.level_sums[pick],
        histogram=record.histogram[pick],
        deaths=record.deaths[:, pick],
    )


if __name__ == "__main__":
    _measure_memory(sys.argv[1], *map(int, sys.argv[2:]))
