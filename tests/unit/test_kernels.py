"""The packed kernels against the plain oracle, on lattices of every shape."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from parallel_nesa import Potts, lattice
from parallel_nesa.kernels.moves.flood import flood
from parallel_nesa.kernels.moves.grid import GIANT, LEFT, Grid
from parallel_nesa.kernels.moves.spin_move import make_adjacency
from parallel_nesa.kernels.moves.sweeper import make_sweeper
from parallel_nesa.kernels.primitives import bits
from parallel_nesa.kernels.primitives.compiler import cpu_features
from parallel_nesa.kernels.steps.nested import heap
from parallel_nesa.kernels.steps.nested.plan import plan_draws
from parallel_nesa.kernels.steps.nested.population import DRAW, WALKER
from parallel_nesa.model.unit_cells import UNIT_CELLS, Bond, UnitCell
from parallel_nesa.sampling.nested.balance import Balance
from parallel_nesa.sampling.scan.balance import evened_out

from support import oracle
from support.compiled import kernel_edges, move_spins_of, run_sweeps, unpack

pytestmark = pytest.mark.filterwarnings("ignore::parallel_nesa.NesaWarning")
words = st.integers(-(2**63), 2**63 - 1)
seeds = st.integers(0, 2**32)
widths = st.integers(3, 140) | st.sampled_from([31, 32, 33, 63, 64, 65, 127, 128, 129])
densities = st.floats(0, 1) | st.floats(0.4, 0.8)


def check_sweep(graph, density, seed):
    rng = np.random.default_rng(seed)
    sweeper = make_sweeper(Potts(graph, 256))
    sweeper.stream[0] = seed
    edges = kernel_edges(sweeper)
    assert lattice.from_edges(edges, graph.n_sites) == graph
    active = rng.random(len(edges)) < density
    colourings = []
    for _ in range(8):
        (spins,), (bonds,), _, n, _ = run_sweeps(sweeper, active, 1)
        equal = spins[edges[:, 0]] == spins[edges[:, 1]]
        assert np.array_equal(unpack(sweeper, sweeper.candidates), equal)
        assert n == equal.sum()
        assert not (bonds & ~equal).any()
        colourings.append(spins)
    # Eight colourings from 256 tell any two clusters apart.
    signature = np.column_stack(colourings).view(np.int64).ravel()
    _, first, inverse = np.unique(signature, return_index=True, return_inverse=True)
    assert np.array_equal(first[inverse], oracle.clusters(graph.n_sites, edges[active].tolist()))
    return sweeper.layout


@settings(max_examples=300)
@given(widths, st.integers(3, 24), densities, seeds)
@example(512, 70, 0.55, 0)
@example(3, 300, 0.8, 0)
def test_torus_clusters_are_those_of_the_oracle(lx, ly, density, seed):
    assert isinstance(check_sweep(lattice.square(lx, ly), density, seed), Grid)


@st.composite
def grids(draw):
    """Periodic, open or masked, with any neighbours."""
    name = draw(st.sampled_from([name for name, cell in UNIT_CELLS.items() if cell.is_grid]))
    cell = UNIT_CELLS[name]
    kind = draw(st.sampled_from(["periodic", "open", "masked"]))
    shape = (
        draw(st.integers(3, 70)),
        *(draw(st.integers(3, 6)) for _ in range(cell.dimensions - 1)),
    )
    if kind != "masked" or name == "triangular":
        return lattice.regular(name, shape, periodic=kind == "periodic")
    mask = np.random.default_rng(draw(seeds)).random(shape[::-1]) < 0.8
    mask.flat[:2] = True
    return lattice.from_mask(np.pad(mask, draw(st.integers(0, 2))), cell.neighbours)


@settings(max_examples=150)
@given(grids(), densities, seeds)
def test_the_clusters_of_any_grid_are_those_of_the_oracle(graph, density, seed):
    layout = check_sweep(graph, density * 4 / max(4, graph.unit_cell.neighbours / 2), seed)
    assert isinstance(layout, Grid) or graph.n_sites < 60  # a few pixels may fill too little


@pytest.mark.parametrize("offset", [(1, -1), (-1, -1), (-1, 1), (2, 0)])
def test_a_new_lattice_is_swept_rightly_whichever_way_its_bonds_point(monkeypatch, offset):
    cell = UnitCell(1, (*UNIT_CELLS["square"].bonds, Bond(0, 0, offset)), 5)
    monkeypatch.setitem(UNIT_CELLS, "new", cell)
    graph = lattice.regular("new", (13, 12))
    check_sweep(graph, 0.3, 1)
    sweeper = make_sweeper(Potts(graph, 3), "mixed")
    assert isinstance(sweeper.layout, Grid) == (offset == (-1, 1))
    if offset == (-1, 1):
        assert not bits.unpack(sweeper.spin_move.sets)[:, graph.edges].all(axis=-1).any()


@settings(max_examples=150)
@given(grids(), st.integers(2, 256) | st.integers(2, 12), densities, seeds)
def test_moves_of_spins_keep_track_of_n_and_m(graph, q, density, seed):
    sweeper = make_sweeper(Potts(graph, q), "mixed")
    edges = kernel_edges(sweeper)
    active = np.random.default_rng(seed).random(sweeper.edges) < density
    spins, bonds, _, n, m = run_sweeps(sweeper, active, 6, fixed=True)
    equal = spins[:, edges[:, 0]] == spins[:, edges[:, 1]]
    assert spins.max() < q
    assert n == equal[-1].sum()
    assert (bonds.sum(axis=1) == active.sum()).all()
    assert not (bonds & ~equal).any()
    assert m == pytest.approx(abs(np.exp(2j * np.pi * spins[-1] / q).mean()), abs=1e-10)


@given(grids())
def test_sites_that_move_together_do_not_touch(graph):
    assume(graph.unit_cell.neighbours <= 8 and graph.mask is None)
    check_independent_sets(graph)


def test_sites_of_a_mask_that_move_together_do_not_touch():
    mask = np.random.default_rng(1).random((9, 70)) < 0.8
    for neighbours in (4, 8):
        check_independent_sets(lattice.from_mask(np.pad(mask, 1), neighbours))


def check_independent_sets(graph):
    sweeper = make_sweeper(Potts(graph, 3), "mixed")
    sets = bits.unpack(sweeper.spin_move.sets)[:, bits.unpack(sweeper.is_site)]
    assert (sets.sum(axis=0) == 1).all()
    assert not sets[:, graph.edges].all(axis=-1).any()


@given(st.integers(2, 200), st.integers(1, 500), densities, seeds)
def test_graph_clusters_are_those_of_the_oracle(sites, edges, density, seed):
    rng = np.random.default_rng(seed)
    one = rng.integers(sites, size=edges)
    other = (one + rng.integers(1, sites, size=edges)) % sites
    check_sweep(lattice.from_edges(np.column_stack([one, other]), sites), density, seed)


@given(widths, st.integers(3, 9), st.integers(2, 256) | st.integers(2, 30), densities, seeds)
def test_magnetization_is_the_length_of_the_sum_of_phases(lx, ly, q, density, seed):
    sweeper = make_sweeper(Potts(lattice.square(lx, ly), q))
    active = np.random.default_rng(seed).random(sweeper.edges) < density
    (spins,), _, _, _, m = run_sweeps(sweeper, active, 1)
    assert spins.max() < q
    assert m == pytest.approx(abs(np.exp(2j * np.pi * spins / q).mean()), abs=1e-10)


@given(widths, densities, st.booleans(), st.floats(1e-12, 1), seeds)
def test_a_sweep_stays_beyond_its_threshold(lx, density, downwards, margin, seed):
    sweeper = make_sweeper(Potts(lattice.square(lx, 5), 3))
    active = np.random.default_rng(seed).random(sweeper.edges) < density
    level = int((active != downwards).sum())
    _, bonds, margins, _, _ = run_sweeps(sweeper, active, 20, downwards, level, margin)
    levels = (bonds != downwards).sum(axis=1)
    assert ((levels > level) | ((levels == level) & (margins < margin))).all()
    assert (margins > 0).all()


compiled_flood = numba.njit(flood)


@pytest.mark.parametrize(
    "graph", [*map(lattice.square, (16, 20, 64, 100)), lattice.cubic(16)], ids=repr
)
def test_the_flood_finds_most_of_the_giant_cluster_and_nothing_else(graph):
    sweeper = make_sweeper(Potts(graph, 2))
    sites = graph.n_sites
    edges = kernel_edges(sweeper)
    planes = sweeper.layout.planes
    padding = sweeper.layout.padding
    active = np.random.default_rng(1).random(len(edges)) < 0.8
    active &= np.isin(edges[:, 0] - edges[:, 1], np.cumprod((1, *graph.shape[:-1])))
    planes[LEFT:, padding:-padding] = [bits.pack(one) for one in active.reshape(-1, sites)]
    compiled_flood(sweeper.layout)
    wet = np.flatnonzero(bits.unpack(planes[GIANT, padding:]))
    label = oracle.clusters(sites, edges[active].tolist())
    assert len(set(label[wet])) == 1
    assert len(wet) > 0.8 * np.bincount(label).max()


@numba.njit
def spread(seeds, links):
    return bits.spread_up(seeds, links), bits.spread_down(seeds, links, 6)


@given(words, words, words)
def test_bits_spread_along_their_links(seeds, links, more_links):
    links = links | more_links
    up = down = seeds % 2**64
    for _ in range(64):
        up |= (up << 1) & links % 2**64
        down |= (down & links) >> 1
    assert [word % 2**64 for word in spread(seeds, links)] == [up, down]


@numba.njit
def heap_order(walkers):
    queue = np.zeros(len(walkers), np.int64)
    for walker in range(len(walkers)):
        heap.push(walkers, queue, walker, walker)
    return [heap.pop(walkers, queue, size) for size in range(len(walkers), 0, -1)]


@given(st.lists(st.tuples(st.integers(0, 4), st.floats(0, 1)), min_size=1, max_size=60))
def test_the_heap_yields_the_worst_walker_first(keys):
    walkers = np.zeros(len(keys), WALKER)
    walkers["level"], walkers["margin"] = zip(*keys, strict=True)
    assert [keys[at] for at in heap_order(walkers)] == sorted(keys, key=lambda k: (k[0], -k[1]))


compiled_plan = numba.njit(plan_draws)


@given(st.integers(1, 40), st.integers(0, 100), st.integers(0, 100), seeds)
def test_the_plan_is_even_and_sends_the_fewest_walkers(ranks, up, down, seed):
    draws = np.zeros(up + down, DRAW)
    draws["branch"][up:] = 1
    draws["source"] = np.random.default_rng(seed).integers(ranks, size=len(draws))
    compiled_plan(draws, len(draws), Balance(ranks).turns(len(draws)), np.zeros(ranks, np.int64))
    assert np.ptp(np.bincount(draws["rank"], minlength=ranks)) <= 1
    for branch in (draws[:up], draws[up:]):
        load, parents = (np.bincount(branch[name], minlength=ranks) for name in ("rank", "source"))
        assert np.ptp(load) <= 1
        assert (branch["rank"] != branch["source"]).sum() == np.maximum(parents - load, 0).sum()


@pytest.mark.parametrize(
    ("seconds", "shares"),
    [
        ([8, 8], [8, 8]),
        ([8, 8.4], [8, 8]),
        ([10, 8], [7, 9]),
        ([8, 800], [10, 6]),
        ([8, 0], [8, 8]),
    ],
)
def test_a_faster_rank_gets_more_draws_within_limits(seconds, shares):
    balance = Balance(2)
    for _ in range(40):
        balance.observe(np.array(seconds), np.array([8, 8]))
    assert np.bincount(balance.turns(16)).tolist() == shares


@given(st.lists(st.tuples(st.integers(0, 4), st.just(1.0) | st.floats(0, 1)), min_size=1))
def test_the_next_piece_goes_to_the_rank_that_is_free_first_and_begun_ones_stay(pieces):
    before, left = map(np.array, zip(*pieces, strict=True))
    begun = left < 1
    after = evened_out(before, left, begun, 5)
    assert np.array_equal(after[begun], before[begun])
    busy = [left[begun & (before == rank)].sum() for rank in range(5)]
    assert np.allclose([busy[rank] for rank in after[~begun][:5]], sorted(busy)[: sum(~begun)])
    assert np.ptp(np.bincount(after[~begun], minlength=5)) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx,+avx2,+ssse3", None])
def test_a_cpu_with_fewer_vector_extensions_gives_the_same_run(features):
    fewer = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    if features is None:
        fewer = {"NUMBA_ENABLE_AVX": "0"}
    elif not all(one in cpu_features().split(",") for one in features.split(",") if one):
        pytest.skip("this CPU lacks them")
    program = (
        "import parallel_nesa as n, zlib;"
        "run = n.sample(n.Potts(n.lattice.square(70, 3), 5), sweeps=2, replicas=1, seed=1);"
        "print(zlib.crc32(run.records[0].level_sums))"
    )
    sums = [
        subprocess.check_output([sys.executable, "-c", program], env={**os.environ, **cpu})
        for cpu in ({}, fewer)
    ]
    assert sums[0] == sums[1]


@given(st.integers(0, 2**32), st.integers(2, 9), st.floats(0.02, 0.98), st.integers(3, 300))
def test_the_table_of_chances_decides_as_the_exact_rule_does(seed, q, share, sites):
    """A field of zeros changes no weight, but turns the table off."""
    rng = np.random.default_rng(seed)
    edges = np.unique(np.sort((sites * rng.random((4 * sites, 2)) ** 2).astype(int)), axis=0)
    edges = np.vstack([edges[edges[:, 0] != edges[:, 1]], [[0, 1]]])
    start = (rng.integers(q, size=sites) * (rng.random(sites) > share)).astype(np.uint8)
    n = int(np.sum(start[edges[:, 0]] == start[edges[:, 1]]))
    ends = []
    for field in (None, np.zeros((sites, q))):
        spins = start.copy()
        move_spins_of(
            make_adjacency(edges, sites, field), np.array([seed]), spins, q, n, int(share * n)
        )
        ends.append(spins.tolist())
    assert ends[0] == ends[1]
