"""The compiled stages of a nested sampling step."""

from parallel_nesa.data.records import DOWN
from parallel_nesa.kernels.moves.sweep import Sweeper, colour_clusters, place_bonds, spins_of
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point, pasted
from parallel_nesa.kernels.primitives.streams import open_stream, random_fraction

from .population import DRAWS, FLAGS, Population, admit_draws, bonds_at, choose_draws
from .tally import Tally, add_change, add_sweep


@entry_point
def begin_step(population: Population) -> None:
    choose_draws(population)


@entry_point
def end_step(population: Population) -> None:
    admit_draws(population)


@entry_point
def run_draws(population: Population, sweeper: Sweeper, tally: Tally, steps_alone: int) -> None:
    """Run this rank's share of the listed draws, or, on a lone rank, that many whole steps.

    A step can be shorter than a call from Python, hence the loop in here.
    """
    for _ in range(max(steps_alone, 1)):
        if steps_alone:
            choose_draws(population)
        for index in range(population.counters[DRAWS]):
            level, margin = 0, 0.0
            if population.draws[index].rank == population.rank:
                level, margin = _draw(population, population.draws[index], sweeper, tally)
            population.keys[FLAGS + 2 * index] = level
            population.keys[FLAGS + 2 * index + 1] = margin
        if steps_alone:
            admit_draws(population)
        if population.counters[DRAWS] == 0:
            break


@pasted
def _draw(
    population: Population, draw: Buffer, sweeper: Sweeper, tally: Tally
) -> tuple[int, float]:
    """Sweep a walker under its threshold, measuring as it goes. Returns its new key."""
    bonds = pointer(population.bonds, draw.slot * population.bonds.shape[1])
    open_stream(sweeper.stream, population.seed, draw.replica, draw.branch, draw.step, draw.number)
    place = draw.bonds * len(tally.variogram) // (sweeper.edges + 1)
    count, margin, first_n = int(draw.bonds), 1.0, 0
    for sweep in range(draw.sweeps):
        n, m = colour_clusters(sweeper, bonds, count)
        if sweep == 0:
            first_n = n
        if draw.measured:
            add_sweep(tally, draw.replica, count, n, m, random_fraction(sweeper.stream))
            add_change(tally, place, sweep, n - first_n)
        if draw.snapshot >= 0 and sweep == draw.sweeps - 1:
            tally.snapshot_bonds[draw.snapshot] = count
            for site in range(sweeper.sites):
                tally.snapshots[draw.snapshot, site] = spins_of(sweeper)[site]
        count, margin = place_bonds(sweeper, bonds, n, draw.branch == DOWN, draw.level, draw.margin)
    return bonds_at(count, draw.branch, sweeper.edges), margin
