"""The `simple` theory of a file with levels: its own lines, on one cell whose neighbours are like itself."""

from typing import Any

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.models.levels.engine import LevelEngine
from tui_ppca.models.levels.model import LevelModel
from tui_ppca.models.parameters import Params
from tui_ppca.runs.stepper import Stepper


def with_hidden_levels(model: LevelModel, params: Params, densities: Array) -> Array:
    """Return all levels in the file's order, given the species'. Hidden ones have their mean at the start."""
    if len(densities) == len(model.plane_names):
        return densities
    levels: Array = model.usual_start(params).mean(axis=(1, 2))
    levels[list(model.definition.species_planes)] = densities
    return levels


class OneCell(Stepper):
    """The theory under way. Its cells are [level, 1, 1]."""

    model: LevelModel

    def make_engine(self, arrays: CellArrays) -> Engine:
        return LevelEngine(self.model.code.one_cell, arrays["cells"])

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_arrays(self) -> CellArrays:
        return self.model.lattice.blank(self.params)
