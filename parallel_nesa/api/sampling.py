"""The functions that sample. Under MPI every rank calls them, and every rank gets the result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from parallel_nesa.errors import InputError, warn
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.sampling.machinery.clock import MAX_TIME_REACHED
from parallel_nesa.sampling.machinery.joining import Communicator, join
from parallel_nesa.sampling.machinery.signals import SECONDS_TO_INSIST

from .advice import PathLike
from .jobs import Job
from .methods import read_run_file
from .orders import muca_order, nested_order, scan_order
from .run import Run


def sample(
    model: Potts,
    *,
    error: float | None = None,
    beta: Temperatures | None = None,
    walkers: int | None = None,
    replace: int | None = None,
    sweeps: int | None = None,
    replicas: int | None = None,
    moves: str | None = None,
    seed: int | None = None,
    keep_dead: bool = False,
    output: PathLike | None = None,
    force: bool = False,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    on_signal: str = "return",
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Run:
    """Nested sampling of a model, for every temperature at once.

    Parameters
    ----------
    model : Potts
        The lattice and q.
    error : float, optional
        Add replicas until the standard error of ln Z is at most this.
    beta : float, str or sequence, optional
        Where `error` counts. By default, at every β.
    walkers : int, optional
        K, the walkers of each replica. By default 8, or what suits `error`.
    replace : int, optional
        k, the walkers that are replaced in a step. By default K/2.
    sweeps : int, optional
        The sweeps of each new walker. The default grows with q.
    replicas : int, optional
        Independent repeats, whose scatter gives the errors. By default up to 16.
    moves : {"clusters", "mixed"}, optional
        The paper's Swendsen–Wang sweep, or that with moves of single spins. By default, the
        faster one for this model.
    seed : int, optional
        By default one is drawn, and recorded.
    keep_dead : bool
        Keep every dead walker, for the export to anesthetic.
    output : path, optional
        The run file. With one, the run is checkpointed, and stops cleanly on a signal or ahead
        of SLURM's time limit.
    force : bool
        Overwrite `output` if it exists.
    max_time : float or str, optional
        Stop cleanly within this time: seconds, or text such as "30m".
    checkpoint_every : float or str, optional
        By default "5m".
    on_signal : {"return", "raise"}
        After a signal has stopped and saved the run: return it with a warning, or raise
        KeyboardInterrupt. A second Ctrl-C within five seconds always raises.
    progress : bool
        Show the expected cost and the progress.
    comm : MPI communicator, optional
        By default, all the ranks that were launched. All must pass the same model and settings.

    Returns
    -------
    Run
        One that stopped early is not `complete`.
    """
    order = partial(
        nested_order, model, walkers, replace, sweeps, replicas, seed, keep_dead, moves, error, beta
    )
    call = _Call("sample", comm, output, max_time, checkpoint_every, on_signal, progress)
    return call.run(lambda job: job.start(order, force))


def scan(
    model: Potts,
    *,
    error: float | None = None,
    beta: Temperatures | None = None,
    beta_max: float | None = None,
    chains: int | None = None,
    settle: int | None = None,
    correlation_length: bool = False,
    moves: str | None = None,
    seed: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    on_signal: str = "return",
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Run:
    """The ladder from chains held at a grid of levels: the cheapest way to a given error.

    Parameters
    ----------
    model : Potts
        The lattice and q.
    error : float, optional
        Go on until the standard error of ln Z is at most this. Without it, a scan takes seconds
        at 100² and about a minute at 256². Up to 20,000 edges it then goes on to ± 1, for a minute
        at most.
    beta : float, str or sequence, optional
        Where the error counts. By default, at every β.
    beta_max : float, optional
        Where the scan of a model with a field or couplings stops. With a field, the default is the
        largest `beta`, or else 3. With couplings alone it covers every β if it can afford to.
    chains : int, optional
        Independent chains, of which half go up and half go down. By default 16.
    settle : int, optional
        The fewest sweeps at a level before a chain measures there. The default grows with q.
    correlation_length : bool
        Measure that too. It needs a periodic lattice with no field or couplings.
    moves, seed, output, force, max_time, checkpoint_every, on_signal, progress, comm
        As for `sample`.

    Returns
    -------
    Run
        One that stopped early is not `complete`, but after its first round it can be analysed.
    """
    order = partial(
        scan_order, model, error, beta, chains, settle, seed, moves, beta_max, correlation_length
    )
    call = _Call("scan", comm, output, max_time, checkpoint_every, on_signal, progress)
    return call.run(lambda job: job.start(order, force))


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
    on_signal: str = "return",
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Run:
    """Multicanonical sampling of a model with local updates: the baseline.

    Parameters
    ----------
    model : Potts
        The lattice and q.
    chains : int, optional
        Independent chains. By default 16.
    round_trips : int, optional
        How many the chains make between them once the weights are frozen. By default 16 a chain.
    sweeps : int, optional
        Or else, the sweeps of each chain with frozen weights.
    seed, output, force, max_time, checkpoint_every, on_signal, progress, comm
        As for `sample`.

    Returns
    -------
    Run
    """
    order = partial(muca_order, model, chains, round_trips, sweeps, seed)
    call = _Call("muca", comm, output, max_time, checkpoint_every, on_signal, progress)
    return call.run(lambda job: job.start(order, force))


def resume(
    path: PathLike,
    *,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    on_signal: str = "return",
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Run:
    """Go on with a run that was stopped, on any number of ranks.

    Parameters
    ----------
    path : path
        The run file. A finished one is returned as it is.
    max_time, checkpoint_every, on_signal, progress, comm
        As for `sample`.

    Returns
    -------
    Run
    """
    return _Call("resume", comm, path, max_time, checkpoint_every, on_signal, progress).run(
        Job.resume
    )


def extend(
    path: PathLike,
    *,
    error: float | None = None,
    beta: Temperatures | None = None,
    duration: str | float | None = None,
    max_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    on_signal: str = "return",
    progress: bool = False,
    comm: "Communicator | None" = None,
) -> Run:
    """Take a nested run or a scan on to a smaller error, in its file.

    Parameters
    ----------
    path : path
        The run file. What it holds can still be analysed if the extension is killed.
    error : float, optional
        Go on until the standard error of ln Z is at most this.
    beta : float, str or sequence, optional
        Where the error counts. By default, at every β.
    duration : float or str, optional
        Or else, go on for about this long: seconds, or text such as "30m".
    max_time, checkpoint_every, on_signal, progress, comm
        As for `sample`.

    Returns
    -------
    Run
    """
    call = _Call("extend", comm, path, max_time, checkpoint_every, on_signal, progress)
    return call.run(lambda job: job.extend(error, beta, duration))


@dataclass
class _Call:
    """What all calls that make a `Run` have in common."""

    name: str
    comm: "Communicator | None"
    output: PathLike | None
    max_time: str | float | None
    checkpoint_every: str | float | None
    on_signal: str
    progress: bool

    def run(self, work: Callable[[Job], AnyRecord | None]) -> Run:
        with join(self.comm) as team:
            team.require_agreement(lambda: {"call": self.name})
            team.on_each(self._check)
            job = Job(team, self.output, self.max_time, self.checkpoint_every, self.progress)
            record = work(job)
            whole = team.on_root(lambda: record or read_run_file(Path(self.output or "")))
        if job.stop_reason in ("", MAX_TIME_REACHED):
            return Run([whole], self.output)
        name = str(self.output)
        message = f"{job.stop_reason}, when {name} was " + (
            "finished"
            if whole.complete
            else f"{whole.history.progress:.1%} done; go on with resume({name!r})"
        )
        if job.user_insisted or (job.was_signalled and self.on_signal == "raise"):
            raise KeyboardInterrupt(message)
        if team.is_root:
            again = f". A second Ctrl-C within {SECONDS_TO_INSIST} s ends the program"
            warn(message + again * job.stop_reason.startswith("SIGINT"))
        return Run([whole], self.output)

    def _check(self) -> None:
        if self.on_signal not in ("return", "raise"):
            raise InputError(f"on_signal is {self.on_signal!r}; give 'return' or 'raise'")
