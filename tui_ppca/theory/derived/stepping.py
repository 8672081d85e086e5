"""The theories of a model file, as runs that step."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.theory.derived.kernels import follow
from tui_ppca.theory.derived.polynomials import Polynomials, polynomials
from tui_ppca.theory.simple import Simple


def with_background(densities: Array) -> Array:
    """[layer, state], from [species, layer]."""
    return np.vstack([np.maximum(0, 1 - np.cumsum(densities, axis=0)[-1]), densities]).T.copy()


def independent_pairs(densities: Array) -> Array:
    states = with_background(densities)
    return np.asarray(states[:, :, None] * np.roll(states, -1, axis=0)[:, None, :])


class _Chances(Engine):
    def __init__(self, layers: Layers) -> None:
        self._now = layers["pairs"] if "pairs" in layers else with_background(layers["cells"][:, 0])[:, None]

    @property
    def layers(self) -> Layers:
        if self._now.shape[1] == 1:
            return {"cells": self._now.T[1:]}
        return {"cells": self._now.sum(axis=2).T[1:, None], "pairs": self._now}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        return follow(self._now, settings, time, steps)[:, 1:]


class Derived(Simple):
    """`pair` if its layers hold pairs, or else `simple`."""

    def make_engine(self, layers: Layers) -> Engine:
        return _Chances(layers)

    def make_settings(self) -> Polynomials:
        assert isinstance(self.model, ReactionModel)
        return polynomials(self.model, self.params)
