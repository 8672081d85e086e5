"""Judge the mean of a level, which differs from a share of the cells in two ways.

It has no noise of counting, so the faintest ripple or beat would pass every test against noise. And it has no
bounds, so it can crash by many powers of ten and come back, or grow for ever.
"""

import math
from dataclasses import replace

import numpy as np

from tui_ppca.analysis.courses import FEWEST_STEPS, judge_series, rounding_of
from tui_ppca.analysis.drift import block_means, extent, levels_and_swings, mean_and_deviation
from tui_ppca.analysis.outcomes import Course, Fate, Trend
from tui_ppca.engine.base import Array

# As shares of the mean: the standard deviation of swings that count for nothing, and a flat curve's extent.
_RIPPLE = 0.002
_FLAT = 0.01
# A level grows without limit once it is so many times all that it was before it began to rise.
_RUNAWAY = 1e12
# The latest steps, over which a rise or a fall must still go on, are at least so many.
_LATEST_STEPS = 9
# A lattice's swings must have halved or doubled, since its waves beat against each other.
_LEAST_SWING_FACTOR = 2


def judge_mean_level(series: Array, time_scale: float, is_lattice: bool) -> Course:
    """Judge one level by its means, on a lattice or in a theory, as `judge_series` judges a density."""
    later = series[len(series) // 3 :]
    if grows_without_limit(series):
        mean, spread = mean_and_deviation(later)
        return Course(Fate.CHANGING, mean, spread, Trend.UNBOUNDED)
    course = judge_series(series, time_scale)
    if course.fate is Fate.DYING_OUT and not _keeps_falling(series):
        return _in_doubt(Course(Fate.TOO_EARLY, *mean_and_deviation(later)), series)
    if len(series) < FEWEST_STEPS or course.fate is Fate.DYING_OUT:
        return course
    # A theory's swings that grow show that it is unstable, however small they are.
    if course.trend is Trend.GROWING and not is_lattice:
        return course
    swings = block_means(levels_and_swings(later, course.period)[1], 4)
    has_swing_trend = course.trend in (Trend.DAMPED, Trend.GROWING)
    if math.exp(swings[-1]) < _RIPPLE * abs(course.mean):
        course = replace(course, cycle=None)
        is_open = has_swing_trend or (course.fate is Fate.TOO_EARLY and not course.shortfall)
        if is_open and extent(later[len(later) // 2 :]) < _FLAT * abs(course.mean):
            return Course(Fate.STEADY, course.mean, course.spread)
    if has_swing_trend and is_lattice and not _bears_out(swings, course.trend):
        return _in_doubt(course, series)
    return course


def grows_without_limit(series: Array) -> bool:
    """Return whether a series has risen at every step to far beyond its past, and is not slowing down."""
    if len(series) <= _LATEST_STEPS or not series[-1] > _RUNAWAY:
        return False
    pauses = np.flatnonzero(series[1:] <= series[:-1])
    began = int(pauses[-1]) + 1 if len(pauses) else 0
    latest = series[-_LATEST_STEPS:]
    if began > len(series) - _LATEST_STEPS or latest[0] <= 0:
        return False
    rates = np.diff(np.log(latest))
    return bool(series[-1] / _RUNAWAY > series[: began + 1].max() and rates[-1] > 0.99 * rates[0])


def _keeps_falling(series: Array) -> bool:
    """Return whether a level has stayed at next to nothing, or still falls at half its earlier rate."""
    sizes = np.abs(series)
    steps = max(_LATEST_STEPS, len(sizes) // 18)
    if len(sizes) < 2 * steps:
        return False
    last = sizes[-steps:].max()
    if last <= rounding_of(sizes):
        return True
    later = sizes[len(sizes) // 3 :]
    first = later[:steps].max()
    if last >= first:
        return False
    usual_factor = (last / first) ** (steps / (len(later) - steps))
    return bool(last < math.sqrt(usual_factor) * sizes[-2 * steps : -steps].max())


def _bears_out(swings: Array, trend: Trend | None) -> bool:
    """Return whether the logs of the swings' sizes follow a trend from each to the next, and far enough."""
    moves = np.diff(swings) * (1 if trend is Trend.GROWING else -1)
    return bool(moves.min() > 0.1 * moves.sum() and moves.sum() > math.log(_LEAST_SWING_FACTOR))


def _in_doubt(course: Course, series: Array) -> Course:
    """Return a course whose fate the series cannot tell yet."""
    shortfall = max(0, FEWEST_STEPS - len(series))
    return replace(
        course, fate=Fate.TOO_EARLY, trend=None, wait=shortfall or len(series), shortfall=shortfall
    )
