"""Find things to open: models, presets and the user's saves."""

import functools
import os
import re
from pathlib import Path

from tui_ppca.errors import InputError, quoted, unknown
from tui_ppca.files import folders
from tui_ppca.files.saves import Save, read_save
from tui_ppca.models import MODELS

LONGEST_NAME = 100


@functools.cache
def presets() -> dict[str, Save]:
    """In the order of the models, then of the numbers in their names."""

    def order(entry: tuple[str, Save]) -> tuple[int, list[str]]:
        parts = re.split(r"([\d.]+)", entry[0])
        return list(MODELS).index(entry[1].model.name), parts

    found = ((path.stem, read_save(path)) for path in folders.toml_files(folders.shipped("saves")))
    return dict(sorted(found, key=order))


def find_target(target: str) -> tuple[str, Save]:
    """The name to show, and the save. A model or preset wins over a file of the same name."""
    name = target.strip().lower()
    if name in MODELS:
        return "", Save.of_model(MODELS[name])
    if name in presets():
        return name, presets()[name]
    path = Path(os.path.expanduser(target))
    own = {file.stem: file for file in folders.toml_files(folders.saves())}
    if not os.path.exists(path):
        if (stem := target.removesuffix(".toml")) in own:
            path = own[stem]
        elif path.suffix.lower() != ".toml" and os.sep not in target:
            raise unknown(
                "model, preset or save", target, [*MODELS, *presets(), *own], "`ppca list` shows them"
            )
    return path.stem, read_save(path)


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
