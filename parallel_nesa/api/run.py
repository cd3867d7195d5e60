"""A run, or several pooled, and all that can be asked of it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, option
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures, resolve_betas, resolve_one_beta
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.records.settings import MethodSettings
from parallel_nesa.tables.table import Facts, Table, plain

from .advice import PathLike
from .methods import BONDS
from .results import Results
from .summary import as_html, describe_run, facts_of

# The analysis is imported where it is used, since ranks that only sample have no use for SciPy.
if TYPE_CHECKING:
    from parallel_nesa.analysis.estimate import Closure


class Run:
    """The result of `sample`, `scan`, `muca`, `resume`, `extend`, `load` or `pool`.

    Wherever a method takes `beta`, it may be a number, "critical", a range "a:b:n", or a list of
    those. Every result has an `_err` twin of one standard error. The first result taken from a
    doubtful run issues each of its `warnings`.

    Attributes
    ----------
    records : tuple
        The stored sums, one record for each pooled run, as the page on the run file has them.
    source : path or None
        The file that it came from.
    """

    def __init__(self, records: Sequence[AnyRecord], source: PathLike | None = None) -> None:
        self.records = tuple(records)
        self.source = source
        self._results = Results(self.records, source)

    def __repr__(self) -> str:
        return f"<Run: {self.method}, {self.model.label}{'' if self.complete else ', unfinished'}>"

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    @property
    def model(self) -> Potts:
        """The lattice and q."""
        return self.records[0].model

    @property
    def method(self) -> str:
        """One of "nested", "scan" and "muca"."""
        return self.records[0].settings.method

    @property
    def title(self) -> str:
        """The method in words."""
        return self._results.method.title

    @property
    def settings(self) -> MethodSettings:
        """Those of the method, with the seed."""
        return self._results.only_record("settings").settings

    @property
    def estimators(self) -> tuple[str, ...]:
        """The estimators that this run offers, its default first."""
        return self._results.method.estimators

    @property
    def complete(self) -> bool:
        """False if it stopped early."""
        return self._results.are_complete

    def info(self) -> Facts:
        """The settings, progress and cost, as `nesa info` shows them.

        Returns
        -------
        dict
        """
        return facts_of(self._results.only_record("info"))

    def summary(self, estimator: str | None = None) -> dict[str, str]:
        """The model, the closure and the transition in words, as `nesa analyze` starts with them.

        Parameters
        ----------
        estimator : str, optional
            One of `estimators`.

        Returns
        -------
        dict
        """
        return describe_run(self._results, estimator)

    @property
    def has_results(self) -> bool:
        """Whether it is complete, or has at least finished one round."""
        return self._results.exist

    def offers(self, feature: str) -> bool:
        """Whether its method has a "bond density", "walkers" or "directions".

        Parameters
        ----------
        feature : str
            One of those three.

        Returns
        -------
        bool
        """
        return feature in self._results.method.offers

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write a run file. Under MPI, one rank or all of them may call this.

        Parameters
        ----------
        path : path
            Where to write.
        force : bool
            Overwrite another run's file.
        """
        from parallel_nesa.storage.run_file import save_record

        save_record(self._results.only_record("save"), Path(path), force)

    def thermodynamics(
        self,
        beta: Temperatures | None = None,
        *,
        temperature: Temperatures | None = None,
        estimator: str | None = None,
    ) -> Table:
        """ln Z and the other thermodynamic quantities.

        Parameters
        ----------
        beta, temperature : float, str or sequence, optional
            Give one of them, or neither for a grid that resolves the peak.
        estimator : str, optional
            One of `estimators`.

        Returns
        -------
        Table
            `ln_z` of the whole lattice; `free_energy`, `energy`, `entropy`, `heat_capacity`,
            `magnetization`, `magnetization_squared` and `susceptibility` per site; `binder_ratio`;
            and if a scan has measured it, `correlation_length` in lattice spacings.
        """
        from parallel_nesa.analysis.thermodynamics import thermodynamics

        return thermodynamics(self._results.estimate(estimator), self._betas(beta, temperature))

    def derive(
        self,
        function: Callable[[Table], ArrayLike],
        beta: Temperatures | None = None,
        *,
        temperature: Temperatures | None = None,
        estimator: str | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Any function of the columns, with an error that allows for their correlations.

        Parameters
        ----------
        function : callable
            From the table of `thermodynamics`, without its errors, to a number or an array. It may
            combine rows: ``lambda table: table["ln_z"][1] - table["ln_z"][0]``.
        beta, temperature, estimator
            As for `thermodynamics`.

        Returns
        -------
        value, error : float or ndarray
        """
        from parallel_nesa.analysis.thermodynamics import derive

        return derive(self._results.estimate(estimator), self._betas(beta, temperature), function)

    def _betas(self, beta: Temperatures | None, temperature: Temperatures | None) -> np.ndarray:
        if beta is None and temperature is None:
            return self.beta_grid()
        return resolve_betas(self.model, beta, temperature)

    def ln_z(self, beta: Temperatures, estimator: str | None = None) -> np.ndarray:
        """ln Z alone, without its error and without warnings: quick enough for an inner loop.

        Parameters
        ----------
        beta : float, str or sequence
            The inverse temperatures.
        estimator : str, optional
            One of `estimators`.

        Returns
        -------
        ndarray
        """
        best = self._results.analysis.estimate(self._results.estimator(estimator)).best
        return best.ensemble(resolve_betas(self.model, beta)).ln_z

    def statistic(self, beta: Temperatures | None = None) -> Table:
        """The table for a hidden Potts model, in S = Np − H, the edges between equal spins.

        Parameters
        ----------
        beta : float, str or sequence, optional
            By default, a fine grid from 0 to well past the transition.

        Returns
        -------
        Table
            `ln_c` = ln Σ exp(βS), `mean_s` and `sd_s`, all of the whole lattice.
        """
        from parallel_nesa.analysis.thermodynamics import statistic

        if beta is None:
            beta = np.append(0, self.beta_grid(1 / 50))
        betas = resolve_betas(self.model, beta)
        return statistic(self._results.estimate(), betas)

    def largest_error(self, beta: Temperatures | None = None) -> float:
        """The largest standard error of ln Z, which `error=` sets a bound to.

        Parameters
        ----------
        beta : float, str or sequence, optional
            Where to look. By default, at every β.

        Returns
        -------
        float
        """
        betas = np.empty(0) if beta is None else resolve_betas(self.model, beta)
        return self._results.largest_error(betas)

    def beta_grid(self, step: float = 1 / 12) -> np.ndarray:
        """Values of β that resolve the transition.

        Parameters
        ----------
        step : float
            Between two of them, energy and magnetisation change by at most this share of all.

        Returns
        -------
        ndarray
        """
        from parallel_nesa.analysis.peaks import default_betas

        betas = default_betas(self._results.estimate().best, step)
        critical = self.model.critical_beta
        return betas if critical is None else np.union1d(betas, [critical])

    def transition(self, estimator: str | None = None) -> Facts:
        """The peaks of heat capacity and susceptibility, and the coexistence if there is one.

        Parameters
        ----------
        estimator : str, optional
            One of `estimators`.

        Returns
        -------
        dict
            `heat_capacity_peak`, `susceptibility_peak` and `coexistence`, each a dict or None.
            Heights, energies and the latent heat are per site.
        """
        from parallel_nesa.analysis.transition import transition

        return transition(self._results.analysis, self._results.estimate(estimator))

    def density_of_states(self) -> Table:
        """ln g(E), absolutely normalised, at the energies that the run has seen.

        Returns
        -------
        Table
            `energy`, the integer H of the whole lattice, and `ln_g`.
        """
        return self._results.after_warnings().density.table()

    def bond_density(self, estimator: str | None = None) -> Table:
        """ln G(D), the summed weight q^clusters of all bond sets of size D.

        Parameters
        ----------
        estimator : str, optional
            One of `estimators`. Shrinkage gives it from the prior upwards.

        Returns
        -------
        Table
            `bonds` and `ln_g`. A large scan gives it at a fine mesh of D.
        """
        from parallel_nesa.analysis.bonds import bond_density

        self._results.require(BONDS, "bond density")
        return bond_density(self._results.estimate(estimator))

    def energy_distribution(self, beta: float | str) -> Table:
        """The probability of each energy.

        Parameters
        ----------
        beta : float or str
            One inverse temperature.

        Returns
        -------
        Table
            `energy`, the integer H of the whole lattice, and `probability`.
        """
        return self._results.after_warnings().density.distribution(
            resolve_one_beta(self.model, beta)
        )

    def bond_distribution(self, beta: float | str, estimator: str | None = None) -> Table:
        """The probability of each D that matters: the paper's summands of Z, normalised.

        Parameters
        ----------
        beta : float or str
            One inverse temperature.
        estimator : str, optional
            One of `estimators`.

        Returns
        -------
        Table
            `bonds` and `probability`. A large scan gives it at a fine mesh of D.
        """
        from parallel_nesa.analysis.bonds import bond_distribution

        self._results.require(BONDS, "bond distribution")
        best = self._results.estimate(estimator).best
        return bond_distribution(best, resolve_one_beta(self.model, beta))

    def microcanonical(self) -> Table:
        """The microcanonical inverse temperature, β(E) = d ln g/dE.

        Returns
        -------
        Table
            `energy` of the whole lattice, and `beta`.
        """
        return self._results.after_warnings().density.microcanonical()

    def snapshot(self, beta: float | str) -> np.ndarray:
        """Spins that are typical of a temperature, from those that a nested run has kept.

        Parameters
        ----------
        beta : float or str
            One inverse temperature.

        Returns
        -------
        ndarray
            A colour for each site.
        """
        walkers = self._results.walkers("snapshot")
        summands = self.bond_distribution(beta)
        return walkers.snapshot(summands["bonds"][summands["probability"].argmax()])

    def draw(
        self,
        beta: float | str,
        count: int = 1,
        seed: int | None = None,
        *,
        sweeps: int | None = None,
    ) -> np.ndarray:
        """Independent configurations, in which each phase has the weight that this run has found.

        Parameters
        ----------
        beta : float or str
            One inverse temperature.
        count : int
            How many.
        seed : int, optional
            By default one is drawn.
        sweeps : int, optional
            For how long each one settles. By default some hundreds, and more on a large lattice.

        Returns
        -------
        ndarray
            `count` × N colours.
        """
        from .drawing import draw

        return draw(self._results, resolve_one_beta(self.model, beta), count, seed, sweeps)

    def sequence(self) -> Table:
        """The threshold D* of every step of a nested run, run-length encoded.

        Returns
        -------
        Table
            In that `replica` and `branch`, D* is `bonds` for `steps` steps from `first_step`.
        """
        self._results.only_record("sequence")
        return self._results.walkers("sequence").sequence()

    def autocorrelation(self) -> Table:
        """How quickly the walkers of a nested run forget.

        Returns
        -------
        Table
            By `bond_fraction` D/Np: `tau_int` of n in sweeps, and `memory`, the correlation of a
            new walker's n with its parent's.
        """
        return self._results.walkers("autocorrelation").autocorrelation

    def directions(self) -> Table:
        """What the up and the down chains of a scan have measured.

        Returns
        -------
        Table
            By `bonds` D: `ln_s_up` and `ln_s_down`, with s = (⟨n⟩ − D)/(Np − D), and `visits`.
        """
        return self._results.chains("directions").directions()

    def replicas(self) -> list["Run"]:
        """Each replica of a nested run by itself. They are as independent as runs with two seeds.

        Returns
        -------
        list of Run
        """
        return [Run([record]) for record in self._results.walkers("replicas").each_replica()]

    def closure(self) -> "Closure":
        """By how much the run misses the second of its two exactly known ends.

        Returns
        -------
        Closure
            With a `value`, its `error`, and whether it is `ok`.
        """
        return self._results.analysis.closure

    def diagnostics(self) -> Facts:
        """The numbers behind the `warnings`.

        Returns
        -------
        dict
        """
        return dict(plain(self._results.analysis.diagnostics))

    def warnings(self) -> list[str]:
        """What is doubtful about this run.

        Returns
        -------
        list of str
            Each says what to change.
        """
        return self._results.warnings()

    def export(
        self,
        path: PathLike,
        to: str = "sequence",
        *,
        beta: Temperatures | None = None,
        force: bool = False,
    ) -> list[Path]:
        """Write the run for another program.

        Parameters
        ----------
        path : path
            The CSV file, or the root of anesthetic's file names.
        to : {"sequence", "statistic", "anesthetic"}
            The table of `sequence` or of `statistic`, or the dead walkers.
        beta : float, str or sequence, optional
            For the statistic, its rows. For anesthetic, the one β of the likelihood.
        force : bool
            Overwrite what exists.

        Returns
        -------
        list of Path
            The files written.
        """
        from parallel_nesa.storage.exports import save_table

        from .exporting import export_dead_walkers

        path = Path(path)
        if to == "anesthetic":
            return export_dead_walkers(self._results, path, beta, force)
        if to not in ("sequence", "statistic"):
            raise InputError(
                f"there is no export to {to!r}; choose sequence, statistic or anesthetic"
            )
        if to == "sequence" and beta is not None:
            raise InputError(f"the sequence is the same at every β; leave out {option('beta')}")
        save_table(self.sequence() if to == "sequence" else self.statistic(beta), path, force)
        return [path]

    def require_results(self) -> None:
        """Raise an InputError that says how to finish the run, unless it `has_results`."""
        self._results.require_existence()
