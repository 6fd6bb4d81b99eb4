"""Numba's cache of compiled code, extended so that a corrupt entry is a cache miss and is recompiled.

An entry is valid for only one version of the entire package source. Numba checks only the kernel's source file, but a
kernel also contains the helpers and constants that it imports. Numba has no public hook for either check, so its two
cache classes are subclassed.
"""

import hashlib
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target

from dualsieve._runtime import clock

#: This marker and a CRC-32 follow the pickle in a data file. Corrupt machine code can unpickle and crash LLVM.
_CHECKSUM_MARKER = b"crc32"
_TRAILER_SIZE = len(_CHECKSUM_MARKER) + 4  # A CRC-32 has 4 bytes.
#: A kernel's cumulative interpreted time is stored as the size of a file, at this many seconds per byte.
_TICK_SECONDS = 0.01


@cache
def _hash_package_source() -> str:
    """Hash the content of every module, so that the result does not depend on the install path or on file times."""
    digest = hashlib.sha256()
    for directory, subdirectories, names in os.walk(Path(__file__).parents[1]):
        subdirectories[:] = sorted(set(subdirectories) - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith(".py")):
            with suppress(FileNotFoundError):  # An editor's lock file is a dangling link.
                digest.update(name.encode() + Path(directory, name).read_bytes())
    return digest.hexdigest()


def _build_trailer(content: bytes) -> bytes:
    return _CHECKSUM_MARKER + zlib.crc32(content).to_bytes(4)


class _ChecksummedCacheFile(IndexDataCacheFile):  # type: ignore[misc]
    def list_keys(self) -> list[Any]:
        return list(self._load_index())

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling corrupt data can raise any exception.
            return {}

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        content = stored[:-_TRAILER_SIZE]
        trailer = stored[-_TRAILER_SIZE:]
        if trailer.startswith(_CHECKSUM_MARKER) and trailer != _build_trailer(content):
            return None
        return pickle.loads(stored)  # A truncated file fails here.

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(content + _build_trailer(content))


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The compiled code of one kernel, and its cumulative interpreted time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), os.environ.get("DUALSIEVE_CACHE_KEY") or _hash_package_source()
        self._cache_file = _ChecksummedCacheFile(self.cache_path, self._impl.filename_base, stamp)
        self._tick_path = Path(self.cache_path, f"{self._impl.filename_base}.ticks")
        self._tick_count = 0

    def list_signatures(self) -> list[Any]:
        """Return the cached signatures that were compiled for this processor."""
        codegen = cpu_target.target_context.codegen()
        # An index key starts with the signature, and also identifies the processor.
        return [key[0] for key in self._cache_file.list_keys() if key == self._index_key(key[0], codegen)]

    def read_interpreted_seconds(self) -> float:
        with suppress(OSError):
            self._tick_count = self._tick_path.stat().st_size
        return self._tick_count * _TICK_SECONDS

    def record_interpreted_seconds(self, seconds: float) -> None:
        """Increase the stored total to ``seconds``.

        The file is append-only, so that times from several processes add up.
        """
        tick_count = int(seconds / _TICK_SECONDS)
        if tick_count > self._tick_count:
            with suppress(OSError), self._tick_path.open("ab") as file:
                file.write(b"." * (tick_count - self._tick_count))
            self._tick_count = tick_count

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            with clock.exclude_time():  # The first load also initialises the compiler.
                return super().load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with clock.exclude_time(), suppress(OSError):  # A full disk only causes recompilation on the next run.
            super().save_overload(signature, compiled)


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> KernelCache | None:
    """Attach a ``KernelCache`` to ``dispatcher``, like ``cache=True``. Return ``None`` if no directory is writable."""
    try:
        cache = KernelCache(function)
    except RuntimeError:
        return None
    dispatcher._cache = cache  # noqa: SLF001 - Numba has no public way to set a cache.
    return cache
