"""Which cells a pane shows, and at what scale."""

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
_TILE = 64


@functools.cache
def _blue_noise() -> Array:
    """Thresholds from 0 to 1, even along every diagonal, that form no pattern of their own."""
    noise, frequencies = np.random.default_rng(0).random((_TILE, _TILE)), np.fft.fftfreq(_TILE)
    rows, columns = np.indices(noise.shape)
    # Favouring the very highest frequencies would give a chessboard.
    gain = np.minimum(np.hypot(frequencies, frequencies[:, None]), 0.3)
    by_diagonal = rows, (rows + columns) % _TILE
    for _ in range(4):
        sharp = np.fft.ifft2(np.fft.fft2(noise) * gain).real
        noise[by_diagonal] = (sharp[by_diagonal].argsort(axis=0).argsort(axis=0) + 0.5) / _TILE
    return noise


def fitting_zoom(lattice: Size, dots: Size) -> int:
    """A zoom of n is n dots to a cell, and −n is n cells to a dot."""
    shrink = max(math.ceil(side / max(1, room)) for side, room in zip(lattice, dots, strict=True))
    if shrink > 1:
        return -shrink
    return min(MOST_ZOOM, *(max(1, room // side) for side, room in zip(lattice, dots, strict=True)))


@dataclass(frozen=True)
class Viewport:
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

    @property
    def extent(self) -> Size:
        """How many cells are in view."""
        width, height = (
            min(side, math.ceil(room * self.shrink / self.magnify))
            for side, room in zip(self.lattice, self.dots, strict=True)
        )
        return width, height

    @property
    def corner(self) -> Point:
        left, top = (
            max(0, min(side - seen, middle - seen // 2))
            for side, seen, middle in zip(self.lattice, self.extent, self.centre, strict=True)
        )
        return left, top

    @property
    def used(self) -> Size:
        """How many dots they take."""
        width, height = (
            min(room, math.ceil(seen * self.magnify / self.shrink))
            for seen, room in zip(self.extent, self.dots, strict=True)
        )
        return width, height

    def describe(self) -> list[str]:
        """In full, then more briefly."""
        whole = "{}×{} at {}:{}".format(*self.lattice, self.magnify, self.shrink)
        if self.extent == self.lattice:
            return [whole]
        seen = "{}×{}".format(*self.extent)
        return ["{} from {},{} of {}".format(seen, *self.corner, whole), f"{seen} of {whole}", whole]

    def cell_at(self, dot: Point) -> Point:
        column, row = (
            max(0, min(side - 1, start + place * self.shrink // self.magnify))
            for side, start, place in zip(self.lattice, self.corner, dot, strict=True)
        )
        return column, row

    def dots_of(self, cells: slice, axis: int) -> slice:
        start, stop = (
            (edge - self.corner[axis]) * self.magnify / self.shrink for edge in (cells.start, cells.stop)
        )
        return slice(max(0, math.floor(start)), max(0, math.ceil(stop)))

    def layers(self, densities: Array, painter: Painter) -> Picture:
        """Of [species, diagonal] densities: each species gets its share of the dots, in its own colour."""
        columns, rows = (np.arange(count) for count in self.used)
        right, down = (
            dots * self.shrink // self.magnify + first
            for dots, first in zip((columns, rows), self.corner, strict=True)
        )
        bounds = densities.cumsum(axis=0)[:, (right - down[:, None]) % densities.shape[1]]
        passed = (_blue_noise()[rows[:, None] % _TILE, columns % _TILE] >= bounds).sum(axis=0)
        return painter.picture((passed + 1) % (len(densities) + 1))

    def picture(self, cells: Array, painter: Painter, blended: bool = True) -> Picture:
        samples = min(self.shrink, MOST_SAMPLES) if blended else 1

        def sampled(axis: int) -> Array:
            starts = np.arange(self.used[axis]) * self.shrink // self.magnify + self.corner[axis]
            offsets = np.arange(samples) * self.shrink // samples
            return np.asarray(np.minimum((offsets[:, None] + starts).ravel(), self.lattice[axis] - 1))

        chosen = cells.take(sampled(1), axis=-2) if cells.flags.c_contiguous else cells[..., sampled(1), :]
        chosen = chosen.take(sampled(0), axis=-1)
        if samples == 1:
            return painter.picture(chosen)
        width, height = self.used
        rgb = painter.rgb(chosen).reshape(samples, -1).sum(axis=0, dtype=np.uint16)
        rgb = rgb.reshape(height, samples, width, 3).sum(axis=1, dtype=np.uint16) // samples**2
        return Picture(rgb.astype(np.uint8), painter.picture(chosen[..., :height, :width]).glyphs, True)
