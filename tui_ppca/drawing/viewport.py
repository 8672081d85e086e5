"""Which cells a panel shows, and at what scale."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from tui_ppca.drawing.ground import under_middle_row
from tui_ppca.drawing.painter import Painter, Picture
from tui_ppca.engine.base import Array
from tui_ppca.engine.ground import even_sample
from tui_ppca.models.lattice import Size
from tui_ppca.runs.brush import Point

# An overview blends at most this many cells each way into a dot, however many the dot covers.
MOST_SAMPLES = 4
_ACROSS = 0
_DOWN = 1


def fitting_scale(lattice: Size, dots: Size) -> Fraction:
    """Return the most dots to a cell at which the whole lattice is in view."""
    return min(Fraction(max(1, room), side) for side, room in zip(lattice, dots, strict=True))


def scale_of(zoom: int) -> Fraction:
    """Return the dots to a cell. A zoom of n is n dots to a cell, and −n is n cells to a dot."""
    return Fraction(zoom) if zoom > 0 else Fraction(1, -zoom)


@dataclass(frozen=True)
class Viewport:
    """A view of a lattice in so many dots. A zoom of 0 shows all of it, as large as fits."""

    lattice: Size
    dots: Size
    zoom: int
    centre: Point

    @functools.cached_property
    def scale(self) -> Fraction:
        """The dots to a cell."""
        return scale_of(self.zoom) if self.zoom else fitting_scale(self.lattice, self.dots)

    @property
    def cells_per_dot(self) -> int:
        """The whole number of cells that a dot covers, and at least 1."""
        return max(1, self.scale.denominator // self.scale.numerator)

    def cells_in(self, dots: Any) -> Any:
        """Return the whole cells that so many dots span. `dots` may be an array."""
        return dots * self.scale.denominator // self.scale.numerator

    def _cells_seen(self, axis: int) -> int:
        return min(self.lattice[axis], math.ceil(self.dots[axis] / self.scale))

    def _first_cell(self, axis: int) -> int:
        seen = self._cells_seen(axis)
        return max(0, min(self.lattice[axis] - seen, self.centre[axis] - seen // 2))

    def _dots_used(self, axis: int) -> int:
        return min(self.dots[axis], math.ceil(self._cells_seen(axis) * self.scale))

    def _cell_of(self, dot: int, axis: int) -> int:
        cell: int = self._first_cell(axis) + self.cells_in(dot)
        return max(0, min(self.lattice[axis] - 1, cell))

    def _cells_by_dot(self, axis: int) -> Array:
        """Return the first cell that each dot along an axis covers."""
        return np.asarray(self.cells_in(np.arange(self._dots_used(axis))) + self._first_cell(axis))

    @property
    def extent(self) -> Size:
        """Return how many cells are in view."""
        return self._cells_seen(_ACROSS), self._cells_seen(_DOWN)

    @property
    def corner(self) -> Point:
        """Return the cell at the top left of the view."""
        return self._first_cell(_ACROSS), self._first_cell(_DOWN)

    @property
    def used(self) -> Size:
        """Return how many dots the cells in view take."""
        return self._dots_used(_ACROSS), self._dots_used(_DOWN)

    def describe(self) -> list[str]:
        """Return how much of the lattice is in view, first in full and then more briefly."""
        size = "{}×{}".format(*self.lattice)
        if self.lattice == (1, 1):
            return ["one cell"]
        if self.extent == self.lattice:
            return [f"all {size} cells", f"all {size}"]
        seen = "{}×{}".format(*self.extent)
        return [f"{seen} of {size} cells; press 0 for all", f"{seen} of {size}"]

    def cell_at(self, dot: Point) -> Point:
        """Return the cell under a dot, or the nearest one."""
        return self._cell_of(dot[_ACROSS], _ACROSS), self._cell_of(dot[_DOWN], _DOWN)

    def dots_of(self, cells: slice, axis: int) -> slice:
        """Return the dots that show a range of cells along one axis."""
        first = self._first_cell(axis)
        start = math.floor((cells.start - first) * self.scale)
        stop = math.ceil((cells.stop - first) * self.scale)
        return slice(max(0, start), max(0, stop))

    def diagonals(self, count: int) -> Array:
        """Return each dot's diagonal, which for the cell at (row, column) is (column − row) mod count."""
        return np.asarray((self._cells_by_dot(_ACROSS) - self._cells_by_dot(_DOWN)[:, None]) % count)

    def _sampled_cells(self, axis: int, samples: int) -> Array:
        """Return the first sample of every dot along an axis, then the second of every dot, and so on."""
        offsets = np.arange(samples) * self.cells_per_dot // samples
        cells = (offsets[:, None] + self._cells_by_dot(axis)).ravel()
        return np.asarray(np.minimum(cells, self.lattice[axis] - 1))

    def picture_of_rows(self, rows: Array, painter: Painter) -> Picture:
        """Return the columns in view of some rows of cells, with one row of dots for each."""
        columns = self._cells_by_dot(_ACROSS)
        return painter.picture(rows.take(columns, axis=-1), under_middle_row(columns, rows.shape[-2]))

    def picture(self, cells: Array, painter: Painter, blended: bool = True) -> Picture:
        """Return the cells in view. A dot that covers several blends their colours, or shows the first."""
        samples = min(self.cells_per_dot, MOST_SAMPLES) if blended else 1
        rows = self._sampled_cells(_DOWN, samples)
        columns = self._sampled_cells(_ACROSS, samples)

        def in_view(planes: Array) -> Array:
            planes = even_sample(planes, cells.shape)
            # `take` is quicker, but would first copy the whole of a lattice that is not contiguous.
            chosen = planes.take(rows, axis=-2) if planes.flags.c_contiguous else planes[..., rows, :]
            return np.asarray(chosen.take(columns, axis=-1))

        chosen = in_view(cells)
        if samples == 1:
            return painter.picture(chosen, in_view)
        width, height = self.used
        rgb = painter.rgb(chosen, in_view).reshape(samples, -1).sum(axis=0, dtype=np.uint16)
        rgb = rgb.reshape(height, samples, width, 3).sum(axis=1, dtype=np.uint16) // samples**2
        firsts = painter.picture(chosen[..., :height, :width], lambda plane: in_view(plane)[:height, :width])
        return Picture(rgb.astype(np.uint8), firsts.glyphs, shaded=True)
