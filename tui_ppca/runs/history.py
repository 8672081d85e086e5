"""The populations of a run, in bounded memory."""

import numpy as np

from tui_ppca.engine.base import Array

RECENT_STEPS = 16384
OLDER_ROWS = 8192
MOST_ROWS = RECENT_STEPS + OLDER_ROWS + 2


def _thinned(rows: Array) -> Array:
    """Depends only on the times, so that how steps were chunked leaves no trace."""
    times = rows[:, 0].astype(np.int64)
    stride = 1 << int(max(0, times[-1] - times[0] - RECENT_STEPS - 1) // OLDER_ROWS).bit_length()
    keep = (times > times[-1] - RECENT_STEPS) | (times & (stride - 1) == 0)
    keep[0] = True
    return np.compress(keep, rows, axis=0)


class History:
    """Rows of time and populations: each of the latest steps, and an even sample of those before."""

    def __init__(self, rows: Array) -> None:
        self._rows = np.array(rows, float)
        self._count = len(rows)

    @property
    def end(self) -> int:
        return int(self._rows[self._count - 1, 0])

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes

    def copy(self) -> "History":
        return History(self._rows[: self._count])

    def extend(self, first_time: int, populations: Array) -> None:
        """Record the steps that are new. A replay's are not."""
        known = max(0, self.end + 1 - first_time)
        count, species = len(populations) - known, populations.shape[1]
        if count <= 0:
            return
        if self._count + count > len(self._rows) or species >= self._rows.shape[1]:
            kept = _thinned(self._rows[: self._count])
            self._count = len(kept)
            self._rows = np.zeros((2 * len(kept) + count, max(species + 1, kept.shape[1])))
            self._rows[: len(kept), : kept.shape[1]] = kept
        added = self._rows[self._count : self._count + count]
        added[:, 0] = np.arange(first_time + known, first_time + known + count)
        added[:, 1 : species + 1] = populations[known:]
        added[:, species + 1 :] = 0
        self._count += count

    def end_with(self, time: int, populations: Array) -> None:
        """Forget what came from `time` on, and record these populations there."""
        earlier = int(np.searchsorted(self._rows[: self._count, 0], time))
        if earlier:
            self._count = earlier
            self.extend(time, populations[None])
        else:
            self._rows, self._count = np.array([[time, *populations]], float), 1

    def rows(self, time: int, species: int) -> Array:
        """A copy of the record up to `time`. A species that it never saw has zeros."""
        count = max(1, int(np.searchsorted(self._rows[: self._count, 0], time, "right")))
        rows = _thinned(self._rows[:count, : species + 1])
        missing = species + 1 - rows.shape[1]
        return np.pad(rows, ((0, 0), (0, missing))) if missing else rows
