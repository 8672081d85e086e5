"""The real rule, on a lattice that is shuffled before each step."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.sequential import SequentialEngine
from tui_ppca.engine.shuffling import shuffle
from tui_ppca.engine.splitmix import SHUFFLE_PHASE, stream
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.stepper import Stepper


@Kernel
def _deal(plane: Array, seed: int, time: int) -> None:
    """Every plane gets the same order at the same time, so a cell keeps all that is its own."""
    shuffle(plane, plane.size, stream(seed, time, SHUFFLE_PHASE))


class _Shuffled(Engine):
    def __init__(self, inner: Engine) -> None:
        self._inner = inner

    @property
    def layers(self) -> Layers:
        return self._inner.layers

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        rows = []
        for step in range(steps):
            for layer in self.layers.values():
                for plane in layer if layer.ndim > 2 else [layer]:
                    _deal(dealt := np.ascontiguousarray(plane), seed, time + step)
                    plane[...] = dealt
            self._inner.touch()
            rows.append(self._inner.advance(settings, seed, time + step, 1, threads))
            if not len(rows[-1]):
                break
        return np.concatenate(rows)


class Mixed(Stepper):
    def make_engine(self, layers: Layers) -> Engine:
        if isinstance(self.model, ReactionModel) and self.model.sequential:
            # In continuous time, clusters would form between one shuffle and the next.
            return SequentialEngine(len(self.model.states), layers["cells"], stirred=True)
        return _Shuffled(self.model.engine(layers))

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_layers(self) -> Layers:
        return self.model.lattice.blank(self.params)
