"""Follow the populations in one cell or a small patch."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.runs.brush import Point, square_around
from tui_ppca.runs.history import History
from tui_ppca.runs.run import Run


def default_side(model: Model) -> int:
    """Return the side of a new probe. One cell of a discrete model would only flicker between 0 and 1."""
    return 5 if model.lattice.counts_cells else 1


class Probe:
    """The history of the densities in a square of cells."""

    def __init__(self, run: Run, centre: Point, side: int) -> None:
        self.place = (centre, side)
        self.history = History(np.array([[run.time, *self._densities(run)]]))

    def _densities(self, run: Run) -> Array:
        rows, columns = square_around(*self.place)
        patch = run.cells[..., rows, columns]
        area = patch.shape[-1] * patch.shape[-2]
        return np.asarray(run.model.lattice.census(patch, run.params) / area)

    def sample(self, run: Run) -> None:
        """Record the densities at the run's present step, unless they are known."""
        self.history.extend(run.time, self._densities(run)[None])

    def forget_future(self, run: Run) -> None:
        """End the history with the run's present step."""
        self.history.end_with(run.time, self._densities(run))
