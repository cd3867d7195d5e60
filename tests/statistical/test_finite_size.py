"""The correlation length, derived quantities, drawn configurations and finite-size scaling."""

import json
import math

import numpy as np
import pytest
from scipy import special

import parallel_nesa as nesa
from parallel_nesa import lattice
from parallel_nesa.cli import main

from support.checks import assert_agrees, assert_follows

pytestmark = pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")


def all_states(model, beta):
    """Spins by site and state, and each state's probability."""
    sites = model.lattice.n_sites
    spins = np.indices((model.q,) * sites, dtype=np.int8).reshape(sites, -1)
    pairs = zip(model.lattice.edges, model.coupling_of_each_edge, strict=True)
    ln_weight = -beta * sum(coupling * (spins[a] != spins[b]) for (a, b), coupling in pairs)
    if model.field is not None:
        ln_weight += sum(model.field[site, spins[site]] for site in range(sites))
    return spins, special.softmax(ln_weight)


def sizes(q, sides, folder, sweeps, name="square"):
    models = [nesa.Potts(lattice.regular(name, (side,)), q) for side in sides]
    return nesa.scan_sizes(models, folder, sweeps=sweeps, seed=1)


@pytest.mark.parametrize(("sides", "q"), [((4, 4), 2), ((3, 4), 3), ((3, 3), 4)])
def test_the_correlation_length_is_that_of_enumeration(sides, q):
    model = nesa.Potts(lattice.regular("square", sides), q)
    betas = [0.5, 0.9, 1.2]
    run = nesa.scan(model, error=0.003, correlation_length=True, seed=1)
    table = run.thermodynamics(betas)
    wave = np.exp(2j * np.pi * (np.arange(model.lattice.n_sites) // sides[0]) / sides[1])
    for at, beta in enumerate(betas):
        spins, probability = all_states(model, beta)
        pointers = np.exp(2j * np.pi * np.arange(q) / q).astype(np.complex64)[spins]
        uniform, waved = (abs(w @ pointers) ** 2 @ probability for w in (wave**0, wave))
        exact = math.sqrt(uniform / waved - 1) / (2 * math.sin(math.pi / sides[1]))
        found = table["correlation_length"][at], table["correlation_length_err"][at]
        assert_agrees(*found, exact, at_most=0.02 * exact, replicas=15)


@pytest.mark.parametrize("name", ["triangular", "honeycomb", "kagome"])
def test_the_correlation_length_is_in_bond_lengths_on_every_lattice(name):
    """At criticality ξ/L depends on nothing but the shape of the torus, here a rhombus of 60°."""

    def ratio(name, period):
        model = nesa.Potts(lattice.regular(name, (16,)), 2)
        run = nesa.scan(model, error=0.04, beta="critical", correlation_length=True, seed=len(name))
        return np.ravel(run.derive(lambda at: at["correlation_length"], "critical")) / period

    value, error = ratio(name, 16 * {"triangular": 1, "honeycomb": 3**0.5, "kagome": 2}[name])
    assert_agrees(value, error, rhombus_limit(), at_most=0.02, replicas=15, exact_error=0.006)


def rhombus_limit(points=96):
    """From the Ising model's correlation on a torus, by Di Francesco, Saleur and Zuber (1987)."""
    tau = np.exp(1j * np.pi / 3)
    u, v = (np.indices((points, points)) + 0.5) / points
    n = np.arange(-6, 7)[:, None, None]

    def theta(a, b, z):
        return abs(np.exp(1j * np.pi * (tau * (n + a) ** 2 + 2 * (n + a) * (z + b))).sum(axis=0))

    z = u + tau * v
    every = sum(theta(a, b, z / 2) for a in (0, 0.5) for b in (0, 0.5))
    correlation = every / theta(0.5, 0.5, z) ** 0.25
    ratio = correlation.sum() / (correlation * np.cos(2 * np.pi * u)).sum()
    return math.sqrt(ratio - 1) / (2 * np.pi / tau.imag)


def test_only_scans_that_all_have_the_correlation_length_pool_it():
    model = nesa.Potts(lattice.square(4), 2)
    runs = [nesa.scan(model, error=1, correlation_length=seed < 3, seed=seed) for seed in (1, 2, 3)]
    assert "correlation_length" in nesa.pool(runs[:2]).thermodynamics(1)
    assert "correlation_length" not in nesa.pool(runs).thermodynamics(1)
    unasked = nesa.scan(model, error=1, seed=1).records[0].sums
    assert np.array_equal(runs[0].records[0].sums[..., :-1], unasked)


def test_a_derived_quantity_has_the_error_of_correlated_columns(ising_run):
    betas = [0.87, 0.88, 30]
    table = ising_run.thermodynamics(betas)
    value, error = ising_run.derive(lambda at: at["energy"], betas)
    assert np.allclose([value, error], [table["energy"], table["energy_err"]], 1e-6, 1e-30)
    exact = nesa.exact.ising_torus(16, 16, betas)["ln_z"]
    found = ising_run.derive(lambda at: at["ln_z"][1] - at["ln_z"][0], betas)
    assert_agrees(*found, exact[1] - exact[0], at_most=table["ln_z_err"][0] / 5)


HOUSE = lattice.from_edges([(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 4)])
FIELD = np.random.default_rng(1).normal(size=(5, 3))


@pytest.mark.parametrize(
    ("method", "model"),
    [
        (nesa.scan, nesa.Potts(HOUSE, 3)),
        (nesa.sample, nesa.Potts(HOUSE, 3, field=FIELD)),
        (nesa.scan, nesa.Potts(HOUSE, 3, couplings=[1, 2, 0.5, 1, 0, 3], field=FIELD)),
        (nesa.scan, nesa.Potts(lattice.from_mask([[1, 1, 1], [1, 0, 1], [1, 1, 0]]), 2)),
    ],
)
def test_drawn_configurations_follow_enumeration(method, model):
    run = method(model, error=0.005, beta=0.9, seed=1)
    spins = run.draw(0.9, 6000, seed=1, sweeps=30)
    states = np.ravel_multi_index(tuple(spins.T), (model.q,) * model.lattice.n_sites)
    probability = all_states(model, 0.9)[1]
    assert_follows(np.bincount(states, minlength=len(probability)), probability)
    assert np.array_equal(run.draw(0.9, 3, seed=2), run.draw(0.9, 3, seed=2))


def test_drawn_configurations_are_ordered_in_the_share_of_the_ordered_phases():
    model = nesa.Potts(lattice.square(32), 10)
    run = nesa.scan(model, error=0.08, beta="critical", seed=1)
    spins = run.draw("critical", 500, seed=1)
    one, other = model.lattice.edges.T
    energy = (spins[:, one] != spins[:, other]).sum(axis=1) / 1024
    exact = nesa.exact.baxter(10)
    is_ordered = energy < (exact.ordered_energy + exact.disordered_energy) / 2
    # Each of the eleven phases is as likely, and the run knows their balance to ± 0.15.
    error = math.hypot(math.sqrt(10 / 121 / 500), 0.15 * 10 / 121)
    assert_agrees(is_ordered.mean(), error, 10 / 11, at_most=0.02, replicas=500)
    predicted = run.thermodynamics("critical")["energy"][0]
    assert_agrees(energy.mean(), energy.std() / 500**0.5, predicted, at_most=0.012, replicas=500)


@pytest.fixture(scope="module")
def ising(tmp_path_factory):
    return sizes(2, (6, 12, 20, 40), tmp_path_factory.mktemp("ising"), 300_000)


def test_the_ising_model_is_continuous_with_its_exact_exponents(ising):
    found = nesa.scaling(ising)
    assert (found["order"], found["warnings"], found["latent_heat"]) == ("continuous", [], None)
    exact = {"beta_c": math.log(1 + 2**0.5), "nu": 1, "gamma_over_nu": 1.75}
    assert found["exact"] == pytest.approx(exact)
    for (name, value), most in zip(exact.items(), (0.002, 0.04, 0.012), strict=True):
        assert_agrees(found[name], found[f"{name}_err"], value, at_most=most, replicas=15)
    assert len(found["pairs"]) == 12
    ratio = ising[-1].derive(lambda at: at["correlation_length"] / 40, "critical")
    assert_agrees(*ratio, 0.9050488, at_most=0.008, replicas=15, exact_error=0.002)


def test_two_sizes_decide_nothing_and_say_that_the_drift_is_unknown(ising):
    found = nesa.scaling(ising[1:3])
    assert found["order"] == "undecided"
    assert "leave out the drift" in found["warnings"][0]


def test_the_command_goes_on_from_its_folder_and_draws(ising, here, capsys):
    folder = ising[0].source.parent
    before = [run.info()["sweeps_done"] for run in ising]
    line = f"scaling --sizes 40 6 12 20 -q 2 --sweeps 300000 -o {folder} --format json"
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out) == nesa.scaling(ising)
    assert [nesa.load(run.source).info()["sweeps_done"] for run in ising] == before
    assert main(["scaling", *(str(run.source) for run in ising), "--figure", "f.svg"]) == 0
    assert "order: continuous" in capsys.readouterr().out
    assert "exact: 0.881374" in (here / "f.svg").read_text()


def test_ten_colours_are_of_first_order(tmp_path):
    found = nesa.scaling(sizes(10, (10, 18, 24), tmp_path, 200_000))
    exact = nesa.exact.baxter(10)
    assert (found["order"], found["nu"], found["gamma_over_nu"]) == ("first", None, None)
    assert_agrees(found["beta_c"], found["beta_c_err"], exact.beta, at_most=0.003, replicas=15)
    heat = found["latent_heat"], found["latent_heat_err"]
    assert_agrees(*heat, exact.latent_heat, at_most=0.15, replicas=15)


@pytest.mark.slow
def test_five_colours_show_a_shallow_dip_and_are_not_called_continuous(tmp_path):
    runs = sizes(5, (6, 12, 24), tmp_path, 1_500_000)
    dip = runs[-1].transition()["coexistence"]
    assert 4 * dip["barrier_err"] < dip["barrier"] < 0.3
    assert nesa.scaling(runs)["order"] == "undecided"
    assert nesa.scaling([*runs[:2], *sizes(5, (4, 8), tmp_path, 300_000)])["order"] == "undecided"


def test_runs_without_the_correlation_length_cross_by_their_binder_ratios(ising_run):
    others = [
        nesa.scan(nesa.Potts(lattice.square(side), 2), error=0.02, seed=1) for side in (8, 32)
    ]
    found = nesa.scaling([ising_run, *others])
    assert {pair["crossing"] for pair in found["pairs"]} == {"binder_ratio"}
    beta = found["beta_c"], found["beta_c_err"]
    assert_agrees(*beta, math.log(1 + 2**0.5), at_most=0.005, replicas=15)
