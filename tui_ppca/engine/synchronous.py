"""Run a rule that updates every cell at once: buffers, edges and threads."""

import functools
from typing import Any

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.lanes import WIDTH
from tui_ppca.engine.memory import Packed
from tui_ppca.engine.row_kernel import HALO_ONLY, LatticeAddresses, Rule, kernel_of, refilling_kernel_of

_NO_COUNTS = np.zeros((0, 0), np.int64)


class SynchronousEngine(Engine):
    """Double-buffers the lattice in two planes. Rows are aligned, with a gap between them for the halo."""

    def __init__(self, rule: Rule, cells: Array) -> None:
        height, width = cells.shape
        stride = -(-width // WIDTH) * WIDTH + WIDTH
        plane_bytes = (height + 2 * rule.reach + 1) * stride
        self._rule = rule
        self._kernel = kernel_of(rule)
        self._height: int = height
        self._width: int = width
        self._shape = (height, width, stride, rule.reach)
        self._buffer = np.zeros(2 * plane_bytes + 2 * WIDTH, np.uint8)
        self._buffer_address: int = self._buffer.ctypes.data
        aligned = self._buffer_address + -self._buffer_address % WIDTH
        first_cell = aligned + WIDTH + rule.reach * stride
        # The addresses of the present plane and of the other.
        self._planes = (first_cell, first_cell + plane_bytes)
        self._halo_is_stale = True
        self._settings: Any = None
        self._packed = Packed([])
        self._cells()[...] = cells

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a copy made from the cells, since this engine's addresses would mean nothing to it."""
        return type(self), (self._rule, self._cells())

    def _cells(self) -> Array:
        height, width, stride, _ = self._shape
        first = self._planes[0] - self._buffer_address
        return self._buffer[first : first + height * stride].reshape(height, stride)[:, :width]

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._cells()}

    def mark_changed(self) -> None:
        self._halo_is_stale = True

    def _prepare(self, settings: Any) -> LatticeAddresses:
        """Pack the settings and copy the halos, if they have changed, and return what the kernels need."""
        if settings is not self._settings:
            self._settings = settings
            self._packed = Packed([settings])
            self.mark_changed()
        lattice = (self._planes, self._shape, self._packed.address)
        if self._halo_is_stale:
            self._kernel(lattice, (0, self._height, 0), 0, 0, (HALO_ONLY, 0), _NO_COUNTS)
            self._halo_is_stale = False
        return lattice

    def _finish(self, counts: Array) -> Array:
        """Make the plane that was written last the present one, and return the counts as populations."""
        substeps = len(counts) * len(self._rule.phases)
        if substeps % 2:
            self._planes = (self._planes[1], self._planes[0])
        return counts.astype(float)

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        lattice = self._prepare(settings)
        counts = np.zeros((steps, self._rule.species), np.int64)
        self._sweep(lattice, seed, time, range(steps), counts, threads)
        return self._finish(counts)

    def advance_refilling(
        self, settings: Any, context: Any, populations: Array, seed: int, time: int, steps: int, threads: int
    ) -> Array:
        """Step on as `advance` does, with the rule's `before_step` rewriting the settings before each step.

        It is given the context, and the populations, of which these are the present ones.
        """
        lattice = self._prepare(settings)
        counts = np.zeros((steps, self._rule.species), np.int64)
        first_populations = np.array(populations, np.int64)
        kernel = refilling_kernel_of(self._rule)

        def refill_and_sweep(height: int, first: int, last: int) -> int:
            return int(kernel(lattice, height, context, first_populations, seed, time, (first, last), counts))

        if self._band_count(len(self._rule.phases), threads) == 1:
            made = refill_and_sweep(self._height, 0, steps)
            return self._finish(counts[:made])
        # All bands read the same settings, so they must synchronise at every step.
        made = 0
        while made < steps and refill_and_sweep(0, made, made + 1) > made:
            self._sweep(lattice, seed, time, range(made, made + 1), counts, threads)
            made += 1
        return self._finish(counts[:made])

    def _substeps_ahead(self, count: int) -> int:
        """Return how many substeps each of `count` bands can make alone: ⌊rows / (2·reach)⌋, and at least 1.

        A band loses `reach` rows at each end with every substep.
        """
        return max(1, self._height // count // (2 * self._rule.reach))

    def _band_count(self, substeps: int, threads: int) -> int:
        """Return into how many bands to cut the lattice for so many substeps."""

        def swept_bytes(count: int) -> int:
            length = min(substeps, self._substeps_ahead(count))
            mean_rows = self._height // count - self._rule.reach * (length - 1)
            return mean_rows * self._width * length

        return bands.band_count(self._height, threads, swept_bytes)

    def _sweep(
        self, lattice: LatticeAddresses, seed: int, time: int, steps: range, counts: Array, threads: int
    ) -> None:
        """Run these steps, counted from `time`, and add their populations to their rows of `counts`.

        This is trapezoidal tiling, in which threads synchronise only once in many substeps. Each band goes
        ahead alone, narrowing by the rule's reach at each substep so that it needs nothing from its
        neighbours. Then the seams, which are the widening gaps between the bands, are filled in.
        """
        phases = len(self._rule.phases)
        first_substep = steps.start * phases
        last_substep = steps.stop * phases
        count = self._band_count(last_substep - first_substep, threads)
        if count == 1:
            self._kernel(lattice, (0, self._height, 0), seed, time, (first_substep, last_substep), counts)
            return
        reach = self._rule.reach
        band_rows = [(top, bottom, reach) for top, bottom in bands.split(self._height, count)]
        seam_rows = [(top, top, -reach) for top, _, _ in band_rows]
        band_counts = np.zeros((count, *counts.shape), np.int64)

        def sweep_one(rows: list[tuple[int, int, int]], substeps: tuple[int, int], band: int) -> None:
            self._kernel(lattice, rows[band], seed, time, substeps, band_counts[band])

        ahead = self._substeps_ahead(count)
        for first in range(first_substep, last_substep, ahead):
            length = min(ahead, last_substep - first)
            substeps = (first, first + length)
            bands.run_in_parallel(functools.partial(sweep_one, band_rows, substeps), count, threads)
            seam_bytes = count * reach * length * (length - 1) * self._width
            if seam_bytes:
                seam_threads = threads if bands.is_worth_sharing(seam_bytes // 2) else 1
                bands.run_in_parallel(functools.partial(sweep_one, seam_rows, substeps), count, seam_threads)
        counts[steps.start : steps.stop] += band_counts[:, steps.start : steps.stop].sum(axis=0)
