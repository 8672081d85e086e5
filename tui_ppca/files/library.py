"""Find things to open: models, presets and the user's saves."""

import functools
import os
import re
from pathlib import Path

from tui_ppca import values
from tui_ppca.errors import InputError, quoted, unknown
from tui_ppca.files import folders
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save, read_save
from tui_ppca.models import EXAMPLES, MODELS

LONGEST_NAME = 100


@functools.cache
def presets() -> dict[str, Save]:
    """In the order of the models, then of the numbers in their names."""

    def order(entry: tuple[str, Save]) -> tuple[int, list[str]]:
        parts = re.split(r"([\d.]+)", entry[0])
        return [*MODELS, *EXAMPLES].index(entry[1].model.name), parts

    found = ((path.stem, read_save(path)) for path in folders.toml_files(folders.shipped("saves")))
    return dict(sorted(found, key=order))


def shipped_target(name: str) -> tuple[str, Save] | None:
    if model := (MODELS | EXAMPLES).get(name):
        return "", Save.of_model(model)
    return (name, presets()[name]) if name in presets() else None


def find_target(target: str) -> tuple[str, Save]:
    """The name to show, which is empty for a model, and the save.

    The papers' models and presets win over a user's file of the same name, and that over the examples.
    """
    shipped = shipped_target(target.strip().lower())
    if shipped and shipped[1].model.name in MODELS:
        return shipped
    path = values.path(target)
    own = own_models() | {file.stem: file for file in folders.toml_files(folders.saves())}
    if not (os.path.isfile(path) if shipped or target in own else os.path.exists(path)):
        if (stem := target.removesuffix(".toml")) in own:
            path = own[stem]
        elif shipped:
            return shipped
        elif path.suffix.lower() != ".toml" and os.sep not in target:
            known = [*MODELS, *EXAMPLES, *presets(), *own]
            raise unknown("model, preset or save", target, known, "`ppca list` shows them")
    save = read_save(path)
    return "" if save.is_model_file else path.stem, save


def save_path(name: str) -> Path:
    """Where a save with this name goes."""
    stem = name.strip().removesuffix(".toml")
    if not stem or stem.startswith(".") or os.sep in stem or not stem.isprintable():
        raise InputError(f"a name needs letters, with no {os.sep} and no dot in front, unlike {quoted(name)}")
    if len(stem.encode()) > LONGEST_NAME:
        raise InputError(f"a name can be at most {LONGEST_NAME} bytes long")
    return folders.saves() / f"{stem}.toml"


def unused(path: Path) -> Path:
    """The path, numbered if it is taken."""
    number, free = 1, path
    while os.path.lexists(free):
        number += 1
        free = path.with_stem(f"{path.stem}-{number}")
    return free
