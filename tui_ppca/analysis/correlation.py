"""How alike a field is at cells some way apart, along rows and columns."""

import math

import numpy as np

from tui_ppca.engine.base import Array

# Levels that differ by less than this share differ by rounding alone.
_ROUNDING = 1e-12
# Lines are transformed a block at a time, which stays in the cache and bounds the memory.
_BLOCK_CELLS = 1 << 16


def _standardised(field: Array) -> Array | None:
    """With a mean of 0 and a variance of 1. A uniform field has no such form."""
    low, high = float(field.min()), float(field.max())
    if not high - low > _ROUNDING * abs(high):
        return None
    # Scaled first, so that the squares of extreme levels neither overflow nor vanish.
    values = np.divide(field, high, dtype=float)
    values -= values.mean()
    values /= math.sqrt(_dot(values, values) / values.size)
    return np.asarray(values)


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("ij,ij->", first, second))


def moran(field: Array, wrap: bool) -> float:
    if (values := _standardised(field)) is None:
        return math.nan
    total, pairs = 0.0, 0
    for lines in (values, values.T):
        if (length := lines.shape[1]) > 1:
            total += _dot(lines[:, 1:], lines[:, :-1]) + wrap * _dot(lines[:, :1], lines[:, -1:])
            pairs += len(lines) * (length - 1 + wrap)
    # What lies past twelve digits is rounding, which would make a checkerboard's -1.0000000000000002.
    return round(total / pairs, 12) + 0.0


def _products(lines: Array, wrap: bool) -> Array:
    """At each distance along the lines, the sum of the products of all pairs."""
    from scipy import fft

    length = lines.shape[1]
    # Zeros on the end keep a closed line from meeting itself.
    padded = length if wrap else fft.next_fast_len(2 * length, real=True)
    power, count = np.zeros(padded // 2 + 1), max(1, _BLOCK_CELLS // length)
    for first in range(0, len(lines), count):
        parts = fft.rfft(np.ascontiguousarray(lines[first : first + count]), padded).view(float)
        power += np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
    return np.asarray(fft.irfft(power, padded)[: length // 2 + 1 if wrap else length])


def correlation(field: Array, wrap: bool) -> Array:
    """At distances from 0 to the longest that the lattice holds. Empty for a uniform field."""
    if (values := _standardised(field)) is None:
        return np.empty(0)
    sums = [(_products(lines, wrap), *lines.shape) for lines in (values, values.T)]
    totals, pairs = np.zeros((2, max(len(products) for products, _, _ in sums)))
    for products, count, length in sums:
        distances = np.arange(len(products))
        totals[distances] += products
        pairs[distances] += count * (length if wrap else length - distances)
    return np.asarray(totals / pairs)


def correlation_length(curve: Array) -> float:
    """Where the curve first falls to 1/e, on the straight line between two distances."""
    fallen = np.flatnonzero(curve <= 1 / math.e)
    if not len(fallen):
        return math.nan
    before, after = curve[fallen[0] - 1 : fallen[0] + 1]
    return float(fallen[0] - (1 / math.e - after) / (before - after))
