"""A run, or several pooled, and all that can be asked of it."""

import dataclasses
import math
import os
import shlex
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import MucaRecord, NestedRecord, Record
from parallel_nesa.data.settings import MucaSettings, Settings
from parallel_nesa.data.table import Table, plain
from parallel_nesa.data.temperatures import resolve_betas
from parallel_nesa.errors import InputError, NesaWarning

if TYPE_CHECKING:
    from parallel_nesa.analysis.estimate import Closure, Estimate
    from parallel_nesa.analysis.muca import MucaAnalysis
    from parallel_nesa.analysis.nested.analysis import NestedAnalysis

PathLike = str | os.PathLike[str]


class Run:
    """Made by `sample`, `muca`, `resume`, `load` and `pool`.

    Wherever a method takes `beta`, it may be a number, "critical", a range "a:b:n", or a list of
    those. The first result taken from a doubtful run issues each of its `warnings`.
    """

    # The analysis is imported where it is used, since ranks that only sample have no use for SciPy.

    def __init__(self, records: Sequence[Record], source: PathLike | None = None) -> None:
        self._records = tuple(records)
        self._source = source
        self._warned = False

    def __repr__(self) -> str:
        return f"<Run: {self.method}, {self.model.label}{'' if self.complete else ', unfinished'}>"

    @property
    def model(self) -> Potts:
        return self._records[0].model

    @property
    def method(self) -> str:
        """Either "nested" or "muca"."""
        return self._records[0].method

    @property
    def settings(self) -> Settings | MucaSettings:
        return self._single("settings").settings

    @property
    def estimators(self) -> tuple[str, ...]:
        """The estimators that this run offers, its default first."""
        return self._analysis.estimators

    @property
    def complete(self) -> bool:
        return all(record.complete for record in self._records)

    def info(self) -> dict[str, Any]:
        """The settings, progress and cost, as `nesa info` shows them."""
        record = self._single("info")
        extra: dict[str, Any]
        if isinstance(record, NestedRecord):
            extra = {"burn_in_sweeps": record.burn_in_sweeps}
        else:
            extra = {
                "search_sweeps": record.search_sweeps,
                "production_sweeps": record.production_sweeps,
                "round_trips_done": record.round_trips,
            }
        return {
            "method": record.method,
            "complete": record.complete,
            "model": record.model.describe(),
            **dataclasses.asdict(record.settings),
            **dataclasses.asdict(record.history),
            **extra,
        }

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write a run file. Under MPI, one rank or all of them may call this."""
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
        self, beta: Any = None, *, temperature: Any = None, estimator: str | None = None
    ) -> Table:
        """ln Z and the other columns with errors; by default on a grid that resolves the peak."""
        from parallel_nesa.analysis.thermodynamics import thermodynamics

        if beta is None and temperature is None:
            betas = self.beta_grid()
        else:
            betas = resolve_betas(self.model, beta, temperature)
        return thermodynamics(self._estimate(estimator), betas, self.model.lattice.n_sites)

    def beta_grid(self, step: float = 1 / 12) -> np.ndarray:
        """Values of β between which energy and magnetisation change by at most `step` of all."""
        from parallel_nesa.analysis.peaks import find_peaks, resolving_grid

        best, sites = self._estimate(None).best, self.model.lattice.n_sites
        peak = np.nan_to_num(find_peaks(best, sites, self.model.q)[0, 0], nan=2.0)
        betas = resolving_grid(best, sites, 0.4 * math.ceil(4.5 * peak), step)[0][1:]
        critical = self.model.critical_beta
        return betas if critical is None else np.union1d(betas, [critical])

    def transition(self, estimator: str | None = None) -> dict[str, Any]:
        """The peaks of heat capacity and susceptibility, and the coexistence if there is one."""
        from parallel_nesa.analysis.coexistence import measure_coexistence
        from parallel_nesa.analysis.peaks import measure_peaks

        lattice, q = self.model.lattice, self.model.q
        found = measure_peaks(self._estimate(estimator), lattice.n_sites, q)
        coexistence = None
        if (peak := found["heat_capacity_peak"]) is not None:
            density = self._trusted().density
            coexistence = measure_coexistence(density, peak["beta"], q, lattice.interface_area)
        return dict(plain({**found, "coexistence": coexistence}))

    def density_of_states(self) -> Table:
        """ln g(E), absolutely normalised, at the energies that the run has seen."""
        return self._trusted().density.table()

    def bond_density(self, estimator: str | None = None) -> Table:
        """ln G(D). The shrinkage estimator gives it from the prior upwards."""
        self._nested("bond_density")
        with np.errstate(invalid="ignore"):  # shrinkage has no mass where no walker died
            ln_g, error = self._estimate(estimator).measure(lambda one: one.counts.ln_count)
        return Table(bonds=np.arange(len(ln_g)), ln_g=ln_g, ln_g_err=error)

    def energy_distribution(self, beta: float | str) -> Table:
        """The probability of each energy at one β."""
        return self._trusted().density.distribution(self._one_beta(beta))

    def bond_distribution(self, beta: float | str, estimator: str | None = None) -> Table:
        """The probability of each D that matters at one β: the paper's summands, normalised."""
        self._nested("bond_distribution")
        _, window, probability = self._estimate(estimator).best.distribution(self._one_beta(beta))
        return Table(bonds=np.arange(window.start, window.stop), probability=probability)

    def microcanonical(self) -> Table:
        """β(E) = d ln g/dE."""
        return self._trusted().density.microcanonical()

    def snapshot(self, beta: float | str) -> np.ndarray:
        """The stored spins whose D is nearest to the likeliest at β, one for each site."""
        record, summands = self._nested("snapshot"), self.bond_distribution(beta)
        likeliest = summands["bonds"][summands["probability"].argmax()]
        stored = record.snapshot_bonds
        nearest = np.where(stored >= 0, np.abs(stored - likeliest), np.inf).argmin()
        return np.array(record.snapshots[nearest])

    def sequence(self) -> Table:
        """The threshold D* of every step, run-length encoded."""
        from parallel_nesa.analysis.nested.sequence import plateaus

        self._single("sequence")
        return plateaus(self._nested("sequence"))

    def autocorrelation(self) -> Table:
        """τ_int of n along the run, and the correlation of a draw with its parent."""
        self._nested("autocorrelation")
        return self._analysis.memory  # type: ignore[union-attr]

    def closure(self) -> "Closure":
        """By how much the run misses the second of its two exactly known ends."""
        return self._analysis.closure

    def diagnostics(self) -> dict[str, Any]:
        return dict(plain(self._analysis.diagnostics))

    def warnings(self) -> list[str]:
        """What is doubtful about this run, each with what to change."""
        return self._analysis.warnings()

    def export(
        self, path: PathLike, to: str = "sequence", *, beta: Any = None, force: bool = False
    ) -> list[Path]:
        """Write the "sequence" as CSV, or the dead walkers for "anesthetic". Returns the files."""
        from .exports import export

        return export(self, Path(path), to, beta, force)

    @cached_property
    def _analysis(self) -> "NestedAnalysis | MucaAnalysis":
        from parallel_nesa.analysis.muca import MucaAnalysis
        from parallel_nesa.analysis.nested.analysis import NestedAnalysis

        self._require_complete()
        kind: Any = MucaAnalysis if self.method == MucaRecord.method else NestedAnalysis
        return kind(self._records)

    def _trusted(self) -> "NestedAnalysis | MucaAnalysis":
        if not self._warned:
            for message in self.warnings():
                warnings.warn(message, NesaWarning, stacklevel=2)
            self._warned = True
        return self._analysis

    def _estimate(self, name: str | None) -> "Estimate":
        if name is not None and name not in self.estimators:
            known = " or ".join(self.estimators)
            raise InputError(f"a {self.method} run has no estimator {name!r}, only {known}")
        return self._trusted().estimate(name or self.estimators[0])

    def _one_beta(self, beta: float | str) -> float:
        betas = resolve_betas(self.model, beta)
        if len(betas) != 1:
            raise InputError(f"{beta!r} names {len(betas)} temperatures; give one")
        return float(betas[0])

    def _require_complete(self) -> None:
        if not self.complete:
            how = f"nesa resume {quoted(self._source)}" if self._source else "`save` and `resume`"
            done = self._records[0].history.progress
            raise InputError(
                f"{self._source or 'the run'} is only {done:.1%} done; "
                f"unless its job is still running, finish it with: {how}"
            )

    def _single(self, purpose: str) -> Record:
        if len(self._records) > 1:
            raise InputError(f"{purpose} is for one run, not a pool; use each run by itself")
        return self._records[0]

    def _nested(self, purpose: str) -> NestedRecord:
        if not isinstance(record := self._records[0], NestedRecord):
            raise InputError(f"a MUCA run has no {purpose}; use a run made by `nesa run`")
        return record


