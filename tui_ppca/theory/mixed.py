"""The real rule, on a lattice that is shuffled before each step."""

from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.shuffling import inverse_of, shuffle
from tui_ppca.engine.splitmix import SHUFFLE_PHASE, stream
from tui_ppca.runs.stepper import Stepper


@Kernel
def _shuffle_order(order: Array, seed: int, time: int) -> None:
    shuffle(order, order.size, stream(seed, time, SHUFFLE_PHASE))


class _Shuffled(Engine):
    """Another engine, whose cells are shuffled before each of its steps. A cell keeps all that is its own.

    That includes its ground. Then the cells are put back after the step, so that they lie on the maps again.
    """

    def __init__(self, inner: Engine) -> None:
        self._inner = inner

    @property
    def arrays(self) -> CellArrays:
        return self._inner.arrays

    def mark_changed(self) -> None:
        self._inner.mark_changed()

    def _step(self, settings: Any, seed: int, time: int, threads: int) -> Array:
        shape = self.arrays["cells"].shape[-2:]
        order = np.arange(shape[0] * shape[1], dtype=np.uint32)
        _shuffle_order(order, seed, time)
        self._inner.reorder(order)
        ground = getattr(settings, "ground", None)
        if ground is None:
            return self._inner.advance(settings, seed, time, 1, threads)
        moved = replace(settings, ground=ground.fitted(shape).reordered(order))
        rows = self._inner.advance(moved, seed, time, 1, threads)
        self._inner.reorder(inverse_of(order))
        return rows

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        rows = []
        for now in range(time, time + steps):
            rows.append(self._step(settings, seed, now, threads))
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
