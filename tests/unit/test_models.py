"""Lattices, exact results, and the parsers of what users type."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import parallel_nesa as nesa
from parallel_nesa import InputError, Potts, exact, lattice
from parallel_nesa.analysis.fitting import fit_plane, fit_power, fit_power_unweighted
from parallel_nesa.model.temperatures import resolve_betas
from parallel_nesa.sampling.machinery.durations import parse_duration
from parallel_nesa.tables.notation import with_error

from support import oracle
from support.reference import reference_rows

MODEL = Potts(lattice.square(3), 4)


@pytest.mark.parametrize(
    ("graph", "degree", "triangles", "squares"),
    [
        (lattice.square(5, 6), 4, 0, 1),
        (lattice.triangular(5, 6), 6, 2, 3),
        (lattice.honeycomb(5, 6), 3, 0, 0),
        (lattice.kagome(5, 6), 4, 2 / 3, 0),
        (lattice.square(5, 6, neighbours=8), 8, 4, 12),
        (lattice.cubic(5, 6, 5), 6, 0, 3),
    ],
    ids=repr,
)
def test_lattices_have_the_right_neighbours_and_loops(graph, degree, triangles, squares):
    adjacency = np.zeros((graph.n_sites,) * 2, dtype=int)
    np.add.at(adjacency, tuple(graph.edges.T), 1)
    adjacency += adjacency.T
    assert adjacency.max() == 1
    assert (adjacency.sum(axis=0) == degree).all()
    walks = [np.trace(np.linalg.matrix_power(adjacency, n)) / graph.n_sites for n in (3, 4)]
    assert walks == [6 * triangles, degree * (2 * degree - 1) + 8 * squares]


def test_open_lattices_lack_the_edges_that_wrap():
    makers = (lattice.square, lattice.triangular, lattice.honeycomb, lattice.cubic)
    graphs = [make(3, periodic=False) for make in makers]
    assert [graph.n_edges for graph in graphs] == [12, 16, 21, 54]
    assert {lattice.from_edges(graph.edges, graph.n_sites).n_components for graph in graphs} == {1}


@pytest.mark.parametrize(
    "edges",
    [[], [(0, 0)], [(0, -1)], [(0, 1.5)], [(0, 1, 2)], [(0, 1), (2,)], [("a", "b")], [(0, 2**40)]],
)
def test_bad_edges_are_refused(edges):
    with pytest.raises(InputError):
        lattice.from_edges(edges)


@pytest.mark.parametrize("q", [1, 257, 2.5, "3", True, None])
def test_bad_q_is_refused(q):
    with pytest.raises(InputError, match="from 2 to 256"):
        Potts(lattice.square(3), q)


def test_an_offset_that_points_back_does_not_wrap_around_an_open_boundary():
    graph = lattice.square(4, 3, periodic=False, neighbours=8)
    steps = np.abs(np.diff(np.divmod(graph.edges, 4), axis=-1))
    assert (graph.n_edges, steps.max()) == (29, 1)


@given(
    st.sampled_from([(2, 4, 1), (2, 8, 2), (3, 6, 1), (3, 18, 2), (3, 26, 3)]), st.integers(0, 999)
)
def test_a_mask_joins_the_sites_within_its_neighbourhood(kind, seed):
    dimensions, neighbours, reach = kind
    mask = np.random.default_rng(seed).random((3, 5, 4)[:dimensions]) < 0.7
    mask.flat[:2] = True
    places = np.argwhere(mask)
    steps = places[:, None] - places
    near = (np.abs(steps).max(axis=-1) == 1) & ((steps**2).sum(axis=-1) <= reach)
    assert lattice.from_mask(mask, neighbours) == lattice.from_adjacency(near)


def test_the_interface_tension_is_borgs_and_jankes():
    assert [*map(exact.interface_tension, (10, 20))] == pytest.approx(
        [0.0473505, 0.185494], abs=1e-6
    )


def test_critical_points():
    assert exact.critical_beta(2, "kagome") == pytest.approx(math.log(3 + 2 * math.sqrt(3)) / 2)
    assert exact.critical_beta(4, "triangular") == pytest.approx(math.log(2))
    assert exact.critical_beta(2, "triangular") == pytest.approx(math.log(3) / 2)
    assert exact.critical_beta(2, "honeycomb") == pytest.approx(math.log(2 + math.sqrt(3)))
    for q in (3, 10, 256):
        dual = [math.expm1(exact.critical_beta(q, name)) for name in ("triangular", "honeycomb")]
        assert math.prod(dual) == pytest.approx(q)
    with pytest.raises(InputError, match="peak"):
        resolve_betas(Potts(lattice.cubic(3), 2), "critical")


@pytest.mark.parametrize("side", [8, 16, 32, 64, 128])
def test_the_ising_torus_matches_the_reference(side):
    for row in reference_rows(side, side, 2):
        found = exact.ising_torus(side, side, float(row["beta"]))[row["quantity"]][0]
        assert found == pytest.approx(float(row["value"]), rel=1e-7)


@given(st.sampled_from([(3, 3), (3, 5), (4, 3), (5, 3)]), st.floats(0.001, 30))
def test_the_ising_torus_matches_enumeration(shape, beta):
    found = exact.ising_torus(*shape, beta)
    known = oracle.enumerated(Potts(lattice.square(*shape), 2), beta)
    for name in ("ln_z", "free_energy", "energy", "entropy", "heat_capacity"):
        assert found[name][0] == pytest.approx(known[name], rel=1e-7, abs=1e-7)


def test_baxter_and_onsager():
    known = exact.baxter(10)
    (row,) = [r for r in reference_rows(512, 512, 10) if "Baxter" in r["source"]]
    assert known.ln_z * 512**2 + math.log(11) == pytest.approx(float(row["value"]), abs=1e-5)
    assert known.latent_heat == pytest.approx(0.69605, abs=1e-5)
    x = math.exp(-2.5)  # the low-temperature series
    series = [0, 0, 1 - 2 * x**4 - 8 * x**6 - 34 * x**8]
    assert exact.onsager_magnetization([0, 0.88, 2.5]) == pytest.approx(series, abs=1e-8)


def test_temperatures_in_all_their_forms():
    assert resolve_betas(MODEL, ["0.5", "critical", "1:2:3", 0]) == pytest.approx(
        [0.5, math.log(3), 1, 1.5, 2, 0]
    )
    assert resolve_betas(MODEL, temperature=["1:2:3", "critical"]) == pytest.approx(
        [1, 2 / 3, 0.5, math.log(3)]
    )


@given(
    st.text("0123456789.:-+einfa ", max_size=8) | st.floats(),
    st.sampled_from(["beta", "temperature"]),
)
def test_any_temperature_is_read_as_a_sound_beta_or_refused(given, name):
    try:
        betas = resolve_betas(MODEL, **{name: given})
    except InputError:
        return
    assert (np.isfinite(betas) & (betas >= 0)).all()


@given(st.integers(0, 9), st.integers(0, 23), st.integers(0, 59), st.integers(1, 59))
def test_durations(days, hours, minutes, seconds):
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    assert parse_duration(f"{days}-{hours:02}:{minutes:02}:{seconds:02}") == total
    assert parse_duration(f"{days * 24 + hours}:{minutes}:{seconds}") == total
    assert parse_duration(f"{total}s") == parse_duration(total) == total
    assert parse_duration(f"{seconds}m") == parse_duration(f"{seconds}:00") == 60 * seconds


@pytest.mark.parametrize("text", ["", "0", "-5s", "nan", "1e999", "5 parsecs", "1:2:3:4"])
def test_bad_durations_are_refused(text):
    with pytest.raises(InputError, match="90s"):
        parse_duration(text)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456, 0.0123, "1.235(12)"),
        (1.23456, 0.0999, "1.23(10)"),
        (196.54, 2.34, "196.5(2.3)"),
        (12427.3, 234.0, "12427(234)"),
        (3.2e-7, 4e-8, "3.20(40)e-7"),
        (2.302585093, 1e-16, "2.302585"),
        (None, None, "-"),
    ],
)
def test_notation(value, error, text):
    assert with_error(value, error) == text


def test_fits_recover_their_exponents():
    x = np.array([[1, 2, 4, 1, 2, 4], [1, 1, 1, 3, 3, 3.0]])
    assert fit_power(x[0], 3 * x[0] ** -0.5, 0.1).slope == pytest.approx(-0.5)
    exponent, error = fit_power_unweighted(
        np.array([1, 2.0]), np.array([3, 12.0]), np.array([0.03, 0.12])
    )
    assert (exponent, error) == pytest.approx((2, math.hypot(0.01, 0.01) / math.log(2)))
    slopes, errors = fit_plane(x, 2 * x[0] - x[1] + 5, 0.1)
    assert slopes == pytest.approx([2, -1])
    assert errors[1] == pytest.approx(0.1 / math.sqrt(6))


def test_the_public_names_are_these():
    promised = "Potts Run Table InputError NesaError NesaWarning canonical exact lattice load muca"
    assert set(nesa.__all__) >= {
        *promised.split(),
        "plot",
        "pool",
        "read_graph",
        "resume",
        "sample",
    }
    assert all(getattr(nesa, name) for name in nesa.__all__)
