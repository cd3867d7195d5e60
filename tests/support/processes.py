"""Real processes, alone and under mpirun, and the comparison of what they leave."""

import contextlib
import dataclasses
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import parallel_nesa

BIN = Path(sys.executable).parent
ENVIRONMENT = {
    **os.environ,
    "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
    # Open MPI refuses root, and more ranks than cores, unless told.
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
PATIENCE = 180


def command(line, ranks=0, program=("-m", "parallel_nesa")):
    if ranks and not (BIN / "mpirun").exists():
        pytest.skip("no mpirun beside this Python; install the extra [mpich]")
    launcher = [str(BIN / "mpirun"), "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, *program, *line.split()]


@contextlib.contextmanager
def started(arguments, environment=None, **options):
    """A process that is certain to be gone afterwards."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    options = {**streams, "env": {**ENVIRONMENT, **(environment or {})}, **options}
    with subprocess.Popen(arguments, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_all(process)


def finish(process, patience=PATIENCE):
    out, err = process.communicate(timeout=patience)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def call(arguments, environment=None, patience=PATIENCE, **options):
    with started(arguments, environment, **options) as process:
        return finish(process, patience)


def nesa(line, ranks=0, status=0, **options):
    done = call(command(line, ranks), **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def descendants(pid):
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    pairs = [tuple(map(int, line.split())) for line in table.splitlines()]
    found = [pid]
    for parent in found:
        found += [child for child, above in pairs if above == parent]
    return found[1:]


def kill_all(process, family=None):
    for pid in [*reversed(family or descendants(process.pid)), process.pid]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


def wait_until(condition, seconds=PATIENCE, pause=0.01):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def assert_same_results(first, second):
    """Two runs or files are equal bit for bit, apart from their histories."""
    runs = (parallel_nesa.load(x) if isinstance(x, str | Path) else x for x in (first, second))
    first, second = (run.records[0] for run in runs)
    assert first.complete
    assert first.history.sweeps_done == second.history.sweeps_done
    for field in dataclasses.fields(first):
        one = getattr(first, field.name)
        other = getattr(second, field.name)
        if field.name != "history":
            assert np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other, (
                field
            )
