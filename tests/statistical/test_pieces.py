"""A scan's rounds, cut into pieces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import parallel_nesa as nesa
from parallel_nesa import Potts, lattice
from parallel_nesa.api.forecast import Forecast
from parallel_nesa.records import pieces
from parallel_nesa.records.scan import ScanSettings

from support.checks import assert_agrees
from support.processes import assert_same_results
from support.reference import assert_matches_reference
from support.weighted import MODELS, enumerated

TORUS = Potts(lattice.square(32), 2)


@pytest.fixture
def short_pieces(monkeypatch):
    """Cut even small rounds. Returns the number of pieces of a chain in each."""
    counts = []
    shares_of = pieces.shares_of
    monkeypatch.setattr(pieces, "_SHORTEST_SECONDS", 0)
    monkeypatch.setattr(
        "parallel_nesa.records.scan.shares_of",
        lambda *given: counts.append(given[-1]) or shares_of(*given),
    )
    return counts


@given(
    st.lists(st.tuples(st.integers(1, 50), st.integers(0, 10**7)), min_size=2, max_size=30),
    st.integers(1, 40),
    st.booleans(),
)
def test_the_pieces_measure_what_the_whole_chain_would(stays, count, is_down):
    settling, measuring = np.transpose(stays)
    whole = pieces.Piece(np.arange(len(stays)), settling, measuring, first=0)
    shares = pieces.shares_of(TORUS, whole.levels, settling + measuring, count)
    measured = np.zeros_like(measuring)
    for number in range(count):
        piece = pieces.piece_of(whole, shares, number, is_down, settle=4)
        assert piece.levels[-1] == whole.levels[-1] if is_down else piece.levels[0] == 0
        assert piece.settling.min() >= 1
        assert set(piece.levels[piece.measuring > 0]) <= set(np.flatnonzero(shares[number]))
        measured[piece.levels] += piece.measuring
    assert measured.tolist() == measuring.tolist()
    if count == 1:
        assert piece.settling.tolist() == settling.tolist()


@pytest.mark.parametrize("side", [96, 512, 1024])
def test_a_minute_of_work_for_each_of_1024_ranks_keeps_them_all_busy(side):
    model = Potts(lattice.square(side), 10)
    sweeps = 1024 * 60 / (3.3e-9 * side**2)
    assert ScanSettings.for_model(model).pieces_of_a_round(model, sweeps) >= 4 * 1024


def test_the_wall_time_counts_the_ranks_that_a_round_leaves_idle():
    forecast = Forecast(1, 1, 1000.0, [(0.2, 16), (0.8, 200)])
    assert forecast.wall_seconds(1) == pytest.approx(1000)
    assert forecast.wall_seconds(128) == pytest.approx(200 / 16 + 2 * 800 / 200)


def test_a_scan_in_stretches_is_right_and_survives_any_stop(here, short_pieces):
    whole = nesa.scan(TORUS, error=0.06, seed=1)
    assert max(short_pieces) >= 4
    assert_matches_reference(whole, None, 15, relative=0.05, absolute=0.05)
    run = nesa.scan(TORUS, error=0.06, seed=1, output="run.h5", max_time=1e-9)
    while not run.complete:
        run = nesa.resume("run.h5", max_time=0.15)
    assert_same_results(run, whole)
    assert run.info()["sweeps_by_rank"] == [whole.info()["sweeps_done"]]


@pytest.mark.parametrize("name", ["field", "couplings"])
def test_a_scan_with_weights_is_right_in_pieces(short_pieces, name):
    table = nesa.scan(MODELS[name], error=0.004, beta=1, seed=1).thermodynamics(1)
    assert max(short_pieces) >= 2
    exact = enumerated(MODELS[name], 1)["ln_z"]
    assert_agrees(table["ln_z"], table["ln_z_err"], exact, at_most=0.005, replicas=15)
