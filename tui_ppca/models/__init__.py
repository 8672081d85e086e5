"""The models that ship: the papers', and examples of model files."""

from pathlib import Path

from tui_ppca.errors import unknown
from tui_ppca.models.hodgepodge import Hodgepodge
from tui_ppca.models.migration.model import Migration
from tui_ppca.models.model import Model
from tui_ppca.models.pursuit.model import Pursuit
from tui_ppca.models.reactions.model import ReactionModel, from_text
from tui_ppca.models.wator.model import Wator

SHIPPED = Path(__file__).parent / "shipped"


def _files(*names: str) -> list[Model]:
    """Return the models of the shipped files of these names."""
    return [
        ReactionModel(name, (SHIPPED / f"{name}.toml").read_text("utf-8"), trusted=True) for name in names
    ]


_PAPERS = (Pursuit(), *_files("fox-rabbit", "anisotropic", "isotropic"), Migration(), Wator(), Hodgepodge())
MODELS: dict[str, Model] = {model.name: model for model in _PAPERS}
_EXAMPLE_NAMES = (
    *("predator-prey", "rock-paper-scissors", "food-chain", "forest-fire", "contact"),
    *("forest-gaps", "arid-vegetation", "sharks-and-fish", "seasons"),
)
EXAMPLES: dict[str, Model] = {model.name: model for model in _files(*_EXAMPLE_NAMES)}


def model_of_text(name: str, text: str, path: Path | None = None) -> Model:
    """Return the model that the text of a file says. `path` is the user's file, if it came from one."""
    if path is None:
        return from_text(name, text)
    return ReactionModel(name, text, path)


def find_model(name: object) -> Model:
    """Return the shipped model of this name, in any letter case."""
    shipped = MODELS | EXAMPLES
    if isinstance(name, str) and name.strip().lower() in shipped:
        return shipped[name.strip().lower()]
    raise unknown("model", name, shipped)
