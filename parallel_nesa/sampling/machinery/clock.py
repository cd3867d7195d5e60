"""When to save and when to stop, by the time."""

import math
import time

from .slurm import seconds_to_time_limit

MAX_TIME_REACHED = "the time allowed is up"
# Room to leave before SLURM's limit, besides that for a step and a checkpoint.
_SLURM_MARGIN_SECONDS = 15.0


class Clock:
    def __init__(self, max_time: float | None, checkpoint_every: float | None) -> None:
        self._last_look = time.monotonic()
        self._deadline = self._last_look + (max_time or math.inf)
        self._deadline_reason = MAX_TIME_REACHED
        self._interval = checkpoint_every or math.inf
        self._next_save = self._last_look + self._interval
        self._longest_step = 0.0
        self.save_seconds = 0.0

    def heed_slurm(self) -> None:
        left = seconds_to_time_limit()
        if left is not None and time.monotonic() + left - _SLURM_MARGIN_SECONDS < self._deadline:
            self._deadline = time.monotonic() + left - _SLURM_MARGIN_SECONDS
            self._deadline_reason = "SLURM's time limit is near"

    def reason_to_stop(self) -> str:
        """Empty while there is time for another step and a checkpoint. Ask after every step."""
        now = time.monotonic()
        self._longest_step = max(self._longest_step, now - self._last_look)
        self._last_look = now
        is_late = now + 2 * (self._longest_step + self.save_seconds) > self._deadline
        return self._deadline_reason if is_late else ""

    def is_time_to_save(self) -> bool:
        return time.monotonic() > self._next_save

    def restart(self) -> None:
        """Count the next step and the next interval from now."""
        self._last_look = time.monotonic()
        self._next_save = self._last_look + self._interval
