"""The layers of a lattice, for theories that follow each by itself.

A layer is a diagonal: the cells with one value of column − row. The next lies to the north-east.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tui_ppca.engine.base import Array
from tui_ppca.runs.stepper import Stepper


def layer_densities(cells: Array, species: int) -> Array:
    """Return [species, layer] densities.

    They are taken on the largest square window, since only there do the diagonals close on themselves.
    """
    side = min(cells.shape)
    rows = np.arange(side)
    square = cells[:side, :side]
    # Turning each row by its own number makes each diagonal a column.
    turnings = sliding_window_view(np.hstack([square, square]), side, axis=1)
    sheared = turnings[rows, rows]
    counts = np.array([np.count_nonzero(sheared == index + 1, axis=0) for index in range(species)])
    return np.asarray(counts / side)


def lattice_profile(run: Stepper) -> Array:
    """Return a lattice's [species, layer] densities. A model without layers has just one."""
    if run.model.meanfield.layered:
        return layer_densities(run.cells, len(run.species))
    return run.densities[:, None]


def two_halves(densities: Array, layers: int) -> Array:
    """Return a start that waves can grow from: the densities in half of the layers, halved in the rest."""
    factors = np.where(np.arange(layers) < layers / 2, 1.0, 0.5)
    return np.asarray(densities[:, None] * factors)
