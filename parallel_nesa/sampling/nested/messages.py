"""The two MPI calls of a step, which the compiled step calls back for."""

import os

import numpy as np

from parallel_nesa.kernels.primitives.callback import Callback
from parallel_nesa.kernels.steps.nested.population import KEY
from parallel_nesa.kernels.steps.nested.share import REQUEST, TRANSFER, Exchange
from parallel_nesa.sampling.machinery.sampler import Stopwatch

from .walker_pool import WalkerPool


class Messenger:
    def __init__(self, pool: WalkerPool) -> None:
        self._pool, self._group = pool, pool.group
        self.stopwatch = Stopwatch()
        self._time_waiting = "NESA_TIME_WAITING" in os.environ
        self._callbacks = Callback(self._send_parents), Callback(self._allreduce_keys)
        self.exchange = Exchange(
            ranks=pool.group.size,
            keys=np.zeros(len(pool.population.walkers), dtype=KEY),
            transfers=np.zeros(len(pool.population.draws), dtype=TRANSFER),
            quota=np.zeros(pool.group.size, dtype=np.int64),
            request=np.zeros(1, dtype=REQUEST),
            send_parents=self._callbacks[0].address,
            allreduce_keys=self._callbacks[1].address,
        )
        self._numbers = self.exchange.keys.view(float).reshape(len(self.exchange.keys), -1)
        self._count, self._answered = (self.exchange.request[n].data for n in ("count", "answered"))

    def publish(self, count: int) -> None:
        """The allreduce, after which every rank of the group has the first `count` keys."""
        self._group.add_up(self._numbers[:count])

    def _send_parents(self) -> None:
        self.stopwatch.lap("bookkeeping")
        if count := self._count[0]:
            self._group.exchange(self._pool.share.bonds, self.exchange.transfers[:count].tolist())
            self.stopwatch.lap("transfer")
        self._answered[0] = True

    def _allreduce_keys(self) -> None:
        self.stopwatch.lap("draws")
        if self._time_waiting:
            self._group.barrier()
            self.stopwatch.lap("waiting")
        self.publish(self._count[0])
        self.stopwatch.lap("allreduce")
        self._answered[0] = True
