"""Each site's class probabilities at one temperature."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from parallel_nesa.errors import option, warn
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import resolve_one_beta
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.settings import draw_seed
from parallel_nesa.sampling.machinery.joining import Communicator, join
from parallel_nesa.sampling.machinery.progress import Progress

from .orders import Order, agreed_order, checked

NO_SITE = -1


@dataclass(frozen=True, eq=False)
class Marginals:
    """The result of `marginals`.

    Attributes
    ----------
    model : Potts
        That of the call.
    probability, error : ndarray
        N × q: the chance of each colour at each site, and its standard error.
    seed : int
        The one that was given or drawn.
    """

    model: Potts
    probability: np.ndarray
    error: np.ndarray
    seed: int

    @property
    def labels(self) -> np.ndarray:
        """The likeliest colour of each site, in the shape of the mask, with −1 outside it."""
        return self.shaped(self.probability.argmax(axis=1), NO_SITE)

    def shaped(self, by_site: np.ndarray, outside: float = 0) -> np.ndarray:
        """An array by site, such as `probability`, in the shape of the mask or the lattice.

        Parameters
        ----------
        by_site : ndarray
            With the sites along its first axis.
        outside : float
            The value where the mask has no site.

        Returns
        -------
        ndarray
        """
        lattice = self.model.lattice
        if lattice.shape_of_array is None:
            return by_site
        whole = np.full((*lattice.shape_of_array, *by_site.shape[1:]), outside, by_site.dtype)
        whole[np.ones(lattice.shape_of_array, bool) if lattice.mask is None else lattice.mask] = (
            by_site
        )
        return whole


def marginals(
    model: Potts,
    beta: float | str,
    error: float = 0.01,
    seed: int | None = None,
    *,
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Marginals:
    """The chance of each colour at each site. With data as the field, that of each class.

    Parameters
    ----------
    model : Potts
        Without a field, every colour has the same chance.
    beta : float
        One inverse temperature.
    error : float
        Go on until no standard error is above this.
    seed, progress, comm
        As for `sample`.

    Returns
    -------
    Marginals
    """
    from parallel_nesa.sampling.canonical import CanonicalSettings
    from parallel_nesa.sampling.machinery.driver import require_compiler
    from parallel_nesa.sampling.machinery.memory import require_memory
    from parallel_nesa.sampling.marginals import CHAINS, memory_needed, sample_chances

    def make_order() -> Order:
        require_compiler()
        goal = Goal.for_model(checked(model), error, resolve_one_beta(checked(model), beta))
        settings = CanonicalSettings(CHAINS, 2, 0, draw_seed() if seed is None else seed)
        return Order(model, settings, goal, seed is not None)

    with join(comm) as team, closing(Progress(progress and team.is_root)) as report:
        _, settings, goal, _ = agreed_order(team, make_order)
        assert goal is not None
        require_memory(team, memory_needed(model, team.size), "use a smaller mask, or more nodes")
        report.say(f"{model.summary()}\nmarginals at β = {goal.betas[0]:g}, seed={settings.seed}")
        found = sample_chances(model, goal.betas[0], error, settings.seed, team, report)
        if team.is_root and found.error.max() > error:
            doubtful = np.count_nonzero(found.error.max(axis=1) > error)
            warn(
                f"after {found.sweeps:,} sweeps the chains still disagree at {doubtful} sites, "
                f"with errors up to {found.error.max():.2g}; the model has modes that they seldom "
                f"leave, so use a lower {option('beta')}, or allow a larger {option('error')}"
            )
    return Marginals(model, found.probability, found.error, settings.seed)