def load(path: PathLike, *more: PathLike) -> Run:
    """Read a run file, or several as one pool."""
    from parallel_nesa.storage.run_file import read_record

    runs = [Run([read_record(Path(one))], one) for one in (path, *more)]
    return pool(runs) if more else runs[0]


def pool(runs: Sequence[Run]) -> Run:
    """Treat independent, finished runs of one model as further replicas of each other."""
    if not runs:
        raise InputError("there are no runs to pool; give at least one")
    names = [str(run._source or f"run {index}") for index, run in enumerate(runs)]
    seeds: dict[int, str] = {}
    for name, run in zip(names, runs, strict=True):
        run._require_complete()
        if run.model != runs[0].model or run.method != runs[0].method:
            raise InputError(
                f"{name} ({run.method}, {run.model.label}) differs from {names[0]} "
                f"({runs[0].method}, {runs[0].model.label}); pool only one model and method"
            )
        for seed in (record.settings.seed for record in run._records):
            if seed in seeds:
                raise InputError(
                    f"{seeds[seed]} and {name} both have the seed {seed}, so they are not "
                    "independent; leave one out"
                )
            seeds[seed] = name
    return Run([record for run in runs for record in run._records])


def quoted(path: PathLike) -> str:
    """A path as it has to be typed in a shell."""
    return shlex.quote(os.fspath(path))
