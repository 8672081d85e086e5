"""The pair approximation of the cyclic models, derived from its closure.

`pairs[n, i, j]` is the chance that a cell of layer n is in state i and its neighbour in layer n + 1 in state
j. Given its own state, a cell's neighbours are independent. The chance of a change is linear in the share of
neighbours that are one state further on, so the expected share is all that a step needs.
"""

from typing import Any

import numpy as np

from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.models.cyclic import CyclicModel
from tui_ppca.theory.simple import NEGLIGIBLE, Simple

# a, b and c; the number of neighbours; whether a cell's neighbour sees it in turn.
Settings = tuple[tuple[float, ...], int, bool]


def independent_pairs(densities: Array) -> Array:
    states = np.vstack([np.maximum(0, 1 - densities.sum(axis=0)), densities]).T
    return np.ascontiguousarray(states[:, :, None] * np.roll(states, -1, axis=0)[:, None, :])


@inlined
def _change(table: Array, state: int, seen: int, settings: Settings) -> float:
    """The chance that a cell moves on. `seen` is its one known neighbour's state, or −1."""
    rates, neighbours, _ = settings
    if state == 2:
        return rates[2]
    total = table[state, 0] + table[state, 1] + table[state, 2]
    share = table[state, state + 1] / total if total > 0 else 0.0
    if seen >= 0:
        share = ((seen == state + 1) + (neighbours - 1) * share) / neighbours
    return float(rates[state] * share)


@inlined
def advance_pair(here: Array, ahead: Array, settings: Settings, result: Array) -> None:
    for near in range(3):
        for far in range(3):
            result[near, far] = 0.0
    for near in range(3):
        for far in range(3):
            near_moves = _change(here, near, far, settings)
            far_moves = _change(ahead, far, near if settings[2] else -1, settings)
            moved, stayed = here[near, far] * near_moves, here[near, far] * (1 - near_moves)
            result[near, far] += stayed * (1 - far_moves)
            result[near, (far + 1) % 3] += stayed * far_moves
            result[(near + 1) % 3, far] += moved * (1 - far_moves)
            result[(near + 1) % 3, (far + 1) % 3] += moved * far_moves


@Kernel
def _iterate(pairs: Array, after: Array, settings: Settings, totals: Array) -> None:
    layers = len(pairs)
    for step in range(len(totals)):
        for layer in range(layers):
            advance_pair(pairs[layer], pairs[(layer + 1) % layers], settings, after[layer])
        for layer in range(layers):
            for near in range(3):
                for far in range(3):
                    share = after[layer, near, far] if after[layer, near, far] > NEGLIGIBLE else 0.0
                    pairs[layer, near, far] = share
                    totals[step, near] += share


class _Pairs(World):
    def __init__(self, pairs: Array) -> None:
        self._pairs = pairs

    @property
    def layers(self) -> Layers:
        return {"cells": self._pairs.sum(axis=2).T[1:, None], "pairs": self._pairs}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        totals = np.zeros((steps, 3))
        _iterate(self._pairs, np.empty_like(self._pairs), settings, totals)
        return totals[:, 1:]


class Pair(Simple):
    def make_world(self, layers: Layers) -> World:
        return _Pairs(layers["pairs"])

    def make_settings(self) -> Settings:
        assert isinstance(self.model, CyclicModel)
        return (
            self.model.meanfield.coefficients(self.params),
            self.model.neighbours,
            not self.model.meanfield.layered,
        )
