"""Scans, runs to a wanted error and their extensions, against exact answers."""

import math
import shutil

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice

from support import oracle
from support.checks import assert_agrees, assert_matches_enumeration
from support.graphs import GRAPHS
from support.processes import assert_same_results
from support.reference import DATA, assert_matches_reference

ISING = Potts(lattice.square(40), 2)
POTTS = Potts(lattice.square(32), 10)


@pytest.fixture(scope="module")
def potts_scan():
    return nesa.scan(POTTS, error=0.1, seed=1)


@pytest.mark.parametrize(("graph", "q"), GRAPHS.values(), ids=GRAPHS)
def test_every_column_on_small_graphs_matches_enumeration(graph, q):
    run = nesa.scan(Potts(graph, q), chains=32, error=0.004, settle=200, seed=1)
    assert_matches_enumeration(run, [0.15, 0.5, 0.9, 1.6], None, 31, 0.03, 0.02)


@pytest.mark.parametrize("moves", ["clusters", "mixed"])
def test_a_sparse_grid_matches_the_ising_torus_at_every_temperature(moves):
    run = nesa.scan(ISING, error=0.06, moves=moves, seed=1)
    betas = [0.01, 0.4, 0.8, 0.88, 0.95, 2, 4, 7]
    table = run.thermodynamics(betas)
    exact = nesa.exact.ising_torus(40, 40, betas)
    assert run.info()["levels"] < 100
    assert 0.04 < run.largest_error() <= 0.06
    for name, bound in (("ln_z", 0.06), ("energy", 0.002), ("heat_capacity", 0.08)):
        assert_agrees(table[name], table[f"{name}_err"], exact[name], at_most=bound, replicas=15)
    ours = run.thermodynamics(betas[1:5])
    theirs = nesa.canonical(ISING, betas[1:5], sweeps=2500, seed=1)
    for name in ("magnetization", "susceptibility", "binder_ratio"):
        error = np.hypot(ours[f"{name}_err"], theirs[f"{name}_err"])
        assert_agrees(ours[name], error, theirs[name], at_most=0.08 * theirs[name], replicas=15)


def test_a_first_order_transition_has_baxters_values(potts_scan):
    assert_matches_reference(potts_scan, None, 15, relative=0, absolute=0.1)
    found = potts_scan.transition()["coexistence"]
    known = nesa.exact.baxter(10)
    assert potts_scan.closure().ok
    assert_agrees(
        found["equal_weight_beta"],
        found["equal_weight_beta_err"],
        known.beta,
        at_most=4e-4,
        replicas=15,
    )
    assert found["latent_heat"] == pytest.approx(known.latent_heat, rel=0.03)


def test_the_smooth_density_gives_the_barrier_of_the_exact_one(potts_run):
    from parallel_nesa.analysis.coexistence import measure_coexistence
    from parallel_nesa.analysis.scan.density import smooth_density
    from parallel_nesa.analysis.scan.pipeline import analyse

    run = nesa.scan(potts_run.model, error=0.035, seed=1)
    theirs = potts_run.transition()["coexistence"]
    smooth = measure_coexistence(smooth_density(analyse(run.records)), 1.41, run.model)
    for ours in (run.transition()["coexistence"], smooth):
        for name, bound in (
            ("barrier", 0.08),
            ("latent_heat", 0.008),
            ("equal_weight_beta", 0.001),
        ):
            error = math.hypot(ours[f"{name}_err"], theirs[f"{name}_err"])
            assert_agrees(ours[name], error, theirs[name], at_most=bound, replicas=15)


def test_only_a_grid_of_every_level_gives_the_density_of_states(potts_scan):
    model = Potts(lattice.square(4), 2)
    table = nesa.scan(model, error=0.003, chains=32, seed=1).density_of_states()
    exact = np.log(2 * np.bincount(oracle.spin_states(model)[0])[table["energy"]])
    assert_agrees(table["ln_g"][:8], table["ln_g_err"][:8], exact[:8], at_most=0.02, replicas=31)
    with pytest.raises(nesa.InputError, match="grid of levels"):
        potts_scan.density_of_states()


def test_the_grid_finds_the_transition_of_a_dense_graph():
    # On the complete graph it lies in the first 2 % of the levels, and Z is a sum over one number.
    sites = 60
    up = np.arange(61)
    model = Potts(lattice.from_edges([(a, b) for a in range(sites) for b in range(a)]), 2)
    betas = np.array([0.01, 0.03, 0.04, 0.1])
    exact = np.log(
        [math.comb(sites, k) * 1.0 for k in up] @ np.exp(-np.outer(up * (sites - up), betas))
    )
    table = nesa.scan(model, error=0.03, seed=1).thermodynamics(betas)
    assert_agrees(table["ln_z"], table["ln_z_err"], exact, at_most=0.03, replicas=15)


