"""Runs from files, and several runs as one."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from parallel_nesa.errors import InputError

from .advice import PathLike
from .methods import read_run_file
from .run import Run


def load(path: PathLike | Iterable[PathLike], *more: PathLike) -> Run:
    """Read a run file, or several as one pool.

    Parameters
    ----------
    path : path or iterable of paths
        The file, or the files.
    *more : path
        Further files.

    Returns
    -------
    Run
    """
    paths = map(_as_path, _flattened((path, *more)))
    runs = [Run([read_run_file(Path(one))], one) for one in paths]
    return runs[0] if len(runs) == 1 else pool(runs)


def pool(runs: Run | Iterable[Run], *more: Run) -> Run:
    """Treat independent runs of one model and method as one longer run.

    Parameters
    ----------
    runs : Run or iterable of Run
        Their seeds must differ; their other settings may.
    *more : Run
        Further runs.

    Returns
    -------
    Run
    """
    every = as_runs(runs, *more)
    if not every:
        raise InputError("there are no runs to pool; give at least one")
    first = every[0]
    names = [str(run.source or f"run {at}") for at, run in enumerate(every)]
    seeds: dict[int, str] = {}
    for name, run in zip(names, every, strict=True):
        run.require_results()
        if run.model != first.model and run.model.without_disorder == first.model.without_disorder:
            raise InputError(
                f"{name} and {names[0]} have different couplings or fields, so they are not one "
                f"model; for the mean over samples of disorder, use `nesa analyze --average`"
            )
        if run.model != first.model or run.method != first.method:
            raise InputError(
                f"{name} ({run.method}, {run.model.label}) differs from {names[0]} "
                f"({first.method}, {first.model.label}); pool only one model and method"
            )
        if len({getattr(one.records[0].settings, "beta_max", None) for one in (run, first)}) > 1:
            raise InputError(
                f"{name} and {names[0]} stop at different β; pool only scans that agree"
            )
        for seed in (record.settings.seed for record in run.records):
            if seed in seeds:
                raise InputError(
                    f"{seeds[seed]} and {name} both have the seed {seed}, so they are not "
                    "independent; leave one out"
                )
            seeds[seed] = name
    return Run([record for run in every for record in run.records])


def as_runs(*given: object) -> list[Run]:
    return list(map(_as_run, _flattened(given)))


def _flattened(given: Iterable[object]) -> Iterator[object]:
    for one in given:
        yield from one if isinstance(one, Iterable) and not isinstance(one, str | bytes) else [one]


def _as_path(item: object) -> PathLike:
    if not isinstance(item, str | os.PathLike):
        raise InputError(f"{item!r} is no path; `load` takes paths, and `pool` takes runs")
    return item


def _as_run(item: object) -> Run:
    if not isinstance(item, Run):
        raise InputError(f"{item!r} is no run; `pool` takes runs, and `load` takes paths")
    return item
