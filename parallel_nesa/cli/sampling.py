"""The commands that sample, on any number of ranks."""

import warnings
from argparse import Namespace
from pathlib import Path

from parallel_nesa.api import sampling
from parallel_nesa.api.jobs import Job
from parallel_nesa.api.run import Run, quoted
from parallel_nesa.data.durations import format_duration
from parallel_nesa.data.records import Record
from parallel_nesa.data.settings import MucaSettings, Settings, draw_seed
from parallel_nesa.errors import InputError, NesaWarning
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.sampling.machinery.team import Team

from .model import build_model
from .printing import describe_closure, print_json, print_rows, say
from .status import DONE, RESUMABLE


def run(arguments: Namespace) -> int:
    job, a = _job(arguments, arguments.output), arguments
    model = build_model(arguments, job.team)
    settings = Settings.for_model(
        model, a.walkers, a.replace, a.sweeps, a.replicas, a.seed, a.keep_dead
    )
    return _conclude(job, job.start(model, settings, arguments.force))


def muca(arguments: Namespace) -> int:
    job, a = _job(arguments, arguments.output), arguments
    settings = MucaSettings.with_defaults(a.chains, a.round_trips, a.sweeps, a.seed)
    return _conclude(job, job.start(build_model(arguments, job.team), settings, arguments.force))


def resume(arguments: Namespace) -> int:
    job = _job(arguments, arguments.file)
    if (record := job.resume()) is not None:
        return _conclude(job, record)
    say(f"{arguments.file} is finished already\nnext: nesa analyze {quoted(arguments.file)}")
    return DONE


def canonical(arguments: Namespace) -> int:
    team = Team.join()
    model = build_model(arguments, team)
    seed = team.on_root(draw_seed) if arguments.seed is None else arguments.seed
    names = ("beta", "temperature", "sweeps", "burn_in", "chains")
    options = {name: getattr(arguments, name) for name in names}
    with warnings.catch_warnings(record=True) as caught:
        table = sampling.canonical(model, seed=seed, progress=True, **options)
    if not team.is_root:
        return DONE
    doubts = [str(warning.message) for warning in caught]
    for message in doubts:
        warnings.warn(message, NesaWarning, stacklevel=1)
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
        print(report.read_text(encoding="utf-8"), end="")
        say(f"wrote {report}")
    return DONE


def _job(arguments: Namespace, output: Path) -> Job:
    return Job(Team.join(), output, arguments.max_time, arguments.checkpoint_every, progress=True)


def _conclude(job: Job, record: Record) -> int:
    if not job.team.is_root:
        return DONE
    history, name = record.history, quoted(job.output or "")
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
    for message in doubts:
        warnings.warn(message, NesaWarning, stacklevel=1)
    say(f"next: nesa analyze {name}")
    return DONE
