"""Run a rule that updates every cell at once: buffers, edges, threads and counting."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.dice import Dice
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.lanes import WIDTH, Lanes, Window, count_bits, store, to_bits, window_at
from tui_ppca.engine.splitmix import stream
from tui_ppca.engine.world import Array, Layers, World

_ALL_LANES = np.uint64(2**WIDTH - 1)


@inlined
def state_is_species(cells: Lanes, settings: Any) -> Lanes:
    return cells


@dataclass(frozen=True)
class Rule:
    """`update(window, dice, phase, settings)` gives the cells after one phase of a step.

    `settings` is a named tuple of numbers and `Odds`, with at least `wrap`; it is passed at each call, so
    changing it never recompiles. `reach` is how far the rule looks. `species_of` numbers the species from 1.
    """

    update: Callable[[Window, Dice, int, Any], Lanes]
    phases: int = 1
    reach: int = 1
    species: int = 2
    species_of: Callable[[Lanes, Any], Lanes] = state_is_species


@inlined
def _fill_rim(
    buffer: Array, start: int, row: int, shape: tuple[int, int, int], reach: int, wrap: int
) -> None:
    """Copy a finished row, which begins at `start`, to where the cells across the edges look for it."""
    height, width, stride = shape
    for offset in range(reach):
        buffer[np.uint64(start - 1 - offset)] = buffer[np.uint64(start + width - 1 - offset)] * wrap
        buffer[np.uint64(start + width + offset)] = buffer[np.uint64(start + offset)] * wrap
    if row < reach or row >= height - reach:
        for twin in range(row - reach * height, height + reach, height):
            if twin >= -reach and twin != row:
                for offset in range(start - reach, start + width + reach):
                    buffer[np.uint64(offset + (twin - row) * stride)] = buffer[np.uint64(offset)] * wrap


@functools.cache
def _kernel(rule: Rule) -> Kernel:
    update, species_of = rule.update, rule.species_of
    phases, reach, species = rule.phases, rule.reach, rule.species

    def sweep(
        buffer: Array,
        origins: tuple[int, int],
        shape: tuple[int, int, int],
        rows: tuple[int, int, int],
        settings: Any,
        seed: int,
        time: int,
        ticks: tuple[int, int],
        counts: Array,
    ) -> None:
        source, target = origins
        height, width, stride = shape
        last_block = (width - 1) // WIDTH * WIDTH
        last_lanes = _ALL_LANES >> np.uint64(last_block + WIDTH - width)
        for tick in range(ticks[0], ticks[1]):
            step, phase = tick // phases, tick % phases
            key = stream(seed, time + step, phase)
            first = second = third = 0
            inset = rows[2] * (tick - ticks[0])
            for place in range(rows[0] + inset, rows[1] - inset):
                row = place + height if place < 0 else place
                for block in range(last_block // WIDTH + 1):
                    column = block * WIDTH
                    offset = row * stride + column
                    window = window_at(buffer, source + offset, stride)
                    cells = update(window, (key, row << 16 | column), phase, settings)
                    store(window_at(buffer, target + offset, stride), cells)
                    if phase == phases - 1:
                        inside = last_lanes if column == last_block else _ALL_LANES
                        kinds = species_of(cells, settings)
                        first += count_bits(to_bits(kinds == 1) & inside)
                        second += count_bits(to_bits(kinds == 2) & inside)
                        if species > 2:
                            third += count_bits(to_bits(kinds == 3) & inside)
                _fill_rim(buffer, target + row * stride, row, shape, reach, settings.wrap)
            counts[step, 0] += first
            counts[step, 1] += second
            counts[step, 2] += third
            source, target = target, source

    return Kernel(sweep, update.__module__.rpartition(".")[2] + update.__name__)


class SynchronousWorld(World):
    """Two planes in one buffer, read and written by turns. Rows are aligned, with a gap for the rim."""

    def __init__(self, rule: Rule, cells: Array) -> None:
        height, width = cells.shape
        stride = -(-width // WIDTH) * WIDTH + WIDTH
        plane = (height + 2 * rule.reach + 1) * stride
        self._rule = rule
        self._kernel = _kernel(rule)
        self._shape = (height, width, stride)
        self._buffer = np.zeros(2 * plane + 2 * WIDTH, np.uint8)
        origin = -self._buffer.ctypes.data % WIDTH + WIDTH + rule.reach * stride
        self._origins = (origin, origin + plane)
        self._rim_is_stale = True
        self._plane(0)[...] = cells

    def _plane(self, rim: int) -> Array:
        height, width, stride = self._shape
        corner = self._origins[0] - rim * stride - rim
        rows = self._buffer[corner : corner + (height + 2 * rim) * stride].reshape(-1, stride)
        return rows[:, : width + 2 * rim]

    @property
    def layers(self) -> Layers:
        return {"cells": self._plane(0)}

    def touch(self) -> None:
        self._rim_is_stale = True

    def _refill_rim(self, wrap: int) -> None:
        reach = self._rule.reach
        rimmed = self._plane(reach)
        for lines in (rimmed, rimmed.T):
            length = len(lines) - 2 * reach
            for offset in range(reach):
                lines[reach - 1 - offset] = lines[reach + length - 1 - offset] if wrap else 0
                lines[reach + length + offset] = lines[reach + offset] if wrap else 0
        self._rim_is_stale = False

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        if self._rim_is_stale:
            self._refill_rim(settings.wrap)
        (height, width, _), reach = self._shape, self._rule.reach
        parts = bands.split(height, width, threads)
        counts = np.zeros((len(parts), steps, 3))
        ticks = steps * self._rule.phases

        def sweep(span: tuple[int, int], seam: bool, band: int) -> None:
            top, bottom = parts[band]
            rows = (top, top, -reach) if seam else (top, bottom, reach * (len(parts) > 1))
            self._kernel(
                self._buffer, self._origins, self._shape, rows, settings, seed, time, span, counts[band]
            )

        # Threads meet only once in many ticks. Each band goes ahead alone, narrowing by the rule's reach at
        # each tick so that it needs nothing from its neighbours. Then the seams between bands catch up.
        ahead = max(1, ticks if len(parts) == 1 else height // len(parts) // (2 * reach))
        for first in range(0, ticks, ahead):
            last = min(ticks, first + ahead)
            for seam in (False, True) if len(parts) > 1 and last > first + 1 else (False,):
                bands.together(functools.partial(sweep, (first, last), seam), len(parts), threads)
            self._origins = self._origins[::-1] if (last - first) % 2 else self._origins
        return np.asarray(counts.sum(axis=0) if len(parts) > 1 else counts[0])
