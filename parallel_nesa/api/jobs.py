"""Seeing a sampler through on a team of ranks: its output file, its limits and its messages."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parallel_nesa.data.durations import parse_duration
from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import History, Record
from parallel_nesa.data.settings import MucaSettings, Settings
from parallel_nesa.sampling.machinery import resources
from parallel_nesa.sampling.machinery.clock import Pacer
from parallel_nesa.sampling.machinery.driver import Driver, new_history
from parallel_nesa.sampling.machinery.progress import Progress
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.sampling.muca.sampler import MucaSampler
from parallel_nesa.sampling.nested.sampler import NestedSampler
from parallel_nesa.storage.output import check_output, exclusive

DEFAULT_CHECKPOINT_SECONDS = 300.0


@dataclass
class Job:
    """Its methods are collective. The record that they return is whole only on rank 0."""

    team: Team
    output: Path | None = None
    max_time: str | float | None = None
    checkpoint_every: str | float | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        limit = None if self.max_time is None else parse_duration(self.max_time)
        every = (
            DEFAULT_CHECKPOINT_SECONDS if self.checkpoint_every is None else self.checkpoint_every
        )
        every = parse_duration(every)
        self._pacer = Pacer(limit, every if self.output else None)
        self._report = Progress(self.progress and self.team.is_root)
        self.stop_reason = ""

    def start(self, model: Potts, settings: Settings | MucaSettings, force: bool) -> Record:
        with self.team.abort_on_error():
            # Rank 0's settings hold the seed, if one had to be drawn.
            settings = self.team.on_root(lambda: _affordable(model, settings))
            with self._holding_output(force):
                history = self.team.on_root(lambda: new_history(self.team))
                return self._drive(_make_sampler(model, settings, self.team), history)

    def resume(self) -> Record | None:
        """Go on with the output file. None if it is finished already."""
        from parallel_nesa.storage.run_file import read_history, read_record

        path, loaded = self.output, []
        assert path is not None

        def outline() -> Record | None:
            loaded.append(record := read_record(path))
            if record.complete:
                return None
            _affordable(record.model, record.settings)
            return _sampler_class(record.settings).outline(record)

        with self.team.abort_on_error():
            # A finished file needs no lock, and may well lie in a read-only folder.
            if self.team.on_root(lambda: read_history(path).progress == 1 and outline() is None):
                return None
            with self._holding_output(force=True):
                if (record := self.team.on_root(outline)) is None:
                    return None
                sampler = _make_sampler(record.model, record.settings, self.team)
                sampler.restore(loaded.pop() if self.team.is_root else record)
                return self._drive(sampler, record.history)

    @contextmanager
    def _holding_output(self, force: bool) -> Iterator[None]:
        def claim() -> None:
            if self.output is not None:
                check_output(self.output, force=True)
                stack.enter_context(exclusive(self.output))
                check_output(self.output, force)
                self._pacer.heed_slurm()

        with ExitStack() as stack:
            # With no file to stop into, Ctrl-C and the like keep their usual meaning.
            if self.output is not None:
                stack.enter_context(self._pacer.catch_signals())
            self.team.on_root(claim)
            yield

    def _drive(self, sampler: Any, history: History) -> Record:
        self._announce(sampler.model, sampler.settings, history)
        save = None if self.output is None else self._save
        with closing(self._report):
            record = Driver(sampler, self.team, self._pacer, history, save, self._report).run()
        self.stop_reason = next(filter(None, self.team.gather(self._pacer.reason)), "")
        return record

    def _save(self, record: Record) -> None:
        from parallel_nesa.storage.run_file import write_record

        assert self.output is not None
        write_record(record, self.output)

    def _announce(self, model: Potts, settings: Settings | MucaSettings, history: History) -> None:
        say, ranks, lattice = self._report.say, self.team.size, model.lattice
        say(f"{model.label}: {lattice.n_sites:,} sites, {lattice.n_edges:,} edges")
        if isinstance(settings, Settings):
            plan = (
                f"K={settings.walkers}, k={settings.replace}, sweeps={settings.sweeps}, "
                f"replicas={settings.replicas}"
            )
            busy, remedy = settings.replicas * settings.replace, "--replace or --replicas"
        else:
            plan = f"multicanonical, chains={settings.chains}"
            busy, remedy = settings.chains, "--chains"
        resumed = f", resumed at {history.progress:.0%}" if history.ranks else ""
        say(f"{plan}, seed={settings.seed}, on {ranks} rank{'s' * (ranks > 1)}{resumed}")
        if ranks > busy:
            say(
                f"note: there is work for {busy}, so {ranks - busy} ranks will idle; raise {remedy}"
            )


def _sampler_class(settings: Settings | MucaSettings) -> Any:
    return NestedSampler if isinstance(settings, Settings) else MucaSampler


def _make_sampler(model: Potts, settings: Settings | MucaSettings, team: Team) -> Any:
    return _sampler_class(settings)(model, settings, team)


def _affordable(model: Potts, settings: Settings | MucaSettings) -> Settings | MucaSettings:
    remedy = (
        "use fewer walkers or replicas" if isinstance(settings, Settings) else "use fewer chains"
    )
    resources.require_memory(_sampler_class(settings).memory_needed(model, settings), remedy)
    return settings
