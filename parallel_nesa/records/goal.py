"""When a run that works in rounds is done: at an error of ln Z, or after so many sweeps."""

import math
import numbers
from dataclasses import dataclass, field, replace

import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures, resolve_betas


@dataclass(frozen=True)
class Goal:
    error: float | None = None
    betas: list[float] = field(default_factory=list)  # where it counts; if empty, at every β
    sweeps: int | None = None  # without an error, how many to add
    sweeps_before: int = 0  # those done when this goal was set
    aim: float | None = None  # with `sweeps`, an error to go on for beyond them
    most_sweeps: int | None = None  # how many may be added, for the aim or for a finer grid
    # The shares of all the work that are done at the start and at the end of this round.
    round_start: float = 0.0
    round_end: float = 1.0
    sweeps_expected: float = 0.0  # from the start of this round to the end of the last
    near_transition: bool = False  # most sweeps go there, and it takes the place of `betas`

    @classmethod
    def for_model(cls, model: Potts, error: float | None, beta: Temperatures | None) -> "Goal":
        betas = [] if beta is None else np.unique(resolve_betas(model, beta)).tolist()
        if error is None:
            return cls(None, betas)
        if (
            isinstance(error, bool)
            or not isinstance(error, numbers.Real)
            or not 0 < error < math.inf
        ):
            raise InputError(
                f"the error is {error!r}; give a positive number, since 0 would take for ever"
            )
        return cls(float(error), betas)

    def for_round(self, sweeps_done: int, in_round: float, after_round: float) -> "Goal":
        done = sweeps_done - self.sweeps_before
        expected = float(in_round + max(0.0, after_round))
        start = done / (done + expected)
        end = (done + in_round) / (done + expected)
        return replace(self, round_start=start, round_end=end, sweeps_expected=expected)

    def sweeps_left(self, sweeps_done: int) -> float:
        return math.inf if self.sweeps is None else self.sweeps_before + self.sweeps - sweeps_done

    def sweeps_allowed(self, sweeps_done: int) -> float:
        most = math.inf if self.most_sweeps is None else self.most_sweeps
        return self.sweeps_before + most - sweeps_done

    @property
    def where(self) -> str:
        if len(self.betas) > 3:
            return f"at {len(self.betas)} values of β"
        return f"at β = {', '.join(f'{b:g}' for b in self.betas)}" if self.betas else "at every β"
