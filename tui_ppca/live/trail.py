"""The middle row of a lattice at each of its recent steps, for the space-time picture."""

import contextlib
from collections.abc import Callable

import numpy as np

from tui_ppca import background
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.live.long_steps import copies_fit
from tui_ppca.runs.run import Run
from tui_ppca.runs.timeline import Timeline

# More steps than any picture has dots from top to foot, unless their rows would take more than these bytes.
_SHOWN_STEPS = 256
_SHOWN_BYTES = 1 << 24
# A replay goes on for at most so many steps before it looks whether it is still wanted.
_REPLAY_CHUNK = 64


def _middle_row(run: Run) -> Array:
    return run.cells[..., run.size[1] // 2, :].copy()


class Trail:
    """Rows by their steps. Another thread replays those that were passed over, on a copy of the run."""

    def __init__(self, run: Run, on_filled: Callable[[], object]) -> None:
        self._on_filled = on_filled
        self._rows = {run.time: _middle_row(run)}
        self._depth = max(1, min(_SHOWN_STEPS, _SHOWN_BYTES // self._rows[run.time].nbytes))
        # The steps of the latest replay. One that finds other steps here gives up.
        self._replayed = range(0)

    def sample(self, run: Run) -> None:
        """Keep the present row, and drop those that are far from it."""
        self._rows[run.time] = _middle_row(run)
        if len(self._rows) > 6 * self._depth:
            near = range(run.time - 2 * self._depth, run.time + 2 * self._depth)
            self._rows = {time: row for time, row in list(self._rows.items()) if time in near}
            self._replayed = range(0)

    def forget_future(self, run: Run) -> None:
        """End the rows with the run's present one."""
        self._rows = {time: row for time, row in list(self._rows.items()) if time < run.time}
        self._replayed = range(0)
        self.sample(run)

    def latest(self, run: Run, most_steps: int) -> Array:
        """Return the rows up to the present without a gap, as a lattice whose last row is the present."""
        rows = [_middle_row(run)]
        for time in range(run.time - 1, run.time - min(most_steps, self._depth), -1):
            row = self._rows.get(time)
            if row is None or row.shape != rows[0].shape:
                break
            rows.append(row)
        return np.stack(rows[::-1], axis=-2)

    def fill(self, timeline: Timeline[Run]) -> None:
        """Start a replay of the recent steps, if any of their rows is missing and is not on its way."""
        now = timeline.run.time
        shown = range(max(timeline.start, now - self._depth), now + 1)
        is_whole = all(time in self._rows or time in self._replayed for time in shown)
        if is_whole or not copies_fit([timeline, timeline]):
            return
        steps = self._replayed = range(max(timeline.start, now - 2 * self._depth), now + 1)
        copy = timeline.copy()
        copy.budget = 0
        background.start("trail", lambda: self._replay(copy, steps))

    def _replay(self, timeline: Timeline[Run], steps: range) -> None:
        rows = self._rows
        # The run on show meets the same error when it goes there, and reports it.
        with contextlib.suppress(InputError):
            for time in steps:
                while timeline.run.time != time and self._replayed is steps:
                    timeline.seek(time, _REPLAY_CHUNK)
                if self._replayed is not steps:
                    return
                rows[time] = _middle_row(timeline.run)
        self._on_filled()
