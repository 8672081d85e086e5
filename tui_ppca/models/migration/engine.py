"""The levels of `migration`, stepped in bands of rows."""

from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.models.migration.kernel import ABOVE, BELOW, SPARE_ROWS, SUMS_LENGTH, sweep
from tui_ppca.models.migration.rule import RUNAWAY


def _staggered(count: int, length: int) -> Array:
    """Return rows of at least this length that start on cache lines, and in different sets of the cache."""
    length = -(-length // 512) * 512 + 136
    buffer = np.empty(count * length + 8)
    first = -buffer.ctypes.data % 64 // 8
    return buffer[first : first + count * length].reshape(count, length)


class MigrationEngine(Engine):
    """Holds a plane of levels for each species, and steps them in place."""

    def __init__(self, cells: Array) -> None:
        count, height, width = cells.shape
        self._planes = _staggered(count, height * width)
        self._cells: Array = self._planes[:, : height * width].reshape(cells.shape)
        self._cells[...] = cells

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a copy made from the cells, since a plain copy would part them from their planes."""
        return type(self), (self._cells,)

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        cells = self._cells
        species, height, width = cells.shape
        # The bands meet at every step, and two bytes of levels take about as long as one of states.
        band_count = bands.band_count(height, threads, lambda count: cells.nbytes // 2 // count)
        band_rows = bands.split(height, band_count)
        spare = _staggered(band_count * species * SPARE_ROWS, max(width, SUMS_LENGTH))
        spare = spare.reshape(band_count, species, SPARE_ROWS, -1)
        row_totals = np.empty((species, height))
        totals = np.empty((steps, species))

        def sweep_band(band: int) -> None:
            sweep(self._planes, width, band_rows[band], spare[band], settings.terms, row_totals)

        for step in range(steps):
            # Only under a cap this high can a step have to be taken back.
            before = cells.copy() if settings.cap > RUNAWAY / 2 else None
            for own_spare, (top, bottom) in zip(spare, band_rows, strict=True):
                own_spare[:, ABOVE, :width] = cells[:, top - 1]
                own_spare[:, BELOW, :width] = cells[:, bottom % height]
            bands.together(sweep_band, band_count, threads)
            row_totals.sum(axis=1, out=totals[step])
            if before is not None and totals[step].max() > RUNAWAY * height * width:
                cells[...] = before
                return totals[:step]
        return totals
