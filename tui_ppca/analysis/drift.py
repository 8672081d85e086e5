"""Measure how far a series drifts from its start to its end, against the noise about that drift."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array

BLOCKS = 18
# A drift of so many standard errors is no chance, and one of fewer than `POSSIBLE` is nothing.
POSSIBLE = 3.5
CLEAR = 5.5
# Blocks that are more alike than this say too little about their own noise.
_MOST_MEMORY = 0.6


def block_means(series: Array, count: int) -> Array:
    """Return the means of `count` equal stretches that end with the series."""
    length = len(series) // count
    return np.asarray(series[len(series) - count * length :].reshape(count, length).mean(axis=1))


@functools.cache
def _shapes(count: int) -> Array:
    """Return orthonormal columns: a constant, a rising line, a parabola and a cubic."""
    shapes, scales = np.linalg.qr(np.vander(np.linspace(-1, 1, count), 4, increasing=True))
    return np.asarray(shapes * np.sign(np.diag(scales)))


@dataclass(frozen=True)
class LevelDrift:
    """The change along the straight line through some levels, with its standard error."""

    change: float
    error: float
    # The standard error of one level.
    noise: float

    @classmethod
    def of(cls, levels: Array) -> "LevelDrift":
        """Fit six or more levels. Their noise is what a cubic leaves, widened where neighbours are alike."""
        shapes = _shapes(len(levels))
        weights = levels @ shapes
        residuals = levels - shapes @ weights
        scatter = residuals @ residuals + 1e-300
        memory = min(_MOST_MEMORY, max(0.0, residuals[1:] @ residuals[:-1] / scatter + 4 / len(levels)))
        noise = math.sqrt(scatter / (len(levels) - 4) * (1 + memory) / (1 - memory))
        span = 2 * shapes[-1, 1]
        return cls(float(weights[1] * span), float(noise * span), noise)

    @property
    def strength(self) -> float:
        """The change, in standard errors."""
        return abs(self.change) / self.error


def limit(first: float, second: float, third: float) -> float | None:
    """Return where three evenly spaced levels are heading, by Aitken's method, if they are slowing down."""
    early = second - first
    late = third - second
    if abs(late) >= abs(early):
        return None
    return third + late**2 / (early - late)
