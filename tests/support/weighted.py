"""Small models with couplings and fields, and everything about them by enumeration."""

import itertools

import numpy as np

from parallel_nesa import Potts, lattice

_RNG = np.random.default_rng(1)
GRAPH = lattice.square(3, periodic=False)
FIELD = _RNG.normal(size=(9, 3))
COUPLINGS = _RNG.lognormal(size=12)
FORBIDDING = np.where(np.eye(9, 3) > 0, -np.inf, FIELD)  # so no one colour fits all sites
EXTREME = np.concatenate([[0, 0, 1e-2, 1e2], COUPLINGS[4:]])
UNIFORM = np.tile([0.3, 0, 0], (9, 1))
MODELS = {
    "field": Potts(GRAPH, 3, field=FIELD),
    "uniform field": Potts(GRAPH, 3, field=UNIFORM),
    "couplings": Potts(GRAPH, 3, COUPLINGS),
    "extremes": Potts(GRAPH, 3, EXTREME, FORBIDDING),
}


def states(model):
    """Those that are allowed, with their H and their Σ f."""
    sites = model.lattice.n_sites
    spins = np.array(list(itertools.product(range(model.q), repeat=sites)))
    field = np.zeros(len(spins)) if model.field is None else model.field[range(sites), spins].sum(1)
    spins = spins[np.isfinite(field)]
    one, other = model.lattice.edges.T
    energy = (spins[:, one] != spins[:, other]) @ model.coupling_of_each_edge
    return spins, energy, field[np.isfinite(field)]


def enumerated(model, beta):
    spins, energy, field = states(model)
    sites = spins.shape[1]
    ln_z = np.logaddexp.reduce(field - beta * energy)
    ln_p = field - beta * energy - ln_z
    p = np.exp(ln_p)
    m = np.abs(np.exp(2j * np.pi * spins / model.q).mean(axis=1))
    return {
        "ln_z": ln_z,
        "energy": p @ energy / sites,
        "entropy": -p @ ln_p / sites,
        "heat_capacity": beta**2 * (p @ energy**2 - (p @ energy) ** 2) / sites,
        "magnetization": p @ m,
        "favoured_share": p @ (spins == 0).mean(axis=1),
        "marginals": np.column_stack([p @ (spins == colour) for colour in range(model.q)]),
    }
