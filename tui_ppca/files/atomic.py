"""Write a file whole or not at all."""

import contextlib
import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from tui_ppca.errors import InputError, plain


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".ppca-{uuid.uuid4().hex[:12]}.tmp")


def remove_stale_drafts(folder: Path) -> None:
    """A kill in mid-write leaves one behind. A recent one may still be in use."""
    for draft in folder.glob(".ppca-*.tmp"):
        with contextlib.suppress(OSError):
            if time.time() - draft.stat().st_mtime > 24 * 3600:
                draft.unlink()


def _refuse_protected(path: Path) -> None:
    """Renaming over a file would get round its permissions."""
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """The old file stays until the new one is on the disk. A link keeps pointing at the file."""
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:
                yield stream
            return
        real = Path(os.path.realpath(path))
        _refuse_protected(real)
        draft = _draft_beside(real)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if real.exists():
                shutil.copymode(real, draft)
            os.replace(draft, real)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def check_writable(path: Path) -> None:
    """Find out now, not after a long run."""
    try:
        real = Path(os.path.realpath(path))
        _refuse_protected(real)
        if real.is_file() or not path.exists():
            draft = _draft_beside(real)
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise InputError(f"cannot write {plain(str(path))}: {cause}") from None
