"""Real jobs under mpirun: rank counts, kills, failures and mismatched launchers."""

import os
import random
import signal
import time
from pathlib import Path

import pytest

import parallel_nesa
from parallel_nesa.storage.run_file import read_history

from support.processes import (
    assert_same_results,
    call,
    command,
    descendants,
    finish,
    kill_all,
    nesa,
    started,
    wait_until,
)

pytestmark = [pytest.mark.launcher, pytest.mark.slow]
ENDLESS = "run -L 200 -q 10 -K 2 --replicas 2 -o run.h5"


def test_results_are_bit_identical_on_one_to_four_ranks(here):
    for ranks in (1, 2, 3, 4):
        line = f"run -L 3x4 -q 3 -K 5 -k 3 --replicas 1 --keep-dead --seed 1 -o {ranks}.h5"
        done = nesa(line, ranks)
        assert ("will idle" in done.stderr) == (ranks > 3)
        assert done.stderr.count("closure") >= done.stderr.count("next:") == 1
        assert read_history(Path(f"{ranks}.h5")).ranks == [ranks]
        assert_same_results("1.h5", f"{ranks}.h5")


@pytest.mark.parametrize(
    ("option", "text", "status", "said"),
    [
        ("--graph", "0 1\n1 2\n2 0\n0 1\n", 0, "repeat"),
        ("--graph", "0 1\n1 2\n2 2\n", 2, "--self-loops drop"),
        ("--mask", "0 1 1\n1 1 0\n", 0, "4 sites, 3 edges"),
        ("--mask", "0 1 1\n1 nan 0\n", 2, "NaN"),
    ],
)
def test_two_ranks_say_once_what_they_found_in_a_file(here, option, text, status, said):
    (here / "input.txt").write_text(text)
    done = nesa(f"run {option} input.txt -q 2 --seed 1 -o run.h5", 2, status)
    assert sum(said in line for line in done.stderr.splitlines()) == 1


def test_a_run_killed_at_random_moments_ends_as_an_undisturbed_one(here):
    """NESA_TEST_KILLS=20 gives the long form."""
    kills = int(os.environ.get("NESA_TEST_KILLS", 4))
    rng = random.Random(1)
    line = f"run -L 24 -q 10 -K 6 --replicas 3 --sweeps {24 * kills} --keep-dead --seed 1"
    nesa(f"{line} -o whole.h5")
    line = f"{line} -o run.h5"
    path = here / "run.h5"
    during_write = 0
    for kill in range(kills):
        before = read_history(path).sweeps_done if kill else 0
        with started(command(f"{line} --checkpoint-every 0.05s", 1 + kill % 3)) as job:
            wait_until(lambda old=before: path.exists() and read_history(path).sweeps_done > old)
            family = descendants(job.pid)
            time.sleep(rng.uniform(0, 0.1))
            if kill % 4:
                wait_until(lambda: any(here.glob(".*.partial")), pause=0.0005)
            kill_all(job, family)
        during_write += any(here.glob(".*.partial"))
        assert not parallel_nesa.load(path).complete
        line = "resume run.h5"
    nesa(line)
    assert during_write > 0
    assert len(read_history(path).ranks) == kills + 1
    assert_same_results("whole.h5", path)
    assert not any(here.glob(".*"))


def test_a_signal_to_one_rank_stops_them_all(here):
    with started(command(ENDLESS, 2)) as job:
        wait_until((here / "run.h5").exists)
        os.kill(descendants(job.pid)[-1], signal.SIGTERM)
        done = finish(job)
    assert done.returncode == 75
    assert done.stderr.count("SIGTERM") == 1


def test_sigusr1_to_the_launcher_stops_the_job(here):
    with started(command(ENDLESS, 2)) as job:
        wait_until((here / "run.h5").exists)
        job.send_signal(signal.SIGUSR1)
        assert finish(job).returncode == 75
    assert parallel_nesa.load("run.h5").info()["sweeps_done"] > 0


