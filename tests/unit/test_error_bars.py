"""Errors and verdicts on synthetic input, whose right values are known without any sampling."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from parallel_nesa import NesaError, Potts, lattice
from parallel_nesa.analysis.coexistence import measure_coexistence
from parallel_nesa.analysis.density import Density
from parallel_nesa.analysis.estimate import Closure, Estimate, Variants, jackknife_variance
from parallel_nesa.analysis.nested.ladder import LadderEstimator
from parallel_nesa.analysis.peaks import measure_peaks
from parallel_nesa.analysis.solving import find_root
from parallel_nesa.analysis.spectrum import Counts, Spectrum
from parallel_nesa.analysis.thermodynamics import thermodynamics
from parallel_nesa.model.ladder import BondLadder, MatchLevels
from parallel_nesa.records.nested import EXCESS, EXCESS_SQUARED
from parallel_nesa.records.record import VISITS
from parallel_nesa.tables.table import Table

# Leave-one-out rows that deviate by these have a jackknife error of exactly 1.
UNIT = np.array([1, -1, 1, -1]) / math.sqrt(3)
SITES = 1024
Q = 10
BETA = 1.4
ENERGY = np.arange(2000.0)
ORDERED = 400
DISORDERED = 1000
WIDTH = 50


def two_peaks(tilt=0.0, shift=0.0, dip=0.0):
    """ln g for which, at BETA, the ordered peak weighs as much as Q disordered ones."""
    peaks = [
        math.log(weight) + stats.norm.logpdf(ENERGY, centre, WIDTH)
        for weight, centre in ((Q, ORDERED), (1, DISORDERED + shift))
    ]
    plateau = np.where(np.abs(ENERGY - 700) < 300, peaks[1].max() - 5 - dip, -np.inf)
    # The plateau is tilted like the chord between the peaks, and sags a little towards its middle.
    plateau += math.log(Q) * (DISORDERED - ENERGY) / 600 + ((ENERGY - 700) / 600) ** 2
    return np.maximum(np.maximum(*peaks), plateau) + (BETA + tilt) * ENERGY


def coexistence(doubt=0.0, **changes):
    rows = [
        two_peaks(**{name: size * unit for name, size in changes.items()}) for unit in (0, *UNIT)
    ]
    density = Density(
        ENERGY.astype(int), np.ones(len(ENERGY)), np.array(rows), SITES, doubt_of_dip=doubt
    )
    return measure_coexistence(density, BETA + 0.0005, Potts(lattice.square(32), Q))


def test_two_known_peaks_give_their_coexistence_values():
    found = coexistence()
    # The plateau's own weight moves it by 2e-5, and q + 1 in place of q would by 1.6e-4.
    assert found["equal_weight_beta"] == pytest.approx(BETA, abs=4e-5)
    assert found["ordered_energy"] == pytest.approx(ORDERED / SITES, abs=0.002)
    assert found["latent_heat"] == pytest.approx(600 / SITES, abs=0.005)
    assert found["barrier"] == pytest.approx(5, abs=0.05)
    assert found["interface_tension"] == pytest.approx(found["barrier"] / 64)


@pytest.mark.parametrize(
    ("change", "size", "errors"),
    [
        ("tilt", 1e-4, {"equal_weight_beta": 1e-4}),
        ("shift", 3, {"latent_heat": 3 / SITES, "disordered_energy": 3 / SITES}),
        ("doubt", 0.3, {"barrier": 0.3, "interface_tension": 0.3 / 64}),
        ("dip", 0.2, {"barrier": 0.2, "interface_tension": 0.2 / 64}),
    ],
)
def test_a_known_scatter_becomes_the_error_of_coexistence(change, size, errors):
    found = coexistence(**{change: size})
    assert {name: found[f"{name}_err"] for name in errors} == pytest.approx(errors, rel=0.05)


def test_a_dip_within_its_noise_is_no_coexistence():
    assert coexistence(dip=1.2) is not None
    assert coexistence(dip=1.3) is None


def free_edges(tilt=0.0, edges=200):
    """Independent edges of two colours, with ln g tilted: all averages move in β by that much."""
    n = np.arange(edges + 1)
    energy = edges - n
    m = (n / edges) ** 8
    ln_g = -special.betaln(n + 1, energy + 1) + tilt * energy
    model = Potts(lattice.from_edges([(site, (site + 1) % edges) for site in range(edges)]), 2)
    means = np.array([energy, energy**2, m, m**2, m**4])
    return Spectrum(model, Counts(ln_g, MatchLevels(model)), means)


def tilted_estimate(size):
    rows = Variants(lambda: map(free_edges, size * UNIT), jackknife_variance)
    return Estimate(free_edges(), [rows])


def test_a_known_scatter_becomes_the_error_of_the_peaks():
    found = measure_peaks(tilted_estimate(0.01))
    assert set(found) == {"heat_capacity_peak", "susceptibility_peak"}
    for name, peak in found.items():
        ends = [measure_peaks(Estimate(free_edges(tilt), []))[name] for tilt in (-0.01, 0.01)]
        for key in ("beta", "height"):
            assert peak[f"{key}_err"] == pytest.approx(
                abs(ends[1][key] - ends[0][key]) / 2, rel=0.03
            )
    # A two-level system has its peak where β tanh(β/2) = 2.
    assert found["heat_capacity_peak"]["beta"] == pytest.approx(2.399357, abs=1e-3)


def test_a_known_scatter_becomes_the_error_of_the_columns():
    table = thermodynamics(tilted_estimate(1e-3), np.array([1.0]))
    excited = special.expit(-1)
    assert table["ln_z_err"] == pytest.approx(1e-3 * 200 * excited, rel=1e-3)
    assert table["energy_err"] == pytest.approx(1e-3 * excited * (1 - excited), rel=1e-3)


def test_a_known_scatter_becomes_the_error_of_the_density():
    rows = np.array([two_peaks(tilt=1e-4 * unit) for unit in (0, *UNIT)])
    density = Density(ENERGY.astype(int), np.full(len(ENERGY), 100), rows, SITES)
    assert density.table()["ln_g_err"] == pytest.approx(1e-4 * ENERGY, abs=1e-9)
    assert density.microcanonical()["beta_err"] == pytest.approx(1e-4)


@pytest.mark.parametrize("replicas", [4, 16])
def test_the_closure_fails_just_beyond_students_limit(replicas):
    others = np.resize([1, -1], replicas) / math.sqrt(replicas - 1)
    limit = stats.t.isf(0.0027 / 2, replicas - 1)
    for sign in (1, -1):
        assert Closure.judge(0.98 * sign * limit, others) == Closure(
            0.98 * sign * limit, pytest.approx(1), True
        )
        assert Closure.judge(1.02 * sign * limit, others).ok is False


@pytest.mark.parametrize("cause", ["tau", "variance", "visits"])
def test_the_miss_goes_to_the_levels_by_their_variance_with_its_autocorrelation(cause):
    class Sums:
        total = np.zeros((6, 401))

    upper = {
        name: np.where(np.arange(401) >= 200, 9 if name == cause else 1, 1) for name in (cause, "")
    }
    visits = 9e6 / upper.get("visits", upper[""])
    variance = upper.get("variance", upper[""])
    Sums.total[[VISITS, EXCESS, EXCESS_SQUARED]] = visits, 10 * visits, (100 + variance) * visits
    times = Table(bond_fraction=np.linspace(0, 1, 401), tau_int=1.0 * upper.get("tau", upper[""]))
    ln_g = np.arange(401) * math.log(10) - special.gammaln(np.arange(401) + 1)
    ends = SimpleNamespace(ln_z_hot=0.0, ln_z_cold=ln_g[-1] - 1, lattice=lattice.square(20, 10))
    found, miss = LadderEstimator(Sums, BondLadder(ends), times).climb(Sums.total)
    assert miss == pytest.approx(1)
    assert ln_g[200] - found[200] == pytest.approx(0.1, abs=1e-3)


def test_a_root_is_found_or_its_absence_reported():
    assert find_root(lambda x: (math.exp(x) - 2, math.exp(x)), "it") == pytest.approx(math.log(2))
    with pytest.raises(NesaError, match="it did not converge"):
        find_root(lambda x: ((x - 0.3) ** 2 + 1, 2 * (x - 0.3)), "it")
