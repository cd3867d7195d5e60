"""Writing a file so that a reader, a crash or a second job never meets half of one."""

import errno
import fcntl
import glob
import os
import secrets
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parallel_nesa.errors import InputError, WriteError, option

_LONGEST_NAME = 230  # leaves room for the names of the lock and the partial file
_SECONDS_UNTIL_ABANDONED = 86400  # for a partial file that may be in use


def check_output(path: Path, force: bool) -> None:
    """Refuse, before any work is done, a target that cannot or must not be written."""
    if len(os.fsencode(path.name)) > _LONGEST_NAME:
        raise InputError(f"the name {path.name[:20]}… is too long; choose a shorter one")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device; give the name of a file")
        if path.exists() and not force:
            raise InputError(f"{path} exists; choose another name, or give {option('force', True)}")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(
            f"cannot write to {path.parent}: {error.strerror}; choose an existing, writable folder"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside the target. What is written there is synced, then takes its place."""
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{_host_tag()}{secrets.token_hex(4)}.partial")
    try:
        yield partial
        _sync(partial)
        with suppress(OSError):  # there may be no file yet, or no modes on this file system
            shutil.copymode(target, partial)
        partial.replace(target)
        with suppress(OSError):  # not every file system can sync a folder
            _sync(target.parent)
    except OSError as error:
        kept = "its last good version is kept; " if target.exists() else ""
        raise WriteError(
            f"could not write {path}: {error.strerror or error}; {kept}make room or mend the "
            "folder, then try again"
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold an output against other jobs. The kernel lets go when a process dies, however it dies.

    Where the file system has no locks, jobs still replace the file only by whole ones.
    """
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    descriptor = _acquire(lock, path)
    try:
        _remove_leftovers(target, has_lock=descriptor is not None)
        yield
    finally:
        with suppress(OSError):
            lock.unlink()
        if descriptor is not None:
            os.close(descriptor)


def _host_tag() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _remove_leftovers(target: Path, has_lock: bool) -> None:
    """A lock shows only that no job of this host is writing, since it may be local to its node."""
    for leftover in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
        tag = leftover.name.removeprefix(f".{target.name}.").removesuffix(".partial")
        with suppress(OSError):
            is_old = time.time() - leftover.stat().st_mtime > _SECONDS_UNTIL_ABANDONED
            if "." not in tag and ((has_lock and tag.startswith(_host_tag())) or is_old):
                leftover.unlink()


def _acquire(lock: Path, path: Path) -> int | None:
    while True:
        try:
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot create {lock}: {error.strerror}; mend the folder") from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"another job is writing {path}; wait for it, or choose another output"
                ) from None
            return None
        # The last holder may have removed the file between our opening and our locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
