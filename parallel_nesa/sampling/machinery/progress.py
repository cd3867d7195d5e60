"""Progress on standard error: a bar on a terminal, timed lines in a log."""

import sys
import time
from typing import Any

from parallel_nesa.data.durations import format_duration

_FIRST_LINE_SECONDS, _LONGEST_SILENCE_SECONDS = 2.0, 60.0


class Progress:
    """Does nothing unless `enabled`, so that every rank can hold one."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._bar: Any = None
        self._start = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS

    def say(self, message: str) -> None:
        if self._enabled:
            self.close()
            print(message, file=sys.stderr, flush=True)

    def __call__(self, done: float, seconds_left: float | None) -> None:
        if not self._enabled:
            return
        left = "warming up" if seconds_left is None else f"{format_duration(seconds_left)} left"
        if sys.stderr.isatty():
            self._draw(done, left)
        elif (elapsed := time.monotonic() - self._start) >= self._next_line:
            self._next_line = elapsed + min(max(elapsed / 2, 2.0), _LONGEST_SILENCE_SECONDS)
            self.say(f"[{time.strftime('%H:%M:%S')}] {done:6.1%} done, {left}")

    def _draw(self, done: float, left: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # no thread
            layout = "{percentage:5.1f}% |{bar}| {elapsed}, {desc}"
            self._bar = tqdm(total=1, bar_format=layout, leave=False, dynamic_ncols=True)
        self._bar.n = done
        self._bar.set_description_str(left)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
