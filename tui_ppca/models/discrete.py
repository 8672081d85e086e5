"""What models with one small whole number in each cell have in common."""

from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.sweep import Rule
from tui_ppca.engine.synchronous import SynchronousWorld
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.errors import InputError, listed
from tui_ppca.models.model import Model, Size
from tui_ppca.models.parameters import Number, Params

EMPTY, PREY, PREDATOR, PREDATOR2 = range(4)
ROUNDING = 1e-9


def start_density(species: str, default: float, **options: Any) -> Number:
    explained = f"Share of cells that start as {species}."
    return Number(f"start_{species}", "", default, explained, at_start=True, **options)


class DiscreteModel(Model):
    """State 0 is empty and state n is the nth species, unless a model says otherwise."""

    names: tuple[str, ...]
    rule: Rule

    def species(self, params: Params) -> tuple[str, ...]:
        return self.names

    def top_state(self, params: Params) -> int:
        return len(self.species(params))

    def start_densities(self, params: Params) -> list[float]:
        return [params[f"start_{name}"] for name in self.species(params)]

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        if (total := sum(self.start_densities(params))) > 1 + ROUNDING:
            keys = listed((f"start_{name}" for name in self.species(params)), "and")
            raise InputError(f"{keys} add up to {total:g}; together they may be at most 1")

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
            raise InputError(f"{self.name} needs cells as [row, column], not an array of shape {cells.shape}")
        top = self.top_state(params)
        odd = [value for value in (cells.min(), cells.max()) if not 0 <= value <= top]
        if not odd and cells.dtype.kind == "f":
            odd = list(cells[cells != np.floor(cells)][:1])
        if odd:
            raise InputError(
                f"{self.name} has no state {odd[0]:g}; its states are {self.describe_states(params)}"
            )

    def start_from(self, cells: Array, params: Params, seed: int) -> Layers:
        self.check_cells(cells, params)
        return self.with_hidden(cells.astype(np.uint8, order="C"), params, seed)

    def describe_states(self, params: Params) -> str:
        return listed(
            (f"{state} ({name})" for state, name in enumerate(("empty", *self.species(params)))), "and"
        )

    def with_hidden(self, cells: Array, params: Params, seed: int) -> Layers:
        return {"cells": cells}

    def world(self, layers: Layers) -> World:
        return SynchronousWorld(self.rule, layers["cells"])

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells == species + 1)

    def bytes_per_cell(self, params: Params) -> int:
        return 4
