"""The `nesa` command: arguments in, one call into the library, text out."""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from parallel_nesa.errors import InputError, NesaError, NesaWarning, naming_flags
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.sampling.machinery.progress import STDERR, discard_output

from .arguments import build_parser
from .encoding import spell_out_what_cannot_be_encoded
from .status import BAD_INPUT, DONE, FAILED


def main(argv: Sequence[str] | None = None) -> int:
    launcher.limit_threads()
    spell_out_what_cannot_be_encoded()
    with naming_flags(), _showing_notes(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("always" if launcher.is_first() else "ignore", NesaWarning)
        try:
            with _ending_the_job_on_failure():
                return _dispatch(argv)
        except NesaError as error:
            # Every rank meets the same error. The others leave quietly and with success, because
            # a launcher that sees one fail may kill the first before it has spoken.
            if not launcher.is_first():
                return DONE
            STDERR.say(f"nesa: {error}")
            return BAD_INPUT if isinstance(error, InputError) else FAILED
        except MemoryError:
            STDERR.say("nesa: out of memory; ask for more, or make the job smaller")
            return FAILED
        except KeyboardInterrupt:
            STDERR.say("nesa: interrupted")
            return FAILED
        except BrokenPipeError:  # as from `nesa dos run.h5 | head`; results are printed last
            discard_output(sys.stdout.fileno())
            return DONE


@contextmanager
def _showing_notes() -> Iterator[None]:
    logger = logging.getLogger("parallel_nesa")
    handler = logging.StreamHandler(STDERR)
    handler.setFormatter(logging.Formatter("note: %(message)s"))
    level = logger.level
    logger.setLevel(logging.INFO if launcher.is_first() else logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _ending_the_job_on_failure() -> Iterator[None]:
    """An unforeseen failure may be of this rank alone, which the others would never learn of."""
    try:
        yield
    except (NesaError, SystemExit, BrokenPipeError):
        raise
    except BaseException:
        if "mpi4py.MPI" in sys.modules:
            from parallel_nesa.sampling.machinery.joining import abort_at_exit

            abort_at_exit()
        raise


def _dispatch(argv: Sequence[str] | None) -> int:
    arguments = build_parser().parse_args(argv)
    if arguments.module == "reading" and not launcher.is_first():
        return DONE
    # Imported only now, so that --help loads nothing heavy.
    command = getattr(import_module(f".{arguments.module}", __name__), arguments.function)
    status: int = command(arguments)
    return status if launcher.is_first() else DONE


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    STDERR.say(f"warning: {message}")