def test_an_exception_on_one_rank_ends_the_job_with_its_message(here):
    script = """
import sys
from parallel_nesa.cli import main
from parallel_nesa.sampling.nested.sampler import NestedSampler

def advance(self, poll, sound=NestedSampler.advance):
    if self.team.rank == 1 and self.burn_in.rounds == 2:
        raise RuntimeError("a cosmic ray")
    return sound(self, poll)

NestedSampler.advance = advance
sys.exit(main())
"""
    done = call(command(ENDLESS, 2, program=("-c", script)))
    assert done.returncode not in (0, 75)
    assert "rank 1 failed: RuntimeError: a cosmic ray" in done.stderr


def test_a_failure_before_the_sampling_ends_the_job_too(here):
    script = """
import sys
from mpi4py import MPI
from parallel_nesa import cli, lattice

if MPI.COMM_WORLD.rank == 1:
    lattice.regular = None
sys.exit(cli.main())
"""
    done = call(command(ENDLESS, 2, program=("-c", script)))
    assert done.returncode not in (0, 75)
    assert "TypeError" in done.stderr


@pytest.mark.parametrize(
    "line", ["run -L 8 -q 2.5 -o x", "run -L 8 -q 1 -o x", "resume x", "info x"]
)
def test_bad_input_is_reported_once(here, line):
    assert nesa(line, ranks=3, status=2).stderr.count("nesa: ") == 1


def test_results_are_printed_once(here):
    out = nesa("canonical -L 4 -q 2 --beta 1 --sweeps 200 --format csv", ranks=2).stdout
    assert len(out.splitlines()) == 2


def test_the_launcher_of_another_library_is_refused(here):
    foreign = os.environ.get("NESA_FOREIGN_MPIRUN")
    if foreign is None:
        pytest.skip("NESA_FOREIGN_MPIRUN does not name the mpirun of another MPI library")
    done = call([foreign, "-n", "2", *command("run -L 4 -q 2 -o run.h5")])
    assert done.returncode == 2
    assert done.stderr.count("use the mpirun of that MPI library") == 1
    assert not any(here.iterdir())


def test_ranks_start_no_thread_pools_and_load_no_heavy_modules(here):
    script = """
import os, sys
import parallel_nesa as nesa
import numpy
threads = len(os.listdir("/proc/self/task"))
nesa.sample(nesa.Potts(nesa.lattice.square(4), 2), sweeps=1, replicas=2)
heavy = [name for name in ("matplotlib", "h5py", "scipy.optimize") if name in sys.modules]
os.write(1, f"{threads} {heavy};".encode())  # in one piece, as the ranks share the stream
"""
    unset = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    done = call(
        [
            "env",
            *(f"-u{name}" for name in os.environ.keys() - unset),
            *command("", 2, ("-c", script)),
        ]
    )
    assert done.stdout == "1 [];1 [];"


def test_only_one_of_many_cold_ranks_compiles(here):
    script = """
import os, parallel_nesa as nesa
from parallel_nesa.kernels.steps.muca import run_metropolis
nesa.muca(nesa.Potts(nesa.lattice.square(3), 2), sweeps=100)
os.write(1, b"compiled " if run_metropolis.stats.cache_misses else b"loaded ")
"""
    done = call(command("", 3, ("-c", script)), {"NUMBA_CACHE_DIR": str(here / "cache")})
    assert sorted(done.stdout.split()) == ["compiled", "loaded", "loaded"]


def test_scaling_stops_on_a_signal_and_goes_on_to_the_same_result(here):
    line = "scaling --sizes 6 12 24 -q 3 --sweeps 1000000 --seed 1 --format json -o"
    with started(command(f"{line} stopped", 2)) as job:
        wait_until((here / "stopped/L12.h5").exists)
        job.send_signal(signal.SIGUSR1)
        stopped = finish(job)
    assert (stopped.returncode, stopped.stderr.count("the same command goes on")) == (75, 1)
    assert nesa(f"{line} stopped").stdout == nesa(f"{line} whole", 2).stdout
