"""Scans of several sizes of one lattice, which spend their sweeps near the transition."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from parallel_nesa.errors import InputError, option, whole_number
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.sizes import require_sizes_of_one_model, side_of
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.records.scan import ScanSettings
from parallel_nesa.records.settings import MAX_SEED
from parallel_nesa.sampling.machinery.durations import parse_duration
from parallel_nesa.sampling.machinery.joining import Communicator, join
from parallel_nesa.sampling.machinery.team import Team, raise_on_every_rank
from parallel_nesa.storage.run_file import read_history

from .advice import PathLike
from .extension import TooShort, goal_of_extension
from .folders import Stopped, has_begun
from .jobs import Job
from .methods import read_run_file
from .orders import Order, checked, scan_order
from .run import Run

DEFAULT_SWEEPS = 10**6
# Times its pilot: enough for a first scan to find the transition.
_FIRST_SCAN = 3
# Of each size's time. The first part also shows what a sweep near the transition takes.
_PARTS = (1 / 4, 1)
# Of a size's time or sweeps. What is left beyond this is not worth a round.
_AS_GOOD_AS_DONE = 0.85


def scan_sizes(
    models: Sequence[Potts],
    output: PathLike,
    *,
    duration: str | float | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> list[Run]:
    """The runs for `scaling`. Periodic ones have the column `correlation_length`.

    Parameters
    ----------
    models : sequence of Potts
        Several sizes of one lattice, with one q.
    output : path
        A folder for the run files. The same call goes on from what it finds there.
    duration : float or str, optional
        The wall time for all sizes together, with what the folder has had already: seconds, or
        text such as "10m".
    sweeps : int, optional
        Or else, those of each size. Then the seed decides the result. By default a million.
    seed : int, optional
        By default one is drawn.
    progress, comm
        As for `sample`.

    Returns
    -------
    list of Run
        From the smallest to the largest.
    """
    require_sizes_of_one_model(list(map(checked, models)))
    if duration is not None and sweeps is not None:
        raise InputError(f"give either {option('duration')} or {option('sweeps')}")
    seconds = None if duration is None else parse_duration(duration)
    sweeps = whole_number("sweeps", DEFAULT_SWEEPS if sweeps is None else sweeps, 1, 2**60)
    seed = None if seed is None else whole_number("the seed", seed, 0, MAX_SEED)
    models = sorted(set(models), key=lambda model: model.lattice.n_sites)
    paths = [Path(output) / f"L{side_of(model.lattice)}.h5" for model in models]
    have_begun = [has_begun(path, model, comm) for path, model in zip(paths, models, strict=True)]

    with join(comm) as team:
        for model, path, is_there in zip(models, paths, have_begun, strict=True):
            job = Job(team, path, progress=progress)
            _see_done(job, job.resume() if is_there else job.start(partial(_order, model, seed)))
        if seconds is None:
            for path in paths:
                job = Job(team, path, progress=progress)
                _see_done(job, job.go_on_to(partial(_up_to_sweeps, sweeps)))
        else:
            for part in _PARTS:
                for path, share in zip(paths, _shares(models), strict=True):
                    _spend(team, path, part * share * seconds, progress)
        records = team.on_root(lambda: [read_run_file(path) for path in paths])
    return [Run([record], path) for record, path in zip(records, paths, strict=True)]


def _shares(models: Sequence[Potts]) -> list[float]:
    """As the root of a sweep's cost, which makes the sum of the sizes' variances least."""
    roots = [math.sqrt(model.lattice.n_sites) for model in models]
    return [root / sum(roots) for root in roots]


def _order(model: Potts, seed: int | None) -> Order:
    own_seed = None if seed is None else (seed * 2**22 + model.lattice.n_sites) % MAX_SEED
    order = scan_order(model, seed=own_seed, correlation_length=model.lattice.periodic)
    assert isinstance(order.settings, ScanSettings)
    sweeps = _FIRST_SCAN * order.settings.sweeps_of_pilot(model)
    return order._replace(goal=Goal(sweeps=sweeps, near_transition=True))


def _up_to_sweeps(sweeps: int, record: AnyRecord) -> Goal:
    done = record.history.sweeps_done
    if done > _AS_GOOD_AS_DONE * sweeps:
        return Goal(sweeps=0, most_sweeps=0, sweeps_before=done, near_transition=True)
    return Goal(sweeps=sweeps - done, sweeps_before=done, near_transition=True)


def _spend(team: Team, path: Path, seconds: float, progress: bool) -> None:
    """Go on until this file has had so much wall time."""
    spent = team.on_root(lambda: read_history(path).wall_seconds)
    if spent > _AS_GOOD_AS_DONE * seconds:
        return

    def goal_of(record: AnyRecord) -> Goal:
        goal = goal_of_extension(record, team.size, None, None, seconds - spent)
        return replace(goal, near_transition=True)

    job = Job(team, path, progress=progress)
    with suppress(TooShort):
        _see_done(job, job.go_on_to(goal_of))


def _see_done(job: Job, record: AnyRecord | None) -> None:
    if job.was_signalled or not (record is None or record.complete):
        raise_on_every_rank(Stopped.at(job.output))
