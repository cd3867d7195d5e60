"""The density of states, the transition and the magnetism."""

import math

import numpy as np
import pytest
from scipy import optimize, special

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice
from parallel_nesa.analysis.density import density_from_bonds

from support import oracle
from support.checks import assert_agrees


def assert_density_matches(run, counts, at_most, lowest_share):
    table = run.density_of_states()
    exact = np.array([math.log(counts[energy]) for energy in table["energy"]])
    # In the far tail a few visits make an error bar that is no Gaussian's.
    solid = table["ln_g_err"] < at_most
    assert solid.mean() > lowest_share
    assert table["energy"][solid][0] == 0
    assert_agrees(table["ln_g"][solid], table["ln_g_err"][solid], exact[solid], at_most=at_most)


@pytest.mark.parametrize("method", ["nested", "muca"])
def test_the_density_of_states_matches_enumeration(method):
    model = Potts(lattice.square(4), 2)
    if method == "nested":
        run = nesa.sample(model, walkers=64, replicas=32, seed=1)
    else:
        run = nesa.muca(model, chains=32, sweeps=20_000, seed=1)
    assert_density_matches(run, 2 * np.bincount(oracle.spin_states(model)[0]), 0.03, 0.7)


def test_the_expanded_closed_form_counts_the_states():
    enumerated = 2 * np.bincount(oracle.spin_states(Potts(lattice.square(4), 2))[0])
    assert oracle.ising_counts(4) == enumerated.tolist()


def test_the_density_of_states_matches_the_exact_ising_counts(ising_run):
    counts = oracle.ising_counts(16)
    assert sum(counts) == 2**256
    assert_density_matches(ising_run, counts, 0.06, 0.85)

    slopes = ising_run.microcanonical()
    middle = (slopes["energy"] > 40) & (slopes["energy"] < 250)
    ln_g = np.array([math.log(count) for count in counts[40 - 8 : 260 : 2]])
    exact = np.interp(slopes["energy"][middle], np.arange(32, 260, 2), np.gradient(ln_g, 2))
    assert_agrees(slopes["beta"][middle], slopes["beta_err"][middle], exact, at_most=0.01)

    found = ising_run.energy_distribution(0.85)
    exact = special.softmax([math.log(counts[e]) - 0.85 * e for e in found["energy"]])
    bulk = exact > 1e-3
    value = found["probability"][bulk]
    error = found["probability_err"][bulk]
    assert_agrees(value, error, exact[bulk], at_most=0.001)


def test_the_interpolated_denominator_is_the_full_sum(potts_run):
    sums = potts_run._results.analysis.sums.total
    ln_g = potts_run.bond_density()["ln_g"]
    n, bonds = np.ogrid[:513, :513]
    ways = np.log(special.comb(n, bonds) + 1e-300)
    full = -special.logsumexp(ways - ln_g, b=sums[0], axis=1)
    found = density_from_bonds(np.ones((1, 513)), sums[:1], ln_g[None], 256)
    assert found.ln_g[0] == pytest.approx(full[::-1], abs=1e-3)


@pytest.mark.parametrize(("estimator", "bound"), [("ladder", 0.02), ("shrinkage", 0.3)])
def test_the_bond_density_matches_enumeration(estimator, bound):
    model = Potts(lattice.square(3), 3)
    bonds = [index.bit_count() for index in range(2**18)]
    exact = np.log(np.bincount(bonds, 3.0 ** oracle.cluster_counts(9, model.lattice.edges)))
    table = nesa.sample(model, walkers=64, replicas=32, seed=1).bond_density(estimator)
    assert_agrees(table["ln_g"][3:], table["ln_g_err"][3:], exact[3:], at_most=bound)


@pytest.mark.parametrize(("estimator", "bound"), [("ladder", 0.01), ("shrinkage", 0.2)])
def test_the_heat_capacity_peak_is_kaufmans(ising_run, estimator, bound):
    exact = optimize.minimize_scalar(
        lambda beta: -nesa.exact.ising_torus(16, 16, beta)["heat_capacity"][0], bounds=(0.8, 0.9)
    )
    found = ising_run.transition(estimator)
    peak = found["heat_capacity_peak"]
    assert_agrees(peak["beta"], peak["beta_err"], exact.x, at_most=bound / 5)
    assert_agrees(peak["height"], peak["height_err"], -exact.fun, at_most=bound)
    assert found["coexistence"] is None


def test_the_susceptibility_peak_is_that_of_enumeration():
    model = Potts(lattice.square(4), 2)
    exact = optimize.minimize_scalar(
        lambda beta: -oracle.enumerated(model, beta)["susceptibility"], bounds=(0.5, 1)
    )
    peak = nesa.sample(model, walkers=64, replicas=32, seed=1).transition()["susceptibility_peak"]
    assert_agrees(peak["beta"], peak["beta_err"], exact.x, at_most=0.002)
    assert_agrees(peak["height"], peak["height_err"], -exact.fun, at_most=0.01)


def test_coexistence_is_near_baxters(potts_run):
    found = potts_run.transition()["coexistence"]
    known = nesa.exact.baxter(10)
    # At this size the finite-size corrections outweigh the errors.
    assert found["equal_weight_beta"] == pytest.approx(known.beta, abs=0.002)
    assert found["latent_heat"] == pytest.approx(known.latent_heat, rel=0.05)
    assert found["interface_tension"] == pytest.approx(0.0947 / 2, rel=0.25)
    assert found["equal_weight_beta_err"] < 0.0005
    assert found["latent_heat_err"] < 0.005


def test_the_default_grid_resolves_the_peak(potts_run):
    table = potts_run.thermodynamics()
    peak = potts_run.transition()["heat_capacity_peak"]
    assert np.count_nonzero(table["heat_capacity"] > peak["height"] / 2) >= 7
    assert len(table["beta"]) < 60


def test_snapshots_have_the_energy_of_their_temperature(potts_run):
    edges = potts_run.model.lattice.edges
    for beta, scatter in ((0.5, 0.03), (1.3, 0.07), (1.6, 0.06)):
        spins = potts_run.snapshot(beta)
        energy = np.count_nonzero(spins[edges[:, 0]] != spins[edges[:, 1]]) / 256
        assert energy == pytest.approx(potts_run.thermodynamics(beta)["energy"][0], abs=4 * scatter)


@pytest.mark.parametrize("q", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_magnetism_agrees_with_swendsen_wang_at_32_squared(q):
    model = Potts(lattice.square(32), q)
    betas = model.critical_beta * np.array([0.7, 0.96, 1.0, 1.1])
    theirs = nesa.canonical(model, betas, sweeps=5000, seed=1)
    run = nesa.sample(model, walkers=4, seed=1)
    for estimator, bound in (("ladder", 0.04), ("shrinkage", 0.6)):
        ours = run.thermodynamics(betas, estimator=estimator)
        for name in ("magnetization", "susceptibility"):
            error = np.hypot(ours[f"{name}_err"], theirs[f"{name}_err"])
            assert_agrees(
                ours[name], error, theirs[name], at_most=bound * theirs[name], replicas=16
            )
