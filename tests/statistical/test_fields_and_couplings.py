"""Models with a field or unequal couplings, against exact answers."""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import integrate, stats

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice
from parallel_nesa.analysis.scan.planning.rounds import plan_scan
from parallel_nesa.api.orders import scan_order
from parallel_nesa.kernels.primitives.variates import exponential, gamma, poisson
from parallel_nesa.model.observables import ENERGY
from parallel_nesa.records.record import VISITS
from parallel_nesa.records.scan import FIRST_AVERAGE, RAW_ENERGY

from support import solvable, solvers
from support.checks import assert_agrees, assert_follows
from support.processes import assert_same_results
from support.weighted import COUPLINGS, FIELD, GRAPH, MODELS, enumerated

BETAS = [0.1, 0.5, 1, 2]


def assert_matches(table, model, at_most, without=()):
    names = ["ln_z", "energy", "entropy", "heat_capacity", "magnetization", "favoured_share"]
    assert ("favoured_share" in table) == (
        model is MODELS["uniform field"] and "favoured_share" not in without
    )
    for at, beta in enumerate(table["beta"]):
        exact = enumerated(model, beta)
        for name in (name for name in names if name in table and name not in without):
            value, error = table[name][at], table[f"{name}_err"][at]
            assert_agrees(value, error, exact[name], at_most=at_most, replicas=15)


@numba.njit
def variates(mean, count):
    stream = np.ones(1, np.int64)
    found = np.empty(count)
    for at in range(count):
        if mean:
            found[at] = poisson(stream, mean)
        else:
            stream[0], found[at] = exponential(stream[0])
    return found


@numba.njit
def gammas(shape, count):
    stream = np.ones(1, dtype=np.int64)
    return np.array([gamma(stream, shape) for _ in range(count)])


@pytest.mark.parametrize("shape", [4 / 3, 10.0, 1e9])
def test_the_gamma_variates_follow_their_law(shape):
    ranks = stats.gamma.cdf(gammas(shape, 100_000), shape)
    assert_follows(np.histogram(ranks, 100, (0, 1))[0], np.ones(100))


def test_the_variates_follow_their_laws():
    for mean in (0.7, 9.9, 10.0, 3000.0):
        counts = np.bincount(variates(mean, 200_000).astype(int))
        assert_follows(counts, stats.poisson.pmf(np.arange(len(counts)), mean))
    bounds = np.append(np.arange(0, 10, 0.02), np.inf)
    assert_follows(np.histogram(variates(0.0, 2_000_000), bounds)[0], -np.diff(np.exp(-bounds)))


@pytest.mark.parametrize("moves", ["mixed", "clusters"])
@pytest.mark.parametrize("name", MODELS)
def test_a_scan_matches_enumeration(name, moves):
    run = nesa.scan(MODELS[name], error=0.02, beta=BETAS, moves=moves, seed=1)
    assert_matches(run.thermodynamics(BETAS), run.model, at_most=0.05)
    assert run.closure().ok is (True if name == "couplings" else None)


def test_couplings_alone_are_followed_to_zero_temperature():
    pieces = Potts(lattice.from_edges([(0, 1), (1, 2), (2, 3)]), 3, [0.5, 0, 2])
    table = nesa.scan(pieces, error=0.02, seed=1).thermodynamics([5, 100, 1e6])
    exact = np.log(
        9 * (1 + 2 * np.exp(-0.5 * table["beta"])) * (1 + 2 * np.exp(-2 * table["beta"]))
    )
    assert_agrees(table["ln_z"], table["ln_z_err"] + 2e-7, exact, at_most=0.02, replicas=15)


@pytest.mark.parametrize("moves", ["mixed", "clusters"])
def test_nested_sampling_takes_a_field_and_leaves_out_the_entropy(moves):
    run = nesa.sample(MODELS["field"], error=0.01, moves=moves, seed=1)
    table = run.thermodynamics(BETAS)
    assert_matches(table, run.model, at_most=0.02)
    assert "entropy" not in table
    assert run.closure().ok


@pytest.mark.parametrize("name", ["uniform field", "extremes"])
def test_canonical_chains_match_enumeration(name):
    table = nesa.canonical(MODELS[name], BETAS, sweeps=3000, seed=1)
    assert_matches(table, MODELS[name], at_most=0.03, without=("ln_z", "entropy"))


