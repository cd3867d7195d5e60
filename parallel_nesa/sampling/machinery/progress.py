"""Messages and progress on standard error: a bar on a terminal, timed lines in a log."""

import io
import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

from .durations import format_duration

if TYPE_CHECKING:
    from tqdm import tqdm

_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 60.0


class _StandardError(io.StringIO):
    """Whatever `sys.stderr` is at the moment. Losing it, as to `| head`, must not end a run."""

    def write(self, text: str) -> int:
        try:
            if sys.stderr is not None:
                sys.stderr.write(text)
                sys.stderr.flush()
        except (OSError, ValueError):
            # What is left in its buffer would fail again at exit, and change the exit status.
            with suppress(OSError, ValueError):
                discard_output(sys.stderr.fileno())
        return len(text)

    def isatty(self) -> bool:
        return sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()

    def fileno(self) -> int:
        return sys.stderr.fileno()

    def say(self, message: str) -> None:
        self.write(f"{message}\n")


STDERR = _StandardError()


def discard_output(descriptor: int) -> None:
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), descriptor)


class Progress:
    """Does nothing unless `enabled`, so that every rank can hold one."""

    def __init__(self, enabled: bool) -> None:
        self.enabled = enabled
        self._bar: tqdm[NoReturn] | None = None
        self._start = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS

    def say(self, message: str) -> None:
        if self.enabled:
            self.close()
            STDERR.say(message)

    def __call__(self, done: float, seconds_left: float | None) -> None:
        if not self.enabled:
            return
        left = "warming up" if seconds_left is None else f"{format_duration(seconds_left)} left"
        if STDERR.isatty() or "ipykernel" in sys.modules:  # a notebook redraws a line too
            self._draw(done, left)
        elif (elapsed := time.monotonic() - self._start) >= self._next_line:
            self._next_line = elapsed + min(max(elapsed / 2, 2.0), _LONGEST_SILENCE_SECONDS)
            self.say(f"[{time.strftime('%H:%M:%S')}] {done:6.1%} done, {left}")

    def _draw(self, done: float, left: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # no thread
            self._bar = tqdm(
                total=1,
                file=STDERR,
                ascii="utf" not in sys.stderr.encoding.lower(),
                bar_format="{percentage:5.1f}% |{bar}| {elapsed}, {desc}",
                leave=False,
                dynamic_ncols=True,
            )
        self._bar.n = done
        self._bar.set_description_str(left)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
