"""Read the arguments that several commands take."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from tui_ppca.cli.console import say
from tui_ppca.cli.repeats import warn_of_overridden
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.exports import check_output
from tui_ppca.files.backups import keep_foreign
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import Save
from tui_ppca.models.language.parsing import normal

STANDARD_OUTPUT = Path("-")


def read_maps(settings: Iterable[str]) -> dict[str, str]:
    """Return the file that `--map` gives for each map. The last one given counts."""
    given: dict[str, list[str]] = {}
    for setting in settings:
        name, equals, file = setting.partition("=")
        if not (equals and file):
            raise InputError(f"--map needs NAME=FILE, such as soil=soil.asc, not {quoted(setting)}")
        given.setdefault(normal(name.strip()), []).append(file)
    for name, files in given.items():
        warn_of_overridden(f"--map {plain(name)}", files)
    return {name: files[-1] for name, files in given.items()}


def open_target(target: str, maps: Iterable[str] = ()) -> tuple[str, Save]:
    """Return the name and the content of a model, preset or save, and show any warnings about it."""
    name, save = find_target(target, read_maps(maps))
    for warning in save.warnings:
        say(f"ppca: warning: {warning}")
    return name, save


def _declared_key(typed: str, save: Save | None) -> str:
    """Return a key in the model's own spelling. One that is unknown is refused later, and stays as it is."""
    if save is not None:
        with contextlib.suppress(InputError):
            return save.model.parameters.find(typed, save.params).key
    return typed


def read_changes(settings: Iterable[str], save: Save | None = None, option: str = "--set") -> dict[str, str]:
    """Return the parameters that an option gives, as text. The last value given for a key counts.

    With the save that they are for, two spellings of a key are known to be one.
    """
    given: dict[str, list[str]] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{option} needs KEY=VALUE, such as c=0.05, not {quoted(setting)}")
        key = _declared_key(key.strip(), save)
        given[key] = [*given.pop(key, []), value.strip()]
    for key, values in given.items():
        warn_of_overridden(f"{option} {plain(key)}", values)
    return {key: values[-1] for key, values in given.items()}


def warn_of_unused_start(save: Save, keys: Iterable[str]) -> None:
    """Warn of those of these parameters that only shape a random start, for work that starts from cells."""
    start_keys = {parameter.key for parameter in save.model.parameters if parameter.at_start}
    for key in keys:
        if key in start_keys:
            say(f"ppca: warning: {key} only shapes a random start, and has no effect on given or saved cells")


def distinct_paths(names: Iterable[str]) -> list[Path]:
    """Return one path for each file that these names lead to."""
    return list({os.path.realpath(name): Path(name) for name in names}.values())


def read_outputs(names: Iterable[str], allowed: list[str]) -> dict[Path, str]:
    """Return each output's path with its suffix, having checked that it can be written."""
    outputs = {}
    for path in distinct_paths(names):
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