def test_marginals_match_enumeration_and_take_the_shape_of_the_mask():
    mask = np.pad(np.ones((3, 3), bool), ((1, 0), (0, 2)))
    model = replace(MODELS["extremes"], lattice=lattice.from_mask(mask))
    found = nesa.marginals(model, 0.8, error=0.004, seed=1)
    exact = enumerated(model, 0.8)["marginals"]
    assert_agrees(found.probability, found.error, exact, at_most=0.004, replicas=15)
    assert np.array_equal(found.labels[mask], exact.argmax(axis=1))
    assert (found.labels[~mask] == -1).all()


def test_starts_that_disagree_show_in_the_errors():
    """Two halves pull apart. From one colour, a wall has to form all at once, and never does."""
    field = np.repeat([[0.35, 0], [0, 0.3]], 200, axis=0)
    model = Potts(lattice.square(10, 40, periodic=False), 2, field=field)
    with pytest.warns(nesa.NesaWarning, match="still disagree"):
        found = nesa.marginals(model, 4, error=0.1, seed=1)
    assert found.error[300:].min() > 0.4
    run = nesa.scan(model, error=solvable.ANY_ERROR, beta_max=4, seed=1)
    (warning,) = run.warnings()
    assert f"only up to β = {run.diagnostics()['trusted_beta']:.3g}" in warning
    exact = solvers.narrow(400, model.lattice.edges, 2, np.array([1.0, 3, 4]), field=field).ln
    with pytest.warns(nesa.NesaWarning):
        table = run.thermodynamics([1, 3, 4])
    assert_agrees(table["ln_z"], table["ln_z_err"], exact, at_most=[1, 30, 30], replicas=15)


def test_the_evidence_its_best_beta_and_its_mean_match_elimination():
    rng = np.random.default_rng(1)
    data = rng.integers(2, size=12).repeat(10) + 0.7 * rng.normal(size=120)
    graph = lattice.square(4, 30, periodic=False)
    field = stats.norm.logpdf(data[:, None], [0, 1], 0.7)
    found = nesa.evidence(Potts(graph, 2, field=field), beta_max=2, error=0.05, seed=1)
    betas = np.linspace(0, 2, 601)
    ln_z = [solvers.narrow(120, graph.edges, 2, betas, field=own).ln for own in (field, None)]
    exact = ln_z[0] - ln_z[1]
    assert_agrees(
        found["ln_evidence"], found["ln_evidence_err"], exact[::10], at_most=0.05, replicas=15
    )
    for name, value in {
        "best_beta": betas[exact.argmax()],
        "ln_evidence_at_best": exact.max(),
        "ln_evidence_flat": math.log(integrate.simpson(np.exp(exact), x=betas) / 2),
    }.items():
        error = found.summary[f"{name}_err"]
        assert_agrees(
            found.summary[name], error, value, at_most=0.05, replicas=15, exact_error=0.001
        )
    with pytest.warns(nesa.NesaWarning, match="end of the range"):
        nesa.evidence(Potts(graph, 2, field=field), beta_max=0.3, error=0.1, seed=1)


def test_samples_of_disorder_never_pool_but_have_a_mean_with_their_scatter():
    models = [Potts(GRAPH, 3, nesa.couplings.random_bonds(GRAPH, 10, seed)) for seed in range(8)]
    runs = [nesa.scan(model, error=0.01, beta_max=0.5, seed=at) for at, model in enumerate(models)]
    with pytest.raises(nesa.InputError, match="--average"):
        nesa.pool(runs)
    exact = [enumerated(model, 0.5)["ln_z"] for model in models]
    table = nesa.average(runs, 0.5)
    assert_agrees(table["ln_z"], 0.01 / math.sqrt(8), np.mean(exact), at_most=1, replicas=100)
    assert table["ln_z_err"][0] == pytest.approx(stats.sem(exact), rel=0.15)
    with pytest.raises(nesa.InputError, match="same sample"):
        nesa.average([runs[0], runs[0]], 0.5)


def test_the_pulls_of_random_weighted_models_have_the_size_of_their_errors():
    squares = []
    for number, family in enumerate(3 * list(solvable.WEIGHTED_FAMILIES)):
        graph = solvable.draw(family, np.random.default_rng(number), 60, 150)
        run = nesa.scan(graph.model, error=solvable.ANY_ERROR, beta_max=1.5, seed=number)
        betas = solvable.BETAS[run.diagnostics()["trusted_beta"] > solvable.BETAS]
        pulls = solvable.pulls(run, graph.exact(betas), betas)
        assert np.abs(pulls).max() < 5.5, family
        assert run.largest_error(1) < 1
        squares.append(np.mean(pulls**2))
    # A scan has some four independent pulls, so this rms is good to 12 %.
    assert 0.6 < np.sqrt(np.mean(squares)) < 1.4


