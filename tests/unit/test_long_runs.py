"""What a run on a cluster depends on: its memory, its time, its leftovers and its job arrays."""

import errno
import fcntl
import os
import shlex
import subprocess
import time
import weakref
from dataclasses import replace
from pathlib import Path

import pytest

import parallel_nesa as nesa
from parallel_nesa import Potts, cli, lattice
from parallel_nesa.api import jobs
from parallel_nesa.sampling.machinery.driver import Driver
from parallel_nesa.sampling.machinery.progress import Progress
from parallel_nesa.storage.run_file import write_record

MODEL = Potts(lattice.square(24), 10)
SLURM = Path(__file__).parents[2] / "slurm"


@pytest.mark.parametrize("method", [nesa.sample, nesa.scan])
def test_a_resumed_run_lets_go_of_the_bonds_that_it_has_loaded(here, monkeypatch, method):
    method(MODEL, output="run.h5", max_time=1e-9)
    read = jobs.read_run_file
    run = Driver.run
    loaded = []
    kept = []

    def watched(path):
        record = read(path)
        loaded.append(weakref.ref(record.state.bonds))
        return record

    monkeypatch.setattr(jobs, "read_run_file", watched)
    monkeypatch.setattr(Driver, "run", lambda *given: kept.append(loaded[0]()) or run(*given))
    nesa.resume("run.h5", max_time=1e-9)
    assert [bonds is None for bonds in kept] == [True]


def test_a_resume_starts_with_the_stored_time_left_for_its_own_ranks(here, monkeypatch):
    (record,) = nesa.scan(MODEL, max_time=1e-9).records
    history = replace(record.history, seconds_left=500.0, ranks=[4])
    write_record(replace(record, history=history), here / "run.h5")
    shown = []
    now = time.monotonic()
    monkeypatch.setattr("parallel_nesa.sampling.machinery.driver._SECONDS_FOR_A_RATE", now)
    monkeypatch.setattr(Progress, "__call__", lambda _, done, left: shown.append(left))
    monkeypatch.setattr(jobs.Job, "_poll", lambda _: jobs.Requests(bool(shown), False))
    nesa.resume("run.h5")
    assert shown == [2000.0]


def test_without_locks_old_partial_files_are_removed_and_new_ones_kept(here, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    for age in ("old", "new"):
        (here / f".run.h5.{age}.partial").touch()
    os.utime(".run.h5.old.partial", (0, 0))
    nesa.scan(MODEL, output="run.h5", max_time=1e-9)
    assert {path.name for path in here.iterdir()} == {"run.h5", ".run.h5.new.partial"}


def test_the_next_command_works_for_a_name_that_looks_like_an_option(here, capsys):
    assert cli.main("scan -L 4 -q 2 --error 1 --max-time 1e-9 -o ./-x.h5".split()) == 75  # noqa: SIM905
    for _ in ("resume", "analyze"):
        advice = capsys.readouterr().err.rpartition("next: nesa ")[2]
        assert cli.main(shlex.split(advice)) == 0


@pytest.mark.parametrize("script", ["array.sh", "scan.sh"])
def test_an_array_takes_lists_with_a_line_for_each_entry(here, script):
    (here / "sbatch").write_text('#!/bin/bash\nprintf "%s|" "$@" >>submitted\necho 7\n')
    (here / "sbatch").chmod(0o755)
    environment = {**os.environ, "PATH": f"{here}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run([SLURM / script, "runs", "8\n16", "1\n2\n3", "-q3"], env=environment, check=True)
    submitted = (here / "submitted").read_text()
    assert "--array=0-5|" in submitted
    assert submitted.count("|runs|8 16|1 2 3|") == 2


def test_an_estimate_gives_the_wall_time_on_many_ranks(capsys):
    line = "scan -L 256 -q 10 --error 0.02 --ranks 1024".split()  # noqa: SIM905
    assert cli.main([*line, "-o", "unused.h5"]) == 2
    assert cli.main([*line, "--estimate"]) == 0
    assert "on 1024 ranks" in capsys.readouterr().out
