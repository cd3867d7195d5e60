"""Clusters in a field: each takes a colour with the weight exp Σ f of its sites."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, kernel

from .colour_draws import BATCH, Draws, draw_colours, exponentiate, make_draws


class Field(NamedTuple):
    ln_weights: np.ndarray  # site, colour
    draws: Draws
    cluster: np.ndarray  # scratch, by site: the number of its cluster
    totals: np.ndarray  # scratch, by colour and then cluster: their ln weights
    colours: np.ndarray  # scratch, by cluster


def make_field(ln_weights: np.ndarray) -> Field:
    sites, q = ln_weights.shape
    scratch = np.zeros(sites, np.uint32), np.zeros(sites * q), np.zeros(sites, np.uint8)
    return Field(ln_weights.copy(), make_draws(q), *scratch)


@kernel
def colour_trees_in_field(
    field: Field, stream: Buffer, parent: Buffer, spins: Buffer, sites: int, q: int
) -> None:
    """As `forest.colour_trees`. Some colour has to be allowed at all sites of each tree."""
    cluster = pointer(field.cluster, 0)
    totals = pointer(field.totals, 0)
    clusters = 0
    for site in range(sites):
        cluster[site] = clusters
        cluster[site] = cluster[parent[site]]
        clusters += parent[site] == site
    for at in range(clusters * q):
        totals[at] = 0.0
    for site in range(sites):
        ln_weights = pointer(field.ln_weights, q * site)
        own = pointer(totals, cluster[site])
        for colour in range(q):
            own[colour * clusters] += ln_weights[colour]

    colours = pointer(field.colours, 0)
    for first in range(0, clusters, BATCH):
        count = min(BATCH, clusters - first)
        for colour in range(q):
            batch = pointer(field.draws.weights, BATCH * colour)
            of_colour = pointer(totals, colour * clusters + first)
            for at in range(count):
                batch[at] = of_colour[at]
        exponentiate(field.draws, count)
        draw_colours(field.draws, stream, count)
        for at in range(count):
            colours[first + at] = pointer(field.draws.chosen, 0)[at]
    for site in range(sites):
        spins[site] = colours[cluster[site]]
