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
from parallel_nesa.api.jobs import DEFAULT_CHECKPOINT_SECONDS
from parallel_nesa.data.settings import Settings, default_replicas
from parallel_nesa.sampling.machinery.clock import Pacer
from parallel_nesa.sampling.machinery.driver import Driver, new_history
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.sampling.nested.sampler import NestedSampler
from parallel_nesa.storage.run_file import read_record, write_record

_STAMP_FIRST_STEP = """
import sys, time
from parallel_nesa import cli
from parallel_nesa.sampling.nested.sampler import NestedSampler

advance = NestedSampler.advance
NestedSampler.advance = lambda *arguments: print(f" {time.time()} ") or advance(*arguments)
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
    return max(map(float, _timed(command, 75, env=environment)[1].split())) - start


def startup(options: Namespace) -> Tables:
    launcher, rows = shlex.split(options.launcher), []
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
    commands = ([*launcher, "-n", str(ranks), sys.executable, __file__] for ranks in options.ranks)
    rows = [row for command in commands for row in json.loads(_timed(command)[1])]
    yield "MB on each rank at 1024², K=64, with rank 0's sums filled in, saved and checked", rows


def _measure_memory() -> None:
    team, model = Team.join(), nesa.Potts(nesa.lattice.square(1024), 10)
    sampler = NestedSampler(model, Settings.for_model(model, walkers=64, sweeps=1, seed=1), team)
    if team.is_root:  # as at the end of a run, when every level has been visited
        for array in (sampler.tally.level_sums, sampler.tally.histogram, sampler.population.deaths):
            array += 1
    sampler.burn_in.met_at, sampler.burn_in.rounds = 1, 3
    sampler.advance(lambda: (False, False))
    with tempfile.TemporaryDirectory() as folder:

        def save(record) -> None:
            write_record(record, Path(folder) / "run.h5")

        driver = Driver(sampler, team, Pacer(10, None), new_history(team), save, lambda *_: None)
        record = dataclasses.replace(driver.run(), state=None)
    held = np.count_nonzero(sampler.population.walkers["owner"] == team.rank)
    walkers = held * sampler.sweeper.all_edges.nbytes / 1e6
    del sampler, driver
    if team.is_root:
        nesa.Run([record]).warnings()  # as a finished run does
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    rows = team.gather({"ranks": team.size, "rank": team.rank, "walkers": walkers, "peak": peak})
    if team.is_root:
        print(json.dumps(rows))


def files(options: Namespace) -> Tables:
    """Finished runs, with their replicas repeated up to the default number for their size."""
    records = [read_record(path) for path in options.run_files]
    for side in () if records else (128, 256):
        model = nesa.Potts(nesa.lattice.square(side), 10)
        records += nesa.sample(model, walkers=2, sweeps=1, replicas=2, seed=1).records
    rows = []
    for record in map(_with_default_replicas, records):
        with tempfile.TemporaryDirectory() as folder:
            path, start = Path(folder) / "run.h5", time.perf_counter()
            write_record(record, path)
            share = (time.perf_counter() - start) / DEFAULT_CHECKPOINT_SECONDS
            row = {"model": record.model.label, "replicas": record.settings.replicas}
            row |= {"file MB": path.stat().st_size / 1e6, "checkpoint share": f"{share:.1%}"}
            analyze = ["nesa", "analyze", path, "--beta", "0.5:2.5:200"]
            commands = {"analyze": analyze, "shrinkage": [*analyze, "--estimator", "shrinkage"]}
            for name, command in {**commands, "dos": ["nesa", "dos", path]}.items():
                seconds, peak = _timed([sys.executable, "-c", _PEAK_OF_CHILD, *command])
                row[name] = f"{seconds:.1f} s, {int(peak) * 1024 / 1e6:.0f} MB"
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
    _measure_memory()
