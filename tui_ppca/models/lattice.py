"""What a model's cells hold: its species, how they start, and how they are counted."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.errors import listed
from tui_ppca.models.parameters import Params

# A width and a height.
Size = tuple[int, int]
DEFAULT_SIZE = (256, 256)


class Lattice(ABC):
    """The part of a model that knows what its cells mean."""

    # The name of what a cell holds when it holds no species.
    background = "empty"
    # Whether populations are numbers of cells, as opposed to sums of levels.
    counts_cells = True
    # By each species of a file's animals: the names of the numbers that they carry.
    traits: Mapping[str, tuple[str, ...]] = MappingProxyType({})

    @abstractmethod
    def species(self, params: Params) -> tuple[str, ...]:
        """Return the names of the species, which head the columns of a history."""

    @abstractmethod
    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        """Return a random start."""

    @abstractmethod
    def check_cells(self, cells: Array, params: Params) -> None:
        """Refuse cells of the wrong shape, or with values that the model lacks."""

    @abstractmethod
    def start_from(self, cells: Array, params: Params, seed: int) -> CellArrays:
        """Return a start from a user's cells, which are checked and copied."""

    @abstractmethod
    def field(self, cells: Array, params: Params, species: int) -> Array:
        """Return how much of a species each cell holds."""

    @abstractmethod
    def bytes_per_cell(self, params: Params) -> int:
        """Return about how much memory a run needs for each cell."""

    def census(self, cells: Array, params: Params) -> Array:
        """Return each species' population."""
        indices = range(len(self.species(params)))
        return np.array([np.count_nonzero(self.field(cells, params, index)) for index in indices], float)

    def is_counted(self, species: str) -> bool:
        """Return whether a species' population counts cells or animals, and is not a sum of levels."""
        return self.counts_cells or species in self.traits

    def check_arrays(self, arrays: CellArrays, params: Params) -> None:
        """Refuse saved arrays that no run could have."""
        self.check_cells(arrays["cells"], params)

    def animals(self, arrays: CellArrays) -> dict[str, Array]:
        """Return the table of each species in `traits`, with the fields row, column and those traits."""
        return {}

    def with_animals(self, arrays: CellArrays, tables: Mapping[str, Array]) -> CellArrays:
        """Return the arrays with other tables for some species. They may need to be `completed`."""
        return arrays

    def sample(self, arrays: CellArrays, skip: int) -> CellArrays:
        """Return a copy of what every nth row and column holds."""
        return {name: array[..., ::skip, ::skip].copy() for name, array in arrays.items()}

    def completed(self, arrays: CellArrays, params: Params, seed: int, time: int) -> CellArrays:
        """Return arrays that have the animals that the cells call for: these same ones, without animals.

        The cells may have been painted, or be those of another rule. New animals and numbers start afresh.
        """
        return arrays

    def describe_states(self, params: Params) -> str:
        """List what a cell can hold, for a message."""
        return listed(self.species(params), "and")

    def wraps(self, params: Params) -> bool:
        """Return whether the lattice's edges wrap round."""
        return True

    def blank(self, params: Params) -> CellArrays:
        """Return the arrays of a single cell, to show their names, types and leading axes."""
        return self.start(params, (1, 1), 0)

    def start_densities(self, params: Params) -> list[float] | None:
        """Return the densities that a random start aims at, where parameters give them."""
        return None

    def implied_by(self, cells: Array) -> dict[str, Any]:
        """Return the parameters that a user's cells call for."""
        return {}

    def adapt(
        self, arrays: CellArrays, before: Params, params: Params, seed: int, time: int
    ) -> CellArrays | None:
        """Return new arrays, if the present ones do not suit the new parameters."""
        return None
