"""The evidence of data under a Potts prior, from one scan with their field and one without."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from parallel_nesa.errors import InputError, option, warn
from parallel_nesa.model.marks import DEFAULT_BETA_MAX, choose_beta_max
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.settings import MAX_SEED
from parallel_nesa.sampling.machinery.joining import Communicator
from parallel_nesa.tables.table import Facts, Table

from .advice import PathLike
from .folders import Stopped, has_begun
from .orders import checked
from .results import Results
from .run import Run
from .sampling import extend, resume, scan

# Of the variance of the evidence. The prior has a transition to cross and far more noise: on a
# volume, a given error costs it four times as much. The best shares go as the roots of the costs.
_SHARE_WITH_FIELD = 1 / 3
# So many β stand for all up to the last, as the error is smooth.
_BETAS_WATCHED = 30


class Evidence(Table):
    """A table of `beta`, `ln_evidence` and `ln_evidence_err`.

    Attributes
    ----------
    summary : dict
        `q`; `best_beta`; `ln_evidence_at_best`; and `ln_evidence_flat`, under a flat prior on β
        from 0 to the last. Each estimate has its `_err` twin.
    runs : tuple of Run
        The scans with the field and without it.
    """

    summary: Facts
    runs: tuple[Run, Run]


def evidence(
    model: Potts,
    *,
    beta_max: float | None = None,
    error: float | None = None,
    seed: int | None = None,
    output: PathLike | None = None,
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Evidence:
    """ln p(y | β) of data y, whose ln likelihoods in each class are the model's field.

    The parameters of the classes are taken as given. If they were fitted to y, this favours more
    classes somewhat.

    Parameters
    ----------
    model : Potts
        With a field. Keep every term of the likelihoods that differs between the candidates.
    beta_max : float, optional
        The last β. By default 3.
    error : float, optional
        Go on until the standard error is at most this, at every β.
    seed : int, optional
        By default one is drawn.
    output : path, optional
        A folder for the two run files. The same call goes on from what it finds there.
    progress, comm
        As for `sample`.

    Returns
    -------
    Evidence
    """
    from parallel_nesa.analysis.evidence import measure_evidence

    if checked(model).field is None:
        raise InputError(
            f"the evidence is that of data; give their ln likelihoods as {option('field')}"
        )
    last = DEFAULT_BETA_MAX if beta_max is None else beta_max
    Goal.for_model(model, error, None)  # checks the error
    choose_beta_max(model, last, [])
    betas = np.linspace(0, last, _BETAS_WATCHED + 1)[1:]

    runs = []
    for at, own in enumerate((model, replace(model, field=None))):
        share = 1 - _SHARE_WITH_FIELD if at else _SHARE_WITH_FIELD
        wanted = None if error is None else error * math.sqrt(share)
        path = None if output is None else _file_of(own, last, Path(output))
        if path is None or not has_begun(path, own, comm):
            own_seed = seed if seed is None or not at else (seed + 1) % MAX_SEED
            run = scan(
                own,
                error=wanted,
                beta=betas,
                beta_max=last,
                seed=own_seed,
                output=path,
                progress=progress,
                comm=comm,
            )
        else:
            run = _go_on(path, wanted, betas, progress, comm)
        if not run.complete:
            raise Stopped.at(path)
        runs.append(run)

    with_field, without = (Results(run.records, run.source) for run in runs)
    # The prior's own warnings are of its barrier, unless its closure fails.
    prior = (
        without.estimate() if runs[1].closure().ok is False else without.analysis.estimate("ladder")
    )
    table, facts = measure_evidence(with_field.estimate(), prior, last)
    found = Evidence(table)
    found.summary = {"q": model.q, **facts}
    found.runs = (runs[0], runs[1])
    if facts["best_beta"] > last - max(2 * facts["best_beta_err"], 1e-6 * last):
        warn(
            f"at q={model.q} the evidence is highest at the end of the range, β = {last:g}, so the "
            f"best β may lie beyond it; give a larger {option('beta_max')}"
        )
    return found


def _file_of(model: Potts, beta_max: float, folder: Path) -> Path:
    kind = "prior" if model.field is None else "field"
    end = "" if model.is_plain else f"-{model.checksum[:6]}-to-{beta_max:g}"
    return folder / f"q{model.q}-{kind}{end}.h5"


def _go_on(
    path: Path,
    error: float | None,
    betas: np.ndarray,
    progress: bool,
    comm: "Communicator | None",
) -> Run:
    run = resume(path, progress=progress, comm=comm)
    if error is None or not run.complete:
        return run
    return extend(path, error=error, beta=betas, progress=progress, comm=comm)
