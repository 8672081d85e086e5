"""The real rule, on a lattice that is shuffled before each step."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.shuffling import shuffle
from tui_ppca.engine.splitmix import SHUFFLE_PHASE, stream
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.stepper import Stepper


@Kernel
def _deal(plane: Array, seed: int, time: int) -> None:
    """Shuffle a plane. All planes get one order at one time, so a cell keeps all that is its own."""
    shuffle(plane, plane.size, stream(seed, time, SHUFFLE_PHASE))


class _Shuffled(Engine):
    """Another engine, whose cells are shuffled before each of its steps."""

    def __init__(self, inner: Engine) -> None:
        self._inner = inner

    @property
    def layers(self) -> Layers:
        return self._inner.layers

    def _shuffle(self, seed: int, time: int) -> None:
        for layer in self.layers.values():
            planes = layer if layer.ndim > 2 else [layer]
            for plane in planes:
                dealt = np.ascontiguousarray(plane)
                _deal(dealt, seed, time)
                plane[...] = dealt
        self._inner.touch()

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

    def make_engine(self, layers: Layers) -> Engine:
        if isinstance(self.model, ReactionModel) and self.model.sequential:
            # In continuous time, clusters would form between one shuffle and the next.
            return self.model.engine(layers, stirred=True)
        return _Shuffled(self.model.engine(layers))

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_layers(self) -> Layers:
        return self.model.lattice.blank(self.params)
