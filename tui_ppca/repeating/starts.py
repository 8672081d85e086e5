"""How a script or a command names the start of a run."""

import contextlib

from tui_ppca.errors import InputError
from tui_ppca.files.library import find_target
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.edits import fewest_changes


def opens_by_name(model: Model) -> bool:
    """Return whether the model is a shipped one whose name no file of the user's has taken."""
    if model != (MODELS | EXAMPLES).get(model.name):
        return False
    with contextlib.suppress(InputError):
        save = find_target(model.name)[1]
        return save.model == model and save.snapshot is None and save.params == model.parameters.defaults()
    return False


def params_to_give(model: Model, params: Params) -> Params:
    """Return the few values that turn the model's defaults into these parameters."""
    return fewest_changes(model, model.parameters.defaults(), params)
