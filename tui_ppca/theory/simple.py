"""The expected step when cells are independent. This iterates the map that a coded model supplies."""

import functools
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.jit import Kernel
from tui_ppca.models.parts import MeanFieldMap
from tui_ppca.runs.stepper import Stepper

# Below this, arithmetic slows a hundredfold.
NEGLIGIBLE = 1e-150


@functools.cache
def _kernel(expected: MeanFieldMap) -> Kernel:
    """Return a kernel that steps [layer, species] densities in place, and adds up each step's layers.

    Each layer looks `shift` layers ahead, so with 0 they are separate points.
    """

    def iterate(now: Array, after: Array, coefficients: Any, shift: int, totals: Array) -> None:
        layers, species = now.shape
        for step in range(len(totals)):
            for layer in range(layers):
                expected(now[layer], now[(layer + shift) % layers], coefficients, after[layer])
            for layer in range(layers):
                for index in range(species):
                    density = after[layer, index] if after[layer, index] > NEGLIGIBLE else 0.0
                    now[layer, index] = density
                    totals[step, index] += density

    model_name = expected.__module__.split(".")[2]
    return Kernel(iterate, model_name)


def iterate(expected: MeanFieldMap, now: Array, coefficients: Any, steps: int) -> Array:
    """Step [layer, species] densities in place, and return each step's sums over the layers."""
    totals = np.zeros((steps, now.shape[1]))
    _kernel(expected)(now, np.empty_like(now), coefficients, 1, totals)
    return totals


def map_at(expected: MeanFieldMap, points: Array, coefficients: Any) -> Array:
    """Return each of [point, species] densities one step on."""
    after = np.empty(points.shape)
    _kernel(expected)(np.array(points, order="C"), after, coefficients, 0, np.zeros((1, points.shape[1])))
    return after


class _Densities(Engine):
    """The densities of each layer, stepped by a model's map."""

    def __init__(self, expected: MeanFieldMap, cells: Array) -> None:
        self._expected = expected
        self._now = np.ascontiguousarray(cells[:, 0].T)

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._now.T[:, None]}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        return iterate(self._expected, self._now, settings, steps)


class Simple(Stepper):
    """A theory under way, whose cells are densities as [species, 1, layer]."""

    def make_engine(self, arrays: CellArrays) -> Engine:
        assert self.model.meanfield.expected
        return _Densities(self.model.meanfield.expected, arrays["cells"])

    def make_settings(self) -> Any:
        return self.model.meanfield.coefficients(self.params)

    def spare_arrays(self) -> CellArrays:
        return self.snapshot(with_history=False).arrays
