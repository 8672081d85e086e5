"""Find things to open: models, presets and the user's saves."""

import functools
import os
import re
from pathlib import Path

from tui_ppca import values
from tui_ppca.errors import InputError, quoted, unknown
from tui_ppca.files import folders
from tui_ppca.files.map_files import GivenMaps
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save, read_save
from tui_ppca.files.text import read_shipped
from tui_ppca.models import EXAMPLES, MODELS

LONGEST_NAME = 100
# The presets that teach, in the order in which to take them.
LESSONS = ("cycles", "extinction", "spirals", "space-matters", "tipping-point", "fragments", "wolves")


@functools.cache
def presets() -> dict[str, Save]:
    """Return the presets by name: the lessons, then the rest by model and by the numbers in their names."""
    paths = folders.toml_files(folders.shipped("saves"))
    found = {path.stem: read_save(path, read_shipped) for path in paths}
    models = [*MODELS, *EXAMPLES]

    def order(name: str) -> tuple[int, list[str]]:
        if name in LESSONS:
            return LESSONS.index(name) - len(LESSONS), []
        return models.index(found[name].model.name), re.split(r"([\d.]+)", name)

    return {name: found[name] for name in sorted(found, key=order)}


def is_lesson(name: str, note: str) -> bool:
    """Return whether a name and a note are those of a lesson, and not of a user's save."""
    return name in LESSONS and note == presets()[name].note


def after_lesson(name: str) -> str:
    """Return a sentence on what to do after a lesson."""
    later = LESSONS[LESSONS.index(name) + 1 :]
    if not later:
        return "That was the last lesson; tab lists the models"
    return f"Next lesson: {later[0]}; tab lists them"


def shipped_target(name: str) -> tuple[str, Save] | None:
    """Return a shipped model or preset as `find_target` does, or None if there is none of this name."""
    models = MODELS | EXAMPLES
    if name in models:
        return "", Save.of_model(models[name])
    if name in presets():
        return name, presets()[name]
    return None


def find_target(target: str | os.PathLike[str], maps: GivenMaps | None = None) -> tuple[str, Save]:
    """Return the name to show for a target, which is empty for a model, and its content with these maps."""
    found = _locate(target)
    if not isinstance(found, Path):
        return found[0], found[1].with_maps(maps)
    save = read_save(found, maps=maps)
    return "" if save.is_model_file else found.stem, save


def _locate(target: str | os.PathLike[str]) -> Path | tuple[str, Save]:
    """Return the file that a target stands for, or else what `shipped_target` gives.

    The papers' models and presets win over a user's file of the same name, and that over the examples and
    the lessons. A path is always a file, even where a model has the same name.
    """
    if not isinstance(target, str):
        return values.path(target)
    shipped = shipped_target(target.strip().lower())
    if shipped and shipped[1].model.name in MODELS and shipped[0] not in LESSONS:
        return shipped
    path = values.path(target)
    own = own_models() | {file.stem: file for file in folders.toml_files(folders.saves())}
    # A pipe may be opened too, but neither it nor a folder hides a name that we know.
    is_known = shipped is not None or target in own
    if os.path.isfile(path) or (os.path.exists(path) and not is_known):
        return path
    stem = target.removesuffix(".toml")
    if stem in own:
        return own[stem]
    if shipped:
        return shipped
    if path.suffix.lower() == ".toml" or os.sep in target:
        return path
    known = [*MODELS, *EXAMPLES, *presets(), *own]
    raise unknown("model, preset or save", target, known, "`ppca list` shows them")


def save_path(name: str) -> Path:
    """Return the path in the saves folder for a save of this name."""
    stem = name.strip().removesuffix(".toml")
    if not stem or stem.startswith(".") or os.sep in stem or not stem.isprintable():
        raise InputError(f"a name needs letters, with no {os.sep} and no dot in front, unlike {quoted(name)}")
    if len(stem.encode()) > LONGEST_NAME:
        raise InputError(f"a name can be at most {LONGEST_NAME} bytes long")
    return folders.saves() / f"{stem}.toml"


def unused(path: Path) -> Path:
    """Return the path, with a number added if it is taken."""
    number = 1
    free = path
    while os.path.lexists(free):
        number += 1
        free = path.with_stem(f"{path.stem}-{number}")
    return free
