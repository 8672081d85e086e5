"""How two series move together, and a moving mean."""

import numpy as np

from tui_ppca.analysis.drift import mean_and_deviation
from tui_ppca.engine.base import Array


def _varies(series: Array) -> bool:
    return bool(len(series) > 3 and series.std() > 1e-9 * np.abs(series).max() > 0)


def _scores(series: Array) -> Array:
    return np.asarray((series - series.mean()) / series.std())


def _correlation(first: Array, second: Array) -> Array:
    """Return at lag k the correlation of `first` with `second` k steps later. Negative lags come last."""
    padded = 2 * len(first)
    products = np.fft.rfft(_scores(first), padded).conj() * np.fft.rfft(_scores(second), padded)
    return np.fft.irfft(products) / len(first)


def lead(first: Array, second: Array) -> float:
    """Return a number from −1 to 1 that is positive when the pair circles with `first` peaking earlier."""
    if not (_varies(first) and _varies(second)):
        return 0.0
    x = _scores(first)
    y = _scores(second)
    swept = x[:-1] * y[1:] - y[:-1] * x[1:]
    return float(swept.sum() / (np.abs(swept).sum() or 1))


def lag(first: Array, second: Array, most: int) -> int:
    """Return the steps by which `second` follows `first`, within `most` either way."""
    lags = np.arange(-most, most + 1)
    return int(lags[_correlation(first, second)[lags].argmax()])


def chase(densities: Array) -> float:
    """Return from 0 to 1 how closely the two most varied of [step, species] follow each other round a cycle.

    It is half of what their correlation changes by when a lag becomes a lead, at the lag where that is most.
    A few cycles show it, where a period needs many.
    """
    # Measured from the last value, a constant series has exactly no spread.
    offsets = np.ascontiguousarray((densities - densities[-1]).T)
    if len(offsets) < 2:
        return 0.0
    means, spreads = zip(*map(mean_and_deviation, offsets), strict=True)
    *_, second, first = sorted(range(len(spreads)), key=spreads.__getitem__)
    if not spreads[second] > max(1e-12, 1e-9 * spreads[first]):
        return 0.0
    pair = np.array([offsets[first] - means[first], offsets[second] - means[second]])
    most_lag = len(densities) // 4
    # Only the odd part of the correlation counts, and that is the imaginary part of the cross spectrum.
    waves = np.fft.rfft(pair, 1 << (len(densities) + most_lag).bit_length())
    odd_part = np.fft.irfft(1j * (waves[0].conj() * waves[1]).imag)[: most_lag + 1]
    return float(np.abs(odd_part).max() / (len(densities) * spreads[first] * spreads[second]))


def moving_mean(values: Array, window: int) -> Array:
    """Return the mean of each row and those just before it."""
    sums = np.cumsum(values, axis=0)
    sums[window:] -= sums[:-window].copy()
    return np.asarray(sums / np.minimum(np.arange(1, len(values) + 1), window)[:, None])
