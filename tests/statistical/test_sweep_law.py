"""The law that the sweep samples, against exact enumeration."""

import numba
import numpy as np
import pytest
from scipy import special, stats

from parallel_nesa import Potts, lattice
from parallel_nesa.kernels.moves.bond_count import draw_count
from parallel_nesa.kernels.moves.subset import choose_subset, keep_each
from parallel_nesa.kernels.moves.sweeper import make_sweeper
from parallel_nesa.kernels.primitives.bits import pack
from parallel_nesa.kernels.primitives.streams import open_stream, random_fraction

from support import oracle
from support.checks import RARE, assert_follows
from support.compiled import kernel_edges, run_sweeps

Q = 3
X_STAR = 0.7
THRESHOLDS = {
    "bulk": (5, False),
    "tail": (14, False),
    "last": (17, False),
    "down-bulk": (9, True),
    "down-tail": (2, True),
}


def constrained_law(edges, bonds_star, downwards):
    """For each bond set of 3 × 3: its weight, its D and its number of clusters."""
    clusters = oracle.cluster_counts(9, edges)
    bonds = np.array([index.bit_count() for index in range(2**18)])
    beyond = bonds < bonds_star if downwards else bonds > bonds_star
    return float(Q) ** clusters * np.where(bonds == bonds_star, 1 - X_STAR, beyond), bonds, clusters


def assert_classes_follow(visited, weight, bonds, clusters):
    kind = 10 * bonds + clusters
    assert_follows(np.bincount(kind[visited], minlength=kind.max() + 1), np.bincount(kind, weight))


@pytest.mark.parametrize("moves", ["clusters", "mixed"])
@pytest.mark.parametrize("kernel", ["torus", "graph"])
@pytest.mark.parametrize(("bonds_star", "downwards"), THRESHOLDS.values(), ids=THRESHOLDS)
def test_the_stationary_law_is_the_constrained_prior(moves, kernel, bonds_star, downwards):
    square = lattice.square(3)
    sweeper = make_sweeper(
        Potts(square if kernel == "torus" else lattice.from_edges(square.edges), Q), moves
    )
    level = 18 - bonds_star if downwards else bonds_star
    start = np.full(18, not downwards)
    thin = 20 if moves == "clusters" else 10
    sweeps = 80_000 * thin
    _, active, margins, _, _ = run_sweeps(sweeper, start, sweeps, downwards, level, 1 - X_STAR)
    visited = active[thin - 1 :: thin] @ (1 << np.arange(18))
    margins = margins[thin - 1 :: thin]
    weight, bonds, clusters = constrained_law(kernel_edges(sweeper), bonds_star, downwards)

    assert_classes_follow(visited, weight, bonds, clusters)
    # Single bond sets where they are few; else by their first ten edges.
    cell = np.arange(2**18) % (2**18 if np.count_nonzero(weight) < 5000 else 2**10)
    assert_follows(np.bincount(cell[visited], minlength=cell.max() + 1), np.bincount(cell, weight))
    uniform = margins / np.where(bonds[visited] == bonds_star, 1 - X_STAR, 1)
    assert stats.kstest(uniform, "uniform").pvalue > RARE


SMALL_GRIDS = {
    "even-torus": (lattice.square(4), 2),
    "odd-torus": (lattice.square(3, 4), 3),
    "open": (lattice.square(3, periodic=False), 5),
    "triangular": (lattice.triangular(3), 4),
    "eight": (lattice.square(3, 4, neighbours=8), 3),
    "mask": (lattice.from_mask([[1, 1, 0], [0, 1, 1], [1, 0, 0]]), 40),
    "graph": (lattice.honeycomb(2), 6),
}


@pytest.mark.parametrize("share", [0.15, 0.5, 0.75])
@pytest.mark.parametrize(("graph", "q"), SMALL_GRIDS.values(), ids=SMALL_GRIDS)
def test_at_fixed_bonds_mixed_moves_give_each_n_its_weight(graph, q, share):
    model = Potts(graph, q)
    bonds = max(1, int(share * graph.n_edges))
    states = np.bincount(graph.n_edges - oracle.spin_states(model)[0])
    start = np.arange(graph.n_edges) < bonds
    spins = run_sweeps(make_sweeper(model, "mixed"), start, 400_000, fixed=True)[0][9::10]
    n = (spins[:, graph.edges[:, 0]] == spins[:, graph.edges[:, 1]]).sum(axis=1)
    law = states * special.comb(np.arange(len(states)), bonds)
    assert_follows(np.bincount(n, minlength=len(law)), law)


