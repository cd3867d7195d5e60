"""Both estimators against enumeration, closed forms and the reference values."""

import math
import warnings

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice

from support import oracle
from support.checks import assert_agrees, assert_matches_enumeration
from support.graphs import GRAPHS
from support.reference import assert_matches_reference

both_estimators = pytest.mark.parametrize("estimator", ["ladder", "shrinkage"])
SMALL = [(3, 3, 2), (4, 4, 2), (3, 4, 3), (3, 3, 5), (5, 5, 3), (3, 3, 10), (4, 4, 10), (8, 8, 2)]


@pytest.mark.parametrize(("lx", "ly", "q"), SMALL)
def test_small_tori_match_the_reference(lx, ly, q):
    run = nesa.sample(Potts(lattice.square(lx, ly), q), walkers=64, replicas=32, seed=1)
    assert_matches_reference(run, "ladder", 32, relative=0.01, absolute=0.005)
    assert_matches_reference(run, "shrinkage", 32, relative=0.05, absolute=0.03 * lx)
    assert run.closure().ok


def test_sixteen_squared_matches_the_reference(potts_run, ising_run):
    for run in (potts_run, ising_run):
        assert_matches_reference(run, "ladder", 32, relative=0.01, absolute=0.01)
        assert_matches_reference(run, "shrinkage", 32, relative=0.2, absolute=1.0)
        assert run.warnings() == []


@pytest.mark.parametrize(("graph", "q"), GRAPHS.values(), ids=GRAPHS)
def test_every_column_on_other_graphs_matches_enumeration(graph, q):
    run = nesa.sample(Potts(graph, q), walkers=32, sweeps=64, replicas=32, seed=1)
    assert_matches_enumeration(run, [0.15, 0.5, 0.9, 1.6], "ladder", 32, 0.02, 0.02)
    assert_matches_enumeration(run, [0.15, 0.5, 0.9, 1.6], "shrinkage", 32, 0.2, 0.2)


@pytest.mark.parametrize("name", ["honeycomb", "disconnected", "repeated-edges"])
def test_muca_on_other_graphs_matches_enumeration(name):
    run = nesa.muca(Potts(*GRAPHS[name]), chains=32, sweeps=40_000, seed=1)
    assert_matches_enumeration(run, [0.15, 0.5, 0.9], None, 32, 0.02, 0.02)


@both_estimators
def test_the_periodic_cubic_lattice_matches_its_transfer_matrix(estimator):
    betas = [0.2, 0.44, 0.6, 0.9]
    run = nesa.sample(Potts(lattice.cubic(3), 2), walkers=64, replicas=32, seed=1)
    table = run.thermodynamics(betas, estimator=estimator)
    exact = [oracle.cubic_ising_ln_z(3, beta) for beta in betas]
    bound = 0.01 if estimator == "ladder" else 0.3
    assert_agrees(table["ln_z"], table["ln_z_err"], exact, at_most=bound)


def test_the_torus_as_a_graph_agrees_with_the_tuned_kernel(potts_run):
    graph = lattice.from_edges(potts_run.model.lattice.edges)
    general = nesa.sample(Potts(graph, 10), replicas=16, seed=2).thermodynamics([0.5, 1.42, 2.0])
    tuned = potts_run.thermodynamics([0.5, 1.42, 2.0])
    for name, bound in (("ln_z", 0.2), ("energy", 0.03), ("magnetization", 0.03)):
        error = np.hypot(general[f"{name}_err"], tuned[f"{name}_err"])
        assert_agrees(general[name], error, tuned[name], at_most=bound, replicas=16)


@both_estimators
def test_both_ends_of_the_temperature_scale_are_exact(potts_run, estimator):
    table = potts_run.thermodynamics([0, 1e-300, 1000, 1e12], estimator=estimator)
    assert table["ln_z"] == pytest.approx(np.array([256, 256, 1, 1]) * math.log(10), abs=1e-9)
    assert_agrees(table["energy"], table["energy_err"], [1.8, 1.8, 0, 0], at_most=0.001)
    assert table["magnetization"][2:] == pytest.approx(1)
    assert table["heat_capacity"] == pytest.approx(0)
    assert [name for name, value in table.rows()[0].items() if value is None] == [
        "temperature",
        "free_energy",
        "free_energy_err",
    ]


