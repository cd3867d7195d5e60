"""Forming a team from what was launched, and ending the whole job when one rank fails."""

import atexit
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

from parallel_nesa.errors import InputError, NesaError

from . import launcher
from .progress import STDERR
from .team import Team, was_raised_on_every_rank

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Communicator: TypeAlias = "Intracomm"

_OR_ALONE = "to have each copy run by itself, set NESA_ALONE=1"
_SECONDS_FOR_OUTPUT = 0.2  # launchers drop what is still on its way at an abort


@contextmanager
def join(comm: "Intracomm | None" = None) -> Iterator[Team]:
    """The team of `comm`, or else of all the processes that were launched together.

    It talks on a communicator of its own, so the caller's pending messages are safe. An error on
    some of its ranks ends the job, since the others would wait for ever.
    """
    comm = _world() if comm is None else _checked(comm)
    if comm is None or comm.Get_size() == 1:
        yield Team()
        return
    _abort_after_uncaught_exceptions()
    with closing(Team(comm.Dup())) as team:
        try:
            yield team
        except BaseException as error:
            if was_raised_on_every_rank(error):
                raise
            if not isinstance(error, NesaError | MemoryError):
                traceback.print_exc(file=STDERR)
            STDERR.say(f"nesa: rank {team.rank} failed: {type(error).__name__}: {error}")
            time.sleep(_SECONDS_FOR_OUTPUT)
            comm.Abort(1)
            os._exit(1)


def abort_at_exit() -> None:
    """Have this process end the whole job when it exits, instead of waiting for the others."""
    from mpi4py import run

    run.set_abort_status(1)


def _world() -> "Intracomm | None":
    launch = launcher.detect()
    if launch is None and ("mpi4py.MPI" not in sys.modules or launcher.must_run_alone()):
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            "started by an MPI launcher, but mpi4py finds no MPI library; load your site's "
            f"MPI module, or install one with: pip install mpich; {_OR_ALONE}"
        ) from error
    if launch is not None and launch.has_company and MPI.COMM_WORLD.Get_size() == 1:
        raise InputError(
            f"the launcher started several copies, but {MPI.get_vendor()[0]} sees each one "
            "alone; use the mpirun of that MPI library, or srun with a matching `--mpi` "
            f"(pmi2 for MPICH, pmix for Open MPI); {_OR_ALONE}"
        )
    return MPI.COMM_WORLD


def _checked(comm: "Intracomm") -> "Intracomm":
    if not hasattr(comm, "Get_size") or not comm:
        raise InputError("comm is no communicator of this rank; give one such as MPI.COMM_SELF")
    return comm


@cache
def _abort_after_uncaught_exceptions() -> None:
    """Python notes an uncaught exception in `sys.last_value`, whatever `sys.excepthook` is."""

    def at_exit() -> None:
        is_interactive = hasattr(sys, "ps1")
        if getattr(sys, "last_value", None) is not None and not is_interactive:
            time.sleep(_SECONDS_FOR_OUTPUT)
            abort_at_exit()

    atexit.register(at_exit)
