"""The studies of the source paper. Each says which runs it needs, and what they show."""

import warnings
from pathlib import Path

from parallel_nesa.api.workbench import Progress, format_duration, join
from parallel_nesa.errors import InputError, NesaWarning
from parallel_nesa.storage.output import check_output

from . import autocorrelation, errors, magnetism, muca, parallel, steps, thermodynamics
from .experiments import Lab, Stopped

__all__ = ["Stopped", "reproduce"]

STUDIES = {
    module.__name__.rpartition(".")[2]: module
    for module in (errors, parallel, muca, steps, autocorrelation, thermodynamics, magnetism)
}


def reproduce(name: str, preset: str, folder: Path, only_estimate: bool = False) -> Path | None:
    """Make the runs that `folder` lacks, and write the results. Returns the report."""
    if name != "all" and name not in STUDIES:
        raise InputError(f"there is no study {name!r}; choose from {', '.join(STUDIES)} or all")
    chosen = STUDIES if name == "all" else {name: STUDIES[name]}
    needed = list(dict.fromkeys(one for study in chosen.values() for one in study.plan(preset)))
    with join() as team:
        team.require_agreement(lambda: {"study": name, "preset": preset, "folder": folder})
        lab = Lab(folder / "runs", team)
        say = Progress(team.is_root).say
        missing = team.on_root(lambda: [one for one in needed if not lab.has(one)])
        cost = sum(one.cpu_seconds for one in missing)
        say(
            f"{len(missing)} of {len(needed)} runs to make: about {format_duration(cost)} of CPU, "
            f"so at least {format_duration(cost / team.size)} on these ranks"
        )
        if only_estimate:
            return None
        team.on_root(lambda: _prepare(lab.folder))
        for number, experiment in enumerate(missing, start=1):
            needs = format_duration(experiment.cpu_seconds)
            say(f"[{number}/{len(missing)}] {experiment.name}, {needs} of CPU")
            experiment.make(lab)

        def conclude() -> Path:
            from .report import write_report

            # Some runs are too short on purpose. Their warnings go into the list of runs.
            with warnings.catch_warnings(action="ignore", category=NesaWarning):
                return write_report(chosen, list(STUDIES), preset, lab, folder)

        return team.on_root(conclude)


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}; choose another -o") from None
    check_output(folder / "run.h5", force=True)
