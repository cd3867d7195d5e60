"""Each rank's share of the measurements and of the log, and their merging on rank 0."""

import numpy as np

from parallel_nesa.kernels.steps.nested.log import Log
from parallel_nesa.kernels.steps.nested.tally import Tally
from parallel_nesa.model.observables import SPIN_AVERAGES
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.nested import DEAD_WALKER, FIRST_SPIN_SUM, NestedRecord
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.sampling.machinery.team import Team

from .walker_pool import WalkerPool

MOST_STEPS_AT_ONCE = 1024
_VARIOGRAM_BINS = 32
_LONGEST_LAG = 1024
_MOST_SNAPSHOTS = 64
_SNAPSHOT_BYTES = 2**24


class Sums:
    def __init__(
        self,
        model: Potts,
        settings: Settings,
        team: Team,
        pool: WalkerPool,
        past: NestedRecord | None,
    ) -> None:
        self._team = team
        self._settings = settings
        sites = model.lattice.n_sites
        levels = model.lattice.n_edges + 1
        replicas = settings.replicas
        snapshots = min(_MOST_SNAPSHOTS, _SNAPSHOT_BYTES // sites)
        bins = min(_VARIOGRAM_BINS, levels)
        # A file from before an average was added goes on without it.
        columns = FIRST_SPIN_SUM + len(SPIN_AVERAGES) if past is None else past.level_sums.shape[-1]
        self.tally = Tally(
            magnetic_unit=2.0**settings.magnetic_bits,
            level_sums=np.zeros((replicas, levels, columns), dtype=np.int64),
            histogram=np.zeros((replicas, levels), dtype=np.int64),
            variogram=np.zeros((bins, min(settings.sweeps, _LONGEST_LAG), 2), dtype=np.int64),
            snapshot_bonds=np.zeros(snapshots, dtype=np.int64),
            snapshots=np.zeros((snapshots, sites), dtype=np.uint8),
        )
        rows = len(pool.population.walkers) + MOST_STEPS_AT_ONCE * len(pool.population.draws)
        self.log = Log(
            is_kept=pool.group.is_root,
            deaths=np.zeros((2, replicas, levels), dtype=np.int32),
            dead=np.zeros(rows * (settings.keep_dead and pool.group.is_root), dtype=DEAD_WALKER),
            rows_used=np.zeros(1, dtype=np.int64),
            has_snapshot=np.zeros(snapshots, dtype=bool)
            if past is None
            else past.snapshot_bonds >= 0,
        )
        self._dead = [self.log.dead[:0]]
        if past is not None and team.is_root:
            self._take_over(past)

    @property
    def nbytes(self) -> int:
        return self.tally.level_sums.nbytes + sum(rows.nbytes for rows in self._dead)

    def empty_log(self) -> None:
        """Make room for the dead walkers of the next steps."""
        if used := self.log.rows_used[0]:
            self._dead.append(self.log.dead[:used].copy())
            self.log.rows_used[0] = 0

    def merge(self) -> None:
        """Move all to rank 0. The others start again from zeros, which take no memory untouched."""
        sums = {name: one for name, one in self.tally._asdict().items() if np.ndim(one)}
        for array in (*sums.values(), self.log.deaths):
            self._team.add_up_on_root(array)
        self._dead = [np.concatenate(self._dead)]
        if self._settings.keep_dead:
            self._dead = self._team.gather_on_root(self._dead[0]) or [self.log.dead[:0]]
        if not self._team.is_root:
            self.tally = Tally(self.tally.magnetic_unit, *map(_blank, sums.values()))
            self.log = self.log._replace(deaths=_blank(self.log.deaths))

    def dead(self, is_finished: bool) -> np.ndarray:
        """Each chain's in the order of death. At the end, all by step, whatever the groups were."""
        self._dead = [dead := np.concatenate(self._dead)]
        if not is_finished:
            return dead
        chain = dead["branch"] * self._settings.replicas + dead["replica"]
        order = np.argsort(chain, kind="stable")
        counts = np.bincount(chain)
        number = np.arange(len(dead)) - np.repeat(np.cumsum(counts) - counts, counts)
        # A chain's last K rows are all of its last step.
        number = np.minimum(number, np.repeat(counts - self._settings.walkers, counts))
        return dead[order[np.argsort(number // self._settings.replace, kind="stable")]]

    def _take_over(self, past: NestedRecord) -> None:
        def grown(old: np.ndarray, room: np.ndarray) -> np.ndarray:
            if old.shape == room.shape:
                return old
            room[tuple(map(slice, old.shape))] = old
            return room

        self.tally = self.tally._replace(
            level_sums=grown(past.level_sums, self.tally.level_sums),
            histogram=grown(past.histogram, self.tally.histogram),
            variogram=past.variogram,
            snapshot_bonds=np.maximum(past.snapshot_bonds, 0),
            snapshots=past.snapshots,
        )
        self.log = self.log._replace(deaths=grown(past.deaths, self.log.deaths))
        self._dead = [past.dead]


def _blank(array: np.ndarray) -> np.ndarray:
    return np.zeros(array.shape, array.dtype)
