"""The run file, whose layout docs/file-format.md describes."""

import errno
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import h5py

from parallel_nesa.errors import InputError, NesaWarning
from parallel_nesa.model.lattice import Lattice
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.record import AnyRecord, History

from . import hdf5
from .migrations import FORMAT_VERSION, migrate
from .output import check_output, replacing

Result = TypeVar("Result")

FORMAT_NAME = "parallel-nesa"

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PARTS = ("model", "settings", "history", "state", "goal")
# On NFS, a file that a checkpoint replaces goes stale in the hands of its reader.
_READ_ATTEMPTS = 4
_SECONDS_BETWEEN_ATTEMPTS = 0.2


def write_record(record: AnyRecord, path: Path) -> None:
    results = hdf5.fields_of(record)
    groups = {name: hdf5.fields_of(part) for name in _PARTS if (part := results.pop(name))}
    groups["model"] |= hdf5.fields_of(groups["model"].pop("lattice"))
    header = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "method": record.settings.method,
        "complete": record.complete,
    }
    with replacing(path) as partial, hdf5.create(partial) as file:
        hdf5.write_fields(file, header)
        for name, fields in {**groups, "results": results}.items():
            hdf5.write_fields(file.create_group(name), fields)


def read_record(path: Path, kinds: Mapping[str, type[AnyRecord]]) -> AnyRecord:
    """`kinds` has the class of each method's record."""

    def read(file: h5py.File) -> AnyRecord:
        method = file.attrs["method"].decode()
        if method not in kinds:
            raise InputError(f"{path} is of the unknown method {method!r}; upgrade parallel-nesa")
        kind = kinds[method]
        groups = {name: hdf5.read_fields(file[name]) for name in file}
        migrate(int(file.attrs["format_version"]), method, groups)
        with warnings.catch_warnings():  # which were given when the run was made
            warnings.simplefilter("ignore", NesaWarning)
            model = hdf5.build(Potts, groups["model"], lattice=hdf5.build(Lattice, groups["model"]))
        return hdf5.build(
            kind,
            groups["results"],
            model=model,
            settings=hdf5.build(kind.settings_type, groups["settings"]),
            history=hdf5.build(History, groups["history"]),
            state=None if file.attrs["complete"] else hdf5.build(kind.state_type, groups["state"]),
            goal=hdf5.build(Goal, groups["goal"]) if "goal" in groups else None,
        )

    return _read(path, read)


def read_history(path: Path) -> History:
    return _read(path, lambda file: hdf5.build(History, hdf5.read_fields(file["history"])))


def save_record(record: AnyRecord, path: Path, force: bool) -> None:
    """Write it, unless it is there already: under MPI, another rank may have been faster."""
    try:
        check_output(path, force)
    except InputError:
        if not _holds(path, record.history):
            raise
    else:
        write_record(record, path)


def _holds(path: Path, history: History) -> bool:
    """Whether a file has this very run in it, at this very stage."""
    try:
        found = read_history(path)
    except InputError:
        return False
    return (found.run_id, found.sweeps_done) == (history.run_id, history.sweeps_done)


def _read(path: Path, read: Callable[[h5py.File], Result]) -> Result:
    attempts = _READ_ATTEMPTS
    while True:
        try:
            with hdf5.watched(path) as stream:
                return _parse(path, stream, read)
        except OSError as error:
            if error.errno != errno.ESTALE or (attempts := attempts - 1) == 0:
                raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)


def _parse(path: Path, stream: hdf5.WatchedFile, read: Callable[[h5py.File], Result]) -> Result:
    foreign = InputError(f"{path} is not a run file; give one made by `nesa run`, `scan` or `muca`")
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
            return read(file)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, OverflowError):
        raise InputError(
            f"{path} is truncated or damaged; restore it from a copy, or make the run again"
        ) from None


def _is_ours(name: object) -> bool:
    return isinstance(name, bytes) and name == FORMAT_NAME.encode()
