"""Iterate a closure, or integrate it over each unit of time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.theory.derived import closures
from tui_ppca.theory.derived.polynomials import Polynomials, polynomials
from tui_ppca.theory.simple import NEGLIGIBLE, Simple

# Dormand and Prince 1980. Row s makes the point of stage s + 1 from the slopes so far; the last point is the
# result, and the last row estimates its error.
_TABLEAU = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
_STAGES = len(_TABLEAU)
_RELATIVE, _ABSOLUTE = 1e-9, 1e-14
# As a share of a tick. Steps this short are taken whatever their error, so that a unit of time always ends.
_SHORTEST = 1e-4


@inlined
def _blend(slopes: Array, stage: int, entry: int) -> float:
    total = 0.0
    for earlier in range(stage + 1):
        total += _TABLEAU[stage, earlier] * slopes[earlier, entry]
    return total


def _kernel(closure: Callable[..., None]) -> Kernel:
    """With no steps to take, it leaves the closure's value at `point` in `value`."""

    def advance(
        now: Array,
        shaped: tuple[Array, Array],
        flat: tuple[Array, Array, Array],
        rules: Polynomials,
        work: closures.Scratch,
        totals: Array,
    ) -> None:
        point, value, slopes = flat
        layers, rows, states = shaped[0].shape
        for step in range(max(1, len(totals))):
            # Each unit starts afresh, so that the chunking of steps changes nothing.
            left, span, stage = 1.0, min(1.0, 0.5 / max(rules.clock, 0.5)), 0
            for entry in range(len(now)):
                point[entry] = now[entry]
            while left > 0:
                # With the count of states a constant, the usual case unrolls to three times the speed.
                if states == 3:
                    closure(shaped[0], rules, work, shaped[1], 3)
                else:
                    closure(shaped[0], rules, work, shaped[1], states)
                if not len(totals):
                    return
                if not rules.clock:
                    for entry in range(len(now)):
                        now[entry] = value[entry]
                    break
                for entry in range(len(now)):
                    slopes[stage, entry] = value[entry]
                if stage == _STAGES - 1:
                    error = 1e-9
                    for entry in range(len(now)):
                        allowed = _ABSOLUTE + _RELATIVE * max(abs(now[entry]), abs(point[entry]))
                        off = abs(span * _blend(slopes, stage, entry)) / allowed
                        error = max(error, off) if off < 1e9 else 1e9
                    if error <= 1 or span * rules.clock < _SHORTEST:
                        left -= span
                        for entry in range(len(now)):
                            now[entry], slopes[0, entry] = point[entry], value[entry]
                    span, stage = min(left, span * min(4.0, max(0.2, 0.9 * error**-0.2))), 0
                    span = max(span, min(left, _SHORTEST / 2 / rules.clock))
                for entry in range(len(now)):
                    point[entry] = now[entry] + span * _blend(slopes, stage, entry)
                stage += 1
            _tidy(now, layers, rows, states, totals[step])

    return Kernel(advance, closure.__name__)


@inlined
def _tidy(now: Array, layers: int, rows: int, states: int, totals: Array) -> None:
    """Clear what is negligible, and add up each state."""
    entry = 0
    for _ in range(layers):
        first, species = entry, 0.0
        for row in range(rows):
            for state in range(states):
                now[entry] = now[entry] if now[entry] > NEGLIGIBLE else 0.0
                totals[row if rows > 1 else state] += now[entry]
                species += now[entry] if state else 0.0
                entry += 1
        if rows == 1:
            # A snapshot of `simple` holds only the species, so the background must follow from them.
            now[first] = max(0.0, 1 - species)


_SIMPLE, _PAIR = _kernel(closures.simple), _kernel(closures.pair)


def with_background(densities: Array) -> Array:
    """[layer, state], from [species, layer]."""
    return np.vstack([np.maximum(0, 1 - np.cumsum(densities, axis=0)[-1]), densities]).T.copy()


def independent_pairs(densities: Array) -> Array:
    states = with_background(densities)
    return np.asarray(states[:, :, None] * np.roll(states, -1, axis=0)[:, None, :])


def _call(now: Array, rules: Polynomials, totals: Array) -> Array:
    layers, rows, states = now.shape
    buffers, work = np.empty((2 + _STAGES, now.size)), closures.scratch(layers, states, rules.neighbours)
    shaped = buffers[0].reshape(now.shape), buffers[1].reshape(now.shape)
    flat = buffers[0], buffers[1], buffers[2:]
    (_PAIR if rows > 1 else _SIMPLE)(now.reshape(-1), shaped, flat, rules, work, totals)
    return np.asarray(shaped[1])


def closure_at(now: Array, rules: Polynomials) -> Array:
    """The state one step on, or its rates of change."""
    return _call(now, rules, np.empty((0, now.shape[2])))


class _Chances(Engine):
    def __init__(self, layers: Layers) -> None:
        self._now = layers["pairs"] if "pairs" in layers else with_background(layers["cells"][:, 0])[:, None]

    @property
    def layers(self) -> Layers:
        if self._now.shape[1] == 1:
            return {"cells": self._now.T[1:]}
        return {"cells": self._now.sum(axis=2).T[1:, None], "pairs": self._now}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        totals = np.zeros((steps, self._now.shape[2]))
        _call(self._now, settings, totals)
        return totals[:, 1:]


class Derived(Simple):
    """`pair` if its layers hold pairs, or else `simple`."""

    def make_engine(self, layers: Layers) -> Engine:
        return _Chances(layers)

    def make_settings(self) -> Polynomials:
        assert isinstance(self.model, ReactionModel)
        return polynomials(self.model.table(self.params))
