"""The real rule, on a lattice that is shuffled before each step."""

from typing import Any

import numpy as np

from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.splitmix import SHUFFLE_PHASE, shuffle, stream
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.runs.stepper import Stepper


@Kernel
def _deal(order: Array, seed: int, time: int) -> None:
    for index in range(len(order)):
        order[index] = index
    shuffle(order, len(order), stream(seed, time, SHUFFLE_PHASE))


class _Shuffled(World):
    def __init__(self, inner: World) -> None:
        self._inner = inner

    @property
    def layers(self) -> Layers:
        return self._inner.layers

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        height, width = self.layers["cells"].shape[-2:]
        order, rows = np.empty(height * width, np.intp), []
        for step in range(steps):
            _deal(order, seed, time + step)
            for layer in self.layers.values():
                layer[...] = layer.reshape(-1, len(order)).take(order, axis=1).reshape(layer.shape)
            self._inner.touch()
            rows.append(self._inner.advance(settings, seed, time + step, 1, threads))
            if not len(rows[-1]):
                break
        return np.concatenate(rows)


class Mixed(Stepper):
    def make_world(self, layers: Layers) -> World:
        return _Shuffled(self.model.world(layers))

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_layers(self) -> Layers:
        return self.model.blank(self.params)
