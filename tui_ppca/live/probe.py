"""Follow the populations in one cell or a small patch."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.runs.brush import Point, square_around
from tui_ppca.runs.history import History
from tui_ppca.runs.run import Run


def default_side(model: Model) -> int:
    """One cell of a discrete model would only flicker between 0 and 1."""
    return 5 if model.lattice.counts_cells else 1


class Probe:
    def __init__(self, run: Run, centre: Point, side: int) -> None:
        self.centre, self.side = centre, side
        self.history = History(np.array([[run.time, *self._densities(run)]]))

    def _densities(self, run: Run) -> Array:
        patch = run.cells[(..., *square_around(self.centre, self.side))]
        return np.asarray(run.model.lattice.census(patch, run.params) / (patch.shape[-1] * patch.shape[-2]))

    def sample(self, run: Run) -> None:
        self.history.extend(run.time, self._densities(run)[None])

    def forget_future(self, run: Run) -> None:
        self.history.end_with(run.time, self._densities(run))
