"""The expected step when cells are independent. This iterates the map that a model supplies."""

import functools
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.jit import Kernel
from tui_ppca.models.parts import MeanFieldMap
from tui_ppca.runs.stepper import Stepper

# Below this, arithmetic slows a hundredfold.
NEGLIGIBLE = 1e-150


@functools.cache
def _kernel(expected: MeanFieldMap) -> Kernel:
    def iterate(now: Array, after: Array, coefficients: Any, totals: Array) -> None:
        layers, species = now.shape
        for step in range(len(totals)):
            for layer in range(layers):
                expected(now[layer], now[(layer + 1) % layers], coefficients, after[layer])
            for layer in range(layers):
                for index in range(species):
                    density = after[layer, index] if after[layer, index] > NEGLIGIBLE else 0.0
                    now[layer, index] = density
                    totals[step, index] += density

    return Kernel(iterate, expected.__module__.split(".")[2])


class _Densities(Engine):
    def __init__(self, expected: MeanFieldMap, cells: Array) -> None:
        self._kernel = _kernel(expected)
        self._now = np.ascontiguousarray(cells[:, 0].T)

    @property
    def layers(self) -> Layers:
        return {"cells": self._now.T[:, None]}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        totals = np.zeros((steps, self._now.shape[1]))
        self._kernel(self._now, np.empty_like(self._now), settings, totals)
        return totals


class Simple(Stepper):
    """Its cells are densities, as [species, 1, layer]."""

    def make_engine(self, layers: Layers) -> Engine:
        assert self.model.meanfield.expected
        return _Densities(self.model.meanfield.expected, layers["cells"])

    def make_settings(self) -> Any:
        return self.model.meanfield.coefficients(self.params)

    def spare_layers(self) -> Layers:
        return self.snapshot(with_history=False).layers
