"""How alike a field is at cells some way apart, along rows and columns."""

import math

import numpy as np

from tui_ppca.engine.base import Array

# Levels that differ by less than this share differ by rounding alone.
_ROUNDING = 1e-12
# Lines are transformed a block at a time, which stays in the cache and bounds the memory.
_BLOCK_CELLS = 1 << 16


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("ij,ij->", first, second))


def _standardised(field: Array) -> Array | None:
    """Return a field with a mean of 0 and a variance of 1, or None if it is uniform."""
    low = float(field.min())
    high = float(field.max())
    if not high - low > _ROUNDING * abs(high):
        return None
    # Scaled first, so that the squares of extreme levels neither overflow nor vanish.
    values = np.divide(field, high, dtype=float)
    values -= values.mean()
    values /= math.sqrt(_dot(values, values) / values.size)
    return np.asarray(values)


def moran(field: Array, wrap: bool) -> float:
    """Return Moran's I, the correlation of adjacent cells. It is NaN for a uniform field."""
    values = _standardised(field)
    if values is None:
        return math.nan
    total = 0.0
    pairs = 0
    for lines in (values, values.T):
        count, length = lines.shape
        if length < 2:
            continue
        total += _dot(lines[:, 1:], lines[:, :-1])
        pairs += count * (length - 1)
        if wrap:
            total += _dot(lines[:, :1], lines[:, -1:])
            pairs += count
    # What lies past twelve digits is rounding, which would make a checkerboard's -1.0000000000000002.
    return round(total / pairs, 12) + 0.0


def _products(lines: Array, wrap: bool) -> tuple[Array, Array]:
    """Return at each distance along the lines the sum of the products of all pairs, and their number."""
    from scipy import fft

    count, length = lines.shape
    if wrap:
        padded = length
        pairs = np.full(length // 2 + 1, count * length)
    else:
        # Zeros on the end keep a closed line from meeting itself.
        padded = fft.next_fast_len(2 * length, real=True)
        pairs = count * (length - np.arange(length))
    power = np.zeros(padded // 2 + 1)
    block = max(1, _BLOCK_CELLS // length)
    for first in range(0, count, block):
        parts = fft.rfft(np.ascontiguousarray(lines[first : first + block]), padded).view(float)
        power += np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
    return fft.irfft(power, padded)[: len(pairs)], pairs


def correlation(field: Array, wrap: bool) -> Array:
    """Return the correlation at each distance that the lattice holds, or nothing for a uniform field."""
    values = _standardised(field)
    if values is None:
        return np.empty(0)
    by_axis = [_products(lines, wrap) for lines in (values, values.T)]
    distances = max(len(products) for products, _ in by_axis)
    totals = np.zeros(distances)
    all_pairs = np.zeros(distances)
    for products, pairs in by_axis:
        totals[: len(products)] += products
        all_pairs[: len(pairs)] += pairs
    return np.asarray(totals / all_pairs)


def correlation_length(curve: Array) -> float:
    """Return where the curve first falls to 1/e, on the straight line between two distances."""
    fallen = np.flatnonzero(curve <= 1 / math.e)
    if not len(fallen):
        return math.nan
    before, after = curve[fallen[0] - 1 : fallen[0] + 1]
    return float(fallen[0] - (1 / math.e - after) / (before - after))
