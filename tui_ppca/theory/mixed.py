"""The real rule, on a lattice that is shuffled before each step."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.shuffling import shuffle
from tui_ppca.engine.splitmix import SHUFFLE_PHASE, stream
from tui_ppca.runs.stepper import Stepper


@Kernel
def _shuffle_plane(plane: Array, seed: int, time: int) -> None:
    """Shuffle a plane. All planes get one order at one time, so a cell keeps all that is its own."""
    shuffle(plane, plane.size, stream(seed, time, SHUFFLE_PHASE))


class _Shuffled(Engine):
    """Another engine, whose cells are shuffled before each of its steps."""

    def __init__(self, inner: Engine) -> None:
        self._inner = inner

    @property
    def arrays(self) -> CellArrays:
        return self._inner.arrays

    def _shuffle(self, seed: int, time: int) -> None:
        for array in self.arrays.values():
            planes = array if array.ndim > 2 else [array]
            for plane in planes:
                shuffled = np.ascontiguousarray(plane)
                _shuffle_plane(shuffled, seed, time)
                plane[...] = shuffled
        self._inner.mark_changed()

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        rows = []
        for now in range(time, time + steps):
            self._shuffle(seed, now)
            rows.append(self._inner.advance(settings, seed, now, 1, threads))
            if not len(rows[-1]):
                break
        self.failure = self._inner.failure
        return np.concatenate(rows)


class Mixed(Stepper):
    """The `mixed` theory under way."""

    def make_engine(self, arrays: CellArrays) -> Engine:
        return self.model.well_mixed_engine(arrays) or _Shuffled(self.model.engine(arrays))

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_arrays(self) -> CellArrays:
        return self.model.lattice.blank(self.params)
