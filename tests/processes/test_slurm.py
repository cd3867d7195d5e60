"""The scripts of slurm/, through a real sbatch."""

import json
import os
import pty
import shlex
import shutil
from pathlib import Path

import pytest

import parallel_nesa

from support.processes import BIN, assert_same_results, call, nesa, started, wait_until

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
    options = "-L 32 -q 10 --seed 1"
    job = submit(f"--time=1 slurm/run.sbatch 'a run.h5' {options}")
    nesa(f"run {options} -o whole.h5")
    state, log = outcome(job)
    assert state == "COMPLETED", log
    stops = log.count("SLURM's time limit is near")  # more on a slower machine
    assert stops > 0, log
    assert parallel_nesa.load("a run.h5").info()["ranks"] == [2] * (stops + 1), log
    assert_same_results("a run.h5", "whole.h5")


def test_a_cancelled_job_saves_and_stays_cancelled(site):
    job = submit("slurm/run.sbatch run.h5 -L 200 -q 10 -K 2 --replicas 2")
    wait_until(Path("run.h5").exists)
    slurm("scancel", job)
    assert outcome(job)[0] == "CANCELLED"
    assert parallel_nesa.load("run.h5").info()["sweeps_done"] > 0


def test_an_array_is_analysed_when_all_its_runs_are_complete(site):
    site("LAUNCHER=(mpirun)")
    line = "slurm/array.sh --ntasks=2 'the runs' '4 6' '1 2' -q 3 --replicas 4"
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


def test_finite_size_scaling_runs_as_one_job(site):
    state, log = outcome(submit("slurm/sizes.sbatch 'the sizes' --sizes 3 4 6 -q 2 --sweeps 1000"))
    assert (state, log.count("order: ")) == ("COMPLETED", 1), log
    assert parallel_nesa.load("the sizes/L6.h5").info()["ranks"] == [2]


def test_srun_without_mpi_is_refused_but_one_process_in_a_batch_script_is_not(site):
    site("LAUNCHER=(srun --mpi=none)")
    state, log = outcome(submit("slurm/run.sbatch run.h5 -L 4 -q 2"))
    assert (state, log.count("matching `--mpi`")) == ("FAILED", 1)
    assert not Path("run.h5").exists()
    site("LAUNCHER=(env)")
    assert (
        outcome(slurm("sbatch", "--parsable", "slurm/run.sbatch", "run.h5", "-L4", "-q2"))[0]
        == "COMPLETED"
    )
    assert parallel_nesa.load("run.h5").info()["ranks"] == [1]


def test_a_job_that_exports_nothing_runs_what_was_asked_from_any_folder(site, monkeypatch):
    site("SBATCH_OPTIONS=(--export=NONE)")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    for method in ("muca", "scan"):
        line = (
            f"NESA_COMMAND={method} ../slurm/submit.sh --parsable ../slurm/run.sbatch {method}.h5"
        )
        state, log = outcome(slurm("env", *line.split(), "-L4", "-q2"))
        assert state == "COMPLETED", log
        info = parallel_nesa.load(f"{method}.h5").info()
        assert (info["method"], info["ranks"]) == (method, [2])


def stops_once(site):
    """Have the first start of a job stop early, as at a time limit."""
    site("""LAUNCHER=(launch)
    launch() { if [[ -z $SLURM_RESTART_COUNT ]]; then "$@" --max-time 1e-9; else "$@"; fi; }""")


def test_filters_of_squeue_do_not_end_the_chain_of_requeues(site):
    stops_once(site)
    line = "SQUEUE_STATES=PD SQUEUE_PARTITION=other slurm/submit.sh --parsable --ntasks=1"
    state, log = outcome(slurm("env", *line.split(), "slurm/run.sbatch", "run.h5", "-L4", "-q2"))
    assert state == "COMPLETED", log
    assert parallel_nesa.load("run.h5").info()["ranks"] == [1, 1]


def test_filters_of_squeue_do_not_hide_the_time_limit(site):
    line = "sbatch --parsable --time=1 --export=ALL,SQUEUE_STATES=PD --wrap".split()  # noqa: SIM905
    script = "sleep 43; unset SLURM_JOB_END_TIME; nesa run -L 200 -q 10 -K 2 --replicas 2 -o run.h5"
    assert "time limit is near" in outcome(slurm(*line, script))[1]


@pytest.mark.parametrize(("failures", "ending"), [(1, "COMPLETED"), (99, "FAILED")])
def test_a_controller_that_does_not_answer_is_asked_again_and_named(site, failures, ending):
    stops_once(site)
    site(
        f"""squeue() {{ echo >>asked; (($(wc -l <asked) > {failures})) && command squeue "$@"; }}"""
    )
    state, log = outcome(submit("--ntasks=1 slurm/run.sbatch run.h5 -L4 -q2"))
    assert state == ending, log
    assert ("the controller does not answer" in log) == (ending == "FAILED")


@pytest.mark.parametrize("force", ["", "--force"])
def test_a_job_requeued_while_starting_does_not_take_an_older_file_for_its_own(site, force):
    nesa("run -L 4 -q 2 -o run.h5")
    site("""load_environment() {
        export PATH="$NESA_SLURM/../.venv/bin:$PATH"
        [[ -n $SLURM_RESTART_COUNT ]] || { scontrol requeue "$SLURM_JOB_ID"; sleep 60; }
    }""")
    state, log = outcome(submit(f"--ntasks=1 slurm/run.sbatch run.h5 -L 5 -q 3 {force}"))
    assert (state, "exists" in log) == (("COMPLETED", False) if force else ("FAILED", True)), log
    assert parallel_nesa.load("run.h5").model.q == (3 if force else 2)


def test_a_job_whose_ranks_were_killed_resumes_when_requeued_on_the_same_node(site):
    site("""load_environment() {
        export PATH="$NESA_SLURM/../.venv/bin:$PATH"
        [[ -n $SLURM_RESTART_COUNT ]] || trap 'scontrol requeue "$SLURM_JOB_ID"' EXIT
    }""")
    job = submit("slurm/run.sbatch run.h5 -L 24 -q 10 --seed 1")
    wait_until(Path("run.h5").exists)
    slurm("scancel", "--signal=KILL", f"{job}.0")
    state, log = outcome(job, seconds=150)
    assert state == "COMPLETED", log
    assert parallel_nesa.load("run.h5").info()["ranks"] == [2, 2]


def test_one_task_can_run_twice(site):
    Path("twice.sh").write_text("set -e\nnesa run -L4 -q2 -o a.h5\nnesa run -L4 -q2 -o b.h5\n")
    slurm("srun", "-n1", "--mpi=pmi2", "bash", "twice.sh")
    assert parallel_nesa.load("a.h5", "b.h5").complete


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_what_is_typed_into_an_interactive_task_runs_alone_unless_launched(site, plugin):
    run = "nesa run -L4 -q2 -o"
    typed = f"{run} a.h5; srun --overlap -n2 --mpi=pmi2 {run} b.h5 </dev/null; exit\n"
    ours, theirs = pty.openpty()
    line = f"srun -n2 --mpi={plugin} --pty bash --norc".split()
    with started(line, {"SLURM_CONF": f"{CLUSTER}/slurm.conf"}, stdin=theirs, stdout=theirs) as job:
        os.read(ours, 1)  # the prompt
        os.write(ours, typed.encode())
        job.wait(60)
    os.close(ours)
    os.close(theirs)
    assert [parallel_nesa.load(name).info()["ranks"] for name in ("a.h5", "b.h5")] == [[1], [2]]
