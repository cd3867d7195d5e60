"""Run by every rank under mpirun: a team of ranks gets exactly what one rank gets."""

import ctypes
import time
from functools import partial

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.records.scan import ScanSettings
from parallel_nesa.sampling.machinery.driver import Driver, new_history
from parallel_nesa.sampling.machinery.joining import join
from parallel_nesa.sampling.machinery.sampler import Requests
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.sampling.nested.balance import Balance
from parallel_nesa.sampling.nested.sampler import NestedSampler
from parallel_nesa.sampling.scan.sampler import ScanSampler

from support.processes import assert_same_results
from support.weighted import MODELS

pytestmark = pytest.mark.mpi(min_size=2)
MODEL = Potts(lattice.square(6, 5), 3)


@pytest.fixture
def mpi():
    from mpi4py import MPI

    return MPI


@pytest.fixture
def shared(mpi, tmp_path):
    return mpi.COMM_WORLD.bcast(tmp_path)


@pytest.mark.parametrize(
    "model",
    [MODEL, Potts(lattice.honeycomb(3), 4), Potts(lattice.square(5), 9)],
    ids=lambda model: model.label,
)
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
    assert_same_results(together, alone)


def test_turns_that_keep_changing_give_the_same_run(mpi, monkeypatch):
    rng = np.random.default_rng(1)
    settings = {"walkers": 12, "replicas": 1, "seed": 1}
    alone = nesa.sample(MODEL, comm=mpi.COMM_SELF, **settings)
    monkeypatch.setattr(
        Balance, "turns", lambda _, draws: rng.integers(mpi.COMM_WORLD.size, size=draws)
    )
    assert_same_results(nesa.sample(MODEL, **settings), alone)


def test_a_field_and_couplings_are_bit_identical(mpi, shared):
    model = MODELS["extremes"]
    teams = (None, mpi.COMM_SELF)
    nesa.scan(model, error=0.1, beta=1, seed=1, output=shared / "scan.h5", max_time=0.05)
    alone = nesa.scan(model, error=0.1, beta=1, seed=1, comm=mpi.COMM_SELF)
    assert_same_results(nesa.resume(shared / "scan.h5"), alone)
    chances = [nesa.marginals(model, 1, seed=1, comm=comm).probability for comm in teams]
    assert chances[0].tolist() == chances[1].tolist()
    tables = [nesa.canonical(model, 1, sweeps=200, seed=1, comm=comm) for comm in teams]
    assert tables[0].rows() == tables[1].rows()


def test_the_baselines_are_bit_identical(mpi):
    teams = (None, mpi.COMM_SELF)
    runs = [nesa.muca(MODEL, chains=3, round_trips=200, seed=1, comm=comm) for comm in teams]
    assert_same_results(*(run for run in runs))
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


@pytest.mark.parametrize("replicas", [1, 2])
def test_a_run_moves_between_rank_counts(mpi, shared, replicas):
    path = shared / "run.h5"
    settings = {"walkers": 5, "sweeps": 2, "replicas": replicas, "seed": 1}
    nesa.sample(MODEL, output=path, max_time=1e-9, **settings)
    for _ in range(25):
        if mpi.COMM_WORLD.rank == 0:
            nesa.resume(path, max_time=1e-9, comm=mpi.COMM_SELF)
        assert not nesa.resume(path, max_time=1e-9).complete
    assert_same_results(nesa.resume(path), nesa.sample(MODEL, **settings))


def with_allreduce(sampler, function):
    """Have the compiled step call `function`, with the real MPI_Allreduce and its arguments."""
    kind = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 6)
    connection = sampler.exchange.connection
    sampler.wrapper = kind(partial(function, kind(connection.Allreduce)))
    connection = connection._replace(Allreduce=ctypes.cast(sampler.wrapper, ctypes.c_void_p).value)
    sampler.exchange = sampler.exchange._replace(connection=connection)


def test_a_step_whose_allreduce_fails_ends_the_run():
    with join() as team:
        sampler = NestedSampler(MODEL, Settings(8, 4, 2, 1, seed=1), team)
        with_allreduce(sampler, lambda allreduce, *arguments: 15)
        with pytest.raises(RuntimeError, match="MPI could not"):
            while not sampler.finished:
                sampler.advance(lambda: Requests(False, False))


def test_the_timings_of_a_shared_replica_add_up_to_its_time(mpi):
    info = nesa.sample(Potts(lattice.square(12), 3), replicas=1, walkers=32, seed=1).info()
    assert min(info["timings"][name] for name in ("draws", "allreduce", "bookkeeping")) > 0
    assert sum(info["timings"].values()) < 1.5 * mpi.COMM_WORLD.size * info["wall_seconds"]


def test_a_step_takes_one_allreduce_and_walkers_stay_shared():
    with join() as team:
        sampler = NestedSampler(MODEL, Settings(256, 32, 2, 1, seed=1), team)
        calls = []
        while not sampler.burn_in.finished:
            sampler.advance(lambda: Requests(False, False))
        with_allreduce(sampler, lambda allreduce, *given: calls.append(1) or allreduce(*given))
        sampler._take_steps(50)
    assert len(calls) == 50
    assert len(sampler.pool.share.bonds) < 1.5 * 512 / team.size
    assert np.ptp(np.bincount(sampler.pool.population.walkers["owner"])) < 0.2 * 512


