"""A run, or several pooled, and all that can be asked of it."""

import dataclasses
import os
import shlex
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from parallel_nesa.errors import InputError, for_the_caller, warn
from parallel_nesa.model.observables import STATISTIC_COLUMNS
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures, resolve_betas
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.records.settings import MethodSettings
from parallel_nesa.sampling.machinery.durations import format_duration
from parallel_nesa.tables.table import Facts, Table, plain

from .methods import BONDS, DIRECTIONS, METHODS, WALKERS

# The analysis is imported where it is used, since ranks that only sample have no use for SciPy.
if TYPE_CHECKING:
    from parallel_nesa.analysis.estimate import Closure, Estimate
    from parallel_nesa.analysis.interface import AnyAnalysis, OffersDirections, OffersWalkers

PathLike = str | os.PathLike[str]

# With this β, ln L rises by exactly 1 for each bond.
_UNIT_SLOPE_BETA = float(np.log1p(np.e))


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
        self.records, self.source = tuple(records), source
        self._method = METHODS[self.method]
        self._warned = False

    def __repr__(self) -> str:
        return f"<Run: {self.method}, {self.model.label}{'' if self.complete else ', unfinished'}>"

    def _repr_html_(self) -> str:
        from .summary import as_html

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
        return self._method.title

    @property
    def settings(self) -> MethodSettings:
        """Those of the method, with the seed."""
        return self._single("settings").settings

    @property
    def estimators(self) -> tuple[str, ...]:
        """The estimators that this run offers, its default first."""
        return self._method.estimators

    @property
    def complete(self) -> bool:
        """False if it stopped early."""
        return all(record.complete for record in self.records)

    def info(self) -> Facts:
        """The settings, progress and cost, as `nesa info` shows them.

        Returns
        -------
        dict
        """
        record = self._single("info")
        goal = record.goal
        return {
            "method": self.method,
            "complete": record.complete,
            "model": record.model.describe(),
            **dataclasses.asdict(record.settings),
            **({} if goal is None else {"error_wanted": goal.error, "error_betas": goal.betas}),
            **dataclasses.asdict(record.history),
            **record.facts(),
        }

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
        from .summary import describe_closure, describe_transition

        lines = {"model": self.model.label, "method": self.title}
        if not self.has_results:
            return lines | {"progress": f"{self.records[0].history.progress:.1%}"}
        return lines | {
            "estimator": estimator or self.estimators[0],
            "closure": describe_closure(self.closure()),
            "diagnostics": self._analysis.summary(),
            **describe_transition(self.model, self.transition(estimator)),
        }

    @property
    def has_results(self) -> bool:
        """Whether it is complete, or has at least finished one round."""
        return all(record.finished_part() is not None for record in self.records)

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
        return feature in self._method.offers

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write a run file. Under MPI, one rank or all of them may call this.

        Parameters
        ----------
        path : path
            Where to write.
        force : bool
            Overwrite another run's file.
        """
        from parallel_nesa.storage.output import check_output
        from parallel_nesa.storage.run_file import holds, write_record

        record, path = self._single("save"), Path(path)
        try:
            check_output(path, force)
        except InputError:
            if not holds(path, record.history):
                raise
        else:
            write_record(record, path)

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
            `magnetization`, `magnetization_squared` and `susceptibility` per site; `binder_ratio`.
        """
        from parallel_nesa.analysis.thermodynamics import thermodynamics

        if beta is None and temperature is None:
            betas = self.beta_grid()
        else:
            betas = resolve_betas(self.model, beta, temperature)
        return thermodynamics(self._estimate(estimator), betas)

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
        best = self._analysis.estimate(self._estimator(estimator)).best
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
        from parallel_nesa.analysis.thermodynamics import measure_columns

        betas = (
            np.append(0, self.beta_grid(1 / 50))
            if beta is None
            else resolve_betas(self.model, beta)
        )
        return Table(beta=betas, **measure_columns(self._estimate(None), betas, STATISTIC_COLUMNS))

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
        from parallel_nesa.analysis.peaks import largest_error

        betas = np.empty(0) if beta is None else resolve_betas(self.model, beta)
        return largest_error(self._analysis.estimate(self.estimators[0]), self.model.q, betas)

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

        betas = default_betas(self._estimate(None).best, self.model.q, step)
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
        from parallel_nesa.analysis.coexistence import measure_coexistence
        from parallel_nesa.analysis.peaks import measure_peaks

        area, q = self.model.lattice.interface_area, self.model.q
        found, coexistence = measure_peaks(self._estimate(estimator), q), None
        if (peak := found["heat_capacity_peak"]) is not None:
            density = self._trusted().density_for_coexistence
            coexistence = measure_coexistence(density, peak["beta"], q, area)
        return dict(plain({**found, "coexistence": coexistence}))

    def density_of_states(self) -> Table:
        """ln g(E), absolutely normalised, at the energies that the run has seen.

        Returns
        -------
        Table
            `energy`, the integer H of the whole lattice, and `ln_g`.
        """
        return self._trusted().density.table()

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
        self._require(BONDS, "bond density")
        estimate = self._estimate(estimator)
        counts, whole = estimate.best.counts, slice(0, len(estimate.best.counts.ln_count))
        with np.errstate(invalid="ignore"):  # shrinkage has no mass where no walker died
            ln_g, error = estimate.measure(lambda one: one.counts.ln_count)
        ln_g = ln_g - np.log(counts.widths(whole))
        return Table(bonds=counts.levels(whole), ln_g=ln_g, ln_g_err=error)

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
        return self._trusted().density.distribution(self._one_beta(beta))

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
        self._require(BONDS, "bond distribution")
        best = self._estimate(estimator).best
        _, window, probability = best.distribution(self._one_beta(beta))
        bonds, widths = best.counts.levels(window), best.counts.widths(window)
        return Table(bonds=bonds, probability=probability / widths)

    def microcanonical(self) -> Table:
        """The microcanonical inverse temperature, β(E) = d ln g/dE.

        Returns
        -------
        Table
            `energy` of the whole lattice, and `beta`.
        """
        return self._trusted().density.microcanonical()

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
        walkers, summands = self._walkers("snapshot"), self.bond_distribution(beta)
        return walkers.snapshot(summands["bonds"][summands["probability"].argmax()])

    def sequence(self) -> Table:
        """The threshold D* of every step of a nested run, run-length encoded.

        Returns
        -------
        Table
            In that `replica` and `branch`, D* is `bonds` for `steps` steps from `first_step`.
        """
        self._single("sequence")
        return self._walkers("sequence").sequence()

    def autocorrelation(self) -> Table:
        """How quickly the walkers of a nested run forget.

        Returns
        -------
        Table
            By `bond_fraction` D/Np: `tau_int` of n in sweeps, and `memory`, the correlation of a
            new walker's n with its parent's.
        """
        return self._walkers("autocorrelation").autocorrelation

    def directions(self) -> Table:
        """What the up and the down chains of a scan have measured.

        Returns
        -------
        Table
            By `bonds` D: `ln_s_up` and `ln_s_down`, with s = (⟨n⟩ − D)/(Np − D), and `visits`.
        """
        self._require(DIRECTIONS, "directions")
        return cast("OffersDirections", self._analysis).directions()

    def replicas(self) -> list["Run"]:
        """Each replica of a nested run by itself. They are as independent as runs with two seeds.

        Returns
        -------
        list of Run
        """
        return [Run([record]) for record in self._walkers("replicas").each_replica()]

    def closure(self) -> "Closure":
        """By how much the run misses the second of its two exactly known ends.

        Returns
        -------
        Closure
            With a `value`, its `error`, and whether it is `ok`.
        """
        return self._analysis.closure

    def diagnostics(self) -> Facts:
        """The numbers behind the `warnings`.

        Returns
        -------
        dict
        """
        return dict(plain(self._analysis.diagnostics))

    def warnings(self) -> list[str]:
        """What is doubtful about this run.

        Returns
        -------
        list of str
            Each says what to change.
        """
        found = self._analysis.warnings() + self._missed_aim()
        if not self.complete:
            found.append(f"these are the results of the finished rounds; {self._how_to_finish()}")
        return [for_the_caller(message) for message in found]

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
        from parallel_nesa.storage.exports import save_polychord, save_table

        path = Path(path)
        if to == "anesthetic":
            self._single("export")
            beta = (self.model.critical_beta or _UNIT_SLOPE_BETA) if beta is None else beta
            dead = self._walkers("dead walkers").dead_and_birth(self._one_beta(beta))
            self._trusted()
            return save_polychord(path, *dead, force)
        if to not in ("sequence", "statistic"):
            raise InputError(
                f"there is no export to {to!r}; choose sequence, statistic or anesthetic"
            )
        if to == "sequence" and beta is not None:
            raise InputError("the sequence is the same at every β; leave out --beta")
        save_table(self.sequence() if to == "sequence" else self.statistic(beta), path, force)
        return [path]

    def require_results(self) -> None:
        """Raise an InputError that says how to finish the run, unless it `has_results`."""
        if not self.has_results:
            raise InputError(self._how_to_finish())

    @cached_property
    def _analysis(self) -> "AnyAnalysis":
        self.require_results()
        return self._method.analysis()([record.finished_part() for record in self.records])

    def _trusted(self) -> "AnyAnalysis":
        if not self._warned:
            for message in self.warnings():
                warn(message)
            self._warned = True
        return self._analysis

    def _estimate(self, name: str | None) -> "Estimate":
        name = self._estimator(name)
        return self._trusted().estimate(name)

    def _estimator(self, name: str | None) -> str:
        if name is not None and name not in self.estimators:
            known = " or ".join(self.estimators)
            raise InputError(f"a {self.method} run has no estimator {name!r}, only {known}")
        return name or self.estimators[0]

    def _walkers(self, purpose: str) -> "OffersWalkers":
        self._require(WALKERS, purpose)
        return cast("OffersWalkers", self._analysis)

    def _require(self, feature: str, purpose: str) -> None:
        if not self.offers(feature):
            others = " or ".join(
                f"`{one.command}`" for one in METHODS.values() if feature in one.offers
            )
            raise InputError(f"a {self.title} run has no {purpose}; use one made by {others}")

    def _one_beta(self, beta: Temperatures) -> float:
        betas = resolve_betas(self.model, beta)
        if len(betas) != 1:
            raise InputError(f"{beta!r} names {len(betas)} temperatures; give one")
        return float(betas[0])

    def _missed_aim(self) -> list[str]:
        """What to say if a scan without a wanted error has run out of time before its aim."""
        goal, history = self.records[0].goal, self.records[0].history
        if len(self.records) > 1 or not self.complete or goal is None or goal.aim is None:
            return []
        if goal.sweeps_allowed(history.sweeps_done) > history.sweeps_done:
            return []  # it had time to spare
        error = self.largest_error(goal.betas or None)
        if error <= goal.aim:
            return []
        more = format_duration(history.cpu_seconds * ((error / goal.aim) ** 2 - 1))
        how = f"`nesa extend {quoted(self.source)}`" if self.source else "a scan"
        return [
            f"the scan stopped at its default limit with an error of {error:.2g} in ln Z; {how} "
            f"with --error {goal.aim:g} reaches that in about {more} more of CPU"
        ]

    def _how_to_finish(self) -> str:
        how = f"nesa resume {quoted(self.source)}" if self.source else "`save` and `resume`"
        done = min(record.history.progress for record in self.records)
        return (
            f"{self.source or 'the run'} is only {done:.1%} done; "
            f"unless its job is still running, finish it with: {how}"
        )

    def _single(self, purpose: str) -> AnyRecord:
        if len(self.records) > 1:
            raise InputError(f"{purpose} is for one run, not a pool; use each run by itself")
        return self.records[0]


def quoted(path: PathLike) -> str:
    """A path as it has to be typed in a shell."""
    return shlex.quote(os.fspath(path))
