"""Random models from the families that have exact answers, and a run's pulls against those."""

import itertools
from collections.abc import Callable
from functools import partial, reduce
from operator import mul
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from parallel_nesa import Potts, lattice, sample, scan

from . import solvers

BETAS = np.geomspace(1e-3, 10, 81)
# With a field or couplings, a scan stops at the last of these.
BETAS_TO_4 = BETAS[BETAS < 4]
COLUMNS = ("ln_z", "energy", "heat_capacity")


class Solvable(NamedTuple):
    model: Potts
    solve: Callable[[np.ndarray], solvers.Weight]

    def exact(self, betas=BETAS):
        """A row for each of the COLUMNS."""
        z = self.solve(betas)
        sites = self.model.lattice.n_sites
        return np.array([z.ln, z.mean / sites, betas**2 * z.variance / sites])


def pulls(run, exact, betas=BETAS):
    """(estimate − exact)/error, by column and β."""
    table = run.thermodynamics(betas)
    return np.array(
        [
            (table[name] - row) / table[f"{name}_err"]
            for name, row in zip(COLUMNS, exact, strict=True)
        ]
    )


def series_parallel(edges, q):
    graph = lattice.from_edges(edges)
    return Solvable(Potts(graph, q), partial(solvers.series_parallel, graph.n_sites, edges, q))


def cliques_in_a_row(sizes, tail, q):
    """Each clique is joined to the next by one edge, and the last to a path of `tail` sites."""
    starts = np.cumsum([0, *sizes]).tolist()
    edges = [
        edge
        for first, end in itertools.pairwise(starts)
        for edge in itertools.combinations(range(first, end), 2)
    ]
    bridges = [(site - 1, site) for site in (*starts[1:-1], *range(starts[-1], starts[-1] + tail))]

    def solve(betas):
        pieces = (solvers.clique(size, q, betas).times(1 / q) for size in sizes)
        return reduce(mul, pieces, solvers.bridge(q, betas) ** len(bridges)).times(q)

    return Solvable(Potts(lattice.from_edges(edges + bridges), q), solve)


def _log_uniform(rng, low, high):
    return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))))


def _any_q(rng):
    return int(rng.choice([2, 2, 3, 3, 4, 5, 7, 10, 20, 40]))


def hubs(rng, size):
    """A row of hubs. Each pair of neighbours shares some leaves, and the first has its own too."""
    count = int(rng.integers(2, 5))
    leaves = itertools.count(count)
    edges = [(0, next(leaves)) for _ in range(int(size * rng.uniform(0, 0.3)))]
    for hub, share in enumerate(rng.dirichlet(np.ones(count - 1))):
        for leaf in itertools.islice(leaves, 1 + int(share * size / 2.4)):
            edges += [(hub, leaf), (hub + 1, leaf)]
    return series_parallel(edges, _any_q(rng))


