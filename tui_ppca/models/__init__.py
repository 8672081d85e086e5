"""The models. Each is one file: its parameters, species, start, rule and mean-field map."""

from tui_ppca.errors import unknown
from tui_ppca.models.anisotropic import Anisotropic
from tui_ppca.models.fox_rabbit import FoxRabbit
from tui_ppca.models.hodgepodge import Hodgepodge
from tui_ppca.models.isotropic import Isotropic
from tui_ppca.models.migration.model import Migration
from tui_ppca.models.model import Model
from tui_ppca.models.pursuit.model import Pursuit
from tui_ppca.models.wator import Wator

MODELS: dict[str, Model] = {
    model.name: model
    for model in (Pursuit(), FoxRabbit(), Anisotropic(), Isotropic(), Migration(), Wator(), Hodgepodge())
}


def find_model(name: object) -> Model:
    if isinstance(name, str) and name.strip().lower() in MODELS:
        return MODELS[name.strip().lower()]
    raise unknown("model", name, MODELS)
