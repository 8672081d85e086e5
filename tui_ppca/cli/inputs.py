"""Options that several commands read in the same way."""

import os
from collections.abc import Iterable
from pathlib import Path

from tui_ppca.cli.console import say
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.exports import check_output
from tui_ppca.files.backups import keep_foreign

STANDARD_OUTPUT = Path("-")


def read_changes(settings: Iterable[str]) -> dict[str, str]:
    """From `--set`. The last one given for a key counts."""
    changes: dict[str, str] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set needs KEY=VALUE, such as c=0.05, not {quoted(setting)}")
        changes.pop(key.strip(), None)
        changes[key.strip()] = value.strip()
    return changes


def read_outputs(names: Iterable[str], allowed: list[str]) -> dict[Path, str]:
    """Each writable path, with its suffix."""
    paths = {os.path.realpath(name): Path(name) for name in names}.values()
    for path in paths:
        if not path.name:
            raise InputError(f"cannot write {quoted(plain(str(path)))}: it is not the name of a file")
    return {path: ".csv" if path == STANDARD_OUTPUT else check_output(path, allowed) for path in paths}


def protect(path: Path, heading: bytes | None = None) -> None:
    """Call just before writing an output, with the first line if it is a table."""
    if path != STANDARD_OUTPUT and (message := keep_foreign(path, heading)):
        say(message)
