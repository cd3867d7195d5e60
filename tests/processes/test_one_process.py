"""A real process that is stopped, starved, watched and confined."""

import contextlib
import json
import os
import pty
import resource
import signal
import sys
import termios

import pytest

import parallel_nesa

from support.processes import assert_same_results, call, command, finish, nesa, started, wait_until

pytestmark = pytest.mark.slow
ENDLESS = "run -L 200 -q 10 -K 2 --replicas 2 -o run.h5"


@pytest.mark.parametrize(
    "stop", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT], ids=lambda s: s.name
)
def test_a_signal_stops_a_run_cleanly(here, stop):
    with started(command(ENDLESS)) as job:
        wait_until((here / "run.h5").exists)
        job.send_signal(stop)
        done = finish(job)
    assert done.returncode == 75
    assert done.stderr.endswith(f"{stop.name} was received\nnext: nesa resume run.h5\n")
    assert parallel_nesa.load("run.h5").info()["sweeps_done"] > 0


def test_max_time_stops_a_run_and_its_resumption(here):
    assert "time allowed" in nesa(f"{ENDLESS} --max-time 1s", status=75).stderr
    before = parallel_nesa.load("run.h5").info()["sweeps_done"]
    nesa("resume run.h5 --max-time 00:00:01", status=75)
    assert parallel_nesa.load("run.h5").info()["sweeps_done"] > before


def test_a_live_run_can_be_watched_but_not_disturbed(here):
    with started(command(f"{ENDLESS} --checkpoint-every 0.2s")) as job:
        wait_until(
            lambda: (here / "run.h5").exists() and parallel_nesa.load("run.h5").info()["progress"]
        )
        info = json.loads(nesa("info run.h5 --format json").stdout)
        assert not info["complete"]
        assert info["seconds_left"] > 0
        for rival in (f"{ENDLESS} --force", "resume run.h5"):
            assert "another job" in nesa(rival, status=2).stderr
        assert any("% done" in line and "left" in line for line in job.stderr)
        assert job.poll() is None
    assert parallel_nesa.load("run.h5").info()["run_id"] == info["run_id"]


def test_a_failed_write_keeps_the_last_good_file(here):
    line = "run -L 12 -q 3 --seed 1 -o"
    nesa(f"{line} run.h5 --max-time 1e-9", status=75)
    good = (here / "run.h5").read_bytes()

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(good), len(good)))

    done = nesa("resume run.h5", status=1, preexec_fn=fill_the_disk)
    assert "File too large; its last good version is kept" in done.stderr.splitlines()[-1]
    assert [path.read_bytes() for path in here.iterdir()] == [good]
    nesa("resume run.h5")
    nesa(f"{line} whole.h5")
    assert_same_results("run.h5", "whole.h5")


def test_a_terminal_gets_a_bar(here):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    with started(command("run -L 16 -q 10 -o run.h5"), stderr=theirs):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"% |" in shown
    assert b"s left" in shown


def test_a_home_that_cannot_be_written_will_do(here):
    # A path through a file stops even root.
    (here / "file").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(here / "file/home"))
    nesa("muca -L 3 -q 2 --sweeps 100 -o run.h5", environment=homeless)
    assert parallel_nesa.load("run.h5").complete


def test_hdf5_locks_are_not_used(here):
    import fcntl

    import h5py

    nesa("run -L 4 -q 2 -o run.h5")
    with (here / "run.h5").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(BlockingIOError):  # so the lock is one that HDF5 would heed
            h5py.File("run.h5", locking=True)
        assert (
            "closure"
            in nesa("analyze run.h5", environment={"HDF5_USE_FILE_LOCKING": "TRUE"}).stdout
        )


def test_without_an_mpi_library_one_process_runs_and_several_do_not(here):
    missing = {"MPI4PY_LIBMPI": str(here / "libmpi.so")}
    batch_script = {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}
    nesa("run -L 4 -q 2 -o run.h5", environment=missing | batch_script)
    launched = missing | {"PMI_RANK": "0", "PMI_SIZE": "2"}
    assert "no MPI library" in nesa("run -L 4 -q 2 -o x.h5", status=2, environment=launched).stderr


@pytest.mark.parametrize(
    ("action", "absent"),
    [
        ("from parallel_nesa.cli import build_parser; build_parser().format_help()", "numpy"),
        (
            "import parallel_nesa.analysis.nested.analysis, parallel_nesa.analysis.muca",
            "mpi4py h5py numba",
        ),
        (
            "import parallel_nesa.cli.reading, parallel_nesa.storage.run_file",
            "mpi4py numba matplotlib",
        ),
    ],
)
def test_heavy_modules_stay_off_the_paths_that_need_none(action, absent):
    loaded = call(
        [sys.executable, "-c", f"import sys; {action}; print(*sys.modules)"]
    ).stdout.split()
    assert "parallel_nesa" in loaded
    assert not set(absent.split()) & set(loaded)
