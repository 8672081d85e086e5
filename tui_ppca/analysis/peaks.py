"""Find the peaks of a spectrum. Noise and trends have none: their power only falls as the frequency rises.

A frequency is given as a `wave`: how many times the cycle fits into the series.
"""

import functools

import numpy as np

from tui_ppca.engine.base import Array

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


def periodogram(centred: Array) -> Array:
    """Return the power of the waves that fit 0, 1, 2 and more times into a series whose mean is 0."""
    return np.asarray(np.abs(np.fft.rfft(centred * _taper(len(centred)))) ** 2)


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


def _evidence(peaks: Array, widths: Array, valleys: Array, valley_widths: Array) -> Array:
    """Return the log likelihood ratio for peaks standing above valleys, as means of exponential variates."""
    pooled = (peaks * widths + valleys * valley_widths) / (widths + valley_widths)
    likelihood = widths * np.log(pooled / peaks) + valley_widths * np.log(pooled / valleys)
    return np.where(peaks < _LEAST_PROMINENCE * valleys, 0, likelihood / _TAPER_WIDTH)


class Spectrum:
    """A series' power, with the evidence for a peak in each band of frequencies."""

    def __init__(self, series: Array) -> None:
        self._power = periodogram(series)
        self._power += 1e-12 * self._power.max()
        sums = np.concatenate([[0], np.cumsum(self._power)])
        self._starts, self._stops, valley_starts, valley_stops = _bands(len(self._power))
        widths = self._stops - self._starts
        valley_widths = valley_stops - valley_starts
        self._heights = (sums[self._stops] - sums[self._starts]) / widths
        valleys = (sums[valley_stops] - sums[valley_starts]) / valley_widths
        self._evidence = _evidence(self._heights, widths, valleys, valley_widths)
        self._shares = (self._heights - valleys) * widths / (sums[-1] - sums[_FIRST_WAVE - 1])

    def _clearest(self, among: Array) -> int | None:
        """Return the band with the most evidence among those marked, if it has any to speak of."""
        evidence = np.where(among, self._evidence, 0)
        band = int(evidence.argmax())
        return band if evidence[band] >= _LEAST_EVIDENCE else None

    def _band_centre(self, band: int) -> float:
        """Return the centre of the sharp peak that a band lies on."""
        waves = np.arange(len(self._power))
        near = slice(self._starts[band], self._stops[band])
        for _ in range(4):
            centre = float(np.average(waves[near], weights=self._power[near]))
            reach = max(1.2, 0.25 * centre)
            near = slice(max(_FIRST_WAVE - 1, round(centre - reach)), round(centre + reach) + 1)
        return centre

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
        return start + float(np.average(line, weights=around[line]))

    def broad_centre(self, wave: float) -> float:
        """Return the centre of the broad peak near `wave`, by moving to the mean frequency of its power."""
        waves = np.arange(max(_FIRST_WAVE - 1, int(wave / 3)), min(len(self._power), int(3 * wave) + 1))
        logs = np.log(waves)
        for _ in range(6):
            weights = self._power[waves] * np.exp(-0.5 * ((logs - np.log(wave)) / _BROAD_WIDTH) ** 2)
            wave = float(weights @ waves / weights.sum())
        return wave

    def _stands_apart(self, band: int, wave: float) -> bool:
        """Return whether a valley parts a band from the faster peak at `wave`."""
        middle = (self._stops[band] - 1 + wave) / 2
        reach = (wave - self._stops[band]) / 4
        between = self._power[round(middle - reach) : round(middle + reach) + 1]
        width = self._stops[band] - self._starts[band]
        evidence = _evidence(self._heights[band], width, between.mean(), np.array(len(between)))
        return bool(evidence > _APART_EVIDENCE)

    def _harmonic(self, wave: float) -> int:
        """Return which harmonic of a weaker and slower peak the one at `wave` is, or 1."""
        for harmonic in range(_HIGHEST_HARMONIC, 1, -1):
            fundamental = wave / harmonic
            reach = 1.2 + 0.05 * fundamental
            is_near = (self._starts >= fundamental - reach) & (self._stops - 1 <= fundamental + reach)
            band = self._clearest(is_near & (self._shares >= _LEAST_FUNDAMENTAL))
            if band is not None and self._stands_apart(band, wave):
                return harmonic
        return 1

    def slowest_peak(self) -> tuple[float, float] | None:
        """Return the slowest strong peak's wave, and the evidence for a cycle.

        Faster peaks are its harmonics, or ripples on it.
        """
        is_strong = self._shares >= _LEAST_SHARE
        band = self._clearest(is_strong)
        if band is None:
            return None
        wave = self._band_centre(band)
        while True:
            slower = self._clearest(is_strong & (self._stops - 1 < 0.62 * wave))
            if slower is None or not self._stands_apart(slower, wave):
                return wave / self._harmonic(wave), float(self._evidence[band])
            wave = self._band_centre(slower)
