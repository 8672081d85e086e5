"""A change of fate among the decay curves of full lattices, and the threshold that it holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.experiments.thresholds.decay import CRITICAL_EXPONENT, LEVEL, STEEP, SURE, Decay

# An exponential decay steepens by this share of its exponent, and a power of time by none.
_EXPONENTIAL = 2 / 3
# Exponents curve upwards, so a straight line between two is followed for this share of the way at most.
_MOST_INTERPOLATED = 0.6


def _is_power_of_time(curve: Decay) -> bool:
    """Return whether a curve is more like a power of time than an exponential, and surely no exponential."""
    exponent = curve.exponent
    exponential_bend = _EXPONENTIAL * exponent.value
    return (
        LEVEL < exponent.value < STEEP
        and exponent.error < LEVEL / 2
        and -CRITICAL_EXPONENT < curve.bend.value < exponential_bend / 2
        and curve.bend.value + SURE * curve.bend.error < exponential_bend
    )


def _edge(sure: Decay, unsure: Decay, spare: float, short: float) -> float:
    """Return a value between a curve that passes a test with something to spare and one that falls short."""
    if not (0 < short < math.inf and spare < math.inf):
        return sure.value
    share = min(spare / (spare + short), _MOST_INTERPOLATED)
    return sure.value + share * (unsure.value - sure.value)


@dataclass(frozen=True)
class Bracket:
    """Neighbouring curves, from one that lasts to one that dies, with unclear ones between."""

    curves: Sequence[Decay]

    @property
    def span(self) -> tuple[float, float]:
        """Return the lowest and the highest value."""
        ends = (self.curves[0].value, self.curves[-1].value)
        return min(ends), max(ends)

    @property
    def is_crash(self) -> bool:
        """Return whether another species went first. Some of it would get through on a larger lattice."""
        return bool(self.curves[-1].lost - self.curves[0].lost)

    @property
    def is_critical(self) -> bool:
        """Return whether some curve falls as a power of time."""
        return any(map(_is_power_of_time, self.curves))

    def estimate(self) -> float:
        """Return where the exponent is critical. Sorting the exponents irons out what noise has swapped."""
        values = [curve.value for curve in self.curves]
        exponents = np.nan_to_num([curve.exponent.value for curve in self.curves], posinf=1e3)
        return float(np.interp(CRITICAL_EXPONENT, np.sort(exponents), values))

    def interval(self) -> tuple[float, float]:
        """Return where it surely lasts and where it surely dies, each on the way from an end to the next."""
        lasts, after = self.curves[:2]
        before, dies = self.curves[-2:]
        spare = 0 if lasts.rising else LEVEL - lasts.most
        return (
            _edge(lasts, after, spare, after.most - LEVEL),
            _edge(dies, before, dies.least - STEEP, STEEP - before.least),
        )
