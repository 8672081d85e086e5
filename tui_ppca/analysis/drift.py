"""Measure how far a series drifts from its start to its end, against the noise about that drift.

A sweep judges thousands of short series, on which numpy's cost for each call is far more than the arithmetic.
So the loops here, in `cycles` and in `peaks` are compiled. They take contiguous arrays of floats.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined

BLOCKS = 18
# Blocks that are more alike than this say too little about their own noise.
_MOST_MEMORY = 0.6


@inlined
def _mean_and_deviation(values: Array) -> tuple[float, float]:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    mean = total / len(values)
    squares = 0.0
    for index in range(len(values)):
        squares += (values[index] - mean) * (values[index] - mean)
    return mean, math.sqrt(squares / len(values))


@Kernel
def mean_and_deviation(values: Array) -> tuple[float, float]:
    """Return the mean and the standard deviation of some values."""
    return _mean_and_deviation(values)


@Kernel
def extremes(values: Array) -> tuple[float, float]:
    """Return the least and the greatest of some values."""
    low = high = values[0]
    for index in range(len(values)):
        low = values[index] if values[index] < low else low
        high = values[index] if values[index] > high else high
    return low, high


def extent(values: Array) -> float:
    """Return the greatest of some values less the least."""
    low, high = extremes(values)
    return float(high - low)


def block_means(series: Array, count: int) -> Array:
    """Return the means of `count` equal parts that end with the series."""
    length = len(series) // count
    return np.asarray(series[len(series) - count * length :].reshape(count, length).sum(axis=1) / length)


@Kernel
def _measure_windows(series: Array, first: int, length: int, levels: Array, swings: Array) -> None:
    """Fill in the levels and the swings of windows that are evenly spread from `first` to the series' end."""
    count = len(levels)
    last = len(series) - length
    total = 0.0
    for window in range(count):
        start = last if window == count - 1 else first + int(window * ((last - first) / (count - 1)))
        levels[window], swings[window] = _mean_and_deviation(series[start : start + length])
        total += swings[window]
    # A window in which nothing happens has no log.
    floor = 0.02 * total / count + 1e-300
    for window in range(count):
        swings[window] = math.log(swings[window] + floor)


def levels_and_swings(series: Array, period: float | None) -> tuple[Array, Array]:
    """Return the mean, and the log of the standard deviation, in each of some windows along a series.

    Given a period, each window holds whole cycles, so that the cycle itself moves neither.
    """
    if period is None:
        count = BLOCKS
        length = len(series) // count
        first = len(series) - count * length
    else:
        count = int(min(BLOCKS, max(8, len(series) / period)))
        length = round(period * max(1, len(series) / count // period))
        first = 0
    levels = np.empty(count)
    swings = np.empty(count)
    _measure_windows(series, first, length, levels, swings)
    return levels, swings


@functools.cache
def _shapes(count: int) -> Array:
    """Return orthonormal columns: a constant, a rising line, a parabola and a cubic."""
    shapes, scales = np.linalg.qr(np.vander(np.linspace(-1, 1, count), 4, increasing=True))
    return np.ascontiguousarray(shapes * np.sign(np.diag(scales)))


@Kernel
def _fit(values: Array, shapes: Array) -> tuple[float, float, float]:
    """Return the fields of a `Drift`, from the values' weight on each of `_shapes`.

    The residuals r have the memory m = Σ rᵢrᵢ₊₁ / Σ r² + 4/n, and the noise is
    √(Σ r² / (n − 4) · (1 + m)/(1 − m)).
    """
    count = len(values)
    constant = line = parabola = cubic = 0.0
    for index in range(count):
        constant += values[index] * shapes[index, 0]
        line += values[index] * shapes[index, 1]
        parabola += values[index] * shapes[index, 2]
        cubic += values[index] * shapes[index, 3]
    scatter = 1e-300
    likeness = previous = 0.0
    for index in range(count):
        straight = constant * shapes[index, 0] + line * shapes[index, 1]
        residual = values[index] - (straight + parabola * shapes[index, 2] + cubic * shapes[index, 3])
        scatter += residual * residual
        likeness += residual * previous
        previous = residual
    memory = min(_MOST_MEMORY, max(0.0, likeness / scatter + 4 / count))
    noise = math.sqrt(scatter / (count - 4) * (1 + memory) / (1 - memory))
    span = 2 * shapes[count - 1, 1]
    return line * span, noise * span, noise


class Drift(NamedTuple):
    """The change along the straight line through some values, with its standard error."""

    change: float
    error: float
    # The standard error of one value.
    noise: float

    @classmethod
    def of(cls, values: Array) -> "Drift":
        """Fit six or more values. Their noise is what a cubic leaves, widened where neighbours are alike."""
        return cls(*_fit(values, _shapes(len(values))))

    def exceeds(self, errors: float, change: float = 0.0) -> bool:
        """Return whether the drift, up or down, is more than so many standard errors and this change."""
        return abs(self.change) > max(errors * self.error, change)

    def continues(self, other: "Drift") -> bool:
        """Return whether the drift goes the same way as another, by two standard errors."""
        return self.change * other.change > 0 and self.exceeds(2)

    def is_within(self, change: float) -> bool:
        """Return whether the drift, up or down, is less than this change by two standard errors."""
        return abs(self.change) + 2 * self.error < abs(change)


@Kernel
def breaks_off(values: Array, least: float) -> bool:
    """Return whether the last few values lie over 5 standard deviations, and `least`, from the others."""
    for count in range(1, len(values) // 3 + 1):
        # The value between the two may belong to either.
        before, deviation = _mean_and_deviation(values[: len(values) - count - 1])
        after, _ = _mean_and_deviation(values[len(values) - count :])
        if abs(after - before) > max(5 * deviation, least):
            return True
    return False


def limit(first: float, second: float, third: float) -> float | None:
    """Return where three evenly spaced values are heading, by Aitken's method, if they are slowing down."""
    early = second - first
    late = third - second
    if abs(late) >= abs(early):
        return None
    return third + late**2 / (early - late)
