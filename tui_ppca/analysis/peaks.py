"""Find the peaks of a spectrum. Noise and trends have none: their power only falls as the frequency rises.

A frequency is given as a `wave`: how many times the cycle fits into the series.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined

# Evidence is the log of a likelihood ratio. So much suggests a peak, or a valley between two.
_LEAST_EVIDENCE = 4.5
_APART_EVIDENCE = 2.5
# A peak has so many times the power of the valley before it, and holds this share of all the power.
_LEAST_PROMINENCE = 3.0
_LEAST_SHARE = 0.15
# A peak at a half, a third or a quarter of the frequency is the cycle itself, given this share of the power.
_LEAST_FUNDAMENTAL = 0.04
_HIGHEST_HARMONIC = 4
# The standard deviation of a broad peak, in the log of the frequency.
_BROAD_WIDTH = 0.3
# A line holds this share of the power around it. With few cycles, any peak looks like one.
_LINE_SHARE = 0.5
_FEWEST_FOR_A_LINE = 30
# Slower waves than this belong to the trend.
_FIRST_WAVE = 3
# The taper makes so many neighbouring frequencies count as one.
_TAPER_WIDTH = 1.35


@functools.lru_cache(maxsize=8)
def _taper(length: int) -> Array:
    """Return Tukey's window, which rises over the first quarter and falls over the last."""
    places = (np.arange(length) + 0.5) / length
    rise = np.minimum(1, 4 * np.minimum(places, 1 - places))
    return np.asarray(np.sin(rise * np.pi / 2) ** 2)


