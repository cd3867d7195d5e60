"""A real process among closed pipes, foreign locales, impatient users and damaged caches."""

import os
import signal
import stat
import subprocess
import sys

import pytest

import parallel_nesa

from support.processes import assert_same_results, call, finish, nesa, started, wait_until
from support.reference import DATA

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("redirection", ["2>&1 | head -1", "2>&-", "2>/dev/full"])
def test_losing_standard_error_does_not_end_a_run(here, redirection):
    done = call(["bash", "-o", "pipefail", "-c", f"nesa run -L 8 -q 3 -o run.h5 {redirection}"])
    assert done.returncode == 0
    assert parallel_nesa.load("run.h5").complete


def test_a_stopped_run_does_not_exit_with_0_when_its_pipe_is_closed(here):
    line = "nesa run -L 64 -q 10 -o run.h5 --max-time 2s 2>&1 | head -1"
    assert call(["bash", "-o", "pipefail", "-c", line]).returncode == 75


def test_results_that_cannot_be_printed_are_a_failure_but_a_closed_pipe_is_not():
    line = f"nesa dos {DATA / 'v1-nested.h5'}"
    done = call(["bash", "-c", f"{line} >/dev/full"])
    assert (done.returncode, done.stderr.splitlines()[-1].startswith("nesa: could")) == (1, True)
    assert call(["bash", "-o", "pipefail", "-c", f"{line} | true"]).returncode == 0


@pytest.mark.parametrize("encoding", ["latin-1", "cp1252", "ascii"])
def test_what_a_locale_cannot_encode_is_spelt_out(encoding):
    options = {"environment": {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    assert "Swendsen" in nesa("--help", **options).stdout
    assert "beta" in nesa("export --help", **options).stdout
    lines = nesa(f"analyze {DATA / 'v1-nested.h5'} --beta 1", **options).stdout.splitlines()
    model, critical = (
        next(one for one in lines if one.startswith(n)) for n in ("model", "critical")
    )
    assert critical.startswith("critical beta ")
    assert critical.index("0.88") == model.index("4x4")
    assert any("tau_int" in line for line in lines)


LOOP = """
import signal, sys, parallel_nesa as nesa
signal.signal(signal.SIGINT, signal.default_int_handler)
for name in ("a.h5", "b.h5"):
    model = nesa.Potts(nesa.lattice.square(100), 10)
    nesa.sample(model, walkers=2, replicas=2, output=name, **eval(sys.argv[1]))
print("all done")
"""


def interrupted(here, options, *signals):
    with started([sys.executable, "-c", LOOP, options]) as job:
        for name, number in zip(("a.h5", "b.h5"), signals, strict=False):
            wait_until((here / name).exists)
            job.send_signal(number)
        return finish(job)


def test_a_signal_in_python_returns_the_run_with_a_warning(here):
    done = interrupted(here, "{}", signal.SIGINT, signal.SIGTERM)
    assert done.stdout == "all done\n"
    for name, number in (("a.h5", "SIGINT"), ("b.h5", "SIGTERM")):
        assert f"<string>:6: NesaWarning: {number} was received" in done.stderr
        assert f"resume('{name}')" in done.stderr


@pytest.mark.parametrize(("options", "presses"), [("{}", 2), ("{'on_signal': 'raise'}", 1)])
def test_ctrl_c_can_save_and_end_a_loop(here, options, presses):
    done = interrupted(here, options, *[signal.SIGINT] * presses)
    assert (done.stdout, done.stderr.splitlines()[-1].split(":")[0]) == ("", "KeyboardInterrupt")
    assert [parallel_nesa.load(path).info()["sweeps_done"] > 0 for path in here.iterdir()] == [
        True
    ] * presses


def test_a_damaged_cache_is_compiled_again(here):
    line = "muca -L 3 -q 2 --sweeps 100 --seed 1 -o"
    cache = {"NUMBA_CACHE_DIR": str(here / "cache")}
    nesa(f"{line} sound.h5", environment=cache)
    for name, damage in (
        ("cut", lambda code: code[:100]),
        ("changed", lambda code: code[:3000] + code[:2999:-1]),
    ):
        files = [path for path in (here / "cache").rglob("*") if path.is_file()]
        assert files
        for path in files:
            path.write_bytes(damage(path.read_bytes()))
        nesa(f"{line} {name}.h5", environment=cache)
        assert_same_results("sound.h5", f"{name}.h5")


def test_a_numba_without_the_internals_that_we_use_will_do(here):
    program = """
import sys, numba.extending
sys.modules.update({f"numba.core.{name}": None for name in ("options", "registry", "serialize")})
from parallel_nesa.kernels.primitives import numba_internals as ours
assert ours.without_reference_counts() == {}
ours.load_backend()
ours.guard_cache(object(), None)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("line", ["run -L 4 -q 2 -o run.h5", "canonical -L 4 -q 2 --beta 1"])
def test_numba_without_its_compiler_is_refused(here, line):
    done = nesa(line, status=2, environment={"NUMBA_DISABLE_JIT": "1"})
    assert (done.stderr.count("\n"), "NUMBA_DISABLE_JIT" in done.stderr) == (1, True)
    assert not any(here.iterdir())


def test_overwriting_keeps_a_files_mode(here):
    (here / "run.h5").touch(0o600)
    nesa("run -L 4 -q 2 -o run.h5 --force")
    assert stat.S_IMODE((here / "run.h5").stat().st_mode) == 0o600


def test_a_job_on_another_host_keeps_its_partial_file(here):
    """Where flock is local to a node, holding the lock says nothing of other nodes."""
    write = """
import os, pathlib, socket, sys
socket.gethostname = lambda name=socket.gethostname(): sys.argv[1] or name
from parallel_nesa.storage.output import replacing
with replacing(pathlib.Path("run.h5")) as partial:
    print(partial.name, end="", flush=True)
    partial.touch()
    os._exit(0)
"""
    live, _, abandoned = (
        call([sys.executable, "-c", write, host]).stdout for host in ("far", "", "far")
    )
    os.utime(abandoned, (0, 0))
    nesa("run -L 4 -q 2 -o run.h5")
    assert {path.name for path in here.iterdir()} == {"run.h5", live}
