"""Find a cycle in a series, and tell it from noise that only looks like one.

There are three kinds of evidence. A clean series repeats itself, which shows within three cycles. A noisy
cycle makes a peak in the spectrum. And in the rough cycles that noise keeps going, highs are followed by
lows, which makes the autocorrelation negative.
"""

import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.peaks import Spectrum
from tui_ppca.engine.base import Array

# Evidence is the log of a likelihood ratio. Between these two, a cycle is in doubt.
_POSSIBLE_EVIDENCE = 3.0
_CLEAR_EVIDENCE = 6.5
# A clean series has this correlation with itself a period later, over at least so many periods.
_REPEATS = 0.98
_FEWEST_REPEATS = 2.5
# Whole lags are too coarse to measure a shorter period.
_SHORTEST_REPEAT = 12
# A cycle with less correlation than this from one period to the next is rough.
_ROUGH = 0.4
# Even a rough cycle has a correlation below minus this, half a period later.
_LEAST_REBOUND = 0.2


@dataclass(frozen=True)
class Cycle:
    """A period in steps, with the evidence that it is not chance."""

    period: float
    evidence: float

    @property
    def is_clear(self) -> bool:
        return self.evidence >= _CLEAR_EVIDENCE

    @property
    def is_clean(self) -> bool:
        """Whether the series all but repeats itself."""
        return self.evidence == math.inf


def find_cycle(series: Array) -> Cycle | None:
    """Return the cycle that a varying series shows or hints at, if there is one."""
    centred = series - series.mean()
    centred /= np.abs(centred).max()
    curve = _autocorrelation(centred)
    repeat = _repeating_period(curve)
    if repeat is not None and repeat >= _SHORTEST_REPEAT:
        return Cycle(repeat, math.inf)

    spectrum = Spectrum(centred)
    peak = spectrum.slowest_peak()
    cycle = Cycle(len(series) / peak[0], peak[1]) if peak else None
    if repeat is not None:
        return Cycle(cycle.period if cycle else repeat, math.inf)
    if cycle is None or not cycle.is_clear:
        cycle = _rebound(curve, len(series)) or cycle
    if cycle is None:
        return None
    cycle = _slower_cycle(centred, cycle.period) or cycle
    wave = len(series) / cycle.period
    line = spectrum.sharp_centre(wave)
    if line is not None:
        wave = line
    elif curve[min(round(cycle.period), len(curve) - 1)] < _ROUGH:
        wave = spectrum.broad_centre(wave)
    return Cycle(len(series) / wave, cycle.evidence)


def _autocorrelation(series: Array) -> Array:
    """Return Pearson's correlation of the series with itself at each lag, which damping does not lower."""
    length = len(series)
    most_lag = int(length / _FEWEST_REPEATS) + 1
    padded = 1 << (length + most_lag).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(series, padded)) ** 2)[: most_lag + 1]
    overlaps = length - np.arange(most_lag + 1)

    def sums_and_scatters(values: Array) -> tuple[Array, Array]:
        sums = np.cumsum(values)[overlaps - 1]
        squares = np.cumsum(values**2)[overlaps - 1]
        return sums, np.maximum(squares - sums**2 / overlaps, 1e-20)

    early_sums, early_scatters = sums_and_scatters(series)
    late_sums, late_scatters = sums_and_scatters(series[::-1])
    covariances = products - early_sums * late_sums / overlaps
    return np.asarray(covariances / np.sqrt(early_scatters * late_scatters))


def _repeating_period(curve: Array) -> float | None:
    """Return the first lag at which a series all but repeats itself, having been unlike itself before."""
    before = curve[:-2]
    middle = curve[1:-1]
    after = curve[2:]
    has_been_unlike = np.minimum.accumulate(before) < 0
    peaks = np.flatnonzero((middle > before) & (middle >= after) & has_been_unlike)
    if not len(peaks):
        return None
    # The top of the parabola through each peak and its neighbours.
    tilts = (after[peaks] - before[peaks]) / 2
    shifts = tilts / (2 * middle[peaks] - before[peaks] - after[peaks])
    heights = middle[peaks] + tilts * shifts / 2
    repeating = np.flatnonzero(heights >= _REPEATS)
    if not len(repeating):
        return None
    first = repeating[0]
    # A cycle that is nearly alike at an earlier lag only happens to fit better here.
    if (heights[:first] > 0.6).any():
        return None
    return float(peaks[first] + 1 + shifts[first])


def _rebound(curve: Array, length: int) -> Cycle | None:
    """Return the cycle that the autocorrelation's first trough suggests, if that is deep enough."""
    negative = np.flatnonzero(curve < 0)
    if not len(negative):
        return None
    first = int(negative[0])
    trough = first + int(curve[first : 3 * first].argmin())
    # Bartlett's variance of an autocorrelation, if all memory ended at the first zero.
    variance = (2 * (curve[:first] ** 2).sum() - 1) / length
    evidence = float(curve[trough] ** 2 / variance / 2)
    if curve[trough] > -_LEAST_REBOUND or evidence < _POSSIBLE_EVIDENCE:
        return None
    if 2 * trough > length / 4:
        # Fewer than four swings can be chance however deep they are.
        evidence = _POSSIBLE_EVIDENCE
    return Cycle(2.0 * trough, evidence)


def _slower_cycle(series: Array, period: float) -> Cycle | None:
    """Return the cycle that is left when a faster one is averaged away, if that was a mere ripple on it."""
    length = round(period)
    sums = np.cumsum(series)
    means = (sums[length:] - sums[:-length]) / length
    if len(means) < 2 * length or means.var() < series.var() / 4:
        return None
    curve = _autocorrelation(means - means.mean())
    slower = _rebound(curve, len(means))
    if slower is None or slower.period <= 2 * period:
        return None
    # One long excursion also rebounds, but it does not come round again.
    comes_round = curve[round(0.75 * slower.period) : round(1.25 * slower.period)] > _LEAST_REBOUND
    return slower if comes_round.any() else None
