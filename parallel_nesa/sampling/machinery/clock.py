"""When to save and when to stop: the clock, SLURM's time limit and signals."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .resources import slurm_seconds_left

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
# Room to leave before SLURM's limit, besides that for a step and a checkpoint.
_SLURM_MARGIN_SECONDS = 15.0


class Pacer:
    """Every rank heeds signals, but only rank 0 the clock, as clocks may disagree."""

    def __init__(self, max_time: float | None, checkpoint_every: float | None) -> None:
        self._last_poll = time.monotonic()
        self._deadline = self._last_poll + (max_time or math.inf)
        self._deadline_reason = "--max-time was reached"
        self._interval = checkpoint_every or math.inf
        self._next_save = self._last_poll + self._interval
        self._longest_step = 0.0
        self.save_seconds = 0.0
        self.reason = ""

    def heed_slurm(self) -> None:
        left = slurm_seconds_left(time.time())
        if left is not None and time.monotonic() + left - _SLURM_MARGIN_SECONDS < self._deadline:
            self._deadline = time.monotonic() + left - _SLURM_MARGIN_SECONDS
            self._deadline_reason = "SLURM's time limit is near"

    def poll(self) -> tuple[bool, bool]:
        now = time.monotonic()
        self._longest_step = max(self._longest_step, now - self._last_poll)
        self._last_poll = now
        if now + 2 * (self._longest_step + self.save_seconds) > self._deadline:
            self.reason = self.reason or self._deadline_reason
        return bool(self.reason), now > self._next_save

    def restart(self) -> None:
        """Count the next step and the next interval from now."""
        self._last_poll = time.monotonic()
        self._next_save = self._last_poll + self._interval

    @contextmanager
    def catch_signals(self) -> Iterator[None]:
        """Turn signals into a request to stop. Only the main thread can."""

        def note(number: int, frame: Any) -> None:
            self.reason = f"{signal.Signals(number).name} was received"

        catchable = _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, note) for number in catchable}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
