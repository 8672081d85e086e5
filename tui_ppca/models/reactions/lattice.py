"""The lattice of a file of reactions, whose start may vary from place to place."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.engine.ground import Ground
from tui_ppca.errors import plain
from tui_ppca.models.discrete import DiscreteLattice
from tui_ppca.models.language.document import error_at
from tui_ppca.models.language.formulas import ACROSS, DOWN, as_typed, evaluate, fault
from tui_ppca.models.lattice import Size
from tui_ppca.models.parameters import ROUNDING, Params
from tui_ppca.models.reactions.definition import Definition
from tui_ppca.numerals import readable

# The lattice over which a start's mean densities are taken. Tenths and halvings of it are whole cells.
_SAMPLE = (160, 160)


class ReactionLattice(DiscreteLattice):
    """Takes its states, its edges and its start from a model file."""

    def __init__(
        self, model_name: str, definition: Definition, ground_of: Callable[[Params], Ground]
    ) -> None:
        super().__init__(model_name, *definition.states)
        self._definition = definition
        self._ground_of = ground_of
        self._maps_in_start = sorted(definition.declared.names_in_start & definition.declared.maps.keys())

    def wraps(self, params: Params) -> bool:
        return self._definition.wraps(params)

    def blank(self, params: Params) -> CellArrays:
        return {"cells": np.zeros((1, 1), np.uint8)}

    def bytes_per_cell(self, params: Params) -> int:
        return super().bytes_per_cell(params) + self._definition.declared.map_bytes

    def start_densities(self, params: Params) -> list[float]:
        if not self._definition.declared.start_formulas:
            return super().start_densities(params)
        size = self._definition.declared.size if self._maps_in_start else _SAMPLE
        chances = self.start_chances(params, size, slice(0, size[0] * size[1]))
        return [float(chance.mean()) for chance in chances]

    def start_chances(self, params: Params, size: Size, cells: slice) -> list[Any]:
        if not self._definition.declared.start_formulas:
            return super().start_chances(params, size, cells)
        width, height = size
        rows, columns = np.divmod(np.arange(cells.start, cells.stop), width)
        position = {ACROSS: (columns + 0.5) / width, DOWN: (rows + 0.5) / height}
        position |= {name: self._ground_of(params)[name][rows, columns] for name in self._maps_in_start}
        background, *species = self._definition.states
        chances = [self._chance(name, params, position) for name in species]
        total = np.sum(chances, axis=0)
        if background in self._definition.declared.start_formulas:
            total += self._chance(background, params, position)
            self._check_total(total, np.abs(total - 1) > ROUNDING, position, "not to 1")
        self._check_total(total, total > 1 + ROUNDING, position, "above 1")
        return chances

    def _chance(self, state: str, params: Params, position: dict[str, Array]) -> Array:
        """Return the chance that each of some cells starts in a state."""
        written = self._definition.declared.start_formulas.get(state)
        if written is None:
            return np.full(len(position[ACROSS]), params[f"start_{state}"])
        numbers = self._definition.declared.numbers(params)
        chances = np.broadcast_to(evaluate(written.formula, numbers | position), len(position[ACROSS]))
        is_sound = (chances >= -ROUNDING) & (chances <= 1 + ROUNDING)
        if is_sound.all():
            return np.asarray(np.clip(chances, 0, 1))
        cell = int(is_sound.argmin())
        cause = f"is a chance of {readable(chances[cell], 10)}, outside 0 to 1,"
        if not np.isfinite(chances[cell]):
            cause = fault(written.formula, numbers | {name: along[cell] for name, along in position.items()})
        raise error_at(written.line, f'{state} = "{plain(written.text)}" {cause} {_place(position, cell)}')

    def _check_total(self, total: Array, is_wrong: Array, position: dict[str, Array], why: str) -> None:
        """Refuse the start if the total is wrong in any cell."""
        if is_wrong.any():
            cell = int(is_wrong.argmax())
            line = min(written.line for written in self._definition.declared.start_formulas.values())
            complaint = f"the chances under [start] add up to {readable(total[cell], 10)}, {why}"
            raise error_at(line, f"{complaint}, {_place(position, cell)}")


def _place(position: dict[str, Array], cell: int) -> str:
    """Say where a cell is, for a message."""
    return "at " + ", ".join(
        f"{as_typed(name)} = {readable(along[cell], 4)}" for name, along in position.items()
    )
