"""This rank's share of the walkers: setting it up, making room, saving and restoring it."""

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import DEAD_WALKER, DOWN, Walkers
from parallel_nesa.data.settings import Settings
from parallel_nesa.kernels.steps.nested.population import (
    COUNTERS,
    DRAW,
    FLAGS,
    FREE_SLOTS,
    STEP,
    WALKER,
    Population,
)
from parallel_nesa.sampling.machinery.team import Team

MOST_STEPS_AT_ONCE = 1024
_KEY_FIELDS = ("level", "margin", "birth")


def make_population(
    model: Potts, settings: Settings, team: Team, all_edges: np.ndarray, snapshots: int
) -> Population:
    """Walkers at level 0: no bonds on the up branch, all of them on the down branch."""
    chains, size, edges = 2 * settings.replicas, settings.walkers, model.lattice.n_edges
    walkers = np.zeros(chains * size, dtype=WALKER)
    walkers["birth"] = -1
    # Whole replicas on one rank, where the numbers allow it, never have to send a walker.
    walkers["owner"] = np.tile(team.even_owners(settings.replicas * size), 2)
    mine = np.flatnonzero(walkers["owner"] == team.rank)
    walkers["slot"][mine] = np.arange(len(mine))
    bonds = np.zeros((len(mine), len(all_edges)), dtype=np.int64)
    bonds[mine // (settings.replicas * size) == DOWN] = all_edges
    logged = chains * (size + MOST_STEPS_AT_ONCE * settings.replace)
    return Population(
        seed=settings.seed,
        replace=settings.replace,
        sweeps=settings.sweeps,
        edges=edges,
        rank=team.rank,
        counters=np.zeros(len(COUNTERS), dtype=np.int64),
        walkers=walkers,
        heaps=np.arange(chains * size, dtype=np.int64).reshape(chains, size),
        active=np.ones(chains, dtype=bool),
        draws=np.zeros(chains * size, dtype=DRAW),
        keys=np.zeros(FLAGS + 2 * chains * size),
        quota=np.zeros(team.size, dtype=np.int64),
        stream=np.zeros(1, dtype=np.int64),
        has_snapshot=np.zeros(snapshots, dtype=bool),
        bonds=bonds,
        free_slots=np.zeros(len(mine), dtype=np.int32),
        transfers=np.zeros((chains * settings.replace, 3), dtype=np.int64),
        deaths=np.zeros((chains if team.is_root else 0, edges + 1), dtype=np.int32),
        dead=np.zeros(logged if team.is_root and settings.keep_dead else 0, dtype=DEAD_WALKER),
    )


def with_free_slots(population: Population, wanted: int) -> Population:
    """The population with more room. A child lives where it is drawn, so shares fluctuate."""
    slots, free = len(population.bonds), population.counters[FREE_SLOTS]
    added = wanted - free + slots // 16
    bonds = np.empty((slots + added, population.bonds.shape[1]), dtype=np.int64)
    bonds[:slots] = population.bonds
    free_slots = np.zeros(slots + added, dtype=np.int32)
    # Slots are taken from the end, so the new ones stay untouched until they are needed.
    free_slots[:added] = np.arange(slots + added - 1, slots - 1, -1)
    free_slots[added : added + free] = population.free_slots[:free]
    population.counters[FREE_SLOTS] += added
    return population._replace(bonds=bonds, free_slots=free_slots)


def save_walkers(population: Population, team: Team, met_at: int) -> Walkers:
    """The state of all walkers, whoever holds them. Only rank 0 gets the bonds."""
    walkers, shape = population.walkers, _table_shape(population)
    slots = walkers["slot"][walkers["owner"] == team.rank]
    bonds = team.collect_rows(population.bonds, walkers["owner"], slots)
    return Walkers(
        bonds=bonds.reshape(*shape, -1) if team.is_root else bonds,
        **{name: walkers[name].reshape(shape).copy() for name in _KEY_FIELDS},
        heap=population.heaps.reshape(shape).copy(),
        active=population.active.reshape(shape[:2]).copy(),
        step=int(population.counters[STEP]),
        met_at=met_at,
    )


def restore_walkers(population: Population, team: Team, state: Walkers) -> None:
    """Fill a new population from a state, of which only rank 0's copy has the bonds."""
    for name in _KEY_FIELDS:
        population.walkers[name] = getattr(state, name).ravel()
    population.heaps[:] = state.heap.reshape(population.heaps.shape)
    population.active[:] = state.active.ravel()
    population.counters[STEP] = state.step
    table = state.bonds.reshape(len(population.walkers), -1) if team.is_root else state.bonds
    team.deal_rows(table, population.walkers["owner"], population.bonds)


def _table_shape(population: Population) -> tuple[int, int, int]:
    chains, size = population.heaps.shape
    return 2, chains // 2, size
