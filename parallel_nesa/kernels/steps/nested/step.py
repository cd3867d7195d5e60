"""The step of nested sampling, for one rank and for many."""

from parallel_nesa.kernels.moves.sweep import Threshold
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.primitives.compiler import entry_point, inline_source
from parallel_nesa.kernels.primitives.streams import open_stream
from parallel_nesa.records.record import DOWN

from .exchange import Exchange, allreduce_keys, start_timing
from .log import Log
from .population import Population, admit_draws, bonds_at, discard_worst
from .share import Share, bonds_in, clone_parents
from .tally import Tally, keep_snapshot
from .walk import walk


@entry_point
def run_steps(
    population: Population,
    share: Share,
    exchange: Exchange,
    log: Log,
    sweeper: Sweeper,
    tally: Tally,
    steps: int,
    room: int,
) -> int:
    """Take up to so many steps of every chain. These are the lines of the paper's pseudocode:

         7  while the threshold can still rise:
         9      discard the k walkers at or below it
        10      replace them by clones of survivors
        12      in parallel, draw each clone anew from the prior above the threshold
        13      determine the k-th smallest likelihood of all walkers: the next threshold

    Returns the steps taken. It stops early if fewer than `room` slots are free, or if MPI fails.
    """
    start_timing(exchange)
    for step in range(steps):
        if share.free_count[0] < room or exchange.connection.failed[0]:
            return step
        count = discard_worst(population, log)  # line 9
        if count == 0:  # line 7
            break
        clone_parents(population, share, exchange, count)  # line 10
        for index in range(count):  # line 12
            key = exchange.keys[index]
            draw = population.draws[index]
            key.level = key.margin = 0
            if draw.rank == share.rank:
                key.level, key.margin = _draw(population, share, sweeper, tally, index)
        allreduce_keys(exchange, count)  # line 13
        admit_draws(population, exchange.keys, count)
    return steps


@inline_source
def _draw(
    population: Population, share: Share, sweeper: Sweeper, tally: Tally, index: int
) -> tuple[int, float]:
    """Move a clone beyond its threshold, measuring as it goes. Returns its new key."""
    draw = population.draws[index]
    chain = population.chains[draw.chain]
    bonds = bonds_in(share, draw.slot)
    open_stream(
        sweeper.stream, population.seed, chain.replica, chain.branch, chain.step, draw.number
    )
    threshold = Threshold(chain.branch == DOWN, draw.level, draw.margin)
    end = walk(sweeper, tally, bonds, draw.bonds, threshold, population.sweeps, chain.replica)
    if draw.snapshot >= 0:
        keep_snapshot(tally, sweeper, draw.snapshot, end.coloured_bonds)
    return bonds_at(end.bonds, chain.branch, sweeper.edges), end.margin
