"""The fixed point with every species alive, for callers that have yet to move to `theory.equilibria`."""

from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria import FixedPoint as FixedPoint
from tui_ppca.theory.equilibria import find_equilibria


def find_rest(name: str, model: Model, params: Params) -> FixedPoint | None:
    return find_equilibria(name, model, params).coexistence
