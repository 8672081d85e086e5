"""A lattice with one small whole number in each cell."""

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, Layers
from tui_ppca.errors import InputError, listed
from tui_ppca.models.lattice import Lattice, Size
from tui_ppca.models.parameters import Params

EMPTY, PREY, PREDATOR, PREDATOR2 = range(4)


class DiscreteLattice(Lattice):
    """State 0 is the background and state n is the nth species, unless a subclass says otherwise."""

    def __init__(self, model_name: str, *states: str) -> None:
        self._model_name, self._states = model_name, states

    def species(self, params: Params) -> tuple[str, ...]:
        return self._states[1:]

    def top_state(self, params: Params) -> int:
        return len(self.species(params))

    def start_densities(self, params: Params) -> list[float]:
        return [params[f"start_{name}"] for name in self.species(params)]

    def start(self, params: Params, size: Size, seed: int) -> Layers:
        cells = np.zeros(size[0] * size[1], np.uint8)
        bounds = np.cumsum(self.start_densities(params))
        for part, draws in splitmix.uniform(seed, 0, splitmix.START_PHASE, cells.size):
            # A draw under the first bound is state 1, under the second state 2, past the last empty.
            states = np.ones(len(draws), np.uint8)
            for bound in bounds[:-1]:
                states += draws >= bound
            cells[part] = states * (draws < bounds[-1])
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
                f"{self._model_name} has no state {odd[0]:g}; its states are {self.describe_states(params)}"
            )

    def start_from(self, cells: Array, params: Params, seed: int) -> Layers:
        self.check_cells(cells, params)
        return self.with_hidden(cells.astype(np.uint8, order="C"), params, seed)

    def describe_states(self, params: Params) -> str:
        return listed(
            (f"{state} ({name})" for state, name in enumerate((self._states[0], *self.species(params)))),
            "and",
        )

    def with_hidden(self, cells: Array, params: Params, seed: int) -> Layers:
        return {"cells": cells}

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells == species + 1)

    def bytes_per_cell(self, params: Params) -> int:
        return 4
