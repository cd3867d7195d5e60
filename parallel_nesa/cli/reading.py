"""The commands that read run files."""

import dataclasses
from argparse import Namespace

from parallel_nesa.api.advice import quoted
from parallel_nesa.api.averaging import average
from parallel_nesa.api.loading import load
from parallel_nesa.api.run import Run
from parallel_nesa.errors import InputError
from parallel_nesa.model.temperatures import resolve_one_beta
from parallel_nesa.records.settings import draw_seed
from parallel_nesa.sampling.machinery.durations import format_duration
from parallel_nesa.storage.exports import save_array
from parallel_nesa.storage.output import check_output
from parallel_nesa.tables.table import Facts

from .printing import chosen_columns, print_json, print_pairs, print_rows, say, show
from .status import DONE


def info(arguments: Namespace) -> int:
    run = load(arguments.file)
    facts = run.info()
    if arguments.format == "json":
        print_json(facts)
        return DONE
    facts["model"] = run.model.summary()
    facts["progress"] = f"{facts['progress']:.1%}"
    facts["timings"] = {name: format_duration(time) for name, time in facts["timings"].items()}
    for name, label in (
        ("seconds_left", "time_left"),
        ("wall_seconds", "wall_time"),
        ("cpu_seconds", "cpu_time"),
    ):
        facts[label] = format_duration(facts.pop(name))
    print_pairs(
        {
            name.replace("_", " "): _text(value)
            for name, value in facts.items()
            if value not in ("", None, [])
        }
    )
    if not facts["complete"]:
        say(
            f"as of the last checkpoint; if its job has ended: nesa resume {quoted(arguments.file)}"
        )
    return DONE


def analyze(arguments: Namespace) -> int:
    if arguments.average:
        return _average(arguments)
    run = load(arguments.files)
    estimator = arguments.estimator
    table = run.thermodynamics(
        arguments.beta, temperature=arguments.temperature, estimator=estimator
    )
    table = chosen_columns(table, arguments.columns)
    if arguments.format == "json":
        details = {"diagnostics": run.diagnostics(), "transition": run.transition(estimator)}
        print_json({**_head(run, estimator), **details, "rows": table.rows()})
        return DONE
    if arguments.format == "table":
        print_pairs(run.summary(estimator))
        show("")
    print_rows(table, arguments.format)
    return DONE


def _average(arguments: Namespace) -> int:
    if arguments.estimator is not None:
        raise InputError("an average takes each run's default estimator; leave out --estimator")
    runs = [load(path) for path in arguments.files]
    table = average(runs, arguments.beta, temperature=arguments.temperature)
    table = chosen_columns(table, arguments.columns)
    model = runs[0].model.without_disorder
    if arguments.format == "json":
        doubts = [message for run in runs for message in run.warnings()]
        head = {"model": model.describe() | {"critical_beta": None}, "samples": len(runs)}
        print_json({**head, "warnings": doubts, "rows": table.rows()})
        return DONE
    if arguments.format == "table":
        show(f"the mean of {len(runs)} samples of the {model.label}\n")
    print_rows(table, arguments.format)
    return DONE


def dos(arguments: Namespace) -> int:
    run = load(arguments.files)
    table = run.density_of_states()
    lowest, highest = table["energy"][[0, -1]].tolist()
    say(
        f"covers the {len(table['energy']):,} energies seen from {lowest} to {highest}, of at most "
        f"{run.model.lattice.n_edges}: those that positive temperatures reach"
    )
    if arguments.format == "json":
        print_json({**_head(run, None), "energy_range": [lowest, highest], "rows": table.rows()})
    else:
        print_rows(table, arguments.format)
    return DONE


def plot(arguments: Namespace) -> int:
    from parallel_nesa.plotting import plot as draw_figure

    check_output(arguments.output, arguments.force)
    names = ("kind", "beta", "temperature", "estimator", "force")
    runs = [load(path) for path in arguments.files]
    draw_figure(runs, arguments.output, **{name: getattr(arguments, name) for name in names})
    say(f"wrote {arguments.output}")
    return DONE


def draw(arguments: Namespace) -> int:
    path = arguments.output
    if path.suffix.lower() != ".npy":
        raise InputError(f"end {path} in .npy; for a picture, use `nesa plot --kind snapshots`")
    check_output(path, arguments.force)
    run = load(arguments.files)
    beta = resolve_one_beta(run.model, arguments.beta, arguments.temperature)
    seed = draw_seed() if arguments.seed is None else arguments.seed
    spins = run.draw(beta, arguments.count, seed, sweeps=arguments.sweeps)
    save_array(spins, path, arguments.force, affine=None)
    say(f"wrote {path}: {len(spins):,} × {spins.shape[1]:,} colours at β={beta:.7g}, seed={seed}")
    return DONE


def export(arguments: Namespace) -> int:
    if not arguments.files:  # in `--beta 1.2 run.h5`, the option has taken the file too
        if len(arguments.beta or ()) < 2:
            raise InputError("name the run file; see `nesa export --help`")
        arguments.files = [arguments.beta.pop()]
    run = load(arguments.files)
    paths = run.export(arguments.output, arguments.to, beta=arguments.beta, force=arguments.force)
    say(f"wrote {' and '.join(map(str, paths))}, for the {run.model.summary()}")
    cell = run.model.lattice.unit_cell
    if arguments.to == "statistic" and cell is not None:
        say(f"S counts each pair once, among {cell.neighbours} neighbours")
        if cell.neighbours > 2 * cell.dimensions:
            say("note: bayesImageS counts S otherwise for these, and would infer a wrong β from it")
    return DONE


def _head(run: Run, estimator: str | None) -> Facts:
    return {
        "model": run.model.describe(),
        "estimator": estimator or run.estimators[0],
        "closure": dataclasses.asdict(run.closure()),
        "warnings": run.warnings(),
    }


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {item}" for name, item in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
