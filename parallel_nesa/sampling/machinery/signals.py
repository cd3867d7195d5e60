"""Signals as requests to save and stop."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
SECONDS_TO_INSIST = 5


class StopSignals:
    # For the whole process, since the second Ctrl-C may well fall into the next run of a loop.
    _last_ctrl_c: ClassVar[float] = -math.inf

    def __init__(self) -> None:
        self.reason = ""
        self.insisted = False  # a second Ctrl-C came soon after the first

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Only the main thread can catch signals."""
        catchable = _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, self._note) for number in catchable}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, frame: object) -> None:
        self.reason = f"{signal.Signals(number).name} was received"
        if number == signal.SIGINT:
            self.insisted |= self._is_second_ctrl_c()

    @classmethod
    def _is_second_ctrl_c(cls) -> bool:
        before = cls._last_ctrl_c
        cls._last_ctrl_c = time.monotonic()
        return cls._last_ctrl_c - before < SECONDS_TO_INSIST
