"""What `wator` declares."""

from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.models.discrete import DiscreteLattice
from tui_ppca.models.model import Model
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Params, Share, Whole
from tui_ppca.models.parts import About, Extinction, Painting, empty_or_full_of_prey, remedies, state_ink
from tui_ppca.models.wator.rule import OLDEST, WatorEngine


def _newborn_ink(params: Params, species: int | None) -> dict[str, Any]:
    """Return what the brush paints: an animal that is newborn and fed, or an empty cell."""
    return state_ink(params, species) | {"age": 0, "hunger": 0}


class _Sea(DiscreteLattice):
    """Holds fish and sharks, with each one's age and hunger. They start at random ages."""

    def with_hidden(self, cells: Array, params: Params, seed: int) -> CellArrays:
        ages = np.zeros_like(cells)
        breeding = np.array([0, params["fish_breed"], params["shark_breed"]])
        for part, draws in splitmix.uniform(seed, 0, splitmix.HIDDEN_PHASE, cells.size):
            ages.reshape(-1)[part] = draws * breeding[cells.reshape(-1)[part]]
        return {"cells": cells, "age": ages, "hunger": np.zeros_like(cells)}

    def bytes_per_cell(self, params: Params) -> int:
        # Three arrays, a copy of them, and four bytes for each animal's place in the queue.
        return 10


class Wator(Model):
    """Declares `wator`, in which fish and sharks move one at a time."""

    name = "wator"
    about = About(
        "Fish and sharks swim, age, breed and starve, one at a time.",
        "Dewdney 1984; Dong et al., Fig. 2",
        "All fish move, one at a time in random order, then all sharks. A fish moves to a random adjacent "
        "empty cell. A shark moves onto a random adjacent fish and eats it; failing that its hunger rises, "
        "and it dies above starve or else moves as a fish does. An animal that moves at or past its breeding "
        "age leaves a newborn behind, and both ages become 0. Edges wrap.",
    )
    lattice = _Sea(name, "empty", "fish", "shark")
    extinction = Extinction(
        remedies(
            "raise shark_breed or lower starve, or use a larger lattice",
            "raise starve or lower shark_breed, or use a larger lattice",
        ),
        empty_or_full_of_prey,
    )
    painting = Painting(ink=_newborn_ink)
    parameters = ParameterSet(
        name,
        Whole("fish_breed", "", 3, "Age at which a fish breeds.", 1, OLDEST, usual=(1, 12)),
        Whole("shark_breed", "", 10, "Age at which a shark breeds.", 1, OLDEST, usual=(1, 30)),
        Whole("starve", "", 3, "Steps a shark survives without eating.", 0, OLDEST, usual=(0, 12)),
        Share.of("fish", 0.446),
        Share.of("shark", 0.045),
    )

    def engine(self, arrays: CellArrays) -> Engine:
        return WatorEngine(arrays)

    def settings(self, params: Params) -> tuple[int, int, int]:
        return params["fish_breed"], params["shark_breed"], params["starve"]
