"""The rule of `migration`: spread, then grow."""

from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.models.parameters import Params

# A run has blown up when a mean level passes this. The next step could not yet overflow.
RUNAWAY = 1e100
TILE = 256

Settings = tuple[Array, Array, float]


@inlined
def _mix(up: Array, middle: Array, down: Array, rate: float, sums: Array, mixed: Array) -> None:
    """Leaves a copy of `middle` in `up`, for the next row to read once this one is overwritten."""
    width = len(middle)
    inner, right = sums[1:], sums[2:]
    for column in range(width):
        level = middle[column]
        inner[column] = up[column] + level + down[column]
        up[column] = level
    sums[0], sums[width + 1] = sums[width], sums[1]
    stay, come = 1 - rate, rate / 9
    for column in range(width):
        mixed[column] = stay * middle[column] + come * (sums[column] + inner[column] + right[column])


@inlined
def _grow(
    mixed: Array, first: int, species: int, terms: Array, cap: float, factors: Array, result: Array
) -> None:
    """The last three species are taken in one pass. With fewer, the missing ones have no weight."""
    count, constant = len(mixed), terms[0]
    for other in range(count - 3):
        levels, weight = mixed[other, first:], terms[other + 1]
        for column in range(len(result)):
            factors[column] = (factors[column] if other else constant) + weight * levels[column]
    x, y, z = mixed[max(0, count - 3), first:], mixed[max(0, count - 2), first:], mixed[count - 1, first:]
    own = mixed[species, first:]
    by_x, by_y, by_z = terms[count - 2] * (count > 2), terms[count - 1] * (count > 1), terms[count]
    for column in range(len(result)):
        factor = factors[column] if count > 3 else constant
        level = own[column] * (factor + by_x * x[column] + by_y * y[column] + by_z * z[column])
        level = level if level < cap else cap
        result[column] = level if level > 0 else 0.0


@inlined
def _total(levels: Array, spare: Array) -> float:
    """Folds the row in four first, which vectorises and adds in the same order on every processor."""
    part, total = len(levels) // 4, 0.0
    second, third, fourth = levels[part:], levels[2 * part :], levels[3 * part :]
    for column in range(part):
        spare[column] = levels[column] + second[column] + third[column] + fourth[column]
    for column in range(4 * part, len(levels)):
        total += levels[column]
    small = part // 4
    second, third, fourth = spare[small:], spare[2 * small :], spare[3 * small :]
    for column in range(small):
        total += (spare[column] + second[column]) + (third[column] + fourth[column])
    for column in range(4 * small, part):
        total += spare[column]
    return total


@Kernel
def _sweep(
    cells: Array, rows: tuple[int, int], rims: Array, settings: Settings, scratch: Array, totals: Array
) -> None:
    """In place, which halves the traffic to memory. `rims` has copies of the rows above and below."""
    matrix, rates, cap = settings
    count, _, width = cells.shape
    mixed, spare = scratch[:count], scratch[count]
    for row in range(rows[0], rows[1]):
        for species in range(count):
            down = cells[species, row + 1] if row + 1 < rows[1] else rims[species, 1]
            _mix(rims[species, 0], cells[species, row], down, rates[species], spare, mixed[species])
        for first in range(0, width, TILE):
            last = min(width, first + TILE)
            for species in range(count):
                result = cells[species, row, first:last]
                # Spread out like this, fetching the row after next overlaps the arithmetic.
                for column in range(0, last - first, 8):
                    prefetch(np.int64(result.ctypes.data) + 8 * (2 * width + column))
                _grow(mixed, first, species, matrix[species], cap, spare, result)
        for species in range(count):
            totals[species, row] = _total(cells[species, row], spare)


class Landscape(World):
    def __init__(self, cells: Array) -> None:
        self._cells = cells

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        cells = self._cells
        count, height, width = cells.shape
        parts = bands.split(height, cells[:, 0].nbytes // 4, threads)
        around = [np.array([first - 1, last]) % height for first, last in parts]
        rims, scratch = np.empty((len(parts), count, 2, width)), np.empty((len(parts), count + 1, width + 8))
        row_totals, totals = np.empty((count, height)), np.empty((steps, count))

        def sweep(band: int) -> None:
            _sweep(cells, parts[band], rims[band], settings, scratch[band], row_totals)

        for step in range(steps):
            # Only under a cap this high can a step have to be taken back.
            before = cells.copy() if settings[2] > RUNAWAY / 2 else None
            for band, rows in enumerate(around):
                cells.take(rows, 1, rims[band], "clip")
            bands.together(sweep, len(parts), threads)
            row_totals.sum(axis=1, out=totals[step])
            if before is not None and totals[step].max() > RUNAWAY * height * width:
                cells[...] = before
                return totals[:step]
        return totals


def settings(params: Params) -> Settings:
    return np.array(params["matrix"]), np.array(params["rates"]), params["cap"]
