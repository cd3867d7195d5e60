"""The cross-check at fixed temperatures, which leaves no run file."""

from contextlib import closing

from parallel_nesa.errors import warn, whole_number
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures, resolve_betas
from parallel_nesa.records.settings import draw_seed
from parallel_nesa.sampling.canonical import CanonicalSettings, sample_moments
from parallel_nesa.sampling.machinery.driver import require_compiler
from parallel_nesa.sampling.machinery.joining import Communicator, join
from parallel_nesa.sampling.machinery.progress import Progress
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.tables.table import Table

from .orders import Order, agreed_order, checked


def canonical(
    model: Potts,
    beta: Temperatures | None = None,
    *,
    temperature: Temperatures | None = None,
    sweeps: int = 10_000,
    burn_in: int | None = None,
    chains: int = 16,
    seed: int | None = None,
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Table:
    """Plain Swendsen–Wang sampling at fixed temperatures.

    Parameters
    ----------
    model : Potts
        The lattice and q.
    beta, temperature : float, str or sequence
        Give one of them.
    sweeps : int
        How long each chain measures.
    burn_in : int, optional
        The sweeps before that. By default, a fifth as many.
    chains : int
        Independent chains, of which half start ordered.
    seed, progress, comm
        As for `sample`.

    Returns
    -------
    Table
        The columns of `Run.thermodynamics`. ln Z, the free energy and the entropy are NaN.
    """
    with join(comm) as team:
        team.require_agreement(lambda: {"call": "canonical"})
        return canonical_on(team, model, beta, temperature, sweeps, burn_in, chains, seed, progress)


def canonical_on(
    team: Team,
    model: Potts,
    beta: Temperatures | None,
    temperature: Temperatures | None = None,
    sweeps: int = 10_000,
    burn_in: int | None = None,
    chains: int = 16,
    seed: int | None = None,
    progress: bool = False,
) -> Table:
    def make_order() -> Order:
        skipped = whole_number("sweeps", sweeps, 2) // 5 if burn_in is None else burn_in
        settings = CanonicalSettings(chains, sweeps, skipped, draw_seed() if seed is None else seed)
        return Order(model, settings, None, seed is not None)

    team.on_each(require_compiler)
    betas = team.on_each(lambda: resolve_betas(checked(model), beta, temperature))
    settings = agreed_order(team, make_order, beta=betas.tolist()).settings
    assert isinstance(settings, CanonicalSettings)
    with closing(Progress(progress and team.is_root)) as report:
        report.say(f"{model.label}: {settings.summary()}, seed={settings.seed}")
        moments = sample_moments(model, betas, settings, team, report)

    from parallel_nesa.analysis.canonical import average_chains, mixing_warnings

    for message in mixing_warnings(moments, betas, sweeps) if team.is_root else []:
        warn(message)
    return average_chains(moments, betas, model)
