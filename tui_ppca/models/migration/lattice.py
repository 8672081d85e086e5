"""The cells of `migration`: a real level for each species."""

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.errors import InputError
from tui_ppca.models.lattice import Lattice, Size
from tui_ppca.models.migration.rule import RUNAWAY
from tui_ppca.models.migration.theory import fixed_point
from tui_ppca.models.parameters import Params


def typical_levels(params: Params) -> tuple[float, ...]:
    """Return the fixed point, or else the levels at which each species' strongest term starts to tell."""
    point = fixed_point(params["matrix"])
    if point:
        return point
    strongest = np.abs(np.array(params["matrix"])[:, 1:]).max(axis=0)
    return tuple(0.25 / float(term) if term > 1e-50 else 1.0 for term in strongest)


class LevelLattice(Lattice):
    """Holds a plane of real levels for each species."""

    counts_cells = False

    def species(self, params: Params) -> tuple[str, ...]:
        return tuple(params["species"])

    def _scatter(self, plane: Array, species: int, params: Params, seed: int, time: int) -> None:
        """Fill one species' plane with random levels, of up to twice its typical one."""
        flat = plane.reshape(-1)
        most = 2 * typical_levels(params)[species]
        for part, draws in splitmix.uniform(seed, time, splitmix.START_PHASE + species, flat.size):
            flat[part] = np.minimum(draws * most, params["cap"])
        if species and params["sparse"] < 1:
            for part, draws in splitmix.uniform(seed, time, splitmix.HIDDEN_PHASE + species, flat.size):
                flat[part][draws >= params["sparse"]] = 0

    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        width, height = size
        cells = np.empty((len(params["species"]), height, width))
        for species, plane in enumerate(cells):
            self._scatter(plane, species, params, seed, 0)
        return {"cells": cells}

    def check_cells(self, cells: Array, params: Params) -> None:
        count = len(params["species"])
        if cells.ndim != 3 or len(cells) != count:
            raise InputError(f"migration needs levels of shape ({count}, rows, columns), not {cells.shape}")
        if not (float(cells.min()) >= 0 and float(cells.max()) <= RUNAWAY * cells[0].size):
            raise InputError(f"migration needs levels from 0 to {RUNAWAY:g}, with no NaN or infinity")

    def start_from(self, cells: Array, params: Params, seed: int) -> CellArrays:
        if cells.ndim == 2 and len(params["species"]) == 1:
            cells = cells[None]
        self.check_cells(cells, params)
        return {"cells": cells.astype(np.float64, order="C")}

    def adapt(
        self, arrays: CellArrays, before: Params, params: Params, seed: int, time: int
    ) -> CellArrays | None:
        old = arrays["cells"]
        count = len(params["species"])
        if len(old) == count:
            return None
        cells = np.empty((count, *old.shape[1:]))
        cells[: len(old)] = old[:count]
        for species in range(len(old), count):
            self._scatter(cells[species], species, params, seed, time)
        return {"cells": cells}

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells[species])

    def census(self, cells: Array, params: Params) -> Array:
        return np.asarray(cells.sum(axis=(1, 2)))

    def bytes_per_cell(self, params: Params) -> int:
        # The levels, a snapshot of them, and a copy to start from or to take a step back.
        return 24 * len(params["species"])
