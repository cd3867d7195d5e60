"""The run file, whose layout docs/file-format.md describes."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from parallel_nesa.data.lattice import Lattice
from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import Chains, History, MucaRecord, NestedRecord, Record, Walkers
from parallel_nesa.data.settings import MucaSettings, Settings
from parallel_nesa.errors import InputError

from . import hdf5
from .output import replacing

FORMAT_NAME = "parallel-nesa"
FORMAT_VERSION = 1

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PARTS = ("model", "settings", "history", "state")
_KINDS: dict[str, tuple[Any, Any, Any]] = {
    NestedRecord.method: (NestedRecord, Settings, Walkers),
    MucaRecord.method: (MucaRecord, MucaSettings, Chains),
}


def write_record(record: Record, path: Path) -> None:
    groups = {
        "model": {**_fields(record.model.lattice), "q": record.model.q},
        "settings": _fields(record.settings),
        "history": _fields(record.history),
        "results": {name: value for name, value in _fields(record).items() if name not in _PARTS},
    }
    if record.state is not None:
        groups["state"] = _fields(record.state)
    header = {"format": FORMAT_NAME, "format_version": FORMAT_VERSION, "method": record.method}
    with replacing(path) as partial, hdf5.create(partial) as file:
        hdf5.write_fields(file, {**header, "complete": record.complete})
        for name, fields in groups.items():
            hdf5.write_fields(file.create_group(name), fields)


def read_record(path: Path) -> Record:
    with _open(path) as file:
        record_kind, settings_kind, state_kind = _KINDS[file.attrs["method"].decode()]
        lattice = hdf5.read_fields(file["model"], Lattice, skip=("mask",))
        lattice["shape"] = tuple(lattice["shape"])
        state = None
        if not file.attrs["complete"]:
            state = state_kind(**hdf5.read_fields(file["state"], state_kind))
        record: Record = record_kind(
            model=Potts(Lattice(**lattice), file["model"].attrs["q"].item()),
            settings=settings_kind(**hdf5.read_fields(file["settings"], settings_kind)),
            history=History(**hdf5.read_fields(file["history"], History)),
            state=state,
            **hdf5.read_fields(file["results"], record_kind, skip=_PARTS),
        )
        return record


def read_history(path: Path) -> History:
    with _open(path) as file:
        return History(**hdf5.read_fields(file["history"], History))


def holds(path: Path, history: History) -> bool:
    """Whether a file has this very run in it, at this very stage."""
    try:
        found = read_history(path)
    except InputError:
        return False
    return (found.run_id, found.sweeps_done) == (history.run_id, history.sweeps_done)


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    foreign = InputError(f"{path} is not a run file; give one made by `nesa run` or `nesa muca`")
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    with stream:
        if not _SIGNATURE.startswith(stream.read(len(_SIGNATURE))):
            raise foreign
        try:
            with h5py.File(stream, "r") as file:
                if "format" not in list(file.attrs) or not _is_ours(file.attrs["format"]):
                    raise foreign
                if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                    raise InputError(
                        f"{path} has format version {version}, but this release reads only up to "
                        f"{FORMAT_VERSION}; upgrade parallel-nesa"
                    )
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, RuntimeError, OverflowError):
            raise InputError(
                f"{path} is truncated or damaged; restore it from a copy, or make the run again"
            ) from None


def _is_ours(name: Any) -> bool:
    return isinstance(name, bytes) and name == FORMAT_NAME.encode()


def _fields(data: Any) -> dict[str, Any]:
    return {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}
