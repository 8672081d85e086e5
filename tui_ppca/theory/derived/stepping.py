"""Step the theories of a model file: iterate a closure's map, or integrate its differential equations."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.refilling import TIME
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.theory.derived.closures import Closure, closure_for
from tui_ppca.theory.derived.polynomials import Polynomials, Refilling, polynomials
from tui_ppca.theory.derived.transition_probabilities import Scratch, scratch
from tui_ppca.theory.simple import NEGLIGIBLE, Simple

# Dormand and Prince 1980. Row s makes the point of stage s + 1 from the slopes so far. The last point is the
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
# When each stage is taken, as a share of the step size.
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = len(_TABLEAU)
# The error is relative however small a density is, so that a dying species keeps its true rate of decay.
_TOLERANCE = 1e-9
# A step size under this share of 1/(the fastest rate) is accepted whatever its error, to ensure progress.
_SHORTEST = 1e-4


class _Buffers(NamedTuple):
    """A point and the closure's value there, both as tables and flat, and the integrator's own arrays."""

    point_table: Array
    value_table: Array
    point: Array
    value: Array
    # Where the step began.
    before: Array
    slopes: Array


@inlined
def _copy(source: Array, target: Array) -> None:
    for entry in range(len(source)):
        target[entry] = source[entry]


@inlined
def _weighted_slope(slopes: Array, stage: int, entry: int) -> float:
    """Return Σ_j a_sj k_j, where a_s is a stage's row of the tableau and k_j are the slopes so far."""
    total = 0.0
    for earlier in range(stage + 1):
        total += _TABLEAU[stage, earlier] * slopes[earlier, entry]
    return total


@inlined
def _error(now: Array, buffers: _Buffers, step_size: float) -> float:
    """Return the largest error of the step just tried, as a multiple of what is allowed.

    That is the largest |h Σ_j e_j k_j| / (NEGLIGIBLE + tolerance × max(|y|, |y'|)) of any variable, where h
    is the step size, e the tableau's last row, k the slopes, and y and y' the variable before and after.
    """
    error = 1e-9
    for entry in range(len(now)):
        allowed = NEGLIGIBLE + _TOLERANCE * max(abs(now[entry]), abs(buffers.point[entry]))
        off = abs(step_size * _weighted_slope(buffers.slopes, _STAGES - 1, entry)) / allowed
        # Written so that NaN counts as a large error.
        error = max(error, off) if off < 1e9 else 1e9
    return error


@inlined
def _clear_and_total(now: Array, layers: int, rows: int, states: int, totals: Array) -> None:
    """Set negligible probabilities to 0, and add each state's probability in every layer to `totals`."""
    entry = 0
    for _ in range(layers):
        first = entry
        species = 0.0
        for row in range(rows):
            for state in range(states):
                if not now[entry] > NEGLIGIBLE:
                    now[entry] = 0.0
                totals[row if rows > 1 else state] += now[entry]
                if state > 0:
                    species += now[entry]
                entry += 1
        if rows == 1:
            # A snapshot of `simple` holds only the species, so the background must follow from them.
            now[first] = max(0.0, 1 - species)


