"""HDF5 with a checksum on everything, and without its file locks.

HDF5 gets Python file objects, never paths, so it takes no locks, which fail on NFS and Lustre.
"""

import dataclasses
import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

import h5py
import numpy as np

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

Data = TypeVar("Data")
Stored = np.ndarray | bytes | int | float

_CHUNK_BYTES = 2**19
# From version 1.10 of the format on, all of HDF5's own structures carry checksums.
_FORMAT = ("v110", "v110")


class _ForgivingFile(io.FileIO):
    """Hides a failed write from HDF5, which cannot close a file cleanly after one."""

    failure: OSError | None = None

    def write(self, data: "ReadableBuffer") -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def create(path: Path) -> Iterator[h5py.File]:
    with _ForgivingFile(path, "x+") as stream:
        try:
            with h5py.File(stream, "w", libver=_FORMAT) as file:
                yield file
        finally:
            if stream.failure is not None:
                raise stream.failure


class WatchedFile(io.FileIO):
    """Remembers a failed read, which HDF5 would report just as it does damage."""

    failure: OSError | None = None

    def readinto(self, buffer: "WriteableBuffer") -> int:
        try:
            return super().readinto(buffer) or 0
        except OSError as error:
            self.failure = error
            raise


@contextmanager
def watched(path: Path) -> Iterator[WatchedFile]:
    with WatchedFile(path) as stream:
        try:
            yield stream
        finally:
            if stream.failure is not None:
                raise stream.failure


def fields_of(data: object) -> dict[str, object]:
    assert dataclasses.is_dataclass(data)
    return {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}


def write_fields(group: h5py.Group, fields: Mapping[str, object]) -> None:
    """Arrays become datasets, numbers and text attributes, and anything else JSON text."""
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            _write_array(group, name, value)
        elif isinstance(value, int | float):
            group.attrs[name] = value
        else:
            # Text of fixed length lies within the checksummed header; other text does not.
            text = value if isinstance(value, str) else json.dumps(value)
            group.attrs[name] = np.bytes_(text.encode())


def read_fields(group: h5py.Group) -> dict[str, Stored]:
    attributes = {name: group.attrs[name].item() for name in list(group.attrs)}
    return attributes | {name: group[name][...] for name in list(group)}


def build(kind: type[Data], stored: Mapping[str, Stored], **given: object) -> Data:
    """A dataclass from what `write_fields` wrote. A field that is missing takes its default."""
    assert dataclasses.is_dataclass(kind)
    for field in dataclasses.fields(kind):
        has_default = (field.default, field.default_factory) != (dataclasses.MISSING,) * 2
        if field.name in given or (has_default and field.name not in stored):
            continue
        given[field.name] = value = stored[field.name]
        if isinstance(value, bytes):
            given[field.name] = value.decode() if field.type is str else json.loads(value)
    return cast(Data, kind(**given))


def _write_array(group: h5py.Group, name: str, array: np.ndarray) -> None:
    if array.size == 0:
        group.create_dataset(name, data=array)
        return
    chunk = []
    room = _CHUNK_BYTES // array.itemsize
    for length in reversed(array.shape):
        chunk.append(max(1, min(length, room)))
        room //= length
    options = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
    group.create_dataset(name, data=array, chunks=tuple(reversed(chunk)), **options)
