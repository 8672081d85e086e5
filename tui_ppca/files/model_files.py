"""Model files on disk: reading one, finding the user's, and writing one to start from."""

import itertools
import os
import re
from pathlib import Path

from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files import folders
from tui_ppca.files.atomic import check_writable, replacing
from tui_ppca.files.text import about, read_text
from tui_ppca.models import EXAMPLES, MODELS, SHIPPED
from tui_ppca.models.model import Model
from tui_ppca.models.reactions.document import MOST_CHARACTERS
from tui_ppca.models.reactions.model import ReactionModel

_TELLING_KEY = re.compile(
    r"""^[ \t]*["']?(?:(model|time)|rules|states|summary|about|update|neighbou?rs)["']?[ \t]*=""", re.I | re.M
)


def is_model_text(text: str) -> bool:
    """As opposed to a save. Told without parsing, so that a broken one gets a model file's errors."""
    return bool((found := _TELLING_KEY.search(text)) and not found[1])


def model_from(path: Path, text: str) -> ReactionModel:
    # A name goes into saves and pictures, which take only valid Unicode.
    return ReactionModel(plain(path.stem), text, path.absolute())


def read_model(path: Path) -> ReactionModel:
    with about(path):
        return model_from(path, read_text(path, 4 * MOST_CHARACTERS, exact=True))


def own_models() -> dict[str, Path]:
    return {path.stem: path for path in folders.toml_files(folders.models())}


def _text_of(model: Model | None) -> str:
    if model is None:
        return (SHIPPED / "template.toml").read_text("utf-8")
    if not isinstance(model, ReactionModel):
        files = [name for name, each in (MODELS | EXAMPLES).items() if isinstance(each, ReactionModel)]
        raise InputError(f"{model.name} is not written as reactions; start from {listed(files)}")
    return model.text


def write_model(path: Path, model: Model | None = None) -> None:
    """A copy of the model's file, or else the commented template."""
    text = _text_of(model)
    if os.path.lexists(path):
        raise InputError(f"{plain(str(path))} exists already; choose another name")
    check_writable(path)
    with replacing(path) as file:
        file.write(text.encode())


def editable_copy(model: Model) -> Path:
    """A new file in the user's folder of models."""
    _text_of(model)
    folders.models().mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^\w-]+", "-", model.name.removeprefix("my-"))[:50]
    paths = (
        folders.models() / f"my-{stem}{f'-{number}' * (number > 1)}.toml" for number in itertools.count(1)
    )
    write_model(path := next(path for path in paths if not os.path.lexists(path)), model)
    return path
