"""Judge one series: whether its level and the size of its swings have stopped drifting.

Whether the swings are a cycle is a question of its own. A clear cycle only sets the windows in which the
level and the swings are measured, and doubt about one changes nothing.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from tui_ppca.analysis.cycles import find_cycle
from tui_ppca.analysis.drift import (
    Drift,
    block_means,
    breaks_off,
    extent,
    extremes,
    levels_and_swings,
    limit,
    mean_and_deviation,
)
from tui_ppca.analysis.outcomes import Course, Fate, Trend
from tui_ppca.analysis.peaks import Spectrum
from tui_ppca.engine.base import Array

FEWEST_STEPS = 54
# A level counts as steady only in a run that is this many of the model's time scales long.
FEWEST_TIME_SCALES = 10
# As shares of a level: rounding, swings too small to matter, and a remaining drift too small to matter.
_ROUNDING = 1e-9
_STILL = 0.0005
_NEGLIGIBLE = 0.005
# So few cells can stand still for long by chance.
_FEW_CELLS = 10
# Unless it repeats itself, a stretch is too short to judge if it crosses its mean fewer times than this, or
# if its three slowest waves hold this share of its power.
_FEWEST_CROSSINGS = 11
_MOST_SLOW_POWER = 0.65

# Each test of a drift is a pair: its standard errors, and its size. The size of a drift of the level is in
# standard deviations of the series, and that of the swings is in their log. A clear drift is a change, and
# a possible one needs more steps. So does a lasting one, which is measured over a longer stretch.
_CLEAR_LEVEL = (5.0, 0.1)
_POSSIBLE_LEVEL = (3.8, 0.1)
_LASTING_LEVEL = (3.0, 0.3)
# Swings that noise keeps going wax and wane by themselves, which those of a clean cycle do not.
_CLEAR_SWINGS = (7.0, 0.3)
_CLEAR_CLEAN_SWINGS = (5.0, 0.05)
_POSSIBLE_SWINGS = (5.5, 0.15)
_LASTING_SWINGS = (4.0, 0.2)


def judge_series(series: Array, time_scale: float = 1.0, cells: int | None = None) -> Course:
    """Judge one species by the later two thirds of its densities, or the last third if it settled late.

    `cells` is the number of cells, if the densities are counts of them. A series alone cannot show that a
    species has died out, so that is never the answer.
    """
    series = np.require(series, float, ["C", "W"])
    if cells is None and _has_faded(series):
        return Course(Fate.DYING_OUT, 0.0, 0.0)
    if _stands_still(series, time_scale, cells):
        return Course(Fate.STEADY, float(series[-1]), 0.0)
    later = series[len(series) // 3 :]
    if len(series) < FEWEST_STEPS:
        course = Course(Fate.TOO_EARLY, *mean_and_deviation(later))
    else:
        course = _judge_stretch(later)
        if course.fate is Fate.STEADY and _may_still_drift(series, course):
            course = replace(course, fate=Fate.TOO_EARLY)
        elif course.fate in (Fate.CHANGING, Fate.TOO_EARLY):
            course = _look_again(course, later)
        if course.fate is Fate.STEADY and _may_be_power_law(series, course):
            course = replace(course, fate=Fate.TOO_EARLY)
        if course.fate is Fate.DYING_OUT and _has_been_lower(series):
            course = replace(course, fate=Fate.CHANGING, trend=Trend.FALLING)
    missing = math.ceil(max(FEWEST_STEPS, FEWEST_TIME_SCALES * time_scale)) - len(series)
    if course.fate is Fate.STEADY and missing > 0:
        return replace(course, fate=Fate.TOO_EARLY, wait=missing, shortfall=missing)
    if course.fate is Fate.TOO_EARLY:
        # Twice as many steps bring a drift 2.8 times as far out of the noise.
        return replace(course, wait=max(missing, course.wait or len(series)), shortfall=max(0, missing))
    return course


def _parts(series: Array, count: int) -> list[Array]:
    """Return a series in so many parts. The first ones are a step longer if they cannot all be equal."""
    length, longer = divmod(len(series), count)
    ends = [part * length + min(part, longer) for part in range(count + 1)]
    return [series[start:stop] for start, stop in itertools.pairwise(ends)]


def rounding_of(sizes: Array) -> float:
    """Return the size below which a series of sizes is 0 but for rounding."""
    return _ROUNDING * min(1.0, float(sizes.max()))


def _has_faded(series: Array) -> bool:
    """Return whether a density is 0 but for rounding, and for far longer than it has ever been before."""
    sizes = np.abs(series)
    present = np.flatnonzero(sizes > rounding_of(sizes))
    if not len(present):
        return len(series) >= FEWEST_STEPS
    since = sizes[present[-1] + 1 :]
    longest_absence = np.diff(present).max(initial=1) - 1
    return bool(len(since) > 3 * longest_absence and sizes[-1] <= since.min())


def _stands_still(series: Array, time_scale: float, cells: int | None) -> bool:
    """Return whether the last steps are all the same, and too many for that to be chance."""
    steps = max(len(series) / 10, FEWEST_STEPS / 3, FEWEST_TIME_SCALES * time_scale)
    if cells is not None and series[-1] * cells < _FEW_CELLS:
        steps = max(steps, len(series) * 2 / 3)
    if steps > len(series):
        return False
    return bool(extent(series[-math.ceil(steps) :]) <= _ROUNDING * abs(series[-1]))


def _judge_stretch(stretch: Array) -> Course:
    """Judge a stretch as a whole, by the drift of its level and of its swings."""
    steady = Course(Fate.STEADY, *mean_and_deviation(stretch))
    if extent(stretch) <= _ROUNDING * abs(stretch[-1]):
        return steady
    spectrum = Spectrum(stretch)
    cycle = find_cycle(spectrum)
    if cycle is not None and cycle.is_clear:
        steady = replace(steady, cycle=cycle)
    levels, swings = levels_and_swings(stretch, steady.period)
    if _is_vanishing(levels):
        return replace(steady, fate=Fate.DYING_OUT, cycle=None)
    level = Drift.of(levels)
    errors, size = _CLEAR_LEVEL
    level_drifts = level.exceeds(errors, size * steady.spread)
    swing_trend = _swing_trend(swings, steady)
    scale = abs(steady.mean)
    is_still = math.exp(swings[-1]) < _STILL * scale and swing_trend is not Trend.GROWING
    if is_still and (_has_arrived(levels) if level_drifts else extent(levels) < _NEGLIGIBLE * scale):
        return replace(steady, cycle=None) if swing_trend else steady
    if level_drifts and not (swing_trend and steady.cycle) and not _has_arrived(levels):
        return replace(steady, fate=Fate.CHANGING, trend=Trend.RISING if level.change > 0 else Trend.FALLING)
    if swing_trend:
        return replace(steady, fate=Fate.CHANGING, trend=swing_trend)
    if _is_too_short(stretch, spectrum, steady):
        # Wait until the run is three times as long.
        return replace(steady, fate=Fate.TOO_EARLY, wait=3 * len(stretch))
    if _is_in_doubt(stretch, levels, swings, steady):
        return replace(steady, fate=Fate.TOO_EARLY)
    return steady


def _has_arrived(levels: Array) -> bool:
    """Return whether a drift has slowed down, with next to nothing left of it."""
    first, second, third = block_means(levels, 3)
    end = limit(first, second, third)
    return end is not None and abs(end - second) < _NEGLIGIBLE * abs(end)


def _swing_trend(swings: Array, course: Course) -> Trend | None:
    """Return which way the size of the swings clearly drifts, if it does."""
    drift = Drift.of(swings)
    is_clean = course.cycle is not None and course.cycle.is_clean
    if not drift.exceeds(*(_CLEAR_CLEAN_SWINGS if is_clean else _CLEAR_SWINGS)):
        return None
    return Trend.GROWING if drift.change > 0 else Trend.DAMPED


def _is_in_doubt(stretch: Array, levels: Array, swings: Array, course: Course) -> bool:
    """Return whether a stretch with no clear drift may have one, or ends unlike it began."""
    errors, size = _POSSIBLE_LEVEL
    if Drift.of(levels).exceeds(errors, size * course.spread) or Drift.of(swings).exceeds(*_POSSIBLE_SWINGS):
        return True
    calmer, wilder = sorted(mean_and_deviation(half)[1] for half in _parts(stretch, 2))
    return bool(wilder > 2.3 * calmer) or breaks_off(levels, course.spread) or breaks_off(swings, 1.0)


def _is_too_short(stretch: Array, spectrum: Spectrum, course: Course) -> bool:
    """Return whether a stretch holds too few swings to tell a drift from them."""
    if course.cycle is not None and course.cycle.is_clean:
        return False
    is_above = stretch > course.mean
    if np.count_nonzero(is_above[1:] != is_above[:-1]) < _FEWEST_CROSSINGS:
        return True
    return course.cycle is None and spectrum.share_below(4) > _MOST_SLOW_POWER


def _may_still_drift(series: Array, course: Course) -> bool:
    """Return whether the later eight ninths of a series show a drift that goes on in the later two thirds.

    A drift stands further out of the noise over the longer stretch.
    """
    if extent(series[-len(series) // 18 :]) < _NEGLIGIBLE * abs(course.mean):
        return False
    late_levels, late_swings = levels_and_swings(series[len(series) // 3 :], course.period)
    levels, swings = levels_and_swings(series[len(series) // 9 :], course.period)
    level = Drift.of(levels)
    errors, size = _LASTING_LEVEL
    if level.exceeds(errors, size * course.spread) and Drift.of(late_levels).continues(level):
        return True
    swing = Drift.of(swings)
    if not swing.exceeds(*_LASTING_SWINGS):
        return False
    # Swings that only wax and wane seldom move one way from each quarter to the next.
    moves = np.diff([quarter.mean() for quarter in _parts(swings, 4)]) * np.sign(swing.change)
    is_even = moves.min() > 0.05 * moves.sum()
    return bool(is_even and Drift.of(late_swings).continues(swing))


def _may_be_power_law(series: Array, course: Course) -> bool:
    """Return whether a noisy level has been falling as a power of time, as it does at a threshold.

    Such a level falls by the same factor each time that the run gets three times as long, and it can stand
    still between by chance. So the last such fall must be well short of the one before, even with the noise.
    """
    if course.cycle is not None or course.spread <= 0.04 * course.mean:
        return False
    stages = [series[len(series) // (3 * part) : len(series) // part + 1] for part in (27, 9, 3, 1)]
    means = [mean_and_deviation(stage)[0] for stage in stages]
    if min(means) <= 0:
        return False
    first, second, third = (math.log(before / after) for before, after in itertools.pairwise(means))
    was_falling = first > 0.15 and second > max(0.15, first / 2)
    return bool(was_falling and third + 1.5 * course.spread / course.mean > 0.6 * min(first, second))


def _has_been_lower(series: Array) -> bool:
    """Return whether a species has come back before, from a crash to below its present density."""
    has_crashed = series < np.maximum.accumulate(series) / 2
    comes_back = series < np.maximum.accumulate(series[::-1])[::-1] / 10
    return bool((series[has_crashed & comes_back] < series[-1]).any())


def _look_again(course: Course, stretch: Array) -> Course:
    """Return what the second half of a stretch shows, if the first half only held the end of a transient."""
    early, late = _parts(stretch, 2)
    if extent(late) == 0:
        return course
    again = _judge_stretch(late)
    if again.fate is Fate.DYING_OUT:
        return again
    course = replace(course, cycle=course.cycle or again.cycle)
    if again.fate is not Fate.STEADY:
        return course
    # A drift that goes on is lost in the noise of a shorter stretch, so it must really have stopped.
    measure = 1 if course.trend in (Trend.DAMPED, Trend.GROWING) else 0
    before = Drift.of(levels_and_swings(early, again.period)[measure])
    after = Drift.of(levels_and_swings(late, again.period)[measure])
    has_calmed = late.std() < early.std() / 8 and measure == 0
    return again if after.is_within(before.change / 5) or has_calmed else course


def _is_vanishing(levels: Array) -> bool:
    """Return whether levels fall by a steady factor, which leads to 0, and not towards a floor or a turn."""
    if extremes(levels)[0] <= 0:
        return False
    logs = np.log(levels)
    drift = Drift.of(logs)
    if drift.change > 0 or not drift.exceeds(5.5, 0.2):
        return False
    first, second, third = block_means(logs, 3)
    early = first - second
    late = second - third
    doubt = 2 * drift.noise * math.sqrt(18 / len(levels))
    falls = -np.diff(block_means(logs, 4))
    if falls[0] - falls[-1] > 3 * doubt:
        # The fall is slowing down, and must not be about to turn.
        last_fall = limit(*falls)
        if last_fall is None or last_fall < falls[-1] / 2:
            return False
    if drift.change < -1.5:
        return bool(late > 0.8 * early - min(doubt, 0.3 * early))
    # After a small fall, only the exact shape of the curve can tell.
    return bool(abs(early - late) + doubt < early * late / 3)
