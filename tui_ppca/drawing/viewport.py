"""Which cells a panel shows, and at what scale."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.painter import Painter, Picture
from tui_ppca.engine.base import Array
from tui_ppca.files.view import MOST_ZOOM
from tui_ppca.models.lattice import Size
from tui_ppca.runs.brush import Point

# An overview blends at most this many cells each way into a dot, however many the dot covers.
MOST_SAMPLES = 4
_ACROSS = 0
_DOWN = 1
_TILE = 64


@functools.cache
def _blue_noise() -> Array:
    """Return thresholds from 0 to 1, even along every diagonal, that form no pattern of their own."""
    noise = np.random.default_rng(0).random((_TILE, _TILE))
    frequencies = np.fft.fftfreq(_TILE)
    # Favouring the very highest frequencies would give a chessboard.
    gain = np.minimum(np.hypot(frequencies, frequencies[:, None]), 0.3)
    rows, columns = np.indices(noise.shape)
    by_diagonal = (rows, (rows + columns) % _TILE)
    for _ in range(4):
        sharpened = np.fft.ifft2(np.fft.fft2(noise) * gain).real
        ranks = sharpened[by_diagonal].argsort(axis=0).argsort(axis=0)
        noise[by_diagonal] = (ranks + 0.5) / _TILE
    return noise


def fitting_zoom(lattice: Size, dots: Size) -> int:
    """Return the closest zoom that shows the whole lattice."""
    sides = list(zip(lattice, dots, strict=True))
    shrink = max(math.ceil(side / max(1, room)) for side, room in sides)
    if shrink > 1:
        return -shrink
    return min(MOST_ZOOM, *(max(1, room // side) for side, room in sides))


@dataclass(frozen=True)
class Viewport:
    """A view of a lattice in so many dots. A zoom of n is n dots to a cell, and −n is n cells to a dot."""

    lattice: Size
    dots: Size
    zoom: int
    centre: Point

    @property
    def magnify(self) -> int:
        return max(1, self.zoom)

    @property
    def shrink(self) -> int:
        return max(1, -self.zoom)

    def _cells_seen(self, axis: int) -> int:
        return min(self.lattice[axis], math.ceil(self.dots[axis] * self.shrink / self.magnify))

    def _first_cell(self, axis: int) -> int:
        seen = self._cells_seen(axis)
        return max(0, min(self.lattice[axis] - seen, self.centre[axis] - seen // 2))

    def _dots_used(self, axis: int) -> int:
        return min(self.dots[axis], math.ceil(self._cells_seen(axis) * self.magnify / self.shrink))

    def _cell_of(self, dot: int, axis: int) -> int:
        cell = self._first_cell(axis) + dot * self.shrink // self.magnify
        return max(0, min(self.lattice[axis] - 1, cell))

    def _cells_by_dot(self, axis: int) -> Array:
        """Return the first cell that each dot along an axis covers."""
        return np.arange(self._dots_used(axis)) * self.shrink // self.magnify + self._first_cell(axis)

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
        """Return the view in words, first in full and then more briefly."""
        whole = "{}×{} at {}:{}".format(*self.lattice, self.magnify, self.shrink)
        if self.extent == self.lattice:
            return [whole]
        seen = "{}×{}".format(*self.extent)
        return ["{} from {},{} of {}".format(seen, *self.corner, whole), f"{seen} of {whole}", whole]

    def cell_at(self, dot: Point) -> Point:
        """Return the cell under a dot, or the nearest one."""
        return self._cell_of(dot[_ACROSS], _ACROSS), self._cell_of(dot[_DOWN], _DOWN)

    def dots_of(self, cells: slice, axis: int) -> slice:
        """Return the dots that show a range of cells along one axis."""
        first = self._first_cell(axis)
        start = math.floor((cells.start - first) * self.magnify / self.shrink)
        stop = math.ceil((cells.stop - first) * self.magnify / self.shrink)
        return slice(max(0, start), max(0, stop))

    def layers(self, densities: Array, painter: Painter) -> Picture:
        """Return a picture of a theory's [species, layer] densities, by dithering.

        The cell at (row, column) is in layer (column − row) mod the number of layers. Each species takes a
        share of that layer's dots equal to its density.
        """
        diagonals = (self._cells_by_dot(_ACROSS) - self._cells_by_dot(_DOWN)[:, None]) % densities.shape[1]
        rows, columns = np.indices(diagonals.shape, sparse=True)
        thresholds = _blue_noise()[rows % _TILE, columns % _TILE]
        passed = (thresholds >= densities.cumsum(axis=0)[:, diagonals]).sum(axis=0)
        # A dot whose threshold passes every species is empty, which is state 0.
        return painter.picture((passed + 1) % (len(densities) + 1))

    def _sampled_cells(self, axis: int, samples: int) -> Array:
        """Return the first sample of every dot along an axis, then the second of every dot, and so on."""
        offsets = np.arange(samples) * self.shrink // samples
        cells = (offsets[:, None] + self._cells_by_dot(axis)).ravel()
        return np.asarray(np.minimum(cells, self.lattice[axis] - 1))

    def picture(self, cells: Array, painter: Painter, blended: bool = True) -> Picture:
        """Return the cells in view. A dot that covers several blends their colours, or shows the first."""
        samples = min(self.shrink, MOST_SAMPLES) if blended else 1
        rows = self._sampled_cells(_DOWN, samples)
        # `take` is quicker, but would first copy the whole of a lattice that is not contiguous.
        chosen = cells.take(rows, axis=-2) if cells.flags.c_contiguous else cells[..., rows, :]
        chosen = chosen.take(self._sampled_cells(_ACROSS, samples), axis=-1)
        if samples == 1:
            return painter.picture(chosen)
        width, height = self.used
        rgb = painter.rgb(chosen).reshape(samples, -1).sum(axis=0, dtype=np.uint16)
        rgb = rgb.reshape(height, samples, width, 3).sum(axis=1, dtype=np.uint16) // samples**2
        glyphs = painter.picture(chosen[..., :height, :width]).glyphs
        return Picture(rgb.astype(np.uint8), glyphs, shaded=True)
