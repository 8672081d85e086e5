"""Run a rule that updates every cell at once: buffers, edges and threads."""

import functools
from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.lanes import WIDTH
from tui_ppca.engine.memory import Packed
from tui_ppca.engine.row_kernel import OUTSIDE, Rule, kernel_of


class SynchronousEngine(Engine):
    """Two planes in one buffer, read and written by turns. Rows are aligned, with a gap for the rim."""

    def __init__(self, rule: Rule, cells: Array) -> None:
        height, width = cells.shape
        stride = -(-width // WIDTH) * WIDTH + WIDTH
        plane = (height + 2 * rule.reach + 1) * stride
        self._rule = rule
        self._kernel = kernel_of(rule)
        self._shape = (height, width, stride)
        self._buffer = np.zeros(2 * plane + 2 * WIDTH, np.uint8)
        origin = -self._buffer.ctypes.data % WIDTH + WIDTH + rule.reach * stride
        self._origins = (origin, origin + plane)
        self._rim_is_stale = True
        self._settings: Any = None
        self._packed = Packed([])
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
                lines[reach - 1 - offset] = lines[reach + length - 1 - offset] if wrap else OUTSIDE
                lines[reach + length + offset] = lines[reach + offset] if wrap else OUTSIDE
        self._rim_is_stale = False

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        if settings is not self._settings:
            self._settings, self._packed = settings, Packed([settings])
            self.touch()
        if self._rim_is_stale:
            self._refill_rim(settings.wrap)
        (height, width, _), reach = self._shape, self._rule.reach
        parts = bands.split(height, width, threads)
        counts = np.zeros((len(parts), steps, self._rule.species), np.int64)
        ticks = steps * len(self._rule.phases)

        def sweep(span: tuple[int, int], seam: bool, band: int) -> None:
            top, bottom = parts[band]
            rows = (top, top, -reach) if seam else (top, bottom, reach * (len(parts) > 1))
            layout = (*self._shape, reach)
            self._kernel(
                self._buffer,
                self._origins,
                layout,
                rows,
                self._packed.address,
                seed,
                time,
                span,
                counts[band],
            )

        # Threads meet only once in many ticks. Each band goes ahead alone, narrowing by the rule's reach at
        # each tick so that it needs nothing from its neighbours. Then the seams between bands catch up.
        ahead = max(1, ticks if len(parts) == 1 else height // len(parts) // (2 * reach))
        for first in range(0, ticks, ahead):
            last = min(ticks, first + ahead)
            for seam in (False, True) if len(parts) > 1 and last > first + 1 else (False,):
                bands.together(functools.partial(sweep, (first, last), seam), len(parts), threads)
            self._origins = self._origins[::-1] if (last - first) % 2 else self._origins
        return np.asarray(counts.sum(axis=0) if len(parts) > 1 else counts[0], float)
