"""HDF5 with a checksum on everything, and without its file locks.

HDF5 gets Python file objects, never paths, so it takes no locks, which fail on NFS and Lustre.
"""

import dataclasses
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

_CHUNK_BYTES = 2**19
# From version 1.10 of the format on, all of HDF5's own structures carry checksums.
_FORMAT = ("v110", "v110")


class _ForgivingFile(io.FileIO):
    """Hides a failed write from HDF5, which cannot close a file cleanly after one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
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
def create(path: Path) -> Iterator[Any]:
    with _ForgivingFile(path, "x+") as stream:
        try:
            with h5py.File(stream, "w", libver=_FORMAT) as file:
                yield file
        finally:
            if stream.failure is not None:
                raise stream.failure


def write_fields(group: Any, fields: dict[str, Any]) -> None:
    """Arrays become datasets, numbers and text attributes, and anything else JSON text."""
    for name, value in fields.items():
        if value is None and name == "mask":
            continue
        if isinstance(value, np.ndarray):
            _write_array(group, name, value)
        elif isinstance(value, int | float):
            group.attrs[name] = value
        else:
            # Text of fixed length lies within the checksummed header; other text does not.
            text = value if isinstance(value, str) else json.dumps(value)
            group.attrs[name] = np.bytes_(text.encode())


def read_fields(group: Any, kind: Any, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    """The fields of a dataclass, as `write_fields` wrote them."""
    fields = {}
    for field in dataclasses.fields(kind):
        if field.name in skip:
            continue
        if field.type is np.ndarray:
            fields[field.name] = group[field.name][...]
        elif isinstance(value := group.attrs[field.name], bytes):
            fields[field.name] = value.decode() if field.type is str else json.loads(value)
        else:
            fields[field.name] = value.item()
    return fields


def _write_array(group: Any, name: str, array: np.ndarray) -> None:
    if array.size == 0:
        group.create_dataset(name, data=array)
        return
    chunk, room = [], _CHUNK_BYTES // array.itemsize
    for length in reversed(array.shape):
        chunk.append(max(1, min(length, room)))
        room //= length
    options = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
    group.create_dataset(name, data=array, chunks=tuple(reversed(chunk)), **options)
