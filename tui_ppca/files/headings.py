"""The first lines of a save, which are enough to list it, and renaming a save."""

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from tui_ppca.errors import InputError, plain
from tui_ppca.files.atomic import replacing
from tui_ppca.files.saves import parse_save, read_save_text, read_summary
from tui_ppca.files.text import about, inline_toml, valid_unicode
from tui_ppca.toml_text import parse_toml

_FIRST_BYTES = 4096
# As we write it. A save that was typed or edited into another form is read in full.
_OWN_HEADING = re.compile(
    rb'format = [1234]\ntime = \d{1,16}\nmodel = ".*"\nnote = ".*"\n(?:source = ".*"\n)?(?=seed = )'
)
_NOTE = re.compile(r"""(?im)^[ \t]*note[ \t]*=[ \t]*(?:".*"|'.*')""")


@dataclass(frozen=True)
class SaveHeading:
    """What a list of saves shows of one."""

    model: str
    # None for a preset or a model file.
    time: int | None
    note: str
    source: str
    # When the file was last written, in seconds since 1970.
    written: float


def read_heading(path: Path) -> SaveHeading:
    """Return the heading of a save, a preset or a model file. For a save that we wrote, no model is built."""
    with about(path), path.open("rb") as file:
        written = os.fstat(file.fileno()).st_mtime
        own = _OWN_HEADING.match(file.read(_FIRST_BYTES))
    if own:
        try:
            top = parse_toml(own[0].decode())
            return SaveHeading(plain(top["model"]), top["time"], top["note"], top.get("source", ""), written)
        except ValueError:
            pass  # Reading it in full names the fault.
    save = read_summary(path)
    return SaveHeading(save.model.name, save.time or None, save.note, save.source, written)


def _with_note(text: str, note: str) -> str:
    """Return a save's text with another note, and all else as it is."""
    line = f"note = {inline_toml(note)}"
    old = _NOTE.search(text)
    if old:
        return text[: old.start()] + line + text[old.end() :]
    return f"{line}\n{text}"


def rename_save(path: Path, new_path: Path, note: str | None = None) -> None:
    """Move a save, and give it another note if there is one. It keeps its date."""
    facts = path.stat()
    if note is not None:
        note = valid_unicode(note)
        with about(path):
            text = _with_note(read_save_text(path), note)
            if parse_save(text).note != note:
                raise InputError("its note is written in a way that only an editor can change")
        with replacing(path) as file:
            file.write(text.encode())
        os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))
    if new_path != path:
        new_path.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, new_path)
