"""Read the arguments that several commands take."""

import os
from collections.abc import Iterable
from pathlib import Path

from tui_ppca.cli.console import say
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.exports import check_output
from tui_ppca.files.backups import keep_foreign
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import Save

STANDARD_OUTPUT = Path("-")


def open_target(target: str) -> tuple[str, Save]:
    """Return the name and the content of a model, preset or save, and show any warnings about it."""
    name, save = find_target(target)
    for warning in save.warnings:
        say(f"ppca: warning: {warning}")
    return name, save


def read_changes(settings: Iterable[str], option: str = "--set") -> dict[str, str]:
    """Return the parameters that an option gives, as text. The last value given for a key counts."""
    changes: dict[str, str] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{option} needs KEY=VALUE, such as c=0.05, not {quoted(setting)}")
        changes.pop(key.strip(), None)
        changes[key.strip()] = value.strip()
    return changes


def read_outputs(names: Iterable[str], allowed: list[str]) -> dict[Path, str]:
    """Return each output's path with its suffix, having checked that it can be written."""
    distinct = {os.path.realpath(name): Path(name) for name in names}
    outputs = {}
    for path in distinct.values():
        if not path.name:
            raise InputError(f"cannot write {quoted(plain(str(path)))}: it is not the name of a file")
        if path == STANDARD_OUTPUT:
            outputs[path] = ".csv"
        else:
            outputs[path] = check_output(path, allowed)
    return outputs


def protect(path: Path, heading: bytes | None = None) -> None:
    """Keep a copy of a file that an output is about to replace, unless ppca wrote it.

    `heading` is the output's first line, if it is a table.
    """
    if path == STANDARD_OUTPUT:
        return
    message = keep_foreign(path, heading)
    if message:
        say(message)
