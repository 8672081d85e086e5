"""What a population's series holds: the error of its mean, and its power at each frequency."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tui_ppca.engine.base import Array

FEWEST_STEPS = 16
_FEWEST_WAVES = 4
# More segments give a smoother spectrum, and longer ones show slower cycles.
_FEWEST_SEGMENTS, _MOST_SEGMENTS, _STEPS_PER_SEGMENT = 3, 8, 300
# A peak has at least this share of the greatest power.
_LEAST_PEAK = 0.05


def standard_error(series: Array) -> float:
    """The mean is the slowest of the series' cosine waves, and varies about as much as the next few do.

    Unlike a sum of autocorrelations up to the first negative one, this allows for cycles, which cancel.
    """
    from scipy import fft

    if len(series) < FEWEST_STEPS:
        return math.nan
    count = max(_FEWEST_WAVES, round(len(series) ** (1 / 3) / 2))
    # From the last value, so that a constant series has exactly no error.
    waves = fft.dct(series - series[-1], norm="ortho")[1 : count + 1]
    return math.hypot(*waves) / math.sqrt(count * len(series))


def spectrum(series: Array) -> tuple[Array, Array, float | None]:
    """Frequencies above zero, in cycles a step; the power at each, by Welch's method; and the peak."""
    from scipy import fft

    if len(series) < 2 * FEWEST_STEPS or not np.ptp(series) > 1e-9 * np.abs(series).max():
        return np.empty(0), np.empty(0), None
    count = min(_MOST_SEGMENTS, max(_FEWEST_SEGMENTS, len(series) // _STEPS_PER_SEGMENT))
    # The segments overlap by half, and the last one ends at the present.
    hop = len(series) // (count + 1)
    segments = sliding_window_view(series[::-1], 2 * hop)[::hop]
    window = np.hanning(2 * hop + 1)[:-1]
    waves = fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    power = 2 * (np.abs(waves) ** 2).mean(axis=0) / (window**2).sum()
    frequencies, power = fft.rfftfreq(2 * hop)[1:], power[1:]
    # Chance makes taller peaks in a mean of fewer segments.
    return frequencies, power, _peak(frequencies, power, 3 + 9 / count)


def _peak(frequencies: Array, power: Array, clear: float) -> float | None:
    """The strongest cycle with `clear` times the power found from a quarter to a half of its frequency."""
    places = np.arange(2, len(power))
    # The spectrum is mirrored at the highest frequency.
    padded, sums = np.append(power, power[-2]), np.cumsum([0, *power])
    first, last = places // 4, (places + 1) // 2
    background = (sums[last] - sums[first]) / (last - first)
    least = np.max([clear * background, padded[places - 1], padded[places + 1]], axis=0)
    places = places[(power[places] > least) & (power[places] > _LEAST_PEAK * power.max())]
    if not len(places):
        return None
    place = places[power[places].argmax()]
    before, top, after = np.log(np.maximum(padded[place - 1 : place + 2], 1e-12 * power[place]))
    return float(frequencies[place] + frequencies[0] * (before - after) / (2 * (before - 2 * top + after)))
