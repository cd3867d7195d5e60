"""The constrained Swendsen–Wang sweep, written to be obviously right, and exact enumerations."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.special import logsumexp


def clusters(sites, bonds):
    """For each site, the lowest site that the bonds connect it to."""
    neighbours = [[] for _ in range(sites)]
    for a, b in bonds:
        neighbours[a].append(b)
        neighbours[b].append(a)
    label = [None] * sites
    for start in range(sites):
        pending = [start]
        while pending:
            site = pending.pop()
            if label[site] is None:
                label[site] = start
                pending += neighbours[site]
    return np.array(label)


def sweep(rng, sites, edges, q, active, threshold, downwards):
    """Colour the clusters, then flip coins on equal edges until they beat (D*, x*)."""
    spins = rng.integers(q, size=sites)[clusters(sites, edges[active].tolist())]
    equal = spins[edges[:, 0]] == spins[edges[:, 1]]
    sign = -1 if downwards else 1
    while True:
        active = equal & (rng.random(len(edges)) < 0.5)
        x = rng.random()
        if (sign * active.sum(), x) > (sign * threshold[0], threshold[1]):
            return active, x


def torus_edges(lx, ly):
    """Each site's edge to the left, then each site's edge upwards."""
    sites = [(x, y) for y in range(ly) for x in range(lx)]
    left = [(y * lx + x, y * lx + (x - 1) % lx) for x, y in sites]
    up = [(y * lx + x, (y - 1) % ly * lx + x) for x, y in sites]
    return np.array(left + up)


def cluster_counts(sites, edges):
    """The number of clusters of every bond set, indexed by its bits."""
    labels = np.arange(sites, dtype=np.int8)[None]
    for a, b in edges:
        joined = np.where(labels == labels[:, [a]], labels[:, [b]], labels)
        labels = np.concatenate([labels, joined])
    return (labels == np.arange(sites)).sum(axis=1)


@cache
def spin_states(model):
    """The energy and |M|/N of every state whose first spin is 0, which is one in q of all."""
    sites = model.lattice.n_sites
    q = model.q
    spins = np.indices((1,) + (q,) * (sites - 1), dtype=np.int8).reshape(sites, -1)
    energy = sum((spins[a] != spins[b]).astype(int) for a, b in model.lattice.edges)
    return energy, np.abs(sum(np.exp(2j * np.pi * row / q) for row in spins)) / sites


def enumerated(model, beta):
    """The columns of a table, by summing over all spin states."""
    energy, m = spin_states(model)
    sites = model.lattice.n_sites
    ln_z = logsumexp(-beta * energy)
    p = np.exp(-beta * energy - ln_z)
    ln_z += math.log(model.q)
    return {
        "ln_z": ln_z,
        "free_energy": -ln_z / (beta * sites),
        "energy": p @ energy / sites,
        "entropy": (ln_z + beta * p @ energy) / sites,
        "heat_capacity": beta**2 * p @ (energy - p @ energy) ** 2 / sites,
        "magnetization": p @ m,
        "magnetization_squared": p @ m**2,
        "susceptibility": beta * sites * p @ (m - p @ m) ** 2,
        "binder_ratio": p @ m**4 / (p @ m**2) ** 2,
    }


def cubic_ising_ln_z(side, beta):
    """ln Z of the periodic cubic lattice at q = 2, by a transfer matrix between its planes."""
    planes = np.array(list(itertools.product((0, 1), repeat=side * side)))
    within = sum(planes[:, a] != planes[:, b] for a, b in torus_edges(side, side))
    between = (planes[:, None] != planes).sum(axis=2)
    transfer = np.exp(-beta * (between + within))
    return math.log(np.trace(np.linalg.matrix_power(transfer, side)))


def ising_counts(side):
    """The exact g(E) of an even square torus, by expanding Kaufman's closed form.

    As Beale showed, it is a polynomial in x = e^(−β). Evaluated with
    enough digits at x = 2^(−N−8), each coefficient has N + 8 binary digits to itself.
    """
    import mpmath

    sites = side * side
    digits = side * side + 8
    with mpmath.workprec((2 * sites + 8) * digits):
        x = mpmath.ldexp(1, -digits)
        cosh = (1 / x + x) / 2
        sinh = (1 / x - x) / 2
        cosine = [mpmath.mpf(1)]
        turn = mpmath.cospi(mpmath.mpf(1) / side)
        growth = []
        cosine.append(turn)
        while len(cosine) < 2 * side:
            cosine.append(2 * turn * cosine[-1] - cosine[-2])
        for value in cosine:
            c = cosh * cosh / sinh - value
            growth.append((c + mpmath.sqrt(c * c - 1)) ** (side // 2))
        total = sum(
            mpmath.fprod(g + sign / g for g in growth[parity::2])
            for parity in (0, 1)
            for sign in (1, -1)
        )
        z = total / 2 * (2 * sinh) ** (sites // 2) * x**sites
        packed = int(mpmath.nint(mpmath.ldexp(z, 2 * sites * digits)))
    return [
        (packed >> (2 * sites - energy) * digits) % 2**digits for energy in range(2 * sites + 1)
    ]
