"""MUCA, the fixed-temperature cross-check, and the export to anesthetic."""

import anesthetic
import numpy as np
import pytest

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice

from support import oracle
from support.checks import assert_agrees
from support.reference import assert_matches_reference


@pytest.mark.parametrize(("side", "q", "trips"), [(4, 2, 20_000), (4, 10, 5000), (16, 2, 512)])
def test_muca_matches_the_reference(side, q, trips):
    run = nesa.muca(Potts(lattice.square(side), q), round_trips=trips, seed=1)
    assert_matches_reference(run, None, 16, relative=0.02, absolute=0.02)
    assert run.warnings() == []
    assert run.info()["round_trips_done"] >= trips
    # ln Z is pinned at both ends, so it is the miss before the pinning that tests anything.
    closure = run.closure()
    assert_agrees(closure.value, closure.error, 0, at_most=0.1, replicas=16)
    hot = run.thermodynamics(0)
    assert_agrees(hot["energy"], hot["energy_err"], 2 * (1 - 1 / q), at_most=0.005, replicas=16)


@pytest.mark.slow
def test_muca_is_flat_and_agrees_with_nested_sampling_across_the_transition(potts_run):
    runs = [nesa.muca(potts_run.model, chains=8, round_trips=64, seed=seed) for seed in (1, 2)]
    visits = runs[0].records[0].histogram.sum(axis=0)[10:460]
    assert visits.max() < 10 * visits.min()
    theirs, ours = (run.thermodynamics([1, 1.41, 1.5]) for run in (nesa.pool(runs), potts_run))
    for name, bound in (("ln_z", 0.2), ("energy", 0.03), ("magnetization", 0.03)):
        error = np.hypot(ours[f"{name}_err"], theirs[f"{name}_err"])
        assert_agrees(ours[name], error, theirs[name], at_most=bound, replicas=16)


@pytest.mark.slow
def test_the_search_ends_soon_and_with_weights_that_flatten_the_histogram(potts_run):
    exact = potts_run.density_of_states()["ln_g"][20:440:20]
    for seed in range(2):
        run = nesa.muca(potts_run.model, sweeps=1, seed=seed)
        energies = potts_run.density_of_states()["energy"][20:440:20]
        assert np.ptp(exact + run.records[0].ln_weight[energies]) < np.log(4)
        # A round trip takes some 30,000 sweeps, so this is eight for each chain.
        assert run.info()["search_sweeps"] < 240_000


def test_a_short_muca_run_warns_and_a_shorter_one_gives_no_numbers():
    model = Potts(lattice.square(8), 10)
    assert "round trips" in nesa.muca(model, round_trips=16, seed=1).warnings()[0]
    with pytest.raises(nesa.InputError, match="crossed"):
        nesa.muca(model, sweeps=1, seed=1).thermodynamics(1.0)


@pytest.mark.parametrize("graph", [lattice.square(3, 4), lattice.honeycomb(2, 3)], ids=repr)
def test_swendsen_wang_matches_enumeration(graph):
    model = Potts(graph, 3)
    betas = [0.3, 1.0, 1.5]
    table = nesa.canonical(model, betas, chains=32, seed=1)
    assert np.isnan(table["ln_z"]).all()
    for at, beta in enumerate(betas):
        for name, exact in oracle.enumerated(model, beta).items():
            if name not in ("ln_z", "free_energy", "entropy"):
                assert_agrees(table[name][at], table[f"{name}_err"][at], exact, at_most=0.02)


def test_swendsen_wang_warns_when_it_is_stuck_in_one_phase():
    with pytest.warns(nesa.NesaWarning, match="hot and cold"):
        nesa.canonical(Potts(lattice.square(32), 30), "critical", sweeps=500, seed=1)


@pytest.mark.parametrize(("beta", "replace"), [(None, 1), (1.2, 8), (0.3, 4), (1e12, 4)])
def test_anesthetic_reads_every_row_and_finds_ln_z(here, beta, replace):
    model = Potts(lattice.square(8), 2)
    run = nesa.sample(model, walkers=16, replace=replace, replicas=8, keep_dead=True, seed=1)
    written, _ = run.export("chain", "anesthetic", beta=beta)
    samples = anesthetic.read_chains("chain")
    sequence = run.sequence()
    steps = sequence["steps"][sequence["branch"] == ("down" if beta == 0.3 else "up")].sum()
    assert len(samples) == len(written.read_text().splitlines()) == replace * (steps - 8) + 8 * 16
    assert samples.nlive.iloc[0] == samples.nlive.max() == 8 * 16
    assert samples.logL.is_unique

    np.random.seed(1)
    beta = beta or model.critical_beta
    exact = nesa.exact.ising_torus(8, 8, min(beta, 100))["ln_z"][0]
    assert_agrees(samples.logZ(), samples.logZ(50).std(), exact, at_most=1.0, replicas=50)
