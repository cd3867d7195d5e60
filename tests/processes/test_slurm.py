"""The scripts of slurm/, through a real sbatch."""

import json
import os
import shlex
import shutil
from pathlib import Path

import pytest

import parallel_nesa

from support.processes import BIN, assert_same_results, call, nesa, wait_until

CLUSTER = os.environ.get("NESA_TEST_CLUSTER")
ROOT = Path(__file__).parents[2]
pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(
        not CLUSTER, reason="no test SLURM: start slurm/local-cluster.sh, and set NESA_TEST_CLUSTER"
    ),
]


def slurm(*arguments):
    done = call(list(map(str, arguments)), {"SLURM_CONF": f"{CLUSTER}/slurm.conf"})
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A copy of the scripts in a folder with a space. Returns a way to add to their site.sh."""
    folder = tmp_path / "my project"
    for name in ("slurm", "benchmarks"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / ".venv").symlink_to(BIN.parent)
    monkeypatch.chdir(folder)

    def configure(text):
        with (folder / "slurm/site.sh").open("a") as stream:
            stream.write(text + "\n")

    return configure


def submit(line):
    return slurm("slurm/submit.sh", "--parsable", *shlex.split(line))


def outcome(job, seconds=400):
    """Wait for a job to leave the queue. Returns its state and its log."""
    wait_until(lambda: job not in slurm("squeue", "-h", "-o", "%F").split(), seconds, pause=0.5)
    logs = "".join(path.read_text() for path in Path().glob(f"slurm-{job}*.out"))
    return slurm("squeue", "-h", "-t", "all", "-j", job, "-o", "%T"), logs


def test_a_job_longer_than_its_time_limit_completes_by_itself(site):
    # The shortest limit is a minute. Idling through most of it keeps the run short.
    site("""load_environment() {
        export PATH="$NESA_SLURM/../.venv/bin:$PATH"
        [[ ${SLURM_RESTART_COUNT:-0} -ge 2 ]] || sleep 41
    }""")
    options = "-L 32 -q 10 --sweeps 48 --seed 1"
    job = submit(f"--time=1 slurm/run.sbatch 'a run.h5' {options}")
    nesa(f"run {options} -o whole.h5")
    state, log = outcome(job)
    assert state == "COMPLETED", log
    assert "SLURM's time limit is near" in log
    assert parallel_nesa.load("a run.h5").info()["ranks"] in ([2, 2], [2, 2, 2])
    assert_same_results("a run.h5", "whole.h5")


def test_a_cancelled_job_saves_and_stays_cancelled(site):
    job = submit("slurm/run.sbatch run.h5 -L 200 -q 10 -K 2 --replicas 2")
    wait_until(Path("run.h5").exists)
    slurm("scancel", job)
    assert outcome(job)[0] == "CANCELLED"
    assert parallel_nesa.load("run.h5").info()["sweeps_done"] > 0


def test_a_scan_is_analysed_when_all_its_runs_are_complete(site):
    site("LAUNCHER=(mpirun)")
    line = "slurm/scan.sh --ntasks=2 'the runs' '4 6' '1 2' -q 3 --replicas 4"
    state, log = outcome(slurm(*shlex.split(line)).split()[-1])
    assert state == "COMPLETED", log
    for side in (4, 6):
        document = json.loads(Path(f"the runs/L{side}.json").read_text())
        assert (document["model"]["sites"], document["diagnostics"]["replicas"]) == (side**2, 8)
        assert parallel_nesa.load(f"the runs/L{side}-seed2.h5").info()["ranks"] == [2]


def test_the_scaling_sweep_and_the_studies_run(site):
    job = submit("slurm/scaling.sbatch --sides 4 --repeats 1")
    state, log = outcome(job)
    assert state == "COMPLETED", log
    assert json.loads(Path(f"scaling-{job}.json").read_text())["scaling"][0]["ranks"] == 2
    state, log = outcome(submit("--ntasks=1 slurm/study.sbatch 'the studies' steps quick"))
    assert state == "COMPLETED", log
    assert "agrees" in Path("the studies/report.md").read_text()


def test_srun_without_mpi_is_refused_but_one_process_in_a_batch_script_is_not(site):
    site("LAUNCHER=(srun --mpi=none)")
    state, log = outcome(submit("slurm/run.sbatch run.h5 -L 4 -q 2"))
    assert (state, log.count("matching --mpi")) == ("FAILED", 1)
    assert not Path("run.h5").exists()
    site("LAUNCHER=(env)")
    assert (
        outcome(slurm("sbatch", "--parsable", "slurm/run.sbatch", "run.h5", "-L4", "-q2"))[0]
        == "COMPLETED"
    )
    assert parallel_nesa.load("run.h5").info()["ranks"] == [1]
