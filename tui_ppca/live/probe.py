"""Follow the populations in one cell or a small patch."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.files.view import View
from tui_ppca.models.model import Model
from tui_ppca.runs.brush import Point, square_around
from tui_ppca.runs.history import History
from tui_ppca.runs.run import Run

# A square of cells, by its middle and its side.
Square = tuple[Point, int]


def usual_side(model: Model) -> int:
    """Return the side of a new probe. One cell of a discrete model would only flicker between 0 and 1."""
    return 5 if model.lattice.counts_cells or model.lattice.traits else 1


def probe_place(view: View, run: Run) -> Square:
    """Return the square that the view asks for, moved onto the lattice, or else one in its middle."""
    width, height = run.size
    column, row, side = view.probe or (width // 2, height // 2, usual_side(run.model))
    return (min(column, width - 1), min(row, height - 1)), max(1, side)


class Probe:
    """The history of the densities in a square of cells. It begins now, unless earlier `rows` are given."""

    def __init__(self, run: Run, place: Square, rows: Array | None = None) -> None:
        self.place = place
        self.history = History(np.array([[run.time, *self._densities(run)]]) if rows is None else rows)
        self._since = run.time if rows is None else int(rows[0, 0])

    def _densities(self, run: Run) -> Array:
        rows, columns = square_around(*self.place)
        patch = run.cells[..., rows, columns]
        area = patch.shape[-1] * patch.shape[-2]
        return np.asarray(run.model.lattice.census(patch, run.params) / area)

    def animals(self, run: Run) -> dict[str, Array]:
        """Return a copy of each species' animals in its cells."""
        rows, columns = square_around(*self.place)
        found = {}
        for species, table in run.model.lattice.animals(run.engine.arrays).items():
            in_rows = table[(rows.start <= table["row"]) & (table["row"] < rows.stop)]
            found[species] = in_rows[
                (columns.start <= in_rows["column"]) & (in_rows["column"] < columns.stop)
            ]
        return found

    def sample(self, run: Run) -> None:
        """Record the densities at the run's present step, unless that is before the probe was placed."""
        if run.time >= self._since:
            self.history.extend(run.time, self._densities(run)[None])

    def forget_future(self, run: Run) -> None:
        """End the history with the run's present step."""
        self.history.end_with(run.time, self._densities(run))
        self._since = min(self._since, run.time)
