"""Model files on disk: reading one, finding the user's, and writing one to start from."""

import os
import re
from pathlib import Path

from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files import folders
from tui_ppca.files.atomic import check_writable, replacing
from tui_ppca.files.text import about, read_text
from tui_ppca.models import EXAMPLES, MODELS, SHIPPED, model_of_text
from tui_ppca.models.language.document import MOST_CHARACTERS
from tui_ppca.models.language.spellings import standard_key
from tui_ppca.models.model import Model
from tui_ppca.toml_text import keys_that_begin_lines

_SAVE_KEYS = ("model", "time")
_MODEL_KEYS = ("rules", "states", "summary", "about", "update", "neighbours", "substeps", "turn")
_LONGEST_STEM = 50


def is_model_text(text: str) -> bool:
    """Return whether a text is a model file rather than a save.

    It is told without parsing, so that a broken model file gets a model file's errors.
    """
    for key in map(standard_key, keys_that_begin_lines(text)):
        if key in _SAVE_KEYS or key in _MODEL_KEYS:
            return key in _MODEL_KEYS
    return False


def model_from(path: Path, text: str) -> Model:
    """Return the model in the text of a file, named after that file."""
    # A name goes into saves and pictures, which take only valid Unicode.
    return model_of_text(plain(path.stem), text, path.absolute())


def read_model(path: Path) -> Model:
    """Read a model file. An error names the file, and carries the line where there is one."""
    with about(path):
        return model_from(path, read_text(path, 4 * MOST_CHARACTERS, exact=True))


def own_models() -> dict[str, Path]:
    """Return the files in the user's folder of models, by name."""
    return {path.stem: path for path in folders.toml_files(folders.models())}


def nearest_text(model: Model) -> str:
    """Return the text of a model's file, or for a model that is code the nearest file, if there is one."""
    if model.text:
        return model.text
    path = SHIPPED / f"{model.name}.toml"
    return path.read_text("utf-8") if path.exists() else ""


def _text_of(model: Model | None) -> str:
    """Return a model's file, or the commented template if there is no model."""
    if model is None:
        return (SHIPPED / "template.toml").read_text("utf-8")
    if not (text := nearest_text(model)):
        files = [name for name, each in (MODELS | EXAMPLES).items() if nearest_text(each)]
        raise InputError(f"{model.name} is not written as a model file; start from {listed(files)}")
    return text


def write_model(path: Path, model: Model | None = None) -> None:
    """Write a copy of the model's file, or else the commented template, where no file is yet."""
    text = _text_of(model)
    if os.path.lexists(path):
        raise InputError(f"{plain(str(path))} exists already; choose another name")
    check_writable(path)
    with replacing(path) as file:
        file.write(text.encode())


def editable_copy(model: Model) -> Path:
    """Copy a model's file into the user's folder of models, under a new name, and return its path."""
    # A model that has no file is refused before any folder is made.
    _text_of(model)
    folders.models().mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^\w-]+", "-", model.name.removeprefix("my-"))[:_LONGEST_STEM]
    path = folders.models() / f"my-{stem}.toml"
    number = 1
    while os.path.lexists(path):
        number += 1
        path = folders.models() / f"my-{stem}-{number}.toml"
    write_model(path, model)
    return path
