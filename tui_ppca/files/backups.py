"""Before an output replaces a file that ppca did not write, keep that file beside it."""

import itertools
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
    ".gif": (rb"GIF8", "no GIF"),
    ".npy": (rb"\x93NUMPY", "no array"),
}


def _copy_aside(path: Path) -> Path:
    for number in itertools.count(1):
        backup = path.with_name(f"{path.name}.bak" + f".{number}" * (number > 1))
        try:
            backup.touch(0o600, exist_ok=False)
        except FileExistsError:
            continue
        break
    try:
        shutil.copy2(path, backup)
    except OSError:
        backup.unlink()
        raise
    return backup


def keep_foreign(path: Path, heading: bytes | None = None) -> str:
    """`heading` is the first line of the table to come. Returns what to tell the user, if anything."""
    if heading is None:
        beginning, otherwise = _BEGINNINGS[path.suffix.lower()]
    else:
        beginning, otherwise = re.escape(heading), "a table with other columns"
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        head = file.read(len(beginning) + 4096)
    if not head or re.match(beginning, head):
        return ""
    backup = _copy_aside(Path(os.path.realpath(path)) if path.is_symlink() else path)
    return plain(f"{path} was {otherwise}, so it is kept as {backup}.")
