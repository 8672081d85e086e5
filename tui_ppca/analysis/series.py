"""What a population's series holds: the error of its mean, and its power at each frequency."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tui_ppca.engine.base import Array

FEWEST_STEPS = 16
_FEWEST_WAVES = 4
# More segments give a smoother spectrum, and longer ones show slower cycles.
_FEWEST_SEGMENTS = 3
_MOST_SEGMENTS = 8
_STEPS_PER_SEGMENT = 300


def standard_error(series: Array) -> float:
    """Return the standard error of a series' mean, or NaN if the series is too short.

    The mean is the slowest of the series' cosine waves, and varies about as much as the next few do. Unlike a
    sum of autocorrelations up to the first negative one, this allows for cycles, which cancel.
    """
    from scipy import fft

    if len(series) < FEWEST_STEPS:
        return math.nan
    count = max(_FEWEST_WAVES, round(len(series) ** (1 / 3) / 2))
    # From the last value, so that a constant series has exactly no error.
    waves = fft.dct(series - series[-1], norm="ortho")[1 : count + 1]
    return math.hypot(*waves) / math.sqrt(count * len(series))


def spectrum(series: Array) -> tuple[Array, Array]:
    """Return the frequencies above zero, in cycles a step, and the power at each, by Welch's method."""
    if len(series) < 2 * FEWEST_STEPS or not np.ptp(series) > 1e-9 * np.abs(series).max():
        return np.empty(0), np.empty(0)
    count = min(_MOST_SEGMENTS, max(_FEWEST_SEGMENTS, len(series) // _STEPS_PER_SEGMENT))
    # The segments overlap by half, and the last one ends at the present.
    hop = len(series) // (count + 1)
    segments = sliding_window_view(series[::-1], 2 * hop)[::hop]
    window = np.hanning(2 * hop + 1)[:-1]
    waves = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    power = 2 * (np.abs(waves) ** 2).mean(axis=0) / (window**2).sum()
    return np.fft.rfftfreq(2 * hop)[1:], power[1:]