@functools.lru_cache(maxsize=8)
def _bands(waves: int) -> Array:
    """Return the bands to try, as columns: where a peak starts and stops, and where its valley does."""
    blocks = []
    width = 1
    while width < waves:
        starts = np.arange(max(_FIRST_WAVE, 2 * width - 1), min(waves, 48 * width), max(1, width // 3))
        stops = np.minimum(starts + width, waves)
        for near, far in ((0.9, 0.55), (0.75, 0.3), (0.6, 0.08)):
            valley_starts = np.maximum(1, (far * starts).astype(int))
            valley_stops = np.maximum(valley_starts + 1, np.rint(near * starts).astype(int))
            blocks.append([starts, stops, valley_starts, valley_stops])
        width = max(width + 1, width * 3 // 2)
    return np.hstack(blocks)


@inlined
def _evidence(peak: float, width: int, valley: float, valley_width: int) -> float:
    """Return the log likelihood ratio for a peak above a valley, as means of exponential variates."""
    if peak < _LEAST_PROMINENCE * valley:
        return 0.0
    pooled = (peak * width + valley * valley_width) / (width + valley_width)
    return (width * math.log(pooled / peak) + valley_width * math.log(pooled / valley)) / _TAPER_WIDTH


@Kernel
def _clearest_band(
    sums: Array, bands: Array, least_share: float, lowest: float, highest: float
) -> tuple[int, float]:
    """Return the band with the most evidence for a peak, and that evidence.

    `sums` has the total power before each wave. The peak must lie between two waves, and what it has above
    its valley must be this share of all the power.
    """
    total = sums[len(sums) - 1] - sums[_FIRST_WAVE - 1]
    clearest = 0
    most = 0.0
    for band in range(bands.shape[1]):
        start = bands[0, band]
        stop = bands[1, band]
        if start < lowest or stop - 1 > highest or sums[stop] - sums[start] < least_share * total:
            continue
        valley_width = bands[3, band] - bands[2, band]
        height = (sums[stop] - sums[start]) / (stop - start)
        valley = (sums[bands[3, band]] - sums[bands[2, band]]) / valley_width
        if (height - valley) * (stop - start) / total >= least_share:
            evidence = _evidence(height, stop - start, valley, valley_width)
            if evidence > most:
                clearest = band
                most = evidence
    return clearest, most


@Kernel
def _peak_centre(power: Array, start: int, stop: int) -> float:
    """Return the centre of the sharp peak that a band lies on, by moving to the mean wave of its power."""
    centre = 0.0
    for _ in range(4):
        moment = total = 0.0
        for wave in range(start, min(stop, len(power))):
            moment += wave * power[wave]
            total += power[wave]
        centre = moment / total
        reach = max(1.2, 0.25 * centre)
        start = max(_FIRST_WAVE - 1, round(centre - reach))
        stop = round(centre + reach) + 1
    return centre


@Kernel
def _broad_centre(power: Array, centre: float) -> float:
    """Return where a wave settles when it moves to the mean wave of the power under a bell around it."""
    start = max(_FIRST_WAVE - 1, int(centre / 3))
    stop = min(len(power), int(3 * centre) + 1)
    for _ in range(6):
        moment = total = 0.0
        for wave in range(start, stop):
            distance = math.log(wave / centre) / _BROAD_WIDTH
            weight = power[wave] * math.exp(-0.5 * distance * distance)
            moment += wave * weight
            total += weight
        centre = moment / total
    return centre


class _Peak(NamedTuple):
    """A band of waves that stands above the valley before it."""

    start: int
    stop: int
    evidence: float


@Kernel
def _centre_and_taper(series: Array, taper: Array, centred: Array, tapered: Array) -> None:
    """Fill in a series less its mean and scaled to reach 1 or −1, and the same times a taper."""
    total = 0.0
    for step in range(len(series)):
        total += series[step]
    mean = total / len(series)
    reach = 0.0
    for step in range(len(series)):
        reach = max(reach, abs(series[step] - mean))
    for step in range(len(series)):
        centred[step] = (series[step] - mean) / reach
        tapered[step] = centred[step] * taper[step]


@Kernel
def _sum_power(waves: Array, power: Array, sums: Array) -> None:
    """Fill in the power of each wave, raised a little so that it has a log, and the total before each."""
    highest = 0.0
    for wave in range(len(waves)):
        power[wave] = waves[wave].real * waves[wave].real + waves[wave].imag * waves[wave].imag
        highest = max(highest, power[wave])
    sums[0] = 0
    for wave in range(len(waves)):
        power[wave] += 1e-12 * highest
        sums[wave + 1] = sums[wave] + power[wave]


class Spectrum:
    """The power of the waves that fit 0, 1, 2 and more times into a series that varies."""

    def __init__(self, series: Array) -> None:
        self.centred = np.empty(len(series))
        tapered = np.empty(len(series))
        _centre_and_taper(series, _taper(len(series)), self.centred, tapered)
        waves = np.fft.rfft(tapered)
        self._power = np.empty(len(waves))
        self._sums = np.empty(len(waves) + 1)
        _sum_power(waves, self._power, self._sums)

    def share_below(self, wave: int) -> float:
        """Return the share of the power that is in slower waves than this."""
        return float(self._sums[wave] / self._sums[-1])

    def _clearest(self, least_share: float, lowest: float = 0.0, highest: float = math.inf) -> _Peak | None:
        """Return the peak with the most evidence between two waves, if it has any to speak of."""
        bands = _bands(len(self._power))
        band, evidence = _clearest_band(self._sums, bands, least_share, lowest, highest)
        if evidence < _LEAST_EVIDENCE:
            return None
        return _Peak(int(bands[0, band]), int(bands[1, band]), evidence)

    def _centre(self, peak: _Peak) -> float:
        return float(_peak_centre(self._power, peak.start, peak.stop))

    def sharp_centre(self, wave: float) -> float | None:
        """Return the centre of the line near `wave`, if one line holds much of the power thereabouts."""
        if wave < _FEWEST_FOR_A_LINE:
            return None
        start = round(0.75 * wave)
        around = self._power[start : round(1.25 * wave) + 1]
        top = int(around.argmax())
        line = np.arange(max(0, top - 1), min(len(around), top + 2))
        if around[line].sum() < _LINE_SHARE * around.sum():
            return None
        return start + float(line @ around[line] / around[line].sum())

    def broad_centre(self, wave: float) -> float:
        """Return the centre of the broad peak near `wave`, by moving to the mean frequency of its power."""
        return float(_broad_centre(self._power, wave))

    def _stands_apart(self, peak: _Peak, wave: float) -> bool:
        """Return whether a valley parts a peak from the faster one at `wave`."""
        middle = (peak.stop - 1 + wave) / 2
        reach = (wave - peak.stop) / 4
        between = self._power[round(middle - reach) : round(middle + reach) + 1]
        width = peak.stop - peak.start
        height = (self._sums[peak.stop] - self._sums[peak.start]) / width
        return _evidence(height, width, between.mean(), len(between)) > _APART_EVIDENCE

    def _harmonic(self, wave: float) -> int:
        """Return which harmonic of a weaker and slower peak the one at `wave` is, or 1."""
        for harmonic in range(_HIGHEST_HARMONIC, 1, -1):
            fundamental = wave / harmonic
            reach = 1.2 + 0.05 * fundamental
            peak = self._clearest(_LEAST_FUNDAMENTAL, fundamental - reach, fundamental + reach)
            if peak is not None and self._stands_apart(peak, wave):
                return harmonic
        return 1

    def slowest_peak(self) -> tuple[float, float] | None:
        """Return the slowest strong peak's wave, and the evidence for a cycle.

        Faster peaks are its harmonics, or ripples on it.
        """
        peak = self._clearest(_LEAST_SHARE)
        if peak is None:
            return None
        wave = self._centre(peak)
        while True:
            slower = self._clearest(_LEAST_SHARE, highest=math.nextafter(0.62 * wave, 0))
            if slower is None or not self._stands_apart(slower, wave):
                return wave / self._harmonic(wave), peak.evidence
            wave = self._centre(slower)
