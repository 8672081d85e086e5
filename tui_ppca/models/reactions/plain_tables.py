"""A plain loop with the draws of the table kernel, to serve until the engine has that kernel."""

from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.splitmix import stream, word
from tui_ppca.engine.world import Array, Layers, World

MOST_ENTRIES = 2**22


class Transition(NamedTuple):
    source: int
    target: int
    counted: tuple[int, ...]
    chances: Array


def settings(offsets: Any, transitions: Any, wrap: bool) -> Any:
    rules, first = np.zeros((len(transitions), 12), np.int64), 0
    for rule, each in zip(rules, transitions, strict=True):
        rule[list(each.counted)] = np.array(each.chances.strides, int) // 8
        rule[9:] = each.source, each.target, first
        first += each.chances.size
    limits = np.rint(np.concatenate([each.chances.ravel() for each in transitions]) * 2**32)
    return np.array(offsets), rules, limits.astype(np.int64), wrap


@Kernel
def _step(cells: Array, after: Array, given: Any, seed: int, time: int, counts: Array) -> None:
    (offsets, rules, limits, wrap), key, (height, width) = given, stream(seed, time, 0), cells.shape
    for row in range(height):
        for column in range(width):
            place, state = row << 16 | column, cells[row, column]
            draw = (np.int64(word(key, place >> 2)) >> 16 * (column & 3) & 0xFFFF) << 16
            draw |= np.int64(word(key, 2**39 + place)) >> 48 & 0xFFFF
            after[row, column] = state
            for rule in range(len(rules)):
                if rules[rule, 9] == state and draw >= 0:
                    entry = rules[rule, 11]
                    for near in range(len(offsets)):
                        y, x = row + offsets[near, 0], column + offsets[near, 1]
                        if 0 <= y < height and 0 <= x < width:
                            entry += rules[rule, cells[y, x]]
                        elif wrap:
                            entry += rules[rule, cells[y % height, x % width]]
                    draw -= limits[entry]
                    if draw < 0:
                        after[row, column] = rules[rule, 10]
            counts[after[row, column]] += 1


class PlainWorld(World):
    def __init__(self, states: int, cells: Array) -> None:
        self._states, self._cells, self._spare = states, cells.copy(), cells.copy()

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        counts = np.zeros((steps, self._states))
        for step in range(steps):
            _step(self._cells, self._spare, settings, seed, time + step, counts[step])
            self._cells, self._spare = self._spare, self._cells
        return counts[:, 1:]
