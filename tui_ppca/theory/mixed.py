"""The real rule, on a lattice that is shuffled before each step."""

from typing import Any

from tui_ppca.engine.base import CellArrays, Engine
from tui_ppca.engine.shuffling import ShuffledEngine
from tui_ppca.runs.stepper import Stepper


class Mixed(Stepper):
    """The `mixed` theory under way."""

    def make_engine(self, arrays: CellArrays) -> Engine:
        return self.model.well_mixed_engine(arrays) or ShuffledEngine(self.model.engine(arrays))

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_arrays(self) -> CellArrays:
        return self.model.lattice.blank(self.params)
