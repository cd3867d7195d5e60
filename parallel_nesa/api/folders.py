"""Commands that keep several runs in one folder, and go on from what they find there."""

from pathlib import Path

from parallel_nesa.errors import InputError, NesaError
from parallel_nesa.model.potts import Potts
from parallel_nesa.sampling.machinery.joining import Communicator, join

from .loading import load


class Stopped(NesaError):
    """One of the runs has been stopped and saved."""

    @classmethod
    def at(cls, path: Path | None) -> "Stopped":
        return cls(f"stopped in {path}; the same command goes on from there")


def has_begun(path: Path, model: Potts, comm: "Communicator | None") -> bool:
    """Whether rank 0 finds a run of this model there. That rank also makes the folder."""

    def look() -> bool:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make {path.parent}: {error.strerror}; choose another"
            ) from None
        if path.exists() and load(path).model != model:
            raise InputError(f"{path} is of another lattice; choose another folder")
        return path.exists()

    with join(comm) as team:
        return team.on_root(look)
