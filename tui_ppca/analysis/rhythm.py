"""Measures of oscillation in a series."""

import numpy as np

from tui_ppca.engine.base import Array

# The autocorrelation must rise this far from its trough, over at least this many cycles.
CLEAR_SWING = 0.3
FEWEST_CYCLES = 4


def _correlation(first: Array, second: Array) -> Array:
    """At lag k, of `first` now with `second` k steps later. Negative lags are at the end."""
    one, other = (np.fft.rfft((each - each.mean()) / each.std(), 2 * len(each)) for each in (first, second))
    return np.fft.irfft(one.conj() * other) / len(first)


def _varies(series: Array) -> bool:
    return bool(len(series) > 3 and series.std() > 1e-9 * np.abs(series).max() > 0)


def dominant_period(series: Array) -> float | None:
    """The first peak of the autocorrelation after it turns negative, if that stands clear of chance."""
    if not _varies(series):
        return None
    curve = _correlation(series, series)[: len(series) // FEWEST_CYCLES + 2]
    below = np.flatnonzero(curve < 0)
    above = np.flatnonzero(curve[below[0] :] > 0) + below[0] if len(below) else below
    if not len(above):
        return None
    end = next((lag for lag in below if lag > above[0]), len(curve))
    peak = int(above[0] + curve[above[0] : end].argmax())
    # Bartlett's error of an autocorrelation, if all memory ended at the first zero.
    noise = np.sqrt((2 * (curve[: below[0]] ** 2).sum() - 1) / len(series))
    trough = curve[:peak].min()
    if (
        peak + 1 >= len(curve)
        or curve[peak] - trough < max(CLEAR_SWING, 5 * noise)
        or min(curve[peak], -trough) < noise
    ):
        return None
    before, top, after = curve[peak - 1 : peak + 2]
    return round(peak + float((before - after) / (2 * (before - 2 * top + after))), 1)


def lead(first: Array, second: Array) -> float:
    """From −1 to 1: positive when the pair circles so that `first` peaks before `second`."""
    if not (_varies(first) and _varies(second)):
        return 0.0
    x, y = ((each - each.mean()) / each.std() for each in (first, second))
    swept = x[:-1] * y[1:] - y[:-1] * x[1:]
    return float(swept.sum() / (np.abs(swept).sum() or 1))


def lag(first: Array, second: Array, most: int) -> int:
    """The steps by which `second` follows `first`, within `most` either way."""
    lags = np.arange(-most, most + 1)
    return int(lags[_correlation(first, second)[lags].argmax()])


def moving_mean(values: Array, window: int) -> Array:
    """Of each row and those just before it."""
    sums = np.cumsum(values, axis=0)
    sums[window:] -= sums[:-window].copy()
    return np.asarray(sums / np.minimum(np.arange(1, len(values) + 1), window)[:, None])
