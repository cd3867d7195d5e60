"""Run by every rank under mpirun: a team of ranks gets exactly what one rank gets."""

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice
from parallel_nesa.data.settings import Settings
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.sampling.nested.sampler import NestedSampler

from support.processes import assert_same_results

pytestmark = pytest.mark.mpi(min_size=2)
MODEL = Potts(lattice.square(6, 5), 3)


@pytest.fixture
def mpi():
    from mpi4py import MPI

    return MPI


@pytest.fixture
def shared(mpi, tmp_path):
    return mpi.COMM_WORLD.bcast(tmp_path)


@pytest.mark.parametrize("model", [MODEL, Potts(lattice.honeycomb(3), 4)], ids=["torus", "graph"])
@pytest.mark.parametrize(
    ("walkers", "replace", "replicas"), [(2, 1, 1), (7, 3, 3), (9, 8, 1), (8, 4, 2)]
)
def test_nested_sampling_is_bit_identical(mpi, model, walkers, replace, replicas):
    settings = {"walkers": walkers, "replace": replace, "replicas": replicas, "sweeps": 3}
    together = nesa.sample(model, keep_dead=True, **settings)
    alone = nesa.sample(
        model, keep_dead=True, seed=together.settings.seed, comm=mpi.COMM_SELF, **settings
    )
    assert together.info()["ranks"] == [mpi.COMM_WORLD.size]
    assert_same_results(together.records[0], alone.records[0])


def test_the_baselines_are_bit_identical(mpi):
    teams = (None, mpi.COMM_SELF)
    runs = [nesa.muca(MODEL, chains=3, round_trips=200, seed=1, comm=comm) for comm in teams]
    assert_same_results(*(run.records[0] for run in runs))
    tables = [
        nesa.canonical(MODEL, [0.5, 1], chains=5, sweeps=500, seed=1, comm=comm) for comm in teams
    ]
    assert tables[0].rows() == tables[1].rows()


def test_every_rank_can_save_and_load(shared):
    run = nesa.sample(MODEL, sweeps=2, replicas=2, seed=1)
    run.save(shared / "run.h5")
    assert nesa.load(shared / "run.h5").info() == run.info()
    with pytest.raises(nesa.InputError, match="exists"):
        nesa.sample(MODEL, output=shared / "run.h5")


def test_a_run_moves_between_rank_counts(mpi, shared):
    path, settings = shared / "run.h5", {"walkers": 5, "sweeps": 2, "replicas": 1, "seed": 1}
    nesa.sample(MODEL, output=path, max_time=1e-9, **settings)
    for _ in range(25):
        if mpi.COMM_WORLD.rank == 0:
            nesa.resume(path, max_time=1e-9, comm=mpi.COMM_SELF)
        assert not nesa.resume(path, max_time=1e-9).complete
    assert_same_results(nesa.resume(path).records[0], nesa.sample(MODEL, **settings).records[0])


def test_a_step_takes_one_allreduce_and_walkers_stay_shared(monkeypatch):
    team, calls = Team.join(), []
    sampler = NestedSampler(MODEL, Settings(256, 32, 2, 1, seed=1), team)
    while not sampler.burn_in.finished:
        sampler.advance(lambda: (False, False))
    add_up = team.add_up
    monkeypatch.setattr(team, "add_up", lambda array: calls.append(add_up(array)))
    for _ in range(50):
        sampler.advance(lambda: (False, False))
    assert len(calls) == 50
    assert len(sampler.population.bonds) < 1.5 * 512 / team.size
    assert np.ptp(np.bincount(sampler.population.walkers["owner"])) < 0.2 * 512