def test_a_rank_keeps_the_books_of_its_own_replicas_only(mpi):
    with join() as team:
        sampler = NestedSampler(MODEL, Settings(4, 2, 2, 3 * team.size, seed=1), team)
    assert set(sampler.pool.population.chains["replica"] // 3) == {team.rank}


@pytest.mark.parametrize("side", [4, 20])
def test_scans_and_runs_to_an_error_are_bit_identical(mpi, side):
    model = Potts(lattice.square(side), 5)
    teams = (None, mpi.COMM_SELF)
    scans = [nesa.scan(model, error=0.004 * side, chains=6, seed=1, comm=comm) for comm in teams]
    assert scans[0].info()["rounds"] > 1
    assert_same_results(*scans)
    options = {"error": 0.03, "walkers": 2, "replicas": 3, "keep_dead": True, "seed": 1}
    runs = [nesa.sample(MODEL, comm=comm, **options) for comm in teams]
    assert runs[0].settings.replicas > 8
    assert_same_results(*runs)


@pytest.mark.parametrize("side", [4, 20])
def test_a_slow_rank_passes_chains_on_and_the_scan_stays_the_same(mpi, side):
    model = Potts(lattice.square(side), 5)
    settings = ScanSettings.for_model(model, chains=8 * mpi.COMM_WORLD.size, settle=4, seed=1)

    def pilot(team):
        sampler = ScanSampler(model, settings, team)
        sampler._sweeps_at_once = 10 if team.is_root else 100
        while not sampler.finished:
            sampler.advance(lambda: Requests(False, True))  # a request brings a meeting
        return sampler.owners, sampler.record(new_history(Team()))

    with join() as team:
        owners, together = pilot(team)
    assert np.count_nonzero(owners == 0) <= 3
    if mpi.COMM_WORLD.rank == 0:
        alone = pilot(Team())[1]
        assert np.array_equal(together.sums, alone.sums)
        assert np.array_equal(together.histogram, alone.histogram)


def test_the_time_that_another_rank_compiles_is_not_taken_for_a_checkpoint(
    mpi, shared, monkeypatch
):
    compile_kernels = ScanSampler.compile
    compiled = shared / "compiled"
    seen = []

    def slowly(sampler):
        compile_kernels(sampler)
        if mpi.COMM_WORLD.rank == 1:
            time.sleep(0.3)
            compiled.touch()

    record = Driver._record
    monkeypatch.setattr(ScanSampler, "compile", slowly)
    monkeypatch.setattr(
        Driver, "_record", lambda *given: seen.append(compiled.exists()) or record(*given)
    )
    nesa.scan(MODEL, output=shared / "run.h5", max_time=1e-9)
    assert seen[0]  # so its stopwatch started only then


def test_a_scan_in_pieces_is_the_same_on_any_ranks_and_across_stops(mpi, shared, monkeypatch):
    monkeypatch.setattr("parallel_nesa.records.pieces._SHORTEST_SECONDS", 0)
    path = shared / "run.h5"
    start = partial(nesa.scan, Potts(lattice.square(20), 3), chains=4, error=0.08, seed=1)
    run = start(output=path, max_time=1e-9)
    most_pieces = 0
    while not run.complete:
        most_pieces = max(most_pieces, len(run.records[0].state.shares))
        if mpi.COMM_WORLD.rank == 0:
            nesa.resume(path, max_time=1e-9, comm=mpi.COMM_SELF)
        run = nesa.resume(path, max_time=0.05)
    assert most_pieces > 1
    assert min(run.info()["sweeps_by_rank"]) > 0
    assert sum(run.info()["sweeps_by_rank"]) == run.info()["sweeps_done"]
    assert_same_results(run, start(comm=mpi.COMM_SELF))


@pytest.mark.parametrize(
    ("method", "settings"), [("scan", {"error": 0.4}), ("muca", {"sweeps": 9000})]
)
def test_the_other_methods_move_between_rank_counts(mpi, shared, method, settings):
    path = shared / "run.h5"
    model = MODEL if method == "muca" else Potts(lattice.square(20), 5)
    start = partial(getattr(nesa, method), model, chains=4, seed=1, **settings)
    start(output=path, max_time=1e-9)
    for _ in range(3):
        if mpi.COMM_WORLD.rank == 0:
            nesa.resume(path, max_time=1e-9, comm=mpi.COMM_SELF)
        assert not nesa.resume(path, max_time=1e-9).complete
    assert_same_results(nesa.resume(path), start())


@pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
def test_sizes_are_bit_identical_and_go_on_for_a_time(mpi, shared):
    models = [Potts(lattice.square(side), 2) for side in (4, 18)]
    together = nesa.scan_sizes(models, shared / "all", sweeps=200_000, seed=1)
    own = shared / f"rank{mpi.COMM_WORLD.rank}"
    alone = nesa.scan_sizes(models, own, sweeps=200_000, seed=1, comm=mpi.COMM_SELF)
    for pair in zip(together, alone, strict=True):
        assert_same_results(*pair)
    before = together[1].info()
    longer = nesa.scan_sizes(models, shared / "all", duration=1 + 2 * before["wall_seconds"])
    assert longer[1].info()["sweeps_done"] > before["sweeps_done"]
