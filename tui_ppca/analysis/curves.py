"""The curves behind the measures, one for each species, ready to chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.correlation import correlation, correlation_length
from tui_ppca.analysis.fate import judge_series, unbroken
from tui_ppca.analysis.fields import Fields
from tui_ppca.analysis.patches import patch_sizes
from tui_ppca.analysis.series import spectrum
from tui_ppca.engine.base import Array

# Enough to show the fall, and the first ring of a wave.
_LENGTHS_SHOWN = 12
_LEAST_DISTANCE_SHOWN = 16
_BINS_PER_DECADE = 25
# A plain peak has at least this share of the highest power.
_PEAK_HEIGHT = 0.4
# And it has so many times the median power, both of all waves and of slower ones.
_PEAK_PROMINENCE = 3.0


@dataclass(frozen=True)
class Curve:
    """A curve to chart. It is empty where it is undefined."""

    x: Array
    y: Array
    # The x that sums it up.
    mark: float | None = None
    # Whether the mark is at a peak that may be chance.
    is_doubtful: bool = False


def correlation_curves(fields: Fields) -> list[Curve]:
    """Return correlation against distance, as far as there is something to see, marked at its length."""
    correlations = [correlation(field, fields.wrap) for field in fields]
    lengths = [correlation_length(values) for values in correlations]
    reach = max(fields.cells.shape[-2:]) // 2
    pairs = list(zip(correlations, lengths, strict=True))
    if not any(len(values) and math.isnan(length) for values, length in pairs):
        # A power of two, so that the axis holds still from frame to frame.
        wanted = max(_LEAST_DISTANCE_SHOWN, _LENGTHS_SHOWN * max(np.nan_to_num(lengths)))
        reach = min(reach, 1 << math.ceil(math.log2(wanted)))
    curves = []
    for values, length in pairs:
        shown = values[: reach + 1]
        mark = length if length > 0 else None
        curves.append(Curve(np.arange(float(len(shown))), shown, mark))
    return curves


def patch_curves(fields: Fields) -> list[Curve]:
    """Return how many patches have at least each size, marked at the largest."""
    curves = []
    for field in fields:
        sizes, counts = np.unique(patch_sizes(field, fields.wrap), return_counts=True)
        at_least = np.cumsum(counts[::-1], dtype=float)[::-1]
        largest = float(sizes[-1]) if len(sizes) else None
        curves.append(Curve(sizes.astype(float), at_least, largest))
    return curves


def _binned(frequencies: Array, power: Array) -> tuple[Array, Array]:
    """Return a spectrum with close frequencies averaged. On a logarithmic axis they would form a blot."""
    places = np.floor(_BINS_PER_DECADE * np.log10(frequencies))
    _, bins, counts = np.unique(places, return_inverse=True, return_counts=True)
    return np.bincount(bins, frequencies) / counts, np.bincount(bins, power) / counts


def _plain_peak(frequencies: Array, power: Array, cycles: Sequence[float]) -> float | None:
    """Return the frequency of the highest peak that is plain to see in a spectrum, if there is one.

    Near one of `cycles`, the frequencies at which other species cycle, it need not stand above slower waves.
    """
    for top in np.argsort(power)[::-1]:
        if power[top] < max(_PEAK_HEIGHT * power.max(), _PEAK_PROMINENCE * np.median(power)):
            break
        frequency = float(frequencies[top])
        if any(abs(frequency / cycle - 1) < 0.2 for cycle in cycles):
            return frequency
        slower = power[frequencies < 0.7 * frequency]
        if len(slower) and power[top] >= _PEAK_PROMINENCE * np.median(slower):
            return frequency
    return None


def spectrum_curves(record: Array) -> list[Curve]:
    """Return power against cycles a step, from rows of time and densities.

    Each is marked at the species' cycle, or else at a plain peak that does not prove one yet.
    """
    all_series = np.ascontiguousarray(unbroken(record)[:, 1:].T)
    periods = [judge_series(series).period for series in all_series]
    cycles = [1 / period for period in periods if period]
    curves = []
    for series, period in zip(all_series, periods, strict=True):
        frequencies, power = spectrum(series)
        frequencies, power = _binned(frequencies[power > 0], power[power > 0])
        mark = 1 / period if period else _plain_peak(frequencies, power, cycles)
        curves.append(Curve(frequencies, power, mark, is_doubtful=not period))
    return curves
