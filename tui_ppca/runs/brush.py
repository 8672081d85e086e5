"""Painting cells by hand."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.runs.run import Run

Point = tuple[int, int]


def inked_planes(run: Run, species: int | None) -> list[tuple[Array, float]]:
    """Return each [row, column] plane that painting a species changes, with what is put in it."""
    planes: list[tuple[Array, float]] = []
    for name, ink in run.model.painting.ink(run.params, species, run.cells).items():
        array = run.engine.arrays[name]
        planes += zip(array, np.ravel(ink), strict=True) if array.ndim > 2 else [(array, ink)]
    return [(plane, ink) for plane, ink in planes if not np.isnan(ink)]


@dataclass(frozen=True)
class Stroke:
    """An edit that drags a square brush between two cells, given as (column, row).

    With no path it fills the whole lattice, and with no species it erases.
    """

    species: int | None
    side: int = 1
    path: tuple[Point, Point] | None = None
    label = ""

    def __call__(self, run: Run) -> None:
        if self.species is not None and self.species >= len(run.species):
            raise InputError(f"there is no species {self.species + 1} to paint at step {run.time:,}")
        for plane, ink in inked_planes(run, self.species):
            for rows, columns in self._dabs():
                plane[rows, columns] = ink
        run.edited()

    def _dabs(self) -> list[tuple[slice, slice]]:
        """Return the rows and columns that the brush covers at each cell of its path."""
        if self.path is None:
            return [(slice(None), slice(None))]
        length = int(np.abs(np.subtract(*self.path)).max())
        centres = np.rint(np.linspace(*self.path, length + 1)).astype(int).tolist()
        return [square_around(centre, self.side) for centre in centres]


def square_around(centre: Point, side: int) -> tuple[slice, slice]:
    """Return the rows and columns of a square of cells, cut off at the edges of the lattice."""
    left, top = (coordinate - (side - 1) // 2 for coordinate in centre)
    rows = slice(max(0, top), max(0, top + side))
    columns = slice(max(0, left), max(0, left + side))
    return rows, columns
