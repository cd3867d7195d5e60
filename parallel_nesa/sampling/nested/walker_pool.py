"""Where the walkers live: setting them up, making room, saving and restoring them.

The ranks form equal groups, each with an equal share of the replicas, and no group waits for
another. Within a group, the walkers of each replica are shared among the ranks.
"""

import math

import numpy as np

from parallel_nesa.kernels.steps.nested.population import CHAIN, DRAW, WALKER, Population
from parallel_nesa.kernels.steps.nested.share import Share
from parallel_nesa.records.nested import Walkers
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.records.record import DOWN
from parallel_nesa.sampling.machinery.team import Team

_KEY_FIELDS = ("level", "margin", "birth")


def count_groups(ranks: int, replicas: int) -> int:
    return math.gcd(ranks, replicas)


class WalkerPool:
    def __init__(
        self, settings: Settings, team: Team, state: Walkers, edges: int, all_edges: np.ndarray
    ) -> None:
        """Only rank 0's `state` needs the bonds."""
        groups = count_groups(team.size, state.replicas)
        size = settings.walkers
        self._team = team
        self.group = team.group(groups)
        self._shape = state.level.shape
        number = team.rank // self.group.size
        each = state.replicas // groups
        self._replicas = slice(number * each, (number + 1) * each)

        chains = np.zeros((2, each), dtype=CHAIN)
        chains["branch"], chains["replica"] = np.indices(chains.shape)
        chains["replica"] += settings.replicas - state.replicas + self._replicas.start
        chains["active"] = self._own(state.active)
        chains["step"] = self._own(state.step)
        walkers = np.zeros(chains.size * size, dtype=WALKER)
        for name in _KEY_FIELDS:
            walkers[name] = self._own(getattr(state, name)).ravel()
        walkers["owner"] = np.tile(self.group.even_owners(each * size), 2)
        mine = np.flatnonzero(walkers["owner"] == self.group.rank)
        walkers["slot"][mine] = np.arange(len(mine))
        self.population = Population(
            seed=settings.seed,
            replace=settings.replace,
            sweeps=settings.sweeps,
            edges=edges,
            chains=chains.ravel(),
            walkers=walkers,
            heaps=_renumbered(self._own(state.heap)).reshape(-1, size),
            draws=np.zeros(chains.size * settings.replace, dtype=DRAW),
            stream=np.zeros(1, dtype=np.int64),
        )
        bonds = np.zeros((len(mine), len(all_edges)), dtype=np.int64)
        if state.burn_in_rounds == 0:
            bonds[mine // (each * size) == DOWN] = all_edges
        else:
            owners = np.tile(team.even_owners(state.replicas * size), 2)
            team.deal_rows(state.bonds.reshape(-1, len(all_edges)), owners, bonds)
        free_slots = np.zeros(len(mine), dtype=np.int32)
        free_count = np.zeros(1, dtype=np.int64)
        self.share = Share(self.group.rank, bonds, free_slots, free_count)

    def make_room(self, room: int) -> None:
        """Have so many free slots. A child lives where it is drawn, so shares fluctuate."""
        share = self.share
        slots = len(self.share.bonds)
        free = int(self.share.free_count[0])
        if free >= room:
            return
        added = room - free + slots // 16
        bonds = np.empty((slots + added, share.bonds.shape[1]), dtype=np.int64)
        bonds[:slots] = share.bonds
        free_slots = np.zeros(slots + added, dtype=np.int32)
        # Slots are taken from the end, so the new ones stay untouched until they are needed.
        free_slots[:added] = np.arange(slots + added - 1, slots - 1, -1)
        free_slots[added : added + free] = share.free_slots[:free]
        share.free_count[0] += added
        self.share = share._replace(bonds=bonds, free_slots=free_slots)

    def state(self, burn_in_rounds: int, met_at: int) -> Walkers:
        """That of all walkers, whoever holds them. Only rank 0 gets the bonds."""
        walkers = self.population.walkers
        chains = self.population.chains
        owners = self._of_all_groups(walkers["owner"] + self._team.rank - self.group.rank)
        slots = walkers["slot"][walkers["owner"] == self.group.rank]
        bonds = self._team.collect_rows(self.share.bonds, owners.ravel(), slots)
        return Walkers(
            bonds=bonds.reshape(*self._shape, -1) if self._team.is_root else bonds,
            **{name: self._of_all_groups(walkers[name]) for name in _KEY_FIELDS},
            heap=_renumbered(self._of_all_groups(self.population.heaps)),
            active=self._of_all_groups(chains["active"])[..., 0] > 0,
            step=self._of_all_groups(chains["step"])[..., 0],
            burn_in_rounds=burn_in_rounds,
            met_at=met_at,
        )

    def _own(self, table: np.ndarray) -> np.ndarray:
        return table[:, self._replicas]

    def _of_all_groups(self, values: np.ndarray) -> np.ndarray:
        """By branch and replica, what each group has for its own chains."""
        own = values.reshape(2, self._replicas.stop - self._replicas.start, -1)
        table = np.zeros((*self._shape[:2], own.shape[-1]), dtype=own.dtype)
        if self.group.is_root:
            table[:, self._replicas] = own
        self._team.add_up(table)
        return table


def _renumbered(heaps: np.ndarray) -> np.ndarray:
    """Heaps by branch and replica, with their walkers numbered across just this table."""
    size = heaps.shape[-1]
    return heaps % size + size * np.arange(heaps.size // size).reshape(2, -1, 1)
