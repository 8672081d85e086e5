"""The levels of `migration`, stepped in bands of rows."""

from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.models.migration.kernel import SUMS_LENGTH, sweep
from tui_ppca.models.migration.rule import RUNAWAY


def _staggered(count: int, length: int) -> Array:
    """Rows of at least this length that start on cache lines, and in different sets of the cache."""
    length = -(-length // 512) * 512 + 136
    buffer = np.empty(count * length + 8)
    return buffer[-buffer.ctypes.data % 64 // 8 :][: count * length].reshape(count, length)


class MigrationEngine(Engine):
    def __init__(self, cells: Array) -> None:
        count, height, width = cells.shape
        self._planes = _staggered(count, height * width)
        self._cells: Array = self._planes[:, : height * width].reshape(cells.shape)
        self._cells[...] = cells

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        cells = self._cells
        count, height, width = cells.shape
        parts = bands.split(height, cells[:, 0].nbytes // 4, threads)
        spare = _staggered(len(parts) * count * 3, max(width, SUMS_LENGTH)).reshape(len(parts), count, 3, -1)
        row_totals, totals = np.empty((count, height)), np.empty((steps, count))

        def sweep_band(band: int) -> None:
            sweep(self._planes, width, parts[band], spare[band], settings.terms, row_totals)

        for step in range(steps):
            # Only under a cap this high can a step have to be taken back.
            before = cells.copy() if settings.cap > RUNAWAY / 2 else None
            for rims, (first, last) in zip(spare, parts, strict=True):
                rims[:, 0, :width], rims[:, 1, :width] = cells[:, first - 1], cells[:, last % height]
            bands.together(sweep_band, len(parts), threads)
            row_totals.sum(axis=1, out=totals[step])
            if before is not None and totals[step].max() > RUNAWAY * height * width:
                cells[...] = before
                return totals[:step]
        return totals