def test_scans_with_different_grids_pool_to_a_smaller_error(potts_scan):
    other = nesa.scan(POTTS, error=0.08, beta="critical", chains=8, seed=2)
    pooled = nesa.pool(potts_scan, other)
    assert_matches_reference(pooled, None, 21, relative=0, absolute=0.1)
    assert pooled.largest_error("critical") < potts_scan.largest_error("critical")


def test_a_scan_stopped_after_its_pilot_has_the_results_of_that(here):
    run = nesa.scan(ISING, error=0.1, seed=1, output="scan.h5", max_time=1e-9)
    with pytest.raises(nesa.InputError, match="resume"):
        run.thermodynamics(1)
    while not run.has_results:
        run = nesa.resume("scan.h5", max_time=0.05)
    with pytest.warns(nesa.NesaWarning, match="finished rounds"):
        table = nesa.load("scan.h5").thermodynamics(0.9)
    exact = nesa.exact.ising_torus(40, 40, 0.9)["ln_z"]
    assert_agrees(table["ln_z"], table["ln_z_err"], exact, at_most=0.8, replicas=15)
    assert_same_results(nesa.resume("scan.h5"), nesa.scan(ISING, error=0.1, seed=1))


@pytest.mark.parametrize("beta", [None, 0.3])
def test_nested_sampling_runs_until_its_error_is_met(beta):
    run = nesa.sample(Potts(lattice.square(8), 2), error=0.01, beta=beta, walkers=4, seed=1)
    assert run.largest_error(beta) <= 0.01
    assert run.settings.replicas == 16 or run.largest_error(beta) > 0.007
    assert_matches_reference(run, None, run.settings.replicas, relative=0.02, absolute=0.03)


@pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
@pytest.mark.parametrize("name", ["v1-nested", "v2-scan"])
def test_a_stored_run_is_extended_and_a_stop_on_the_way_loses_nothing(here, name):
    for copy in ("whole.h5", "stopped.h5"):
        shutil.copy(DATA / f"{name}.h5", copy)
    before = nesa.load("whole.h5")
    wanted = before.largest_error() / 2
    rows = before.thermodynamics([0.5, 1]).rows()
    for _ in range(3):
        assert not nesa.extend("stopped.h5", error=wanted, max_time=1e-9).complete
        assert nesa.load("stopped.h5").thermodynamics([0.5, 1]).rows() == rows
    whole = nesa.extend("whole.h5", error=wanted)
    assert 0.7 * wanted < whole.largest_error() <= wanted
    assert_matches_reference(whole, None, 15, relative=0.3, absolute=0.05)
    assert nesa.resume("stopped.h5").thermodynamics(1).rows() == whole.thermodynamics(1).rows()
    assert nesa.extend("whole.h5", error=wanted).info() == whole.info()


def test_an_extension_for_a_time_adds_independent_replicas_of_about_that_cost(here):
    first = nesa.sample(Potts(lattice.square(8), 2), keep_dead=True, seed=1, output="run.h5")
    run = nesa.extend("run.h5", duration=2 * first.info()["timings"]["draws"])
    assert run.settings.replicas == 16 + int(0.95 * 32)
    assert len({one.ln_z(1)[0] for one in run.replicas()}) == run.settings.replicas
    assert run.replicas()[3].sequence().rows() == first.replicas()[3].sequence().rows()


@pytest.mark.parametrize("method", [nesa.sample, nesa.scan, nesa.muca])
def test_the_statisticians_table_matches_enumeration(method):
    model = Potts(lattice.from_mask([[1, 1, 0, 1], [1, 1, 1, 0], [0, 1, 1, 0]]), 3)
    betas = [0, 0.4, 1.3]
    options = {"error": 0.005} if method is not nesa.muca else {"sweeps": 20_000}
    table = method(model, seed=1, **options).statistic(betas)
    s = 8 - oracle.spin_states(model)[0]
    weights = 3 * np.exp(np.outer(betas, s))
    mean = weights @ s / weights.sum(axis=1)
    sd = np.sqrt(weights @ s**2 / weights.sum(axis=1) - mean**2)
    for name, exact in {"ln_c": np.log(weights.sum(axis=1)), "mean_s": mean, "sd_s": sd}.items():
        assert_agrees(table[name], table[f"{name}_err"], exact, at_most=0.04, replicas=15)


@pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
def test_the_rough_errors_of_four_chains_do_not_refine_the_grid_without_end():
    model = nesa.Potts(nesa.lattice.square(100), 6)
    run = nesa.scan(model, error=1e9, chains=4, settle=20, moves="clusters", seed=1)
    assert run.info()["levels"] < 150
