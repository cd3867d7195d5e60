"""The commands that read run files."""

import dataclasses
from argparse import Namespace
from typing import Any

from parallel_nesa.api.run import Run, load, quoted
from parallel_nesa.data.durations import format_duration
from parallel_nesa.data.notation import with_error
from parallel_nesa.storage.output import check_output

from .printing import describe_closure, print_json, print_pairs, print_rows, say
from .status import DONE


def info(arguments: Namespace) -> int:
    run = load(arguments.file)
    facts, lattice = run.info(), run.model.lattice
    if arguments.format == "json":
        print_json(facts)
        return DONE
    facts["model"] = f"{run.model.label}: {lattice.n_sites:,} sites, {lattice.n_edges:,} edges"
    facts["progress"] = f"{facts['progress']:.1%}"
    facts["timings"] = {name: format_duration(time) for name, time in facts["timings"].items()}
    for name, label in (
        ("seconds_left", "time_left"),
        ("wall_seconds", "wall_time"),
        ("cpu_seconds", "cpu_time"),
    ):
        facts[label] = format_duration(facts.pop(name))
    print_pairs({name.replace("_", " "): _text(value) for name, value in facts.items()})
    if not facts["complete"]:
        say(
            f"as of the last checkpoint; if its job has ended: nesa resume {quoted(arguments.file)}"
        )
    return DONE


def analyze(arguments: Namespace) -> int:
    run, estimator = load(*arguments.files), arguments.estimator
    table = run.thermodynamics(
        arguments.beta, temperature=arguments.temperature, estimator=estimator
    )
    if arguments.format == "json":
        details = {"diagnostics": run.diagnostics(), "transition": run.transition(estimator)}
        print_json({**_head(run, estimator), **details, "rows": table.rows()})
        return DONE
    if arguments.format == "table":
        print_pairs(_summary(run, estimator))
        print()
    print_rows(table, arguments.format)
    return DONE


def dos(arguments: Namespace) -> int:
    run = load(*arguments.files)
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
    from parallel_nesa.plotting import plot as draw

    check_output(arguments.output, arguments.force)
    names = ("kind", "beta", "temperature", "estimator", "force")
    runs = [load(path) for path in arguments.files]
    draw(runs, arguments.output, **{name: getattr(arguments, name) for name in names})
    say(f"wrote {arguments.output}")
    return DONE


def export(arguments: Namespace) -> int:
    run = load(arguments.file)
    paths = run.export(arguments.output, arguments.to, beta=arguments.beta, force=arguments.force)
    say(f"wrote {' and '.join(map(str, paths))}")
    return DONE


def _head(run: Run, estimator: str | None) -> dict[str, Any]:
    return {
        "model": run.model.describe(),
        "estimator": estimator or run.estimators[0],
        "closure": dataclasses.asdict(run.closure()),
        "warnings": run.warnings(),
    }


def _summary(run: Run, estimator: str | None) -> dict[str, str]:
    lines = {
        "model": run.model.label,
        "estimator": estimator or run.estimators[0],
        "closure": describe_closure(run.closure()),
        "diagnostics": _describe_diagnostics(run.diagnostics()),
    }
    if run.model.critical_beta is not None:
        lines["critical β"] = f"{run.model.critical_beta:.6f} (exact, infinite lattice)"
    transition = run.transition(estimator)
    coexistence = transition.pop("coexistence")
    for name, peak in transition.items():
        found = "none"
        if peak is not None:
            found = f"{_quantity(peak, 'height')} at β = {_quantity(peak, 'beta')}"
        lines[name.replace("_", " ")] = found
    for name in ("equal_weight_beta", "latent_heat", "interface_tension") if coexistence else ():
        lines[name.replace("_", " ").replace("beta", "β")] = _quantity(coexistence, name)
    return lines


def _describe_diagnostics(found: dict[str, Any]) -> str:
    if "round_trips" in found:
        return f"{found['round_trips']} round trips by {found['chains']} chains"
    apart = found["estimator_disagreement"]["up"]
    return (
        f"τ_int(n) up to {with_error(found['tau_int'], None, 2)} sweeps; "
        f"{found['unvisited_levels']} of {found['levels']} levels unvisited; "
        f"estimators {with_error(apart['value'], apart['error'])} apart"
    )


def _quantity(values: dict[str, float | None], name: str) -> str:
    return with_error(values[name], values[f"{name}_err"])


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {item}" for name, item in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
