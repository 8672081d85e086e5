"""A layer is a diagonal: the cells with one value of column − row. The next lies to the north-east."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tui_ppca.engine.base import Array
from tui_ppca.runs.stepper import Stepper


def layer_densities(cells: Array, species: int, most_rows: int | None = None) -> Array:
    """[species, layer], on the largest square window: only there do the diagonals close on themselves."""
    side = min(cells.shape)
    rows = np.arange(0, side, -(-side // (most_rows or side)))
    square = cells[rows, :side]
    sheared = sliding_window_view(np.hstack([square, square]), side, axis=1)[np.arange(len(rows)), rows]
    return np.asarray(
        np.array([np.count_nonzero(sheared == state + 1, axis=0) for state in range(species)]) / len(rows)
    )


def lattice_profile(run: Stepper) -> Array:
    """[species, layer]. A model without layers has just one."""
    return (
        layer_densities(run.cells, len(run.species))
        if run.model.meanfield.layered
        else run.densities[:, None]
    )


def two_halves(densities: Array, layers: int) -> Array:
    """A start that waves can grow from: these densities in the first half, and half of them in the second."""
    return np.asarray(densities[:, None] * np.where(np.arange(layers) < layers / 2, 1.0, 0.5))