def two_tree(rng, size):
    """Each new site joins both ends of a random edge, which makes the degrees scale-free."""
    edges = [(0, 1)]
    for site in range(2, size // 2):
        edges += [(end, site) for end in edges[rng.integers(len(edges))]]
    return series_parallel(edges, _any_q(rng))


def diamonds(rng, size):
    """Again and again, every edge becomes several paths of two edges each."""
    paths = int(rng.integers(2, 5))
    edges = [(0, 1)]
    sites = itertools.count(2)
    while 4 * len(edges) * paths < 3 * size or len(edges) == 1:
        edges = [
            (end, middle)
            for edge in edges
            for middle in itertools.islice(sites, paths)
            for end in edge
        ]
    return series_parallel(edges, _any_q(rng))


def rings(rng, size):
    """Rings of any length and some dangling paths, each fixed at one site to those before."""
    edges = []
    sites = 1
    while len(edges) < size:
        length = _log_uniform(rng, 2, size / 2)
        path = [int(rng.integers(sites)), *range(sites, sites + length)]
        edges += itertools.pairwise(path + path[:1] * (rng.random() < 0.8))
        sites += length
    return series_parallel(edges, _any_q(rng))


def cliques(rng, size):
    """Cliques of falling size, and then a tail."""
    largest = int(np.sqrt(size * rng.uniform(0.4, 1.5)))
    ratios = np.cumprod([1, *rng.uniform(0.3, 0.9, rng.integers(0, 5))])
    sizes = np.maximum(3, (largest * ratios).astype(int)).tolist()
    return cliques_in_a_row(sizes, _log_uniform(rng, 1, size / 2), int(rng.integers(2, 7)))


def mask(rng, size):
    """Blobs with holes and stray pixels, at q=2."""
    side = int(np.sqrt(min(size, 2500) / 1.3))
    height = ndimage.gaussian_filter(rng.normal(size=(side, side)), rng.uniform(0.3, 4))
    is_site = height > np.quantile(height, rng.uniform(0.05, 0.4))
    graph = lattice.from_mask(is_site)
    solve = partial(solvers.planar_ising, np.argwhere(is_site), graph.edges)
    return Solvable(Potts(graph, 2), solve)


def strip(rng, size):
    """A strip of the square or the triangular lattice, or a bar of the cubic one."""
    q, width = ((2, 6), (3, 4), (4, 3), (6, 2))[rng.integers(4)]
    length = max(3, min(size, 3000) // (2 * width))
    graph = (
        partial(lattice.square, width),
        partial(lattice.triangular, max(2, width - 1)),
        partial(lattice.cubic, 2, max(1, width // 2)),
    )[rng.integers(3)](length, periodic=False)
    return Solvable(Potts(graph, q), partial(solvers.narrow, graph.n_sites, graph.edges, q))


FAMILIES = {one.__name__: one for one in (hubs, two_tree, diamonds, rings, cliques, mask, strip)}


def _any_couplings(rng, edges):
    """Log-normal ones, two kinds, or some that are 0."""
    return (
        rng.lognormal(0, rng.uniform(0.2, 1.5), edges),
        rng.choice([1, rng.uniform(0.05, 10)], edges),
        rng.uniform(0, 2, edges) * (rng.random(edges) < 0.8),
    )[rng.integers(3)]


def _any_field(rng, sites, q):
    """Mostly noisy data of classes that come in stretches; or a weak uniform field."""
    if rng.random() < 0.15:
        return np.tile(np.eye(q)[0] * rng.uniform(0.005, 0.3), (sites, 1))
    classes = rng.integers(q, size=sites).repeat(_log_uniform(rng, 3, 100))[:sites]
    noise = rng.uniform(0.3, 1.5)
    data = classes + noise * rng.normal(size=sites)
    field = -(((data[:, None] - np.arange(q)) / noise) ** 2) / 2
    is_forbidden = (rng.random(field.shape) < 0.02) & (field < field.max(axis=1, keepdims=True))
    return np.where(is_forbidden & (rng.random() < 0.3), -np.inf, field)


def _weighted(graph, q, couplings, field):
    solve = partial(solvers.narrow, graph.n_sites, graph.edges, q, couplings=couplings, field=field)
    return Solvable(Potts(graph, q, couplings, field), solve)


def few_sites(rng, size):
    """A dense random graph, with couplings, a field or both."""
    q, sites = ((2, 11), (3, 7), (5, 5))[rng.integers(3)]
    pairs = [pair for pair in itertools.combinations(range(sites), 2) if rng.random() < 0.6]
    graph = lattice.from_edges(pairs, sites)
    kind = rng.integers(3)
    couplings = _any_couplings(rng, graph.n_edges) if kind != 0 else None
    return _weighted(graph, q, couplings, _any_field(rng, sites, q) if kind != 1 else None)


def random_bonds(rng, size):
    """A mask with random couplings, at q=2."""
    graph = mask(rng, min(size, 1200)).model.lattice
    couplings = _any_couplings(rng, graph.n_edges)
    solve = partial(solvers.planar_ising, np.argwhere(graph.mask), graph.edges, couplings=couplings)
    return Solvable(Potts(graph, 2, couplings), solve)


def in_a_field(rng, size):
    """A strip or a bar with a field, and half of the time with couplings too."""
    plain = strip(rng, min(size, 1500)).model
    couplings = _any_couplings(rng, plain.lattice.n_edges) if rng.random() < 0.5 else None
    field = _any_field(rng, plain.lattice.n_sites, plain.q)
    return _weighted(plain.lattice, plain.q, couplings, field)


WEIGHTED_FAMILIES = {one.__name__: one for one in (few_sites, random_bonds, in_a_field)}


def draw(family, rng, fewest_edges, most_edges):
    """A model of that family, with roughly so many edges."""
    return (FAMILIES | WEIGHTED_FAMILIES)[family](rng, _log_uniform(rng, fewest_edges, most_edges))


# So loose that a run ends as soon as it may.
ANY_ERROR = 1e9


class Case(NamedTuple):
    family: str
    solvable: Solvable
    method: Callable
    options: dict
    error: str  # "loosest", "default" or "tight"
    tighter: float  # how many times a tight error is below the loosest

    @property
    def betas(self):
        return BETAS if self.solvable.model.is_plain else BETAS_TO_4

    def run(self, **more):
        def run(**given):
            options = self.options | given
            while not (found := self.method(self.solvable.model, **options)).has_results:
                options |= {"max_time": 3 * options["max_time"], "force": True}
            return found

        if self.error == "tight":
            loosest = run(error=ANY_ERROR, seed=self.options["seed"] + 10**6).largest_error()
            return run(error=loosest / self.tighter, **more)
        return run(error=ANY_ERROR if self.error == "loosest" else None, **more)


def random_case(method, number):
    """A graph and settings for "scan", "weighted" or "nested". The families take turns."""
    rng = np.random.default_rng(number)
    families = list(WEIGHTED_FAMILIES if method == "weighted" else FAMILIES)
    family = families[number % len(families)]
    if method == "weighted":
        graph = draw(family, rng, 100, 1500)
        is_closed = graph.model.field is None and rng.random() < 0.7
        options = {"chains": int(rng.choice([8, 16, 16, 32])), "beta_max": None if is_closed else 4}
        options["max_time"] = 6  # some are so glassy that they would never meet their error
    elif method == "scan":
        graph = draw(family, rng, 150, 12_000)
        options = {"chains": int(rng.choice([8, 8, 16, 16, 16, 16, 32, 64]))}
    else:
        graph = draw(family, rng, 40, 500)
        options = {"walkers": [None, None, 2, 4, 16][rng.integers(5)]}
    options |= {"moves": [None, None, "clusters", "mixed"][rng.integers(4)], "seed": number}
    tighter = rng.uniform(1.2, 3)
    error = str(rng.choice(["loosest", "default", "tight"], p=[0.4, 0.25, 0.35]))
    return Case(family, graph, sample if method == "nested" else scan, options, error, tighter)
