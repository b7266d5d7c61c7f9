"""The one way in which Reelfoot compiles a kernel."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Compile with numba: cached on disk, without the GIL, and dividing by zero as numpy does.

    The cache is renewed when the kernel's own file changes, or that of a kernel which it imports by name.
    So keep the constants that it reads in one of those.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: _Function) -> _Function:
        compiled = numba.njit(**options)(function)
        # Where neither the install folder nor the home folder can be written, each process compiles.
        with suppress(RuntimeError):
            compiled._cache = _HealingCache(function)
        return cast(_Function, compiled)

    return compile_lazily


class _HealingCache(FunctionCache):
    """numba's cache, in which a damaged entry is a miss, and a failure to write is no error."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _SealedFiles
        imported = {
            each.py_func.__code__.co_filename
            for each in function.__globals__.values()
            if isinstance(each, Dispatcher) and each.py_func.__module__ != function.__module__
        }
        changed = [Path(file).stat().st_mtime_ns for file in sorted(imported)]
        self._cache_file._source_stamp = (self._cache_file._source_stamp, changed)

    def load_overload(self, signature: object, context: object) -> object:
        # numba would import its whole compiler here, and scipy with it. Machine code needs only the runtime.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        # A damaged pickle can raise anything.
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: object) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


class _SealedFiles(IndexDataCacheFile):
    """Damaged machine code would crash or miscalculate, so a checksum follows each pickle."""

    def _dump(self, entry: object) -> bytes:
        content: bytes = super()._dump(entry)
        return content + hashlib.sha256(content).digest()

    def _load_data(self, name: str) -> object:
        stored = Path(self._data_path(name)).read_bytes()
        content, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None