def test_errors_cover_excitations_too_rare_to_be_seen(ising_run):
    betas = np.linspace(2.5, 7, 10)
    table = ising_run.thermodynamics(betas)
    exact = nesa.exact.ising_torus(16, 16, betas)
    assert_agrees(table["ln_z"], table["ln_z_err"], exact["ln_z"], at_most=1e-3)
    assert_agrees(table["energy"], table["energy_err"], exact["energy"], at_most=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("replace", [1, 4])
def test_error_bars_are_calibrated(replace):
    model = Potts(lattice.square(6), 2)
    betas = [0.4, 0.9]
    exact = nesa.exact.ising_torus(6, 6, betas)
    runs = [nesa.sample(model, replace=replace, seed=seed) for seed in range(100)]
    for estimator in ("ladder", "shrinkage"):
        with warnings.catch_warnings(action="ignore", category=nesa.NesaWarning):
            tables = [run.thermodynamics(betas, estimator=estimator) for run in runs]
        for name in ("ln_z", "energy", "heat_capacity"):
            pulls = [(table[name] - exact[name]) / table[f"{name}_err"] for table in tables]
            # 15 degrees of freedom make it 1.07, and 100 seeds scatter that by 0.09.
            assert np.sqrt(np.mean(np.square(pulls), axis=0)) == pytest.approx(1.05, abs=0.35)


def test_pooled_runs_with_different_settings_are_right_and_tighter():
    model = Potts(lattice.square(8), 2)
    runs = [
        nesa.sample(model, walkers=16, replace=1, sweeps=16, seed=1),
        nesa.sample(model, walkers=24, replace=12, sweeps=8, seed=2),
    ]
    pooled = nesa.pool(runs)
    assert_matches_reference(pooled, "ladder", 32, relative=0.02, absolute=0.01)
    assert_matches_reference(pooled, "shrinkage", 32, relative=0.1, absolute=0.4)
    errors = [run.thermodynamics(1, estimator="shrinkage")["ln_z_err"] for run in (pooled, *runs)]
    assert errors[0] < min(errors[1:])


def test_too_few_sweeps_fail_the_closure_and_say_what_to_change():
    run = nesa.sample(
        Potts(lattice.square(16), 10), walkers=2, sweeps=1, replicas=32, moves="clusters", seed=1
    )
    assert run.closure().ok is False
    with pytest.warns(nesa.NesaWarning) as caught:
        run.thermodynamics(1.0)
    assert any("closure" in str(w.message) and "sweeps=32" in str(w.message) for w in caught)
    assert any(
        "never visited" in w
        for w in nesa.sample(
            run.model, walkers=2, sweeps=1, replicas=1, moves="clusters", seed=1
        ).warnings()
    )


def test_the_default_sweeps_close_at_fifty_colours():
    closure = nesa.sample(Potts(lattice.square(16), 50), walkers=4, seed=1).closure()
    assert_agrees(closure.value, closure.error, 0, at_most=0.4, replicas=16)


def test_the_autocorrelation_time_is_the_life_of_a_flipped_spin(potts_run):
    # A lone spin in the ordered phase rejoins its neighbours once in q sweeps: τ = q − ½.
    along = nesa.sample(potts_run.model, moves="clusters", seed=1).autocorrelation()
    cold = (along["bond_fraction"] > 0.8) & (along["bond_fraction"] < 0.92)
    assert along["tau_int"][cold] == pytest.approx(9.5, abs=1.5)
    assert potts_run.autocorrelation()["tau_int"][cold].max() < 1.5  # with moves of spins
    hasty = nesa.sample(potts_run.model, sweeps=4, moves="clusters", seed=1)
    assert hasty.diagnostics()["memory"] == pytest.approx(0.9**4, abs=0.1)
    assert any("correlation" in warning for warning in hasty.warnings())


def test_a_prior_with_two_phases_is_reported():
    # On the complete graph of 17 sites with 256 colours, β = ln 2 is close to the transition.
    complete = lattice.from_edges([(a, b) for a in range(17) for b in range(a)])
    run = nesa.sample(Potts(complete, 256), sweeps=8, replicas=4, moves="clusters", seed=1)
    assert any("never met" in warning for warning in run.warnings())
