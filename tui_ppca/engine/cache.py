"""A disk cache of compiled kernels that costs, at worst, compiling again.

numba's own raises on a cut-off file or an unwritable folder, runs damaged machine code unchecked, and
misses edits to a function that a kernel calls. This keeps its choice of folder and replaces its files.
That takes numba's private parts: where they have changed, kernels are compiled without a cache.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import numba

_KERNEL_FOLDERS = ("analysis", "engine", "models", "theory")
_ABANDONED_AFTER_SECONDS = 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def _source_hash() -> bytes:
    """Return a hash of numba's version and of every source that a kernel may call."""
    package = Path(__file__).parent.parent
    sources = sorted(path for folder in _KERNEL_FOLDERS for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(numba.__version__.encode() + b"".join(map(Path.read_bytes, sources))).digest()


def _checksum(payload: bytes) -> bytes:
    """Return a hash of a compiled kernel and the sources, so that damaged and stale files both fail it."""
    return hashlib.sha256(_source_hash() + payload).digest()


class _ChecksummedFiles:
    """Keeps one file for each signature and processor, which begins with a checksum of the rest."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        digest = hashlib.sha256(repr((signature, processor)).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.nbc")

    def load(self, key: Any) -> Any:
        """Return the compiled kernel, or None if its file is missing, damaged or stale."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum = content[:_CHECKSUM_BYTES]
        payload = content[_CHECKSUM_BYTES:]
        return pickle.loads(payload) if checksum == _checksum(payload) else None

    def save(self, key: Any, compiled: Any) -> None:
        """Write the compiled kernel whole or not at all, and clear away what earlier writers left."""
        from numba.core.serialize import dumps

        payload = dumps(compiled)
        for abandoned in self._stem.parent.glob("*.tmp"):
            with contextlib.suppress(OSError):
                if time.time() - abandoned.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    abandoned.unlink()
        draft = Path(f"{self._stem}.{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(_checksum(payload) + payload)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)


def _numba_cache(function: Any) -> Any:
    """Return numba's own cache for a function. This raises if no folder is writable."""
    from numba.core.caching import FunctionCache

    return FunctionCache(function)


def _ignoring_errors(method: Any) -> Any:
    """Return a method that gives None in place of any error."""

    def call(*arguments: object) -> Any:
        with contextlib.suppress(Exception):
            return method(*arguments)
        return None

    return call


def attach(dispatcher: Any) -> None:
    """Give a function that numba has yet to compile this cache, if that can be done."""
    with contextlib.suppress(Exception):
        cache = _numba_cache(dispatcher.py_func)
        # Without this attribute, numba's own files would stay in use, stale ones too.
        if hasattr(cache, "_cache_file"):
            cache._cache_file = _ChecksummedFiles(Path(cache.cache_path) / cache._impl.filename_base)
            # The public loader first imports all that numba can compile, which takes a quarter of a start.
            # Machine code that allocates nothing needs none of it.
            cache.load_overload = _ignoring_errors(cache._load_overload)
            cache.save_overload = _ignoring_errors(cache.save_overload)
            dispatcher._cache = cache


def marker(name: str) -> Path | None:
    """Return a path in the cache that differs with the sources, numba, Python and the processor."""
    from llvmlite.binding import get_host_cpu_name

    target = (sys.version, get_host_cpu_name(), numba.config.CPU_NAME, numba.config.CPU_FEATURES)
    with contextlib.suppress(Exception):
        digest = _checksum(repr(target).encode()).hex()
        return Path(_numba_cache(attach).cache_path, f"{name}-{digest[:16]}")
    return None
