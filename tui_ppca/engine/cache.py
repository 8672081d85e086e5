"""A disk cache of compiled kernels that costs, at worst, compiling again.

numba's own raises on a cut-off file or an unwritable folder, runs damaged machine code unchecked, and
misses edits to a function that a kernel calls. This keeps its choice of folder and replaces its files.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_KERNEL_FOLDERS = ("engine", "models", "theory")
_SEAL_BYTES = hashlib.sha256().digest_size


@functools.cache
def _build() -> bytes:
    package = Path(__file__).parent.parent
    sources = sorted(path for folder in _KERNEL_FOLDERS for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(numba.__version__.encode() + b"".join(map(Path.read_bytes, sources))).digest()


def _seal(payload: bytes) -> bytes:
    return hashlib.sha256(_build() + payload).digest()


class _SealedFiles:
    """One file for each signature and processor, sealed with a hash of itself and of the sources."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        return Path(
            f"{self._stem}.{hashlib.sha256(repr((signature, processor)).encode()).hexdigest()[:16]}.nbc"
        )

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, payload = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return pickle.loads(payload) if seal == _seal(payload) else None

    def save(self, key: Any, compiled: Any) -> None:
        payload = dumps(compiled)
        draft = Path(f"{self._stem}.{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(_seal(payload) + payload)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(Path(self.cache_path) / self._impl.filename_base)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def attach(dispatcher: Any) -> None:
    with contextlib.suppress(RuntimeError, OSError):  # No folder is writable.
        dispatcher._cache = _Cache(dispatcher.py_func)
