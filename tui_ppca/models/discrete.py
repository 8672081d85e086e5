"""A lattice with one small whole number in each cell."""

from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.errors import InputError, listed
from tui_ppca.models.lattice import Lattice, Size
from tui_ppca.models.parameters import Params
from tui_ppca.numerals import readable

EMPTY, PREY, PREDATOR, PREDATOR2 = range(4)


class DiscreteLattice(Lattice):
    """State 0 is the background and state n is the nth species, unless a subclass says otherwise."""

    def __init__(self, model_name: str, *states: str) -> None:
        self._model_name = model_name
        self._states = states
        self.background = states[0]

    def species(self, params: Params) -> tuple[str, ...]:
        return self._states[1:]

    def top_state(self, params: Params) -> int:
        """Return the highest state that a cell can be in."""
        return len(self.species(params))

    def start_densities(self, params: Params) -> list[float]:
        return [params[f"start_{name}"] for name in self.species(params)]

    def start_chances(self, params: Params, size: Size, cells: slice) -> list[Any]:
        """Return each species' chance in these cells of the flat lattice: one number, or one for each."""
        return self.start_densities(params)

    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        cells = np.zeros(size[0] * size[1], np.uint8)
        for part, draws in splitmix.uniform(seed, 0, splitmix.START_PHASE, cells.size):
            bounds = np.cumsum(self.start_chances(params, size, part), axis=0)
            # A draw under the first bound is state 1, under the second state 2, past the last empty.
            states = np.ones(len(draws), np.uint8)
            for bound in bounds[:-1]:
                states += draws >= bound
            cells[part] = np.where(draws < bounds[-1], states, EMPTY)
        return self.with_hidden(cells.reshape(size[::-1]), params, seed)

    def check_cells(self, cells: Array, params: Params) -> None:
        if cells.ndim != 2:
            raise InputError(
                f"{self._model_name} needs cells as [row, column], not an array of shape {cells.shape}"
            )
        top = self.top_state(params)
        odd = [value for value in (cells.min(), cells.max()) if not 0 <= value <= top]
        if not odd and cells.dtype.kind == "f":
            odd = list(cells[cells != np.floor(cells)][:1])
        if odd:
            raise InputError(
                f"{self._model_name} has no state {readable(odd[0], 6)}; "
                f"its states are {self.describe_states(params)}"
            )

    def start_from(self, cells: Array, params: Params, seed: int) -> CellArrays:
        self.check_cells(cells, params)
        return self.with_hidden(cells.astype(np.uint8, order="C"), params, seed)

    def describe_states(self, params: Params) -> str:
        """List the states' numbers and names, for a message."""
        names = (self.background, *self.species(params))
        return listed((f"{state} ({name})" for state, name in enumerate(names)), "and")

    def with_hidden(self, cells: Array, params: Params, seed: int) -> CellArrays:
        """Return the arrays of a start: the cells, and any hidden state that the model draws for them."""
        return {"cells": cells}

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells == species + 1)

    def bytes_per_cell(self, params: Params) -> int:
        return 4
