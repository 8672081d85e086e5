"""Write a file whole or not at all."""

import contextlib
import errno
import fcntl
import os
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from tui_ppca.errors import InputError, plain

STALE_SECONDS = 24 * 3600
_SECONDS_TO_LOCK = 60


def _draft_prefix() -> str:
    """Return how the names of this machine's drafts begin. Locks may not reach across a network folder."""
    return f".ppca-{zlib.crc32(os.fsencode(os.uname().nodename)):08x}-"


def _age(path: Path) -> float:
    return time.time() - path.lstat().st_mtime


def _open_without_waiting(name: str, flags: int) -> int:
    return os.open(name, flags | os.O_NONBLOCK)


def _is_abandoned(draft: Path) -> bool:
    """Return whether no process is still writing this draft."""
    if not draft.name.startswith(_draft_prefix()):
        return _age(draft) > STALE_SECONDS
    with open(draft, "rb+", opener=_open_without_waiting) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:  # This file system has no locks.
            return _age(draft) > STALE_SECONDS
    # An empty one may be new, and not yet locked.
    return draft.stat().st_size > 0 or _age(draft) > _SECONDS_TO_LOCK


def _remove_abandoned_drafts(folder: Path) -> None:
    """Delete the drafts that a kill in mid-write has left in a folder."""
    with contextlib.suppress(OSError):
        for draft in folder.glob(".ppca-*.tmp"):
            with contextlib.suppress(OSError):
                if _is_abandoned(draft):
                    draft.unlink()


@contextlib.contextmanager
def _draft_beside(path: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Open a new file in the same folder, which is locked while it is in use and then deleted."""
    draft = path.with_name(f"{_draft_prefix()}{uuid.uuid4().hex[:12]}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
            yield draft, file
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _refuse_protected(path: Path) -> None:
    """Refuse a folder or a read-only file, since renaming over it would get round its permissions."""
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file whose content replaces that of `path` only once all of it is on the disk.

    A link keeps pointing at the file. A pipe or a device is written directly.
    """
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:
                yield stream
            return
        real = Path(os.path.realpath(path))
        _refuse_protected(real)
        _remove_abandoned_drafts(real.parent)
        with _draft_beside(real) as (draft, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            if real.exists():
                shutil.copymode(real, draft)
            os.replace(draft, real)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, so that this shows now and not after a long run."""
    try:
        real = Path(os.path.realpath(path))
        _refuse_protected(real)
        if real.is_file() or not path.exists():
            with _draft_beside(real):
                _remove_abandoned_drafts(real.parent)
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise InputError(f"cannot write {plain(str(path))}: {cause}") from None
