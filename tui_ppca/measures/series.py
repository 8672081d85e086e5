"""What a population's series holds: the error of its mean, and its power at each frequency."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tui_ppca.engine.world import Array

FEWEST_STEPS = 16
_FEWEST_WAVES = 4
_SEGMENTS = 8
# A peak has this many times the mean power of the octave that ends at half its frequency,
_CLEAR_PEAK = 4.0
# and at least this share of the greatest power.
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


def spectrum(series: Array) -> tuple[Array, Array]:
    """Frequencies above zero, in cycles a step, and the power at each, by Welch's method."""
    from scipy import fft

    if len(series) < 2 * FEWEST_STEPS or not np.ptp(series) > 1e-9 * np.abs(series).max():
        return np.empty(0), np.empty(0)
    # The segments overlap by half, and the last one ends at the present.
    hop = len(series) // (_SEGMENTS + 1)
    segments = sliding_window_view(series[::-1], 2 * hop)[::hop]
    window = np.hanning(2 * hop + 1)[:-1]
    waves = fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    power = 2 * (np.abs(waves) ** 2).mean(axis=0) / (window**2).sum()
    return fft.rfftfreq(2 * hop)[1:], power[1:]


def peak(frequencies: Array, power: Array) -> float | None:
    """The frequency of the strongest cycle that stands clear of the slower drift, if there is one."""
    places = np.arange(2, len(power))
    if not len(places):
        return None
    # The spectrum is mirrored at the highest frequency.
    padded, sums = np.append(power, power[-2]), np.cumsum([0, *power])
    first, last = places // 4, (places + 1) // 2
    background = (sums[last] - sums[first]) / (last - first)
    least = np.max([_CLEAR_PEAK * background, padded[places - 1], padded[places + 1]], axis=0)
    places = places[(power[places] > least) & (power[places] > _LEAST_PEAK * power.max())]
    if not len(places):
        return None
    place = places[power[places].argmax()]
    before, top, after = np.log(np.maximum(padded[place - 1 : place + 2], 1e-12 * power[place]))
    return float(frequencies[place] + frequencies[0] * (before - after) / (2 * (before - 2 * top + after)))
