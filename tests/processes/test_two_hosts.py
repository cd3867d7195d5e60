"""Ranks on two hosts that share nothing but a wire, with the input on the first one only."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa.storage.run_file import read_history

from support.hosts import two_hosts
from support.processes import assert_same_results, finish, started, wait_until

pytestmark = pytest.mark.slow
MASK = np.tri(80, k=30)
MODEL = nesa.Potts(nesa.lattice.from_mask(MASK), 10)


@pytest.fixture(scope="module")
def undisturbed():
    small = nesa.Potts(nesa.lattice.from_mask(MASK[:10, :8]), 10)
    return {
        "run": nesa.sample(small, walkers=16, replace=8, replicas=1, seed=1),
        "scan": nesa.scan(MODEL, error=0.4, seed=1),
    }


@pytest.fixture
def hosts(tmp_path, undisturbed):
    with two_hosts(tmp_path) as made:
        np.save(made.work(0) / "small.npy", MASK[:10, :8])
        np.save(made.work(0) / "mask.npy", MASK)
        yield made
        assert not any(made.work(1).iterdir())


def test_one_replica_is_shared_over_the_wire(hosts, undisturbed):
    done = hosts.nesa("run --mask small.npy -q 10 -K 16 -k 8 --replicas 1 --seed 1 -o run.h5")
    assert "on 2 ranks" in done.stderr
    assert_same_results(undisturbed["run"], hosts.work(0) / "run.h5")
    steps = undisturbed["run"].sequence()
    assert hosts.packets_sent(1) > (steps["first_step"] + steps["steps"]).max()


def test_a_scan_outlives_a_stop_and_the_loss_of_a_host(hosts, undisturbed):
    path = hosts.work(0) / "scan.h5"

    def has_passed(sweeps):
        return path.exists() and read_history(path).sweeps_done > sweeps

    line = "scan --mask mask.npy -q 10 --error 0.4 --seed 1 -o scan.h5 --checkpoint-every 0.1s"
    with started(hosts.command(line, (1, 1))) as job:
        wait_until(lambda: has_passed(0) or job.poll() is not None)
        (rank,) = filter(is_a_rank, hosts.processes(1))
        os.kill(rank, signal.SIGTERM)
        stopped = finish(job)
    assert (stopped.returncode, stopped.stderr.count("SIGTERM")) == (75, 1), stopped.stderr

    before = read_history(path).sweeps_done
    with started(hosts.command("resume scan.h5 --checkpoint-every 0.1s", (1, 1))) as job:
        wait_until(lambda: has_passed(before) or job.poll() is not None)
        hosts.kill(1)
        assert finish(job).returncode not in (0, 75)
    wait_until(lambda: not hosts.processes(0))
    assert not nesa.load(path).complete

    hosts.nesa("resume scan.h5", ranks=(1, 2))
    history = read_history(path)
    assert history.ranks == [2, 2, 3]
    assert min(history.sweeps_by_rank) > 0
    assert_same_results(undisturbed["scan"], path)


def is_a_rank(pid):
    return b"parallel_nesa" in Path(f"/proc/{pid}/cmdline").read_bytes()
