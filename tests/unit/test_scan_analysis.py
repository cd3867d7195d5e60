"""The scan's ladder, errors and plans on synthetic sums."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import parallel_nesa as nesa
from parallel_nesa.analysis.scan.curves import LN_SHARE
from parallel_nesa.analysis.scan.measuring import measure
from parallel_nesa.analysis.scan.mesh import Mesh
from parallel_nesa.analysis.scan.planning.grid import finer_levels
from parallel_nesa.analysis.scan.planning.rounds import plan_scan
from parallel_nesa.model.ladder import BondLadder
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.scan import ScanSettings, default_goal

from support.synthetic import EDGES, NOISE, Q, ideal_scan, ln_z_of_the_chain

pytestmark = pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
# The noise that one level adds to ln G: 16 chains, of which two directions leave 14 free.
OF_A_LEVEL = 100 * NOISE / math.sqrt(14)


def beta_at(bond_fraction):
    return np.log1p(Q * np.asarray(bond_fraction) / (1 - np.asarray(bond_fraction)))


def table_of(record, bond_fractions):
    betas = beta_at(bond_fractions)
    table = nesa.Run([record]).thermodynamics(betas)
    return table["ln_z"] - ln_z_of_the_chain(betas), table["ln_z_err"]


def energy_error_at(record, bond_fraction):
    return nesa.Run([record]).thermodynamics(beta_at(bond_fraction))["energy_err"][0]


@given(st.integers(1, 2**23), st.floats(0, 1))
def test_the_mesh_sums_the_narrowest_distribution_of_bonds(edges, share):
    mesh = Mesh.up_to(edges)
    assert (mesh.levels[0], mesh.levels[-1]) == (0, edges)
    assert len(mesh.levels) < 45_000
    total = stats.binom.pmf(mesh.levels, edges, round(share, 9)) @ mesh.widths
    assert total == pytest.approx(1, abs=3e-5)


def test_exact_shares_give_the_exact_thermodynamics():
    betas = np.array([0, 0.01, 0.7, 2, 5, 30])
    table = nesa.Run([ideal_scan()]).thermodynamics(betas)
    excited = 1 / (1 + np.exp(betas) / (Q - 1))
    assert table["ln_z"] == pytest.approx(ln_z_of_the_chain(betas), abs=2e-3)
    assert table["energy"] == pytest.approx(excited, rel=2e-4, abs=1e-9)
    assert table["heat_capacity"] == pytest.approx(
        betas**2 * excited * (1 - excited), rel=5e-3, abs=1e-9
    )


def test_independent_levels_give_the_errors_of_a_bridge():
    records = [ideal_scan(seed=seed) for seed in range(8)]
    x = np.array([0.2, 0.5])
    closures = [nesa.Run([record]).closure().error for record in records]
    errors = [table_of(record, x)[1] for record in records]
    assert np.mean(closures) == pytest.approx(8 * OF_A_LEVEL, rel=0.1)
    assert np.mean(errors, axis=0) == pytest.approx(8 * OF_A_LEVEL * np.sqrt(x * (1 - x)), rel=0.1)
    assert nesa.Run(records[:4]).closure().error == pytest.approx(4 * OF_A_LEVEL, rel=0.25)


def test_the_miss_goes_where_the_directions_disagree():
    off, errors = table_of(ideal_scan(lag=0.01, bias=0.002), [0.3, 0.7])
    assert np.abs(off).max() < 0.01
    assert errors.max() < 6 * OF_A_LEVEL
    assert np.abs(table_of(ideal_scan(bias=0.002), [0.3, 0.7])[0]).min() > 0.7


def test_lag_is_no_noise_but_widens_the_errors_that_it_touches():
    record = ideal_scan(lag=0.01)
    assert nesa.Run([record]).closure().error < 12 * OF_A_LEVEL
    assert nesa.Run([record]).diagnostics()["lag"] == pytest.approx(13 * 100 * 0.01, rel=0.02)
    (_, middle), (outside, inside) = table_of(record, [0.3, 0.5])
    assert abs(middle) < 0.01
    assert outside < 6 * OF_A_LEVEL
    assert 5 < inside < 6.6


def test_beside_a_loop_in_beta_each_phase_is_climbed_from_its_own_end():
    record = ideal_scan(lag=0.01)
    x = record.levels / EDGES
    sums = record.sums.copy()
    share = 1 - sums[..., 1] / sums[..., 0] / np.maximum(EDGES - record.levels, 1)
    loop = np.interp(x, [0.45, 0.55], [-0.3, 0.3])  # s rises so fast that β falls
    sums[..., 1] = sums[..., 0] * (EDGES - record.levels) * (1 - share * np.exp(loop))
    measured = measure(replace(record, sums=sums), BondLadder(record.model))
    off = measured.curves[LN_SHARE] + math.log(Q) - loop
    assert off[[27, 32, 37]] == pytest.approx([-0.01, 0, 0.01], abs=1e-5)


def test_a_feature_that_the_grid_misses_widens_the_error_and_gets_more_levels():
    smooth = ideal_scan()
    bumpy = ideal_scan(bump=0.05)
    assert energy_error_at(bumpy, 0.25) > 8 * energy_error_at(smooth, 0.25)
    plans = [plan_scan(record, Goal(0.05)).state.levels for record in (smooth, bumpy)]
    assert np.array_equal(plans[0], smooth.levels)
    added = np.setdiff1d(plans[1], smooth.levels)
    assert {1550, 1650} <= set(added)
    assert np.abs(added - 1600).max() < 900


def test_a_plan_spends_its_sweeps_where_they_count():
    record = ideal_scan()
    error = table_of(record, [0.2])[1][0]
    assert plan_scan(record, Goal(1.01 * error, [beta_at(0.2)])).complete
    way = plan_scan(record, Goal(error / 2, [beta_at(0.2)])).state
    assert way.measuring[1:12].mean() > 10 * way.measuring[15:].mean()
    # Those 12 levels have to get over 3000 more each, where an even effort would give all 65 that.
    assert 12 * 3000 < way.measuring.sum() < 12 * 8000
    budget = Goal(sweeps=500_000, sweeps_before=record.history.sweeps_done)
    assert 16 * plan_scan(record, budget).state.sweeps_of_a_chain == pytest.approx(
        500_000, rel=0.01
    )


@given(st.lists(st.floats(0, 100), min_size=32, max_size=32), st.integers(1, 500))
def test_a_finer_grid_keeps_its_levels_and_stays_graded(coarseness, spacing):
    levels = spacing * np.arange(33)
    finer = finer_levels(levels, np.array(coarseness))
    gaps = np.diff(finer)
    assert set(levels) <= set(finer) <= set(range(levels[-1] + 1))
    assert (np.maximum(gaps[1:] / gaps[:-1], gaps[:-1] / gaps[1:]) <= 2.5).all()
    is_cut = np.diff(np.searchsorted(finer, levels)) > 1
    assert is_cut[np.array(coarseness) > 1].all() or spacing == 1


def test_a_variance_that_contradicts_the_slope_widens_the_error_and_gets_more_levels():
    """The energies lie on a perfect line, so a spline through half of them sees nothing."""
    smooth = ideal_scan()
    sums = smooth.sums.copy()
    sums[:, 16, 2] += 1000 * 3 * (EDGES - 1600) * (Q - 1) / Q**2
    steep = replace(smooth, sums=sums)
    assert energy_error_at(steep, 0.25) > 8 * energy_error_at(smooth, 0.25)
    assert {1550, 1650} <= set(plan_scan(steep, Goal(1e9)).state.levels)
    assert plan_scan(smooth, Goal(1e9)).complete


@pytest.mark.parametrize("side", [32, 128, 1024])
def test_more_chains_never_leave_fewer_sweeps_for_after_the_pilot(side):
    model = nesa.Potts(nesa.lattice.square(side), 2)
    left = []
    for chains in (8, 16, 64, 256, 1024):
        settings = ScanSettings.for_model(model, chains)
        pilot = settings.sweeps_of_pilot(model)
        sweeps = default_goal(model, settings, []).sweeps
        assert sweeps >= 2 * pilot
        left.append(sweeps - pilot / 2)  # half of a pilot is settling
    assert left[1:] == sorted(left[1:])


@given(st.integers(1, 400), st.integers(0, 63))
def test_refining_one_interval_again_and_again_leaves_the_far_ones_alone(step, interval):
    levels = step * np.arange(65)
    for _ in range(10):
        coarse = np.zeros(len(levels) - 1)
        coarse[np.searchsorted(levels, step * interval)] = 2
        levels = finer_levels(levels, coarse)
    assert len(levels) < 65 + 30


def test_a_grid_with_steps_of_three_is_not_filled_in_from_one_end():
    levels = np.append([0, 1], np.arange(3, 3000, 3))
    coarse = np.zeros(len(levels) - 1)
    coarse[500] = 2
    assert len(finer_levels(levels, coarse)) == len(levels) + 1