def _stepping_kernel(closure: Closure) -> Kernel:
    """Return a kernel that makes a step for each row of `totals`, and returns how many it completed.

    It stops early if a rule leaves its range. In continuous time, each step is integrated by the
    Dormand-Prince method, whose step size is multiplied after each trial by 0.9 error^(−1/5), kept between
    0.2 and 4.
    """

    def follow(
        now: Array,
        time: float,
        duration: float,
        buffers: _Buffers,
        rules: Polynomials,
        work: Scratch,
        totals: Array,
    ) -> int:
        point_table, value_table, point, value, before, slopes = buffers
        layers, rows, states = point_table.shape
        for step in range(len(totals)):
            # Each step starts afresh, so that the chunking of steps changes nothing.
            left = duration
            step_size = (
                min(duration, rules.longest_step, 0.5 / rules.attempt_rate)
                if rules.attempt_rate
                else duration
            )
            stage = 0
            _copy(now, point)
            _copy(now, before)
            while left > 0:
                moment = time + (step + 1) * duration - left + _NODES[stage] * step_size
                # With the count of states a constant, the usual case unrolls to three times the speed.
                if states == 3:
                    is_in_range = closure(point_table, moment, rules, work, value_table, 3)
                else:
                    is_in_range = closure(point_table, moment, rules, work, value_table, states)
                if stage == 0 and not is_in_range:
                    return step
                if not rules.attempt_rate:
                    _copy(value, now)
                    break
                _copy(value, slopes[stage])
                if stage == _STAGES - 1:
                    error = _error(now, buffers, step_size)
                    shortest = _SHORTEST / max(work.attempt_rate[0], 1 / rules.longest_step)
                    if error <= 1 or step_size < shortest:
                        # Only a point that is kept counts: a trial may stray where the theory never goes.
                        if not is_in_range:
                            _copy(before, now)
                            return step
                        left -= step_size
                        _copy(point, now)
                        _copy(value, slopes[0])
                    step_size *= min(4.0, max(0.2, 0.9 * error**-0.2))
                    step_size = min(left, rules.longest_step, max(step_size, shortest / 2))
                    stage = 0
                for entry in range(len(now)):
                    point[entry] = now[entry] + step_size * _weighted_slope(slopes, stage, entry)
                stage += 1
            _clear_and_total(now, layers, rows, states, totals[step])
        return len(totals)

    return Kernel(follow, closure.__name__)


def _evaluating_kernel(closure: Closure) -> Kernel:
    """Return a kernel that works out the closure at each point, or NaN where a rule is out of range."""

    def evaluate(points: Array, rules: Polynomials, work: Scratch, values: Array) -> None:
        for index in range(len(points)):
            if not closure(points[index], 0.0, rules, work, values[index], points.shape[3]):
                values[index, 0, 0, 0] = np.nan

    return Kernel(evaluate, closure.__name__)


@functools.cache
def _kernels(has_pairs: bool, varies: bool) -> tuple[Kernel, Kernel]:
    closure = closure_for(has_pairs, varies)
    return _evaluating_kernel(closure), _stepping_kernel(closure)


def closure_at(points: Array, rules: Polynomials) -> Array:
    """Return each of [point, layer, row, state] one step on, or its change if the rules give that."""
    _, layers, rows, states = points.shape
    values = np.empty(points.shape)
    evaluate, _ = _kernels(rows > 1, rules.refilling is not None)
    evaluate(np.ascontiguousarray(points), rules, scratch(layers, states, rules), values)
    values[np.isnan(values[:, 0, 0, 0])] = np.nan
    return values


def follow(now: Array, rules: Polynomials, time: float, steps: int, duration: float = 1.0) -> Array:
    """Move a [layer, row, state] table on in place, and return each step's total of each state.

    In continuous time a step lasts for `duration`. There are too few rows if a rule left its range.
    """
    layers, rows, states = now.shape
    space = np.empty((3 + _STAGES, now.size))
    point, value, before = space[:3]
    buffers = _Buffers(point.reshape(now.shape), value.reshape(now.shape), point, value, before, space[3:])
    totals = np.zeros((steps, states))
    _, kernel = _kernels(rows > 1, rules.refilling is not None)
    work = scratch(layers, states, rules)
    done = kernel(now.reshape(-1), float(time), float(duration), buffers, rules, work, totals)
    return totals[:done]


def with_background(densities: Array) -> Array:
    """Return [layer, state] shares, given [species, layer] densities."""
    background = np.maximum(0, 1 - np.cumsum(densities, axis=0)[-1])
    return np.vstack([background, densities]).T.copy()


def independent_pairs(densities: Array) -> Array:
    """Return [layer, state, neighbour] pairs of independent cells, given [species, layer] densities."""
    states = with_background(densities)
    neighbours = np.roll(states, -1, axis=0)
    return np.asarray(states[:, :, None] * neighbours[:, None, :])


class _Probabilities(Engine):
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
        return _Probabilities(arrays, self._failure)

    def make_settings(self) -> Polynomials:
        return polynomials(self.model, self.params)

    def _failure(self, refilling: Refilling, step: int) -> Exception:
        """Return the error for a rule that left its range at the densities and time last tried."""
        return self.model.failure(self.params, refilling.densities.tolist(), refilling.memory[TIME], step)
