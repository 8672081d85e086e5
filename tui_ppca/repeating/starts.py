"""How a script or a command names the start of a run."""

import contextlib

from tui_ppca.errors import InputError
from tui_ppca.files.library import find_target
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.edits import fewest_changes


def opens_by_name(model: Model) -> bool:
    """Return whether the model is shipped, but for any rasters, and no user's file has taken its name."""
    shipped = (MODELS | EXAMPLES).get(model.name)
    if shipped is None or model.text != shipped.text or type(model) is not type(shipped):
        return False
    with contextlib.suppress(InputError):
        save = find_target(model.name)[1]
        return save.model == shipped and save.snapshot is None and save.params == model.parameters.defaults()
    return False


def params_to_give(model: Model, params: Params) -> Params:
    """Return the few values that turn the model's defaults into these parameters."""
    return fewest_changes(model, model.parameters.defaults(), params)
