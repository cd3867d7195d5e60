"""The functions that sample. Under MPI every rank calls them, and every rank gets the result."""

import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from parallel_nesa.data.model import Potts
from parallel_nesa.data.settings import CanonicalSettings, MucaSettings, Settings, draw_seed
from parallel_nesa.data.table import Table
from parallel_nesa.data.temperatures import resolve_betas
from parallel_nesa.errors import InputError, NesaWarning, whole_number
from parallel_nesa.sampling.machinery.progress import Progress
from parallel_nesa.sampling.machinery.team import Team

from .jobs import Job
from .run import PathLike, Run


def sample(
    model: Potts,
    *,
    walkers: int | None = None,
    replace: int | None = None,
    sweeps: int | None = None,
    replicas: int | None = None,
    seed: int | None = None,
    keep_dead: bool = False,
    output: PathLike | None = None,
    force: bool = False,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    progress: bool = False,
    comm: Any = None,
) -> Run:
    """Nested sampling of a model.

    Each of the `replicas` has K `walkers`, of which k are `replace`d in a step, each by a clone
    moved with that many `sweeps`. With an `output` file the run is checkpointed, and stops
    cleanly on a signal or ahead of SLURM's limit. A run that stopped early, as it also does at
    `max_time`, is not `complete`. `comm` defaults to all the ranks that were launched.
    """
    settings = Settings.for_model(
        _checked(model), walkers, replace, sweeps, replicas, seed, keep_dead
    )
    job = Job(Team.join(comm), _path(output), max_time, checkpoint_every, progress)
    return Run([job.team.share(job.start(model, settings, force))], output)


def muca(
    model: Potts,
    *,
    chains: int | None = None,
    round_trips: int | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    progress: bool = False,
    comm: Any = None,
) -> Run:
    """Multicanonical sampling of a model with local updates.

    Once the weights are frozen, the `chains` run until they have made `round_trips` between
    them, or else for `sweeps` each. The other arguments are those of `sample`.
    """
    settings = MucaSettings.with_defaults(chains, round_trips, sweeps, seed)
    job = Job(Team.join(comm), _path(output), max_time, checkpoint_every, progress)
    return Run([job.team.share(job.start(_checked(model), settings, force))], output)


def resume(
    path: PathLike,
    *,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    progress: bool = False,
    comm: Any = None,
) -> Run:
    """Go on with a run file, on any number of ranks. A finished one is returned as it is."""
    from parallel_nesa.storage.run_file import read_record

    job = Job(Team.join(comm), Path(path), max_time, checkpoint_every, progress)
    record = job.resume()
    return Run([read_record(Path(path)) if record is None else job.team.share(record)], path)


def canonical(
    model: Potts,
    beta: Any = None,
    *,
    temperature: Any = None,
    sweeps: int = 10_000,
    burn_in: int | None = None,
    chains: int = 16,
    seed: int | None = None,
    progress: bool = False,
    comm: Any = None,
) -> Table:
    """Plain Swendsen–Wang sampling at each β, with the columns of `Run.thermodynamics`.

    Each of the `chains` measures for `sweeps` after a `burn_in`, by default a fifth as long.
    ln Z, the free energy and the entropy are out of its reach, and NaN.
    """
    from parallel_nesa.sampling.canonical import sample_moments

    betas, team = resolve_betas(_checked(model), beta, temperature), Team.join(comm)
    burn_in = whole_number("sweeps", sweeps, 2) // 5 if burn_in is None else burn_in
    seed = team.on_root(draw_seed) if seed is None else seed
    settings = CanonicalSettings(chains, sweeps, burn_in, seed)
    with team.abort_on_error(), closing(Progress(progress and team.is_root)) as report:
        report.say(f"{model.label}: {chains} chains of {sweeps:,} sweeps, seed={seed}")
        moments = sample_moments(model, betas, settings, team, report)

    from parallel_nesa.analysis.canonical import average_chains, mixing_warnings

    for message in mixing_warnings(moments, betas, sweeps) if team.is_root else []:
        warnings.warn(message, NesaWarning, stacklevel=2)
    return average_chains(moments, betas, model.lattice.n_sites)


def _checked(model: Potts) -> Potts:
    if not isinstance(model, Potts):
        raise InputError(f"{model!r} is no model; make one with Potts(lattice, q)")
    return model


def _path(output: PathLike | None) -> Path | None:
    return None if output is None else Path(output)
