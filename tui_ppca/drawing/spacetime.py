"""The middle row of a lattice through time, as an array and as a figure."""

import math
from pathlib import Path

import numpy as np

from tui_ppca.drawing.charts import LatticeImage
from tui_ppca.drawing.figures import write_figure
from tui_ppca.drawing.ground import under_middle_row
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_figure import MOST_SIDE, lattice_legend, run_caption
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError
from tui_ppca.files.atomic import replacing
from tui_ppca.files.histories import count_kept
from tui_ppca.runs.run import Run
from tui_ppca.runs.timeline import Timeline

MOST_BYTES = 1_000_000_000


class SpaceTime:
    """A run's middle row at its first time and at each multiple of `every`, as its CSV has rows."""

    def __init__(self, timeline: Timeline[Run], steps: int, every: int) -> None:
        run = timeline.run
        self._timeline = timeline
        self._every = every
        self._row = run.size[1] // 2
        row = run.cells[..., self._row, :]
        count = count_kept(run.time, steps, every)
        limit = min(MOST_BYTES, usable_memory() // 2)
        if count * row.nbytes > limit:
            raise InputError(
                f"--spacetime would take {math.ceil(count * row.nbytes / 1e6):,} MB, and the limit is "
                f"{limit // 10**6:,} MB; keep fewer rows with --every"
            )
        self._rows = np.empty((*row.shape[:-1], count, row.shape[-1]), row.dtype)
        self._filled = 0
        self._first_time = self._last_time = run.time

    @property
    def rows(self) -> Array:
        """The [time, column] states so far, or the [species, time, column] levels."""
        return self._rows[..., : self._filled, :]

    def note_present(self) -> None:
        """Keep the run's row, if this is one of the times."""
        run = self._timeline.run
        if not self._filled or (run.time > self._last_time and run.time % self._every == 0):
            self._rows[..., self._filled, :] = run.cells[..., self._row, :]
            self._filled += 1
            self._last_time = run.time

    def write(self, path: Path, theme: Theme) -> None:
        """Write the array as .npy, or else a figure. Of a long or wide array, that shows an even sample."""
        if path.suffix.lower() == ".npy":
            with replacing(path) as file:
                np.save(file, self.rows)
            return
        run = self._timeline.run
        painter = Painter(theme, run.model, run.params)
        rows = self.rows
        first = self._first_time
        # The rows of a picture are evenly spaced, which a first one between two multiples is not.
        if first % self._every and self._filled > 1:
            rows = rows[..., 1:, :]
            first += -first % self._every
        down, across = (math.ceil(side / MOST_SIDE) for side in rows.shape[-2:])
        margin = self._every / 2
        extent = (-0.5, run.size[0] - 0.5, self._last_time + margin, first - margin)
        shown = rows[..., ::down, ::across]
        rgb = painter.rgb(shown, under_middle_row(slice(None, None, across), shown.shape[-2]))
        image = LatticeImage(f"Row {self._row:,}", rgb, lattice_legend(run, painter), extent)
        record = self._timeline.to_record()
        write_figure(path, run_caption(run, record.tracks(), record.start), theme, [image])
