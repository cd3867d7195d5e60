"""Users' own scripts under mpirun: ranks that disagree, fail, or have messages of their own."""

import json

import pytest

import parallel_nesa

from support.processes import BIN, call, command

pytestmark = [pytest.mark.launcher, pytest.mark.slow]

PRELUDE = """
import json, os, sys, warnings
import numpy as np
import parallel_nesa as nesa
from parallel_nesa import Potts, lattice
from mpi4py import MPI
world, model = MPI.COMM_WORLD, Potts(lattice.square(4), 2)
rank = world.rank

def report(value):
    everyone = world.gather(value)
    if rank == 0:
        print(json.dumps(everyone), flush=True)
"""


def script(text, ranks=2, **options):
    return call(command("", ranks, program=("-c", PRELUDE + text)), patience=90, **options)


def reported(text, ranks=2):
    done = script(text, ranks)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


DISAGREEMENTS = {
    "sample(Potts(lattice.from_edges([(0, 1), (1, 2), (rank, 3)]), 2))": "edges",
    "sample(Potts(lattice.square(4), 2 + rank))": "model",
    "sample(model, walkers=4 + 2 * rank)": "walkers",
    "sample(model, error=0.1 + rank, walkers=4)": "error",
    "sample(model, output=f'run{rank}.h5')": "output",
    "scan(model, beta=1 + rank)": "beta",
    "muca(model, chains=4 + rank)": "chains",
    "canonical(model, 1 + rank)": "beta",
    "resume(f'run{rank}.h5')": "file",
    "extend('run.h5', error=1 + rank)": "error",
    "sample(model) if rank else nesa.muca(model)": "call",
}


def test_ranks_that_disagree_are_all_told_what_differs(here):
    found = reported(f"""
messages = []
for line in {[*DISAGREEMENTS, "sample(model, walkers=2 - rank)"]}:
    try:
        eval("nesa." + line)
    except nesa.InputError as error:
        messages.append(str(error))
report(messages)
""")
    assert found[0] == found[1]
    *differences, bad_on_one_rank = found[0]
    for message, name in zip(differences, DISAGREEMENTS.values(), strict=True):
        assert f"differ in their {name}:" in message
        assert "comm=MPI.COMM_SELF" in message
    assert "walkers is 1" in bad_on_one_rank
    assert not any(here.iterdir())


def test_differing_seeds_are_rank_0s_with_a_warning_and_equal_ones_pass_quietly():
    first, second = reported("""
def doubts(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = work()
    return result, sum("different seeds" in str(one.message) for one in caught)

found = [doubts(lambda: nesa.sample(model, seed=seed).settings.seed) for seed in (5 + rank, 5)]
for seed in (5 + rank, 5):
    found.append(doubts(lambda: nesa.canonical(model, 1, sweeps=300, seed=seed)["energy"][0]))
found.append(doubts(lambda: nesa.sample(model).complete))
report(found)
""")
    assert [warned for _, warned in first] == [1, 0, 1, 0, 0]
    assert [value for value, _ in first] == [value for value, _ in second]
    assert (first[0][0], first[2][0]) == (5, first[3][0])


def test_the_callers_pending_messages_arrive_and_no_communicator_is_left_behind():
    found = reported("""
def free_handle():
    probe = world.Dup()
    handle = probe.py2f()
    probe.Free()
    return handle

before, note = free_handle(), np.arange(3.0) * rank
pending = [world.Isend(note, 0, tag=7)] if rank else None
run = nesa.sample(model, replicas=1, seed=1)
alone = nesa.sample(model, replicas=1, seed=1, comm=MPI.COMM_SELF)
MPI.Request.Waitall(pending) if rank else world.Recv(note, 1, tag=7)
report([note.tolist(), run.sequence().rows() == alone.sequence().rows(), free_handle() == before])
""")
    assert found == 2 * [[[0, 1, 2], True, True]]


@pytest.mark.parametrize("when", ["before", "after"])
def test_an_uncaught_exception_between_calls_ends_the_job_and_the_users_hook_runs(when):
    hook = "sys.excepthook = lambda kind, error, trace: print('my hook:', error, flush=True)\n"
    first_call = "nesa.sample(model)\n"
    rest = "if rank == 0:\n    raise KeyError('oops')\nnesa.sample(model)\n"
    done = script((hook + first_call if when == "before" else first_call + hook) + rest)
    assert done.returncode != 0
    assert "my hook: 'oops'" in done.stdout


def test_more_than_two_gibibytes_reach_every_rank():
    found = reported("""
from parallel_nesa.sampling.machinery.joining import join
with join() as team:
    report(len(team.on_root(lambda: np.zeros(2**31 + 8, np.uint8))))
""")
    assert found == 2 * [2**31 + 8]


POOL = """
import multiprocessing, parallel_nesa as nesa
def ranks(seed):
    return nesa.sample(nesa.Potts(nesa.lattice.square(4), 3), seed=seed).info()["ranks"]
if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(ranks, [1, 2]) == [[1], [1]]
"""


@pytest.mark.parametrize(
    "library", [{}, {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}], ids=["", "no-mpi"]
)
def test_a_launch_of_one_task_needs_no_mpi(here, library):
    (here / "pool.py").write_text(POOL)
    lines = "nesa run -L4 -q2 -o a.h5 && nesa run -L4 -q2 -o b.h5 && python pool.py"
    done = call([str(BIN / "mpirun"), "-n", "1", "bash", "-c", lines], library, patience=90)
    assert done.returncode == 0, done.stderr
    assert parallel_nesa.load("a.h5", "b.h5").complete


def test_copies_can_be_told_to_run_alone(here):
    line = "nesa run -L4 -q2 -o $$.h5"
    done = call(
        [str(BIN / "mpirun"), "-n", "2", "bash", "-c", line], {"NESA_ALONE": "1"}, patience=90
    )
    assert done.returncode == 0, done.stderr
    assert [parallel_nesa.load(path).info()["ranks"] for path in here.iterdir()] == [[1], [1]]


def test_the_memory_guard_counts_all_ranks_of_a_node(here):
    line = "run -L 4 -q 2 -o run.h5 --force"
    limit = {"SLURM_MEM_PER_NODE": "400"}
    assert call(command(line, 1), limit).returncode == 0
    done = call(command(line, 3), limit)
    assert (done.returncode, done.stderr.count("for its 3 ranks")) == (2, 1)
