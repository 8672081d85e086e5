"""Painting cells by hand."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.models.model import Model
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.run import Run

Point = tuple[int, int]


@dataclass(frozen=True)
class Stroke:
    """A square brush dragged between two cells, given as (column, row). With no path, the whole lattice."""

    species: int | None
    side: int = 1
    path: tuple[Point, Point] | None = None

    def __call__(self, run: Run) -> None:
        layers = run.engine.layers
        for name, ink in run.model.painting.ink(run.params, self.species).items():
            for rows, columns in self._dabs():
                layers[name][..., rows, columns] = ink
        run.edited()

    def _dabs(self) -> list[tuple[slice, slice]]:
        if self.path is None:
            return [(slice(None), slice(None))]
        length = int(np.abs(np.subtract(*self.path)).max())
        centres = np.rint(np.linspace(*self.path, length + 1)).astype(int).tolist()
        return [square_around(centre, self.side) for centre in centres]


def background(model: Model) -> str:
    """The name of what erasing leaves."""
    return model.states[0] if isinstance(model, ReactionModel) else "empty"


def square_around(centre: Point, side: int) -> tuple[slice, slice]:
    """Its rows and columns, cut off at the edges."""
    left, top = (coordinate - (side - 1) // 2 for coordinate in centre)
    return slice(max(0, top), max(0, top + side)), slice(max(0, left), max(0, left + side))
