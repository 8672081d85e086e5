"""The theories of a model file, as runs that step."""

from collections.abc import Callable

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.refilling import TIME
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.theory.derived.kernels import follow
from tui_ppca.theory.derived.polynomials import Polynomials, Refilling, polynomials
from tui_ppca.theory.simple import Simple


def with_background(densities: Array) -> Array:
    """Return [layer, state] shares, given [species, layer] densities."""
    background = np.maximum(0, 1 - np.cumsum(densities, axis=0)[-1])
    return np.vstack([background, densities]).T.copy()


def independent_pairs(densities: Array) -> Array:
    """Return [layer, state, neighbour] pairs of independent cells, given [species, layer] densities."""
    states = with_background(densities)
    neighbours = np.roll(states, -1, axis=0)
    return np.asarray(states[:, :, None] * neighbours[:, None, :])


class _Chances(Engine):
    """The shares of states or of pairs in each layer. `explain` gives the error for a step that failed."""

    def __init__(self, arrays: CellArrays, explain: Callable[[Refilling, int], Exception]) -> None:
        self._explain = explain
        if "pairs" in arrays:
            self._now = arrays["pairs"]
        else:
            self._now = with_background(arrays["cells"][:, 0])[:, None]

    @property
    def arrays(self) -> CellArrays:
        if self._now.shape[1] == 1:
            return {"cells": self._now.T[1:]}
        return {"cells": self._now.sum(axis=2).T[1:, None], "pairs": self._now}

    def advance(self, settings: Polynomials, seed: int, time: int, steps: int, threads: int) -> Array:
        totals = follow(self._now, settings, time, steps)
        self.failure = None
        if settings.refilling is not None and len(totals) < steps:
            self.failure = self._explain(settings.refilling, time + len(totals))
        return totals[:, 1:]


class Derived(Simple):
    """A theory of a model file: `pair` if its arrays hold pairs, and otherwise `simple`."""

    model: ReactionModel

    def make_engine(self, arrays: CellArrays) -> Engine:
        return _Chances(arrays, self._failure)

    def make_settings(self) -> Polynomials:
        return polynomials(self.model, self.params)

    def _failure(self, refilling: Refilling, step: int) -> Exception:
        """Return the error for a rule that left its range at the densities and time last tried."""
        return self.model.failure(self.params, refilling.densities.tolist(), refilling.memory[TIME], step)
