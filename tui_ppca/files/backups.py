"""Before an output replaces a file that ppca did not write, keep that file beside it."""

import os
import re
import shutil
from pathlib import Path

from tui_ppca.errors import plain

# How each kind of output begins, and what a file that begins otherwise is.
_BEGINNINGS = {
    ".toml": (rb"(?s)format = \d+\ntime = \d+\n", "no save of a run"),
    ".rle": (rb"#C .*, seed \d+, time \d+\n", "a pattern from elsewhere"),
    ".png": (rb"\x89PNG", "no PNG"),
    ".svg": (rb"<\?xml|<svg", "no SVG"),
    ".pdf": (rb"%PDF", "no PDF"),
    ".gif": (rb"GIF8", "no GIF"),
    ".npy": (rb"\x93NUMPY", "no array"),
    # Nothing matches, since a script of ours is there to be built on.
    ".py": (rb"(?!)", "a script that you may have changed"),
}


def _new_backup(path: Path) -> Path:
    """Create an empty NAME.bak, or the first NAME.bak.N that is free, and return it."""
    backup = path.with_name(f"{path.name}.bak")
    number = 1
    while True:
        try:
            backup.touch(0o600, exist_ok=False)
        except FileExistsError:
            number += 1
            backup = path.with_name(f"{path.name}.bak.{number}")
        else:
            return backup


def _copy_aside(path: Path) -> Path:
    """Copy a file to a new backup beside it, and return that."""
    backup = _new_backup(path)
    try:
        shutil.copy2(path, backup)
    except OSError:
        backup.unlink()
        raise
    return backup


def keep_foreign(path: Path, heading: bytes | None = None) -> str:
    """Keep a copy of a file that is not of the kind about to be written, and return what to tell the user.

    `heading` is the first line of the output, if it is a table.
    """
    if heading is None:
        beginning, otherwise = _BEGINNINGS[path.suffix.lower()]
    else:
        beginning = re.escape(heading)
        otherwise = "a table with other columns"
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        head = file.read(len(beginning) + 4096)
    if not head or re.match(beginning, head):
        return ""
    backup = _copy_aside(Path(os.path.realpath(path)) if path.is_symlink() else path)
    return plain(f"{path} was {otherwise}, so it is kept as {backup}.")
