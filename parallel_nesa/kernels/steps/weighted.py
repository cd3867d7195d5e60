"""Chains of a model with a field or unequal couplings: through a scan's levels, or at one β."""

import numpy as np

from parallel_nesa.kernels.moves.measure import measure_spins, spin_term
from parallel_nesa.kernels.moves.weighted.clusters import (
    colour_clusters,
    find_candidates,
    place_bonds_at_rate,
    throw_marks,
)
from parallel_nesa.kernels.moves.weighted.heat_bath import (
    Pass,
    Target,
    at_level,
    at_temperature,
    heat_bath,
)
from parallel_nesa.kernels.moves.weighted.mean_field import solve_mean_field
from parallel_nesa.kernels.moves.weighted.sweeper import WeightedSweeper
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point, inline, kernel
from parallel_nesa.kernels.primitives.streams import open_stream, purpose_of
from parallel_nesa.model.observables import ENERGY, ENERGY_SQUARED, FIRST_SPIN_AVERAGE
from parallel_nesa.records.record import VISITS
from parallel_nesa.records.scan import FAVOURED, FIELD, FIRST_AVERAGE, RAW_ENERGY

from .scan import Way

_SCAN = purpose_of("weighted scan")
_CANONICAL = purpose_of("weighted canonical")
_PASSES = 2  # of the heat bath in a sweep, each with a visit
# With a guide. Clusters do little where the data are strong, so this saves a quarter of the time on
# a noisy image. It costs a tenth more in a weak uniform field.
_SWEEPS_TO_A_CLUSTER_MOVE = 2
# How much of each surprise is added to the estimate of H. Without a guide, the best is from ½ when
# hot to over 1 when cold. A guide takes over what is linear in the spins, and ½ cancels the pairs.
_OF_MATCHES_ALONE = 0.75
_OF_MATCHES = 0.5
# On noisy images and volumes, the best is from 0.5 when hot to 0.7 when cold.
_OF_THE_GUIDE = 0.57


@entry_point
def advance_weighted_chain(
    sweeper: WeightedSweeper, way: Way, place: Buffer, spins: Buffer, sums: Buffer, sweeps: int
) -> None:
    """As `scan.advance_chain`. Any spins may be taken to any level at once, unless S is 0."""
    here = place[0]
    mean = sweeper.mean_field
    last = len(way.levels) - 1
    for _ in range(sweeps):
        if here.stop > last:
            return
        at = last - here.stop if way.piece % 2 else here.stop
        marks = way.levels[at]
        has_settled = here.sweeps_at_stop >= way.settling[at]
        open_stream(sweeper.stream, way.seed, way.piece, _SCAN, way.round_number, here.sweeps)

        matched, energy = find_candidates(sweeper, pointer(spins, 0))
        if matched == 0 and marks > 0:
            _match_one_edge(sweeper, pointer(spins, 0))
            matched, energy = find_candidates(sweeper, pointer(spins, 0))
        if not sweeper.is_guided or here.sweeps_at_stop % _SWEEPS_TO_A_CLUSTER_MOVE == 0:
            throw_marks(sweeper, marks)
            colour_clusters(sweeper, pointer(spins, 0))
            matched, energy = find_candidates(sweeper, pointer(spins, 0))
        if has_settled and not sweeper.has_heat_bath:
            _add_visit(sweeper, pointer(spins, 0), sums[at - way.first], energy, energy)
        guide = mean.guide if has_settled else mean.guide[:0]
        if len(guide) and mean.solved[0].marks != marks:
            solve_mean_field(mean, sweeper.batches, sweeper.field.draws, marks)
        for _ in range(_PASSES * sweeper.has_heat_bath):
            target = at_level(sweeper.stream, marks, matched)
            done = _pass(sweeper, pointer(spins, 0), target, matched, guide, sweeper.no_chances)
            matched += done.gain
            energy -= done.gain
            if has_settled:
                estimate = _estimate_energy(sweeper, target, done)
                _add_visit(sweeper, pointer(spins, 0), sums[at - way.first], energy, estimate)

        here.sweeps += 1
        here.sweeps_at_stop += 1
        if here.sweeps_at_stop == way.settling[at] + way.measuring[at]:
            here.stop += 1
            here.sweeps_at_stop = 0


@entry_point
def run_weighted_canonical(
    sweeper: WeightedSweeper,
    spins: Buffer,
    beta: float,
    label: tuple[int, int, int, int],
    sweeps: int,
    sums: Buffer,
    chances: np.ndarray,
) -> None:
    """Add each sweep to `sums` like a scan's, and to `chances` if it has rows.

    `label` is (seed, chain, temperature, block).
    """
    seed, chain, temperature, block = label
    open_stream(sweeper.stream, seed, chain, _CANONICAL, temperature, block)
    no_guide = sweeper.mean_field.guide[:0]
    for _ in range(sweeps):
        find_candidates(sweeper, pointer(spins, 0))
        place_bonds_at_rate(sweeper, beta)
        colour_clusters(sweeper, pointer(spins, 0))
        _pass(sweeper, pointer(spins, 0), at_temperature(beta), 0.0, no_guide, chances)
        energy = find_candidates(sweeper, pointer(spins, 0))[1]
        _add_visit(sweeper, pointer(spins, 0), sums, energy, energy)


@inline
def _pass(
    sweeper: WeightedSweeper,
    spins: Buffer,
    target: Target,
    matched: float,
    guide: np.ndarray,
    chances: np.ndarray,
) -> Pass:
    stream = pointer(sweeper.stream, 0)
    draws = sweeper.field.draws
    return heat_bath(sweeper.batches, draws, stream, spins, target, matched, guide, chances)


@inline
def _estimate_energy(sweeper: WeightedSweeper, target: Target, done: Pass) -> float:
    """With the mean of H, and less noise."""
    if not sweeper.is_guided:
        return done.energy + _OF_MATCHES_ALONE * done.surprise
    of_sites = _OF_MATCHES * done.surprise + _OF_THE_GUIDE * done.surprise_in_guide
    of_beta = sweeper.mean_field.solved[0].response * target.surprise
    return done.energy + of_sites + of_beta


@inline
def _match_one_edge(sweeper: WeightedSweeper, spins: Buffer) -> None:
    """Marks need a candidate. Any start will do, since the chain settles afterwards."""
    one, other, colour = sweeper.likeliest_match
    spins[one] = spins[other] = colour


@kernel
def _add_visit(
    sweeper: WeightedSweeper, spins: Buffer, sums: Buffer, energy: float, estimate: float
) -> None:
    is_site = pointer(sweeper.is_site, 0)
    phases = pointer(sweeper.phases, 0)
    measured = measure_spins(spins, is_site, len(sweeper.is_site), sweeper.sites, sweeper.q, phases)
    sums[VISITS] += 1
    sums[FIRST_AVERAGE + ENERGY] += estimate
    sums[FIRST_AVERAGE + ENERGY_SQUARED] += energy * energy
    sums[RAW_ENERGY] += energy
    first = FIRST_AVERAGE + FIRST_SPIN_AVERAGE
    for average in range(len(sums) + FIELD - first):
        sums[first + average] += spin_term(measured, average)
    if sweeper.has_field:
        ln_weights = pointer(sweeper.field.ln_weights, 0)
        field = 0.0
        favoured = 0
        for site in range(sweeper.sites):
            field += ln_weights[sweeper.q * site + spins[site]]
            favoured += spins[site] == sweeper.favoured
        sums[FIELD] += field
        sums[FAVOURED] += favoured / sweeper.sites
