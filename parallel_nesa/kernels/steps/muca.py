"""Single-spin Metropolis updates under any weight of the energy."""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.measure import make_phases, measure_spins, spin_term
from parallel_nesa.kernels.primitives.bits import (
    high_product,
    pack,
    pointer,
    shift_right,
    wrapping_multiply,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point, inline
from parallel_nesa.kernels.primitives.streams import MUCA, advance, open_stream
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.muca import FIRST_MUCA_SPIN_SUM
from parallel_nesa.records.record import VISITS

TO_COLD = 1
TO_HOT = 2  # where a chain heads; 0 until it has touched an end

# Bounds on ln u from the leading digits of u settle all but one test in a thousand.
_DIGITS = 10
_LN_BOUND = np.concatenate([[-np.inf], np.log(np.arange(1, 2**_DIGITS + 1) / 2**_DIGITS)])


class Neighbourhood(NamedTuple):
    q: int
    sites: int
    hot_energy: int
    edges: np.ndarray
    # For each site in its turn, its own number, complemented, and then its neighbours; last, −1.
    schedule: np.ndarray
    is_site: np.ndarray
    phases: np.ndarray
    stream: np.ndarray


def make_neighbourhood(model: Potts) -> Neighbourhood:
    lattice = model.lattice
    everyone = np.arange(model.lattice.n_sites)
    own = np.column_stack([everyone, ~everyone])
    site, entry = np.concatenate([lattice.edges, lattice.edges[:, ::-1], own]).T
    # Even sites go before odd ones, so that an update seldom waits for the one before it.
    order = np.lexsort((entry >= 0, site, site % 2))
    return Neighbourhood(
        q=model.q,
        sites=lattice.n_sites,
        hot_energy=model.hot_energy,
        edges=np.array(lattice.edges, dtype=np.int32, order="C"),
        schedule=np.append(entry[order], -1).astype(np.int32),
        is_site=pack(everyone >= 0),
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
    seed, chain, round_number = label
    open_stream(graph.stream, seed, chain, MUCA, round_number, 0)
    is_site = pointer(graph.is_site, 0)
    phases = pointer(graph.phases, 0)
    energy = crossings = 0
    for edge in graph.edges:
        energy += spins[edge[0]] != spins[edge[1]]
    for _ in range(sweeps):
        energy = _sweep(
            graph, pointer(spins, 0), energy, pointer(ln_weight, 0), pointer(histogram, 0)
        )
        if energy == 0 and heading != TO_HOT:
            crossings = crossings + (heading != 0)
            heading = TO_HOT
        elif energy >= graph.hot_energy and heading != TO_COLD:
            crossings = crossings + (heading != 0)
            heading = TO_COLD
        measured = measure_spins(spins, is_site, len(graph.is_site), graph.sites, graph.q, phases)
        magnetic_sums[energy, VISITS] += 1
        for average in range(magnetic_sums.shape[1] - FIRST_MUCA_SPIN_SUM):
            magnetic_sums[energy, FIRST_MUCA_SPIN_SUM + average] += spin_term(measured, average)
    return heading, crossings


@inline
def _sweep(
    graph: Neighbourhood, spins: Buffer, energy: int, ln_weight: Buffer, histogram: Buffer
) -> int:
    counter = graph.stream[0]
    schedule = pointer(graph.schedule, 0)
    at = 0
    for _ in range(graph.sites):
        counter, word = advance(counter)
        site = ~schedule[at]
        # The old colour is a proposal too: else q=2 at β=0 would flip every spin in turn.
        old = spins[site]
        new = high_product(word, graph.q)
        change = 0
        at = at + 1
        while schedule[at] >= 0:
            colour = spins[schedule[at]]
            change += int(colour == old) - int(colour == new)
            at += 1
        gain = ln_weight[energy + change] - ln_weight[energy]
        # As a mask, since a branch on it would be mispredicted all the time.
        accepted = -_accept(gain, wrapping_multiply(word, graph.q))
        spins[site] = old ^ ((old ^ new) & accepted)
        energy += change & accepted
        histogram[energy] += 1
    graph.stream[0] = counter
    return energy


@inline
def _accept(gain: float, word: int) -> int:
    """1 if ln u < gain, for the uniform u whose binary digits are `word`."""
    leading = shift_right(word, 64 - _DIGITS)
    maybe = int(gain > _LN_BOUND[leading])
    surely = int(gain >= _LN_BOUND[leading + 1])
    if maybe != surely:
        return int(shift_right(word, 11) * 2.0**-53 < math.exp(gain))
    return surely