@pytest.mark.parametrize(
    ("number", "trusted_beyond"),
    [
        (218, 1.2),  # they part near β = 3, but near 2.2 both still have walls
        (401, 0.5),  # forbidden colours leave the down chains with more walls than the up chains
    ],
)
def test_a_glass_is_right_as_far_as_it_is_trusted(number, trusted_beyond):
    case = solvable.random_case("weighted", number)
    options = case.options | {"max_time": None, "error": solvable.ANY_ERROR}
    run = nesa.scan(case.solvable.model, **options)
    betas = case.betas[case.betas <= run.diagnostics()["trusted_beta"]]
    with pytest.warns(nesa.NesaWarning, match="only up to"):
        pulls = solvable.pulls(run, case.solvable.exact(betas), betas)
    assert betas[-1] > trusted_beyond
    assert np.abs(pulls).max() < 4


@pytest.mark.parametrize("has_field", [False, True])
def test_the_heat_capacity_is_exact_at_the_hot_end(has_field):
    # One level decides it there, and a variance that is low by chance has too low an error as well.
    with pytest.warns(nesa.NesaWarning, match="repeats"):
        graph = lattice.from_edges([*GRAPH.edges, GRAPH.edges[0, ::-1]])
    rng = np.random.default_rng(1)
    couplings = rng.lognormal(size=graph.n_edges)
    field = rng.normal(size=(graph.n_sites, 3)) if has_field else None
    beta = np.array([1e-7])
    exact = solvers.narrow(graph.n_sites, graph.edges, 3, beta, couplings, field).variance
    run = nesa.scan(Potts(graph, 3, couplings, field), beta_max=1, error=solvable.ANY_ERROR, seed=1)
    found = run.thermodynamics(beta)["heat_capacity"] * graph.n_sites / beta**2
    assert found == pytest.approx(exact, rel=1e-4)


def test_the_hot_variance_of_a_plain_model_counts_repeated_edges_as_one():
    with pytest.warns(nesa.NesaWarning, match="repeats"):
        graph = lattice.from_edges([*GRAPH.edges, *GRAPH.edges[:2, ::-1], GRAPH.edges[0]])
    exact = solvers.narrow(graph.n_sites, graph.edges, 3, np.array([1e-7])).variance
    assert Potts(graph, 3).hot_variance == pytest.approx(exact[0], rel=1e-4)


def test_the_estimate_of_the_energy_has_its_mean_and_a_fraction_of_its_noise():
    classes = np.arange(32 * 32) // 256
    data = classes + 0.5 * np.random.default_rng(1).normal(size=classes.shape)
    model = Potts(lattice.square(32), 4, field=stats.norm.logpdf(data[:, None], range(4), 0.5))
    sums = nesa.scan(model, error=1e9, beta_max=1, chains=64, seed=1).records[0].sums
    estimate, raw = (
        sums[..., at] / sums[..., VISITS] for at in (FIRST_AVERAGE + ENERGY, RAW_ENERGY)
    )
    shifts = (estimate - raw).mean(axis=1)
    assert_agrees(shifts.mean(), stats.sem(shifts), 0, at_most=0.3, replicas=63)
    # Without the guide it is 3. This median is good to a tenth.
    assert np.median(raw.var(axis=0) / estimate.var(axis=0)) > 5


def test_a_scan_stopped_after_every_step_ends_as_an_undisturbed_one(here):
    model = Potts(GRAPH, 3, COUPLINGS, FIELD)
    options = {"error": 0.02, "chains": 4, "seed": 1}
    run = nesa.scan(model, output="run.h5", max_time=1e-9, **options)
    while not run.complete:
        run = nesa.resume("run.h5", max_time=1e-9)
    assert nesa.load("run.h5").model == model
    assert_same_results("run.h5", nesa.scan(model, **options))


def test_a_scan_that_fights_a_glass_says_so_while_it_runs(caplog):
    data = np.random.default_rng(1).integers(4, size=(75, 1)).repeat(42).reshape(450, 7)
    noisy = data + 0.8 * np.random.default_rng(2).normal(size=data.shape)
    field = -((noisy[..., None] - np.arange(4)) ** 2) / 1.28
    model = nesa.Potts(nesa.lattice.from_mask(np.ones(data.shape)), 4, field=field)
    order = scan_order(model, error=1.0, beta_max=4, seed=1)
    pilot = nesa.scan(model, error=1e9, beta_max=4, seed=1).records[0]
    with caplog.at_level("INFO", "parallel_nesa"):
        plan_scan(pilot, order.goal)
    assert "give a smaller `beta_max`" in caplog.text
