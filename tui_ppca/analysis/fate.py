"""Judge what became of each species in a run. Every sentence about fate and period comes from here."""

import math

import numpy as np

from tui_ppca.analysis import drift
from tui_ppca.analysis.cycles import Cycle, find_cycle
from tui_ppca.analysis.drift import LevelDrift, block_means
from tui_ppca.analysis.outcomes import Course, Fate, Outcome, Trend
from tui_ppca.analysis.peaks import periodogram
from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params

__all__ = ["Course", "Fate", "Outcome", "Trend", "judge", "judge_record", "judge_series", "unbroken"]

FEWEST_STEPS = 54
# A level counts as settled only in a run that is this many of the model's time scales long.
FEWEST_TIME_SCALES = 10
# As shares of a level: rounding, and a change too small to matter.
_ROUNDING = 1e-9
_NEGLIGIBLE = 0.005
# If every species has a shorter time scale than this, a whole cycle may pass between two steps.
_TOO_FAST = 0.05
# So few cells can stand still for long by chance.
_FEW_CELLS = 10
# A record is too short to judge if its three slowest waves hold this share of its power.
_MOST_SLOW_POWER = 0.65


def judge(densities: Array, model: Model, params: Params, area: int | None = None) -> Outcome:
    """Judge the [step, species] densities since a run began, or since its parameters last changed.

    `area` is the number of cells in a lattice, and None for a theory.
    """
    scales = model.time_scales(params).by_species
    absorbed = area is not None and model.extinction.absorbed(params, densities[-1])
    doomed = model.extinction.doomed(params, densities[-1])
    may_alias = max(scales) < _TOO_FAST and not model.uses_time
    courses = []
    for species, series in enumerate(np.ascontiguousarray(densities.T, float)):
        course = judge_series(series, scales[species], area=area, absorbed=absorbed)
        if species in doomed and course.fate is not Fate.DIED_OUT:
            course = Course(Fate.CHANGING, course.mean, course.spread, Trend.VANISHING)
        elif course.cycle is not None and may_alias:
            course = Course(Fate.UNCLEAR, course.mean, course.spread)
        courses.append(course)
    return Outcome(tuple(courses))


def judge_record(
    record: Array, model: Model, params: Params, area: int | None = None, since: float = 0
) -> Outcome:
    """Judge rows of time and densities from `since` on, as `judge` does."""
    first = min(int(np.searchsorted(record[:, 0], since)), len(record) - 1)
    return judge(unbroken(record[first:])[:, 1:], model, params, area)


def unbroken(record: Array) -> Array:
    """Return the last rows of a record that are one step apart. Older ones are only a sample."""
    gaps = np.flatnonzero(np.diff(record[:, 0]) != 1)
    if len(gaps):
        return record[gaps[-1] + 1 :]
    return record