@pytest.mark.parametrize(("bonds_star", "downwards"), [THRESHOLDS["bulk"], THRESHOLDS["down-bulk"]])
def test_the_plain_sweep_has_the_same_law(bonds_star, downwards):
    rng = np.random.default_rng(1)
    edges = oracle.torus_edges(3, 3)
    active = np.full(18, not downwards)
    visited = []
    for _ in range(20_000):
        active, _ = oracle.sweep(rng, 9, edges, Q, active, (bonds_star, X_STAR), downwards)
        visited.append(active @ (1 << np.arange(18)))
    assert_classes_follow(visited[9::10], *constrained_law(edges, bonds_star, downwards))


@numba.njit
def many_counts(n, floor, margin):
    stream = np.ones(1, np.int64)
    return np.array([draw_count(stream, n, floor, margin)[0] for _ in range(100_000)])


@pytest.mark.parametrize(
    ("n", "floor"), [(0, 0), (1, 0), (7, -3), (64, 32), (1000, 507), (1000, 508), (1000, 900)]
)
@pytest.mark.parametrize("margin", [1e-9, 0.4])
def test_counts_follow_the_truncated_binomial(n, floor, margin):
    counts = np.arange(n + 1)
    law = stats.binom.pmf(counts, n, 0.5) * np.where(counts == floor, margin, counts > floor)
    assert_follows(np.bincount(many_counts(n, floor, margin), minlength=n + 1), law)


@numba.njit
def many_subsets(candidates, n, count, p):
    stream = np.ones(1, np.int64)
    chosen = np.zeros((60_000, len(candidates)), np.int64)
    for bonds in chosen:
        if count >= 0:
            choose_subset(stream, candidates, bonds, len(bonds), n, count)
        else:
            keep_each(stream, candidates, bonds, len(bonds), p)
    return chosen


@pytest.mark.parametrize("count", [0, 1, 3, 5, 8, 10, -1])
def test_every_subset_is_as_likely_as_it_should_be(count):
    places = [0, 1, 17, 63, 64, 65, 100, 127, 128, 190]
    chosen = many_subsets(pack(np.isin(np.arange(192), places)), 10, count, 0.3)
    flags = np.unpackbits(chosen.view(np.uint8), axis=1, bitorder="little")
    assert flags.sum() == flags[:, places].sum()
    size = np.array([index.bit_count() for index in range(1024)])
    law = (size == count) * 1.0 if count >= 0 else 0.3**size * 0.7 ** (10 - size)
    assert_follows(np.bincount(flags[:, places] @ (1 << np.arange(10)), minlength=1024), law)


@pytest.mark.parametrize("q", [2, 3, 10, 241, 256])
def test_colours_are_uniform_and_independent(q):
    sweeper = make_sweeper(Potts(lattice.square(32), q))
    spins = run_sweeps(sweeper, np.zeros(2048, bool), 4000, downwards=True, level=2048)[0]
    pairs = spins.reshape(-1, 2).astype(int) @ [q, 1]
    assert_follows(np.bincount(spins.ravel()), np.ones(q))
    assert_follows(np.bincount(pairs, minlength=q * q), np.ones(q * q))


@numba.njit
def first_numbers(labels):
    stream = np.zeros(1, np.int64)
    numbers = np.empty(len(labels))
    for row, label in enumerate(labels):
        open_stream(stream, label[0], label[1], label[2], label[3], label[4])
        numbers[row] = random_fraction(stream)
    return numbers


def test_streams_with_neighbouring_labels_are_unrelated():
    numbers = first_numbers(np.indices((8,) * 5).reshape(5, -1).T - 2).reshape((8,) * 5)
    assert len(np.unique(numbers)) == numbers.size
    for axis in range(5):
        pairs = (10 * np.moveaxis(numbers, axis, -1)).astype(int).reshape(-1, 2) @ [10, 1]
        assert_follows(np.bincount(pairs), np.ones(100))
