"""Single-spin Metropolis updates under any weight of the energy."""

import math
from typing import NamedTuple

import numpy as np

from ..model import Potts
from .bits import high_product, pointer, shift_right, wrapping_multiply
from .compiler import Buffer, entry_point, inline
from .magnetization import magnetization, make_phases
from .streams import advance, open_stream

_BRANCH = 3  # keeps these streams apart from those of nested sampling
TO_COLD, TO_HOT = 1, 2  # where a chain heads; 0 until it has touched an end

# Bounds on ln u from the leading digits of u settle all but one test in a thousand.
_DIGITS = 10
_LN_BOUND = np.concatenate([[-np.inf], np.log(np.arange(1, 2**_DIGITS + 1) / 2**_DIGITS)])


class Neighbourhood(NamedTuple):
    q: int
    hot_energy: int  # the mean at β = 0, rounded down
    first: np.ndarray  # site i has the neighbours[first[i]:first[i + 1]]
    neighbours: np.ndarray
    phases: np.ndarray
    stream: np.ndarray


def make_neighbourhood(model: Potts) -> Neighbourhood:
    lattice = model.lattice
    site, neighbour = np.concatenate([lattice.edges, lattice.edges[:, ::-1]]).T
    order = np.argsort(site, kind="stable")
    return Neighbourhood(
        q=model.q,
        hot_energy=max(1, lattice.n_edges * (model.q - 1) // model.q),
        first=np.searchsorted(site[order], np.arange(lattice.n_sites + 1)).astype(np.uint32),
        neighbours=neighbour[order].astype(np.uint32),
        phases=make_phases(model.q),
        stream=np.zeros(1, dtype=np.int64),
    )


@entry_point
def run_metropolis(
    graph: Neighbourhood,
    spins: Buffer,
    heading: int,
    ln_weight: Buffer,
    label: tuple[int, int, int],
    sweeps: int,
    histogram: Buffer,
    magnetic_sums: Buffer,
) -> tuple[int, int]:
    """Sweep one chain. Returns its heading, and how often it crossed the range of energies.

    `spins` has 64 bytes of room at its end, and `label` is (seed, chain, round).
    """
    open_stream(graph.stream, label[0], label[1], _BRANCH, label[2], 0)
    sites = len(graph.first) - 1
    first, neighbours = pointer(graph.first, 0), pointer(graph.neighbours, 0)
    colours, weights, visits = pointer(spins, 0), pointer(ln_weight, 0), pointer(histogram, 0)
    counter, energy, crossings = graph.stream[0], _energy(graph, spins), 0
    for _ in range(sweeps):
        for site in range(sites):
            counter, word = advance(counter)
            # The old colour is a proposal too: else q=2 at β=0 would flip every spin in turn.
            old, new = colours[site], high_product(word, graph.q)
            proposed = energy
            for at in range(first[site], first[site + 1]):
                colour = colours[neighbours[at]]
                proposed += int(colour == old) - int(colour == new)
            if _accept(weights[proposed] - weights[energy], wrapping_multiply(word, graph.q)):
                colours[site], energy = new, proposed
                if energy == 0 and heading != TO_HOT:
                    crossings, heading = crossings + (heading != 0), TO_HOT
                elif energy >= graph.hot_energy and heading != TO_COLD:
                    crossings, heading = crossings + (heading != 0), TO_COLD
            visits[energy] += 1
        m = magnetization(colours, sites, graph.q, pointer(graph.phases, 0))
        for column, value in enumerate((1.0, m, m * m, (m * m) * (m * m))):
            magnetic_sums[energy, column] += value
    return heading, crossings


@inline
def _accept(gain: float, word: int) -> bool:
    """Whether ln u < gain, for the uniform u whose binary digits are `word`."""
    leading = shift_right(word, 64 - _DIGITS)
    if gain < _LN_BOUND[leading]:
        return False
    return gain >= _LN_BOUND[leading + 1] or shift_right(word, 11) * 2.0**-53 < math.exp(gain)


@inline
def _energy(graph: Neighbourhood, spins: Buffer) -> int:
    unequal = 0
    for site in range(len(graph.first) - 1):
        for at in range(graph.first[site], graph.first[site + 1]):
            unequal += spins[site] != spins[graph.neighbours[at]]
    return unequal // 2