def judge_series(
    series: Array, time_scale: float = 1.0, *, area: int | None = None, absorbed: bool = False
) -> Course:
    """Judge one species by the later two thirds of its densities, or the last third if it settled late.

    `absorbed` says that the density can never change again.
    """
    if _has_died_out(series, absorbed):
        return Course(Fate.DIED_OUT, 0.0, 0.0)
    if absorbed or _stands_still(series, time_scale, area):
        return Course(Fate.SETTLED, float(series[-1]), 0.0)
    later = series[len(series) // 3 :]
    if len(series) < FEWEST_STEPS:
        return _course(Fate.UNCLEAR, later)
    course = _judge_stretch(later, area)
    if course.fate in (Fate.CHANGING, Fate.UNCLEAR):
        course = _look_again(course, later, area)
    if course.fate is Fate.SETTLED and len(series) < FEWEST_TIME_SCALES * time_scale:
        return _course(Fate.UNCLEAR, later)
    return course


def _course(fate: Fate, stretch: Array, trend: Trend | None = None, cycle: Cycle | None = None) -> Course:
    return Course(fate, float(stretch.mean()), float(stretch.std()), trend, cycle)


def _has_died_out(series: Array, absorbed: bool) -> bool:
    """Return whether the species is absent, and for far longer than it has ever been before."""
    if series[-1] != 0:
        # A theory's density only approaches 0.
        last_third = series[len(series) * 2 // 3 :]
        return bool(0 < series[-1] < _ROUNDING * series.max() and series[-1] <= last_third.min())
    present = np.flatnonzero(series)
    if absorbed or len(present) < 2:
        return True
    longest_absence = np.diff(present).max() - 1
    return bool(len(series) - 1 - present[-1] > 3 * longest_absence)


def _stands_still(series: Array, time_scale: float, area: int | None) -> bool:
    """Return whether the last steps are all the same, and too many for that to be chance."""
    steps = max(len(series) / 10, FEWEST_STEPS / 3, FEWEST_TIME_SCALES * time_scale)
    if area is not None and series[-1] * area < _FEW_CELLS:
        steps = max(steps, len(series) * 2 / 3)
    if steps > len(series):
        return False
    return bool(np.ptp(series[-math.ceil(steps) :]) <= _ROUNDING * abs(series[-1]))


def _look_again(course: Course, stretch: Array, area: int | None) -> Course:
    """Return what the second half of a stretch shows, if the first half only held the end of a transient."""
    early, late = np.array_split(stretch, 2)
    if course.trend is Trend.VANISHING or np.ptp(late) == 0:
        return course
    again = _judge_stretch(late, area)
    if again.fate is Fate.SETTLED:
        # A steady drift is lost in the noise of a shorter stretch, so the drift must really have stopped.
        before = LevelDrift.of(block_means(early, drift.BLOCKS))
        after = LevelDrift.of(block_means(late, drift.BLOCKS))
        has_stopped = abs(after.change) + 2 * after.error < abs(before.change) / 3
        has_calmed = late.std() < early.std() / 4
        return again if has_stopped or has_calmed else course
    if again.fate is Fate.CYCLES and course.cycle is not None:
        # Likewise, noise can hide that the swings are still changing.
        return again if again.cycle and again.cycle.is_clean else course
    return again if again.fate is Fate.CYCLES or again.trend is Trend.VANISHING else course


def _judge_stretch(stretch: Array, area: int | None) -> Course:
    """Judge a stretch as a whole: by its cycle if it has one, and otherwise by its drift."""
    if np.ptp(stretch) <= _ROUNDING * abs(stretch[-1]):
        return _course(Fate.SETTLED, stretch)
    cycle = find_cycle(stretch)
    if cycle is not None and cycle.is_clear:
        return _judge_swings(stretch, cycle)
    levels = block_means(stretch, drift.BLOCKS)
    if _is_vanishing(levels):
        return _course(Fate.CHANGING, stretch, Trend.VANISHING)
    change = LevelDrift.of(levels)
    if change.strength >= drift.CLEAR:
        if _has_arrived(levels):
            return _course(Fate.SETTLED, stretch)
        return _course(Fate.CHANGING, stretch, Trend.RISING if change.change > 0 else Trend.FALLING)
    if stretch.std() < _NEGLIGIBLE * stretch.mean() and change.strength < drift.POSSIBLE:
        return _course(Fate.SETTLED, stretch)
    if cycle is not None or change.strength >= drift.POSSIBLE or not _is_steady_noise(stretch, levels):
        return _course(Fate.UNCLEAR, stretch)
    return _course(Fate.SETTLED, stretch)


def _judge_swings(stretch: Array, cycle: Cycle) -> Course:
    """Judge a stretch that has a cycle, by whether its swings keep their size."""
    swings = _swings(stretch, cycle.period)
    logs = np.log(swings + 1e-300)
    change = LevelDrift.of(logs)
    if cycle.is_clean:
        is_changing = change.strength > drift.CLEAR and abs(change.change) > 0.05
    else:
        # The swings of a noisy cycle wax and wane by themselves.
        is_changing = change.strength > 1.5 * drift.CLEAR and abs(change.change) > 0.4
    if not is_changing:
        return _course(Fate.CYCLES, stretch, cycle=cycle)
    if change.change > 0:
        return _course(Fate.CHANGING, stretch, Trend.GROWING, cycle)
    if _is_vanishing(block_means(stretch, 6)):
        return _course(Fate.CHANGING, stretch, Trend.VANISHING)
    if swings[-1] < _NEGLIGIBLE / 10 * stretch.mean():
        return _course(Fate.SETTLED, stretch)
    return _course(Fate.CHANGING, stretch, Trend.DAMPED, cycle)


def _swings(stretch: Array, period: float) -> Array:
    """Return the standard deviation within each of some windows along the stretch, a whole period long."""
    count = int(min(drift.BLOCKS, max(8, len(stretch) / period)))
    length = round(period * max(1, len(stretch) / count // period))
    starts = np.linspace(0, len(stretch) - length, count).astype(int)
    return np.asarray(stretch[starts[:, None] + np.arange(length)].std(axis=1))


def _is_vanishing(levels: Array) -> bool:
    """Return whether levels fall by a steady factor, which leads to 0, and not towards a floor."""
    if levels.min() <= 0:
        return False
    change = LevelDrift.of(np.log(levels))
    if change.change > -0.2 or change.strength < drift.CLEAR:
        return False
    first, second, third = block_means(np.log(levels), 3)
    early = first - second
    late = second - third
    doubt = 2 * change.noise * math.sqrt(18 / len(levels))
    if change.change < -1.5:
        return bool(late > 0.8 * early - min(doubt, 0.3 * early))
    # After a small fall, only the exact shape of the curve can tell.
    return bool(abs(early - late) + doubt < early * late / 3)


def _has_arrived(levels: Array) -> bool:
    """Return whether a drift has slowed down, with next to nothing left of it."""
    first, second, third = block_means(levels, 3)
    end = drift.limit(first, second, third)
    return end is not None and abs(end - second) < _NEGLIGIBLE * abs(end)


def _is_steady_noise(stretch: Array, levels: Array) -> bool:
    """Return whether a stretch with no cycle and no drift is alike throughout, and long enough to say so."""
    breaks_off = abs(levels[-1] - levels[:-2].mean()) > 5 * levels[:-2].std()
    calmer, wilder = sorted(half.std() for half in np.array_split(stretch, 2))
    if breaks_off or wilder > 3 * calmer:
        return False
    power = periodogram(stretch - stretch.mean())
    return bool(power[:4].sum() < _MOST_SLOW_POWER * power.sum())
