"""The populations of a run, in bounded memory."""

from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.base import Array

RECENT_STEPS = 16384
OLDER_ROWS = 8192
MOST_ROWS = RECENT_STEPS + OLDER_ROWS + 2
# So many more steps are held than are shown, so that going back a little leaves no gap to fill by a replay.
SPARE_STEPS = 4096


def _thinned(rows: Array, spare_steps: int) -> Array:
    """Return the recent rows, `spare_steps` more, and an even sample of the older ones.

    The choice depends only on the times, so how the steps were chunked leaves no trace.
    """
    times = rows[:, 0].astype(np.int64)
    older_steps = max(0, int(times[-1] - times[0]) - RECENT_STEPS - 1)
    stride = 1 << (older_steps // OLDER_ROWS).bit_length()
    keep = (times > times[-1] - RECENT_STEPS - spare_steps) | (times & (stride - 1) == 0)
    keep[0] = True
    return np.compress(keep, rows, axis=0)


def widened(rows: Array, columns: int) -> Array:
    """Return the rows with zeros added on the right, if they have fewer columns than this."""
    missing = columns - rows.shape[1]
    if missing <= 0:
        return rows
    return np.pad(rows, ((0, 0), (0, missing)))


class History:
    """Rows of time and populations: each of the latest steps, and an even sample of those before."""

    def __init__(self, rows: Array) -> None:
        self._rows = np.array(rows, float)
        self._count = len(rows)

    @classmethod
    def merged(cls, parts: Sequence[Array]) -> "History":
        """Return the history that has all these rows. Of two for one time, the first part's counts."""
        columns = max(part.shape[1] for part in parts)
        rows = np.concatenate([widened(part, columns) for part in parts])
        _, firsts = np.unique(rows[:, 0], return_index=True)
        return cls(rows[firsts])

    @property
    def end(self) -> int:
        return int(self._rows[self._count - 1, 0])

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes

    def copy(self) -> "History":
        return History(self._rows[: self._count])

    def _count_before(self, time: int) -> int:
        return int(np.searchsorted(self._rows[: self._count, 0], time))

    def extend(self, first_time: int, populations: Array) -> None:
        """Record the populations of consecutive steps. A replay's replace or fill in the rows of its time."""
        count, species = populations.shape
        self._rows = widened(self._rows, species + 1)
        is_new = first_time > self.end
        rows = self._room_at_end(count) if is_new else self._room_within(first_time, count)
        rows[:, 0] = np.arange(first_time, first_time + count)
        rows[:, 1 : species + 1] = populations
        rows[:, species + 1 :] = 0

    def _room_at_end(self, count: int) -> Array:
        """Add this many rows after the last one, and return them to be filled."""
        if self._count + count > len(self._rows):
            kept = _thinned(self._rows[: self._count], SPARE_STEPS)
            self._count = len(kept)
            self._rows = np.zeros((2 * len(kept) + count, kept.shape[1]))
            self._rows[: len(kept)] = kept
        self._count += count
        return self._rows[self._count - count : self._count]

    def _room_within(self, first_time: int, count: int) -> Array:
        """Return the rows of these steps to be filled, adding those that were thinned out."""
        first = self._count_before(first_time)
        last = self._count_before(first_time + count)
        if last - first < count:
            before = self._rows[:first]
            after = self._rows[last : self._count]
            if len(before) > 2 * MOST_ROWS:
                before = _thinned(before, SPARE_STEPS)
            if len(after) > 2 * MOST_ROWS:
                after = _thinned(after, SPARE_STEPS)
            self._rows = np.concatenate([before, np.zeros((count, before.shape[1])), after])
            self._count = len(self._rows)
            first = len(before)
        return self._rows[first : first + count]

    def end_with(self, time: int, populations: Array) -> None:
        """Forget what came from `time` on, and record these populations there."""
        earlier = self._count_before(time)
        if earlier:
            self._count = earlier
            self.extend(time, populations[None])
        else:
            self._rows = np.array([[time, *populations]], float)
            self._count = 1

    def first_gap(self, first_time: int, last_time: int) -> int | None:
        """Return the earliest of these times that has no row, if there is one."""
        times = self._rows[self._count_before(first_time) : self._count_before(last_time + 1), 0]
        if len(times) > last_time - first_time:
            return None
        unbroken = np.count_nonzero(times == first_time + np.arange(len(times)))
        return first_time + int(unbroken)

    def rows(self, time: int, species: int) -> Array:
        """Return a copy of the rows up to `time`. A species that was never seen has zeros."""
        count = max(1, self._count_before(time + 1))
        return widened(_thinned(self._rows[:count, : species + 1], 0), species + 1)

    def rows_beyond(self, shown: Array, spare_steps: int, time: int) -> Array:
        """Return the whole rows that tell more than those `shown` at a time.

        They are those with a species or a mean for which `shown` has no column, and those of the
        `spare_steps` before the recent ones.
        """
        rows = self._rows[: self._count]
        times = rows[:, 0]
        is_shown = np.isin(times, shown[:, 0])
        has_other_species = rows[:, shown.shape[1] :].any(axis=1)
        is_spare = (times <= time - RECENT_STEPS) & (times > time - RECENT_STEPS - spare_steps)
        return np.asarray(rows[np.where(is_shown, has_other_species, is_spare)])
