"""The models that ship: the papers', and examples of model files."""

import functools
from pathlib import Path

from tui_ppca.errors import unknown
from tui_ppca.models.animals.model import AnimalModel
from tui_ppca.models.hodgepodge import Hodgepodge
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.file_model import FileModel
from tui_ppca.models.levels.model import LevelModel
from tui_ppca.models.migration.model import Migration
from tui_ppca.models.model import Model
from tui_ppca.models.pursuit.model import Pursuit
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.models.wator.model import Wator

SHIPPED = Path(__file__).parent / "shipped"


def _files(*names: str, kind: type[FileModel] = ReactionModel) -> list[Model]:
    """Return the models of the shipped files of these names."""
    return [kind(name, (SHIPPED / f"{name}.toml").read_text("utf-8"), trusted=True) for name in names]


_PAPERS = (Pursuit(), *_files("fox-rabbit", "anisotropic", "isotropic"), Migration(), Wator(), Hodgepodge())
MODELS: dict[str, Model] = {model.name: model for model in _PAPERS}
_EXAMPLE_NAMES = (
    *("predator-prey", "rock-paper-scissors", "food-chain", "forest-fire", "contact"),
    *("forest-gaps", "arid-vegetation", "sharks-and-fish", "seasons", "reserve"),
)
_WITH_LEVELS = _files("host-parasitoid", "plankton", "turing-spots", "banded-vegetation", kind=LevelModel)
_WITH_ANIMALS = _files("wolf-sheep", "evolving-wolves", kind=AnimalModel)
_ALL_EXAMPLES = (*_files(*_EXAMPLE_NAMES), *_WITH_LEVELS, *_WITH_ANIMALS)
EXAMPLES: dict[str, Model] = {model.name: model for model in _ALL_EXAMPLES}


def _kind_of(text: str) -> type[FileModel]:
    keys = Document(text).values
    if "animals" in keys:
        return AnimalModel
    return LevelModel if "levels" in keys else ReactionModel


@functools.lru_cache(8)
def _without_file(name: str, text: str) -> Model:
    """Return the model with this text, which a save may hold many times."""
    return _kind_of(text)(name, text)


def model_of_text(name: str, text: str, path: Path | None = None) -> Model:
    """Return the model that the text of a file says. `path` is the user's file, if it came from one."""
    if path is None:
        return _without_file(name, text)
    return _kind_of(text)(name, text, path)


def find_model(name: object) -> Model:
    """Return the shipped model of this name, in any letter case."""
    shipped = MODELS | EXAMPLES
    if isinstance(name, str) and name.strip().lower() in shipped:
        return shipped[name.strip().lower()]
    raise unknown("model", name, shipped)
