"""All that we use of numba beyond its documented interface.

Each piece only saves time or guards the cache, and does nothing if a new numba lacks its hook.
"""

import hashlib
import pickle
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

_DIGEST_BYTES = hashlib.sha256().digest_size


def without_reference_counts() -> dict[str, bool]:
    """The option for code that never allocates, in which counting references is pure cost."""
    try:
        from numba.core.options import DefaultOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(DefaultOptions, "_nrt") else {}


def host_features() -> str:
    """Those of this CPU that numba will use. It leaves out AVX if told to, and on some old CPUs."""
    try:
        from numba.core.codegen import get_host_cpu_features
    except ImportError:
        return ""
    return str(get_host_cpu_features())


def load_backend() -> None:
    """Do the imports that numba would do at a first call: most of the time of a warm start."""
    with suppress(ImportError, AttributeError):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()


def guard_cache(dispatcher: Any, folder: Path) -> None:
    """Keep a function's compiled code under a checksum. numba would run damaged machine code."""
    with suppress(ImportError, AttributeError):
        from numba.core.serialize import dumps

        if hasattr(dispatcher._cache._cache_file, "load"):
            dispatcher._cache._cache_file = _CheckedFiles(folder, dispatcher.__name__, dumps)


class _CheckedFiles:
    """A file for each signature. One that is damaged or cannot be written is compiled again."""

    def __init__(self, folder: Path, name: str, dumps: Any) -> None:
        self._folder = folder
        self._name = name
        self._dumps = dumps

    def load(self, key: tuple[object, ...]) -> object:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        digest = stored[:_DIGEST_BYTES]
        code = stored[_DIGEST_BYTES:]
        return pickle.loads(code) if hashlib.sha256(code).digest() == digest else None

    def save(self, key: tuple[object, ...], compiled: object) -> None:
        code = self._dumps(compiled)
        partial = self._folder / f"{secrets.token_hex(8)}.partial"
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)

    def flush(self) -> None:
        """numba calls this only to recompile, which we never ask for."""

    def _path(self, key: tuple[object, ...]) -> Path:
        signature = hashlib.sha256(str(key[0]).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{signature}.nbc"
