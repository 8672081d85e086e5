"""Measure how far a series drifts from its start to its end, against the noise about that drift."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array

BLOCKS = 18
# Blocks that are more alike than this say too little about their own noise.
_MOST_MEMORY = 0.6


def blocks(series: Array, count: int = BLOCKS) -> Array:
    """Return [block, step]: `count` equal parts that end with the series."""
    length = len(series) // count
    return series[len(series) - count * length :].reshape(count, length)


def block_means(series: Array, count: int = BLOCKS) -> Array:
    return np.asarray(blocks(series, count).mean(axis=1))


def levels_and_swings(series: Array, period: float | None) -> tuple[Array, Array]:
    """Return the mean, and the log of the standard deviation, in each of some windows along a series.

    Given a period, each window holds whole cycles, so that the cycle itself moves neither.
    """
    if period is None:
        windows = blocks(series)
    else:
        count = int(min(BLOCKS, max(8, len(series) / period)))
        length = round(period * max(1, len(series) / count // period))
        starts = np.linspace(0, len(series) - length, count).astype(int)
        windows = series[starts[:, None] + np.arange(length)]
    spreads = windows.std(axis=1)
    # A window in which nothing happens has no log.
    floor = 0.02 * spreads.mean() + 1e-300
    return windows.mean(axis=1), np.log(spreads + floor)


@functools.cache
def _shapes(count: int) -> Array:
    """Return orthonormal columns: a constant, a rising line, a parabola and a cubic."""
    shapes, scales = np.linalg.qr(np.vander(np.linspace(-1, 1, count), 4, increasing=True))
    return np.asarray(shapes * np.sign(np.diag(scales)))


@dataclass(frozen=True)
class Drift:
    """The change along the straight line through some values, with its standard error."""

    change: float
    error: float
    # The standard error of one value.
    noise: float

    @classmethod
    def of(cls, values: Array) -> "Drift":
        """Fit six or more values. Their noise is what a cubic leaves, widened where neighbours are alike."""
        shapes = _shapes(len(values))
        weights = values @ shapes
        residuals = values - shapes @ weights
        scatter = residuals @ residuals + 1e-300
        memory = min(_MOST_MEMORY, max(0.0, residuals[1:] @ residuals[:-1] / scatter + 4 / len(values)))
        noise = math.sqrt(scatter / (len(values) - 4) * (1 + memory) / (1 - memory))
        span = 2 * shapes[-1, 1]
        return cls(float(weights[1] * span), float(noise * span), noise)

    def exceeds(self, errors: float, change: float = 0.0) -> bool:
        """Return whether the drift, up or down, is more than so many standard errors and this change."""
        return abs(self.change) > max(errors * self.error, change)

    def continues(self, other: "Drift") -> bool:
        """Return whether the drift goes the same way as another, by two standard errors."""
        return self.change * other.change > 0 and self.exceeds(2)

    def is_within(self, change: float) -> bool:
        """Return whether the drift, up or down, is less than this change by two standard errors."""
        return abs(self.change) + 2 * self.error < abs(change)


def breaks_off(values: Array, least: float) -> bool:
    """Return whether the last few values lie over 5 standard deviations, and `least`, from the others."""
    for count in range(1, len(values) // 3 + 1):
        # The value between the two may belong to either.
        before = values[: -count - 1]
        if abs(values[-count:].mean() - before.mean()) > max(5 * before.std(), least):
            return True
    return False


def limit(first: float, second: float, third: float) -> float | None:
    """Return where three evenly spaced values are heading, by Aitken's method, if they are slowing down."""
    early = second - first
    late = third - second
    if abs(late) >= abs(early):
        return None
    return third + late**2 / (early - late)
