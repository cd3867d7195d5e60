"""The commands that sample, on any number of ranks."""

import inspect
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name

from parallel_nesa.api.advice import quoted
from parallel_nesa.api.canonical import canonical_on
from parallel_nesa.api.jobs import Job
from parallel_nesa.api.run import Run
from parallel_nesa.api.summary import describe_closure
from parallel_nesa.errors import InputError, warn
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.records.settings import draw_seed
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.sampling.machinery.durations import format_duration
from parallel_nesa.sampling.machinery.joining import join

from .model import build_model
from .printing import print_json, print_rows, say, show
from .status import DONE, RESUMABLE


def start(arguments: Namespace) -> int:
    """Any method. Its options have the names of the parameters of the function `order`."""
    order = resolve_name(arguments.order)
    options = {
        name: getattr(arguments, name) for name in [*inspect.signature(order).parameters][1:]
    }
    only_estimate = getattr(arguments, "estimate", False)
    if arguments.output is None and not only_estimate:
        raise InputError(
            f"name the run file with -o/--output; see `nesa {arguments.command} --help`"
        )
    if (ranks := getattr(arguments, "ranks", None)) is not None and not (
        only_estimate and ranks > 0
    ):
        raise InputError(
            "--ranks is a positive number for --estimate; to use so many, start it with mpirun -n"
        )
    with join() as team:
        job = Job(team, arguments.output, arguments.max_time, arguments.checkpoint_every, True)
        make_order = partial(order, team.on_each(lambda: build_model(arguments, team)), **options)
        if not only_estimate:
            record = job.start(make_order, arguments.force)
        else:
            (model, settings, _, _), forecast = job.estimate(make_order)
    if not only_estimate:
        return _conclude(job, record)
    if team.is_root:
        ranks = arguments.ranks or team.size
        show(f"{model.summary()}\n{settings.summary()}\n{forecast.summary(ranks)}")
    return DONE


def resume(arguments: Namespace) -> int:
    return _go_on(arguments, Job.resume, "is finished already")


def extend(arguments: Namespace) -> int:
    def work(job: Job) -> AnyRecord | None:
        return job.extend(arguments.error, arguments.beta, arguments.duration)

    return _go_on(arguments, work, "has that error already")


def canonical(arguments: Namespace) -> int:
    names = ("beta", "temperature", "sweeps", "burn_in", "chains")
    options = {name: getattr(arguments, name) for name in names}
    with join() as team:
        model = team.on_each(lambda: build_model(arguments, team))
        seed = team.on_root(draw_seed) if arguments.seed is None else arguments.seed
        with warnings.catch_warnings(record=True) as caught:
            table = canonical_on(team, model, seed=seed, progress=True, **options)
    if not team.is_root:
        return DONE
    doubts = [str(warning.message) for warning in caught]
    for message in doubts:
        warn(message)
    if arguments.format == "json":
        head = {"model": model.describe(), "estimator": "canonical", "seed": seed}
        print_json({**head, "closure": None, "warnings": doubts, "rows": table.rows()})
    else:
        print_rows(table, arguments.format)
    return DONE


def study(arguments: Namespace) -> int:
    from parallel_nesa import studies

    try:
        report = studies.reproduce(
            arguments.name, arguments.preset, arguments.output, only_estimate=arguments.estimate
        )
    except studies.Stopped as stop:
        say(f"stopped in {stop}; the same command goes on from there")
        return RESUMABLE
    if report is not None and launcher.is_first():
        show(report.read_text(encoding="utf-8").removesuffix("\n"))
        say(f"wrote {report}")
    return DONE


def _go_on(arguments: Namespace, work: Callable[[Job], AnyRecord | None], otherwise: str) -> int:
    with join() as team:
        job = Job(team, arguments.file, arguments.max_time, arguments.checkpoint_every, True)
        record = work(job)
    if record is not None:
        return _conclude(job, record)
    say(f"{arguments.file} {otherwise}\nnext: nesa analyze {quoted(arguments.file)}")
    return DONE


def _conclude(job: Job, record: AnyRecord) -> int:
    if not job.team.is_root:
        return DONE
    history = record.history
    name = quoted(job.output or "")
    if not record.complete:
        say(f"stopped at {history.progress:.1%}: {job.stop_reason}\nnext: nesa resume {name}")
        return RESUMABLE
    say(f"finished {history.sweeps_done:,} sweeps in {format_duration(history.wall_seconds)}")
    result = Run([record], job.output)
    try:
        say(f"closure: {describe_closure(result.closure())}")
        doubts = result.warnings()
    except InputError as too_short:
        doubts = [str(too_short)]
    if (goal := record.goal) is not None:
        error = result.largest_error(goal.betas or None)
        betas = f" --beta {' '.join(map(repr, goal.betas))}" * (0 < len(goal.betas) <= 3)
        say(
            f"error of ln Z: at most {error:.2g} {goal.where}\n"
            f"half of that takes about {format_duration(3 * history.cpu_seconds)} more of CPU: "
            f"nesa extend {name} --error {error / 2:.2g}{betas}"
        )
    for message in doubts:
        warn(message)
    say(f"next: nesa analyze {name}")
    return DONE
