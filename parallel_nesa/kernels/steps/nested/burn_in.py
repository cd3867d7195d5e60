"""What comes before the first step: line 3 of the paper's pseudocode, the draws from the prior."""

from parallel_nesa.kernels.moves.sweep import Threshold
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.primitives.compiler import entry_point
from parallel_nesa.kernels.primitives.streams import ANCHOR_STEP, FIRST_BURN_IN_STEP, open_stream
from parallel_nesa.records.record import DOWN, UP

from .exchange import Exchange
from .population import Population, bonds_at
from .share import Share, bonds_in
from .tally import Tally
from .walk import UNMEASURED, walk


@entry_point
def burn_in_round(
    population: Population,
    share: Share,
    exchange: Exchange,
    sweeper: Sweeper,
    tally: Tally,
    round_number: int,
    sweeps: int,
) -> None:
    """Sweep this rank's walkers with no threshold, and write their keys.

    Before the first round, each chain measures the bond set that it starts from, the empty or the
    full one. So both anchors of the ladder have visits.
    """
    size = population.heaps.shape[1]
    seed = population.seed
    edges = population.edges
    for index in range(len(population.walkers)):
        walker = population.walkers[index]
        key = exchange.keys[index]
        chain = population.chains[index // size]
        number = index % size
        key.level = key.margin = 0
        if walker.owner != share.rank:
            continue
        bonds = bonds_in(share, walker.slot)
        count = bonds_at(walker.level, chain.branch, edges)
        if round_number == 0 and number == 0:
            anchor = DOWN if count == 0 else UP  # the branch that ends there
            open_stream(sweeper.stream, seed, chain.replica, anchor, ANCHOR_STEP, 0)
            stay = Threshold(count == 0, edges, 1.0)
            walk(sweeper, tally, bonds, count, stay, size * population.sweeps, chain.replica)
        step = FIRST_BURN_IN_STEP - round_number
        open_stream(sweeper.stream, seed, chain.replica, chain.branch, step, number)
        free = Threshold(chain.branch == DOWN, -1, 1.0)
        end = walk(sweeper, tally, bonds, count, free, sweeps, UNMEASURED)
        key.level = bonds_at(end.bonds, chain.branch, edges)
        key.margin = end.margin
