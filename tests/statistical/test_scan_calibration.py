"""A scan's errors on odd graphs and at the cheapest settings, against exact answers."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa.records.scan import ScanSettings, default_goal

from support import solvable
from support.reference import DATA
from support.solvable import ANY_ERROR, BETAS

LARGEST_PULL = 5.5
# Two hubs that share their leaves. They order at about 40 bonds, out of 3000.
HUBS = solvable.series_parallel([(hub, leaf) for hub in (0, 1) for leaf in range(2, 1502)], 10)


def assert_errors_hold(run, graph, most_error):
    assert np.abs(solvable.pulls(run, graph.exact())).max() < LARGEST_PULL
    assert run.largest_error() < most_error


def test_the_pulls_of_random_graphs_have_the_size_of_their_errors():
    squares = []
    for number, family in enumerate(2 * list(solvable.FAMILIES)):
        graph = solvable.draw(family, np.random.default_rng(number), 520, 900)
        run = nesa.scan(graph.model, error=ANY_ERROR, seed=number)
        exact = graph.exact()
        pulls = solvable.pulls(run, exact)
        assert np.abs(pulls).max() < LARGEST_PULL, family
        assert run.largest_error() < 2, family
        squares += [np.mean(pulls[:, exact[1] * graph.model.lattice.n_sites > 0.1] ** 2)]
    # A scan has some five independent pulls, so this rms is good to 9 %.
    assert 0.7 < np.sqrt(np.mean(squares)) < 1.3


@pytest.mark.parametrize(
    "graph",
    [HUBS, solvable.cliques_in_a_row([50], 1500, 3), solvable.cliques_in_a_row([50, 25, 12], 9, 5)],
    ids=["hubs", "a clique with a tail", "cliques in a row"],
)
def test_the_loosest_scan_resolves_what_happens_at_few_bonds(graph):
    run = nesa.scan(graph.model, error=ANY_ERROR, seed=1)
    assert_errors_hold(run, graph, most_error=3)
    assert run.diagnostics()["interpolation_error"] < run.closure().error / 2


def test_a_pilot_with_many_chains_is_not_the_whole_scan():
    betas = nesa.exact.critical_beta(2) * np.linspace(0.94, 1.06, 25)
    run = nesa.scan(nesa.Potts(nesa.lattice.square(96), 2), chains=64, error=ANY_ERROR, seed=1)
    table = run.thermodynamics(betas)
    exact = nesa.exact.ising_torus(96, 96, betas)
    error = table["heat_capacity_err"]
    assert run.info()["rounds"] > 1
    assert np.all(np.abs(table["heat_capacity"] - exact["heat_capacity"]) < LARGEST_PULL * error)
    assert error.max() < 0.1


def test_a_stored_scan_with_a_coarse_grid_gets_wide_errors_until_it_is_extended(here):
    """Version 2 began with even steps, the first of which hides all that these hubs do."""
    shutil.copy(DATA / "v2-scan-hubs.h5", "scan.h5")
    stored = nesa.load("scan.h5")
    assert stored.model == HUBS.model
    assert_errors_hold(stored, HUBS, most_error=30)

    table = stored.statistic(BETAS)
    exact = HUBS.solve(BETAS)
    assert np.all(
        np.abs(table["sd_s"] - np.sqrt(exact.variance)) < LARGEST_PULL * table["sd_s_err"]
    )
    fresh = nesa.scan(HUBS.model, error=ANY_ERROR, chains=8, seed=2)
    assert_errors_hold(nesa.pool(stored, fresh), HUBS, most_error=30)
    extended = nesa.extend("scan.h5", error=ANY_ERROR)
    assert_errors_hold(extended, HUBS, most_error=3)
    assert extended.largest_error(0.1) < stored.largest_error(0.1) / 10


def test_the_peak_of_an_unresolved_grid_is_within_its_error():
    clique = solvable.cliques_in_a_row([50], 1500, 3)
    run = nesa.load(DATA / "v2-scan-clique.h5")
    assert run.model == clique.model
    assert_errors_hold(run, clique, most_error=30)
    betas = np.geomspace(0.03, 4, 4000)
    heat_capacity = clique.exact(betas)[2]
    peak = run.transition()["heat_capacity_peak"]
    assert abs(peak["height"] - heat_capacity.max()) < LARGEST_PULL * peak["height_err"]
    assert abs(peak["beta"] - betas[heat_capacity.argmax()]) < LARGEST_PULL * peak["beta_err"]


def test_a_default_scan_goes_on_to_its_aim_or_says_what_would_reach_it(here, monkeypatch):
    goal = default_goal(HUBS.model, ScanSettings.for_model(HUBS.model), [])
    brief = replace(goal, sweeps=0, aim=0.5)
    monkeypatch.setattr("parallel_nesa.api.orders.default_goal", lambda *_: brief)
    run = nesa.scan(HUBS.model, seed=1)
    assert 0.35 < run.largest_error() <= 0.5
    assert run.warnings() == []

    brief = replace(brief, most_sweeps=run.info()["sweeps_done"] // 2)
    run = nesa.scan(HUBS.model, seed=1, output="scan.h5")
    assert run.info()["sweeps_done"] <= 1.02 * brief.most_sweeps
    (warning,) = run.warnings()
    assert "`nesa extend scan.h5 --error 0.5`" in warning
    extended = nesa.extend("scan.h5", error=0.5)
    assert extended.largest_error() <= 0.5
    assert extended.warnings() == []
