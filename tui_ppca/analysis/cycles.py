"""Find a cycle in a series, and tell it from noise that only looks like one.

There are three kinds of evidence. A clean series repeats itself, which shows within three cycles. A noisy
cycle makes a peak in the spectrum. And in the rough cycles that noise keeps going, highs are followed by
lows, which makes the autocorrelation negative.
"""

import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.drift import mean_and_deviation
from tui_ppca.analysis.peaks import Spectrum
from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel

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


def find_cycle(spectrum: Spectrum) -> Cycle | None:
    """Return the cycle that the series of a spectrum shows or hints at, if there is one."""
    series = spectrum.centred
    curve = _autocorrelation(series)
    repeat = _repeating_period(curve)
    if repeat >= _SHORTEST_REPEAT:
        return Cycle(repeat, math.inf)

    peak = spectrum.slowest_peak()
    cycle = Cycle(len(series) / peak[0], peak[1]) if peak else None
    if repeat:
        return Cycle(cycle.period if cycle else repeat, math.inf)
    if cycle is None or not cycle.is_clear:
        cycle = _rebound(curve, len(series)) or cycle
    if cycle is None:
        return None
    cycle = _slower_cycle(series, cycle.period) or cycle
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
    waves = np.fft.rfft(series, padded)
    curve = np.fft.irfft(waves * waves.conj())[: most_lag + 1]
    _to_correlations(series, curve)
    return curve


@Kernel
def _to_correlations(series: Array, products: Array) -> None:
    """Turn the sums of x(t)·x(t + lag) into correlations, by the mean and the scatter of each part alone."""
    length = len(series)
    early_sum = early_squares = late_sum = late_squares = 0.0
    for overlap in range(1, length + 1):
        early = series[overlap - 1]
        late = series[length - overlap]
        early_sum += early
        late_sum += late
        early_squares += early * early
        late_squares += late * late
        lag = length - overlap
        if lag < len(products):
            early_scatter = max(early_squares - early_sum * early_sum / overlap, 1e-20)
            late_scatter = max(late_squares - late_sum * late_sum / overlap, 1e-20)
            covariance = products[lag] - early_sum * late_sum / overlap
            products[lag] = covariance / math.sqrt(early_scatter * late_scatter)


@Kernel
def _repeating_period(curve: Array) -> float:
    """Return the first lag at which a series all but repeats itself after being unlike itself, or 0."""
    has_been_unlike = False
    for lag in range(1, len(curve) - 1):
        before = curve[lag - 1]
        after = curve[lag + 1]
        has_been_unlike = has_been_unlike or before < 0
        if has_been_unlike and before < curve[lag] >= after:
            # The top of the parabola through the peak and its neighbours.
            tilt = (after - before) / 2
            shift = tilt / (2 * curve[lag] - before - after)
            height = curve[lag] + tilt * shift / 2
            if height >= _REPEATS:
                return lag + shift  # type: ignore[no-any-return]
            # A cycle that is nearly alike here would only happen to fit better at a later lag.
            if height > 0.6:
                break
    return 0.0


@Kernel
def _first_trough(curve: Array) -> tuple[int, float]:
    """Return the lag of a curve's first negative trough, or 0, and the sum of its squares until it dips."""
    first = 0
    squares = 0.0
    while first < len(curve) and not curve[first] < 0:
        squares += curve[first] * curve[first]
        first += 1
    if first == len(curve):
        return 0, squares
    trough = first
    for lag in range(first, min(3 * first, len(curve))):
        if curve[lag] < curve[trough]:
            trough = lag
    return trough, squares


def _rebound(curve: Array, length: int) -> Cycle | None:
    """Return the cycle that the autocorrelation's first trough suggests, if that is deep enough."""
    trough, squares = _first_trough(curve)
    depth = -float(curve[trough])
    if not trough or depth < _LEAST_REBOUND:
        return None
    # Bartlett's variance of an autocorrelation, if all memory ended at the first zero.
    variance = (2 * squares - 1) / length
    evidence = depth**2 / variance / 2
    if evidence < _POSSIBLE_EVIDENCE:
        return None
    if 2 * trough > length / 4:
        # Fewer than four swings can be chance however deep they are.
        evidence = _POSSIBLE_EVIDENCE
    return Cycle(2.0 * trough, evidence)


def _slower_cycle(series: Array, period: float) -> Cycle | None:
    """Return the cycle that is left when a faster one is averaged away, if that was a mere ripple on it."""
    length = round(period)
    sums = series.cumsum()
    means = (sums[length:] - sums[:-length]) / length
    if len(means) < 2 * length:
        return None
    mean, deviation = mean_and_deviation(means)
    if deviation < mean_and_deviation(series)[1] / 2:
        return None
    curve = _autocorrelation(means - mean)
    slower = _rebound(curve, len(means))
    if slower is None or slower.period <= 2 * period:
        return None
    # One long excursion also rebounds, but it does not come round again.
    comes_round = curve[round(0.75 * slower.period) : round(1.25 * slower.period)] > _LEAST_REBOUND
    return slower if comes_round.any() else None
