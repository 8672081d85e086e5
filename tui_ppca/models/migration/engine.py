"""The levels of `migration`, stepped in bands of rows."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.models.migration.kernel import SUMS_LENGTH, sweep
from tui_ppca.models.migration.rule import RUNAWAY

# The rows that the steps of a pass are working on should fit in about so much of the cache.
_CACHED_BYTES = 3 << 17
# Longer passes gain nothing more, and a band steps its copies of other rows in vain.
_LONGEST_PASS = 4
_TALL_BAND_ROWS = 256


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
    def arrays(self) -> CellArrays:
        return {"cells": self._cells}

    def _passes(self, terms: Array, steps: int, longest: int, threads: int) -> Iterator[Array]:
        """Make the steps in passes of at most `longest`, and yield the populations of each pass's steps."""
        cells = self._cells
        species, height, width = cells.shape
        # Each step works on a row of the lattice, and on a copy of the row above it.
        cached_steps = _CACHED_BYTES // (2 * cells.nbytes // height)
        full_length = max(1, min(longest, cached_steps))
        # Two bytes of levels take about as long as one of states.
        swept_bytes = cells.nbytes // 2 * full_length
        # Beyond one for each thread, a band must be tall enough to repay its copies.
        most_bands = min(height, max(threads, height // _TALL_BAND_ROWS))
        band_count = bands.band_count(most_bands, threads, lambda count: swept_bytes // count)
        band_rows = bands.split(height, band_count)
        spare = _staggered(band_count * species * (2 * full_length + 1), max(width, SUMS_LENGTH))
        spare = spare.reshape(band_count, species, 2 * full_length + 1, -1)
        row_totals = np.empty((full_length, species, height))

        def sweep_band(length: int, band: int) -> None:
            sweep(self._planes, width, band_rows[band], spare[band], terms, row_totals[:length])

        for first in range(0, steps, full_length):
            length = min(full_length, steps - first)
            for own_spare, (top, bottom) in zip(spare, band_rows, strict=True):
                for index, row in enumerate([*range(top - length, top), *range(bottom, bottom + length)]):
                    own_spare[:, index, :width] = cells[:, row % height]
            bands.together(functools.partial(sweep_band, length), band_count, threads)
            yield row_totals[:length].sum(axis=2)

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        species, height, width = self._cells.shape
        totals = [np.empty((0, species))]
        if settings.cap <= RUNAWAY / 2:
            totals.extend(self._passes(settings.terms, steps, min(steps, _LONGEST_PASS), threads))
            return np.concatenate(totals)
        # Only under a cap this high can a step have to be taken back.
        before = self._cells.copy()
        for populations in self._passes(settings.terms, steps, 1, threads):
            if populations.max() > RUNAWAY * height * width:
                self._cells[...] = before
                break
            totals.append(populations)
            before[...] = self._cells
        return np.concatenate(totals)
