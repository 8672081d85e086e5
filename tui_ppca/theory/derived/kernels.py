"""Compile a closure into two kernels: one evaluates it at many points, and one follows it through time."""

import functools
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.theory.derived.closures import Closure, closure_for
from tui_ppca.theory.derived.fates import Scratch, scratch
from tui_ppca.theory.derived.polynomials import Polynomials
from tui_ppca.theory.simple import NEGLIGIBLE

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
# When each stage is taken, as a share of the span.
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = len(_TABLEAU)
# The error is relative however small a density is, so that a dying species keeps its true rate of decay.
_TOLERANCE = 1e-9
# As a share of a tick. Spans this short are taken whatever their error, so that a step always ends.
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
def _blend(slopes: Array, stage: int, entry: int) -> float:
    """Return the slopes so far, weighted by a row of the tableau."""
    total = 0.0
    for earlier in range(stage + 1):
        total += _TABLEAU[stage, earlier] * slopes[earlier, entry]
    return total


@inlined
def _error(now: Array, buffers: _Buffers, span: float) -> float:
    """Return the largest error of the span just tried, as a multiple of what is allowed."""
    error = 1e-9
    for entry in range(len(now)):
        allowed = NEGLIGIBLE + _TOLERANCE * max(abs(now[entry]), abs(buffers.point[entry]))
        off = abs(span * _blend(buffers.slopes, _STAGES - 1, entry)) / allowed
        # Written so that NaN counts as a large error.
        error = max(error, off) if off < 1e9 else 1e9
    return error


@inlined
def _tidy(now: Array, layers: int, rows: int, states: int, totals: Array) -> None:
    """Clear what is negligible, and add up each state."""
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


def _following(closure: Closure) -> Kernel:
    """Return a kernel that makes a step for each row of `totals`, and returns how many were sound."""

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
            span = min(duration, rules.longest_span, 0.5 / rules.clock) if rules.clock else duration
            stage = 0
            _copy(now, point)
            _copy(now, before)
            while left > 0:
                moment = time + (step + 1) * duration - left + _NODES[stage] * span
                # With the count of states a constant, the usual case unrolls to three times the speed.
                if states == 3:
                    is_sound = closure(point_table, moment, rules, work, value_table, 3)
                else:
                    is_sound = closure(point_table, moment, rules, work, value_table, states)
                if stage == 0 and not is_sound:
                    return step
                if not rules.clock:
                    _copy(value, now)
                    break
                _copy(value, slopes[stage])
                if stage == _STAGES - 1:
                    error = _error(now, buffers, span)
                    shortest = _SHORTEST / max(work.clock[0], 1 / rules.longest_span)
                    if error <= 1 or span < shortest:
                        # Only a point that is kept counts: a trial may stray where the theory never goes.
                        if not is_sound:
                            _copy(before, now)
                            return step
                        left -= span
                        _copy(point, now)
                        _copy(value, slopes[0])
                    span *= min(4.0, max(0.2, 0.9 * error**-0.2))
                    span = min(left, rules.longest_span, max(span, shortest / 2))
                    stage = 0
                for entry in range(len(now)):
                    point[entry] = now[entry] + span * _blend(slopes, stage, entry)
                stage += 1
            _tidy(now, layers, rows, states, totals[step])
        return len(totals)

    return Kernel(follow, closure.__name__)


def _evaluating(closure: Closure) -> Kernel:
    """Return a kernel that works out the closure at each point, or marks it with NaN where it is unsound."""

    def evaluate(points: Array, rules: Polynomials, work: Scratch, values: Array) -> None:
        for index in range(len(points)):
            if not closure(points[index], 0.0, rules, work, values[index], points.shape[3]):
                values[index, 0, 0, 0] = np.nan

    return Kernel(evaluate, closure.__name__)


@functools.cache
def _kernels(has_pairs: bool, varies: bool) -> tuple[Kernel, Kernel]:
    closure = closure_for(has_pairs, varies)
    return _evaluating(closure), _following(closure)


def closure_at(points: Array, rules: Polynomials) -> Array:
    """Return each of [point, layer, row, state] one step on, or in continuous time its rates of change."""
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
