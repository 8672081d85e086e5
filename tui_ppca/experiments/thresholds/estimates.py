"""Turn pooled curves into a threshold, with an interval that allows for their bend at early times."""

import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.experiments.thresholds.bends import Curves
from tui_ppca.experiments.thresholds.measured import Measured
from tui_ppca.experiments.thresholds.rounds import ALIVE, NUMBER, Round

# Shorter runs give no threshold, in lifetimes and in the times that a cell takes to recover.
_FEWEST_LIFETIMES = 60
_FEWEST_RECOVERIES = 6
# Fits start at times this far apart, and the last still spans the second factor.
_START_FACTOR = 2
_LEAST_SPAN = 8
# Two fits disagree if they are this many standard errors apart.
_DISAGREEING_ERRORS = 3.5
# The interval holds the chosen fit by the first number of standard errors, and each rival by the second.
_OWN_ERRORS = 2.7
_RIVAL_ERRORS = 1.4
# One rival fit has an early bend, which fades only as time to minus this power.
_SLOW_FADING = 0.5
# Exponents are measured over this last factor of time.
_EXPONENT_SPAN = 32
# No continuous transition is known with exponents outside these.
_PLAUSIBLE_DELTA = (0.02, 1.3)
_PLAUSIBLE_ETA = (-0.6, 1.3)


@dataclass(frozen=True)
class CriticalPoint:
    """Where the curves are straight, and their slopes there: P falls as t^−δ, and N grows as t^η."""

    value: float
    low: float
    high: float
    delta: Measured
    eta: Measured


def is_too_short(own: Round) -> bool:
    """Return whether a round is too short, for the model's rates, to give a threshold."""
    return own.lifetimes < max(_FEWEST_LIFETIMES, _FEWEST_RECOVERIES * own.recovery)


def _earliest_start(own: Round) -> float:
    """Return the lifetimes that any fit leaves out. Longer runs can afford to leave out more."""
    return float(min(3.6 * own.lifetimes**0.25, own.lifetimes / _LEAST_SPAN))


def fit_starts(own: Round) -> list[float]:
    """Return the times from which to fit runs of this round's length, in lifetimes."""
    starts = [max(_earliest_start(own), min(own.recovery, own.lifetimes / _FEWEST_RECOVERIES))]
    while starts[-1] * _START_FACTOR * _LEAST_SPAN <= own.lifetimes:
        starts.append(starts[-1] * _START_FACTOR)
    return starts


def _is_sound(curves: Curves, start: float, later_starts: list[float]) -> bool:
    """Return whether the fit from a start agrees with the later ones, and its two curves with each other."""
    own = curves.straight_at(start)
    chance, number = (curves.straight_at(start, mixture) for mixture in np.eye(2))
    differences = [chance - number, *(own - curves.straight_at(later) for later in later_starts)]
    return all(difference.is_within(_DISAGREEING_ERRORS) for difference in differences)


def _interval(curves: Curves, starts: list[float], chosen: int) -> tuple[float, float]:
    """Return an interval around one fit, which also holds a later one and one with a slow early bend."""
    fit = curves.straight_at(starts[chosen])
    # Where a strong early bend has put the start off, as much of it may be left as that has taken away.
    earlier = curves.straight_at(max(_earliest_start(curves.last), starts[chosen] / _START_FACTOR))
    reach = _OWN_ERRORS * fit.error + abs(fit.value - earlier.value)
    ends = [fit.value - reach, fit.value + reach]
    rivals = [curves.straight_at(starts[chosen] / _START_FACTOR, fading=_SLOW_FADING)]
    if chosen + 1 < len(starts):
        rivals.append(curves.straight_at(starts[chosen + 1]))
    for rival in rivals:
        ends += [rival.value - _RIVAL_ERRORS * rival.error, rival.value + _RIVAL_ERRORS * rival.error]
    return min(ends), max(ends)


def critical_point(curves: Curves) -> CriticalPoint | None:
    """Return the threshold by the earliest sound fit, or None if the curves are no powers of time."""
    starts = fit_starts(curves.last)
    sound = (index for index in range(len(starts)) if _is_sound(curves, starts[index], starts[index + 1 :]))
    chosen = next(sound, None)
    if chosen is None:
        return None
    fit = curves.straight_at(starts[chosen])
    # Reweighting cannot be trusted much beyond the window.
    if not abs(fit.value - curves.last.value) < 2 * curves.last.window < math.inf:
        return None
    start = max(starts[chosen], curves.last.lifetimes / _EXPONENT_SPAN)
    fall = curves.exponent(ALIVE, start, fit)
    delta = Measured(-fall.value, fall.parts)
    eta = curves.exponent(NUMBER, start, fit)
    for exponent, (least, most) in ((delta, _PLAUSIBLE_DELTA), (eta, _PLAUSIBLE_ETA)):
        if not least < exponent.value < most:
            return None
    return CriticalPoint(fit.value, *_interval(curves, starts, chosen), delta, eta)
