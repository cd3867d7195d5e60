"""The files that studies leave: a CSV, a figure and a verdict each, and one report of them all."""

from pathlib import Path
from types import ModuleType

from parallel_nesa.plotting.style import save_figure
from parallel_nesa.storage.exports import write_csv
from parallel_nesa.storage.output import replacing
from parallel_nesa.tables.table import Facts, plain

from .experiments import Experiment, Lab, Resumable
from .outcome import Verdict


def write_report(
    studies: dict[str, ModuleType], order: list[str], preset: str, lab: Lab, folder: Path
) -> Path:
    """Evaluate the studies. The report also takes in those that were evaluated here before."""
    for name, study in studies.items():
        outcome = study.evaluate(preset, lab)
        _save_rows(outcome.rows, folder / f"{name}.csv")
        _save_rows(_list_runs(study.plan(preset), lab), folder / f"{name}-runs.csv")
        save_figure(outcome.figure, folder / f"{name}.png", force=True)
        section = f"## {name}\n\n{(study.__doc__ or '').splitlines()[0]} Preset: {preset}.\n\n"
        _save_text(
            f"{section}{_table(outcome.verdicts)}\n![{name}]({name}.png)\n", folder / f"{name}.md"
        )
    sections = [
        path.read_text("utf-8") for name in order if (path := folder / f"{name}.md").exists()
    ]
    _save_text("\n".join(["# The paper's studies\n", *sections]), folder / "report.md")
    return folder / "report.md"


def _list_runs(plan: list[Experiment], lab: Lab) -> list[Facts]:
    runs = ((one, lab.run(one)) for one in dict.fromkeys(plan) if isinstance(one, Resumable))
    return [
        {
            "run": experiment.name,
            "cpu_seconds": run.info()["cpu_seconds"],
            "closure": run.closure().value,
            "closure_err": run.closure().error,
            "warnings": " | ".join(run.warnings()),
        }
        for experiment, run in runs
    ]


def _table(verdicts: list[Verdict]) -> str:
    lines = [("Claim", "Paper", "Ours", "Verdict"), ("---",) * 4, *verdicts]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _save_rows(rows: list[Facts], path: Path) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as stream:
        write_csv(plain(rows), stream)


def _save_text(text: str, path: Path) -> None:
    with replacing(path) as partial:
        partial.write_text(text, "utf-8")
