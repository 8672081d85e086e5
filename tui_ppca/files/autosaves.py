"""Where autosaves go. Each start of the app has a file of its own, so that two apps never share one."""

import contextlib
import errno
import os
import stat
import tempfile
import time
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path

from tui_ppca.files import folders

# How a name begins, and how many such files a folder keeps.
_RUN = "auto-"
_DEMONSTRATION = "demo-"
KEPT = {_RUN: 10, _DEMONSTRATION: 2}


def _temporary_folder() -> Path | None:
    """Return the folder of last resort, unless there is none that only this user can reach."""
    # The name is tied to the usual folder, so that users who keep several of those keep them apart.
    name = f"tui-ppca-{os.getuid()}-{zlib.crc32(os.fsencode(folders.autosaves())):08x}"
    try:
        folder = Path(tempfile.gettempdir(), name)
        if not os.path.lexists(folder):
            return folder
        return folder if _is_private(folder) else None
    except OSError:
        return None


def _is_private(folder: Path) -> bool:
    facts = folder.lstat()
    return stat.S_ISDIR(facts.st_mode) and facts.st_uid == os.getuid() and not facts.st_mode & 0o077


def places() -> list[Path]:
    """Return the folders for autosaves, in the order in which they are tried."""
    candidates = (folders.autosaves(), folders.saves().with_name("autosaves"), _temporary_folder())
    return list(dict.fromkeys(folder for folder in candidates if folder))


def _written(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # Another app has just pruned it.
        return 0.0


def all_autosaves() -> list[Path]:
    """Return the autosaves, the newest first. An untouched demonstration comes after every other run."""
    paths = [path for folder in places() for path in folders.toml_files(folder)]
    return sorted(paths, key=lambda path: (path.name.startswith(_DEMONSTRATION), -_written(path)))


def _make_folder(folder: Path) -> None:
    """Make a folder for autosaves. A temporary one must be the user's alone, since anyone can make it."""
    is_temporary = folder == _temporary_folder()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if is_temporary and not _is_private(folder):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))


def _prune(latest: Path, prefix: str) -> None:
    """Delete the oldest files of the kind that has just been written."""
    others = [
        path for path in folders.toml_files(latest.parent) if path.name.startswith(prefix) and path != latest
    ]
    others.sort(key=_written, reverse=True)
    for path in others[KEPT[prefix] - 1 :]:
        with contextlib.suppress(OSError):
            path.unlink()


class Autosave:
    """The autosave of one start of the app."""

    def __init__(self) -> None:
        self._name = f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}.toml"
        # Where it was last written.
        self.path: Path | None = None
        # Why that is not in the usual folder, if it is not.
        self.detour: OSError | None = None

    def write(self, write: Callable[[Path], None], is_demonstration: bool = False) -> Path:
        """Have `write` make the file in the first place that takes it, or raise the usual place's error."""
        prefix = _DEMONSTRATION if is_demonstration else _RUN
        errors = []
        for folder in places():
            path = folder / (prefix + self._name)
            try:
                _make_folder(folder)
                write(path)
            except OSError as error:
                errors.append(error)
                continue
            if self.path and self.path != path and self.path.name.startswith(_DEMONSTRATION):
                with contextlib.suppress(OSError):
                    self.path.unlink()
            _prune(path, prefix)
            self.path = path
            self.detour = errors[0] if errors else None
            return path
        raise errors[0]
