"""Judge what has become of a run. Every sentence about fate and period comes from here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tui_ppca.analysis.courses import FEWEST_STEPS, judge_series
from tui_ppca.analysis.drift import block_means
from tui_ppca.analysis.mean_levels import judge_mean_level
from tui_ppca.analysis.outcomes import Course, Fate, Outcome, Trend
from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.run import Run

__all__ = ["Course", "Fate", "Outcome", "Trend", "judge", "judge_record", "judge_run", "judge_series"]

# If every species has a shorter time scale than this, a whole cycle may pass between two steps.
_TOO_FAST = 0.05
# A species is on the move if it changes by this share within the last third of the run.
_MOVING = 0.1


def judge_run(run: Run) -> Outcome:
    """Judge a lattice by its steps since its parameters last changed. Under a ramp, it is changing."""
    since = run.changes[-1].time if run.changes else 0
    if not run.ramps:
        return judge_record(run.record(), run.model, run.params, run.area, since, run.died_out)
    courses = [Course(Fate.CHANGING, density, 0.0) for density in run.densities.tolist()]
    return Outcome(_with_deaths(courses, run.died_out))


def judge_record(
    record: Array,
    model: Model,
    params: Params,
    area: int | None = None,
    since: float = 0,
    died_out: Mapping[int, int] | None = None,
) -> Outcome:
    """Judge rows of time and densities after the step `since`, as `judge` does.

    A long record has only an even sample of its older steps. The fate is then that of such a sample of all
    its steps, so that a slow drift shows, and the period is that of the latest steps.
    """
    if died_out is None:
        died_out = _lost(record[:, 1:], model, params)
    first = min(int(np.searchsorted(record[:, 0], since, "right")), len(record) - 1)
    rows = record[first:]
    latest = unbroken(rows)
    outcome = judge(latest[:, 1:], model, params, area, died_out)
    if len(latest) == len(rows):
        return outcome
    times = rows[:, 0]
    stride = int(np.diff(times).max())
    sample = rows[
        np.searchsorted(times, np.arange(times[-1] // stride * stride, times[0] - 1, -stride)[::-1])
    ]
    whole = judge(sample[:, 1:], model, params, area, died_out, stride)
    pairs = zip(whole.courses, outcome.courses, strict=True)
    return Outcome(tuple(_combined(sampled, recent) for sampled, recent in pairs))


def _combined(sampled: Course, recent: Course) -> Course:
    """Return a species' course in a long run, from those of an even sample and of the latest steps."""
    # A sample of a clean cycle can beat slowly against it, which would look like a drift.
    is_clean = recent.cycle is not None and recent.cycle.is_clean
    if recent.fate is Fate.DYING_OUT or recent.trend is Trend.UNBOUNDED or is_clean:
        return recent
    return replace(sampled, cycle=recent.cycle)


def judge(
    densities: Array,
    model: Model,
    params: Params,
    area: int | None = None,
    died_out: Mapping[int, int] | None = None,
    stride: int = 1,
) -> Outcome:
    """Judge the [step, species] densities since a run began, or since its parameters last changed.

    `area` is the number of cells in a lattice, and None for a theory. `died_out` is that of the run, and is
    found from the densities if it is not given. The rows are `stride` steps apart.
    """
    scales = model.time_scales(params).by_species
    absorbed = area is not None and model.extinction.absorbed(params, densities[-1])
    are_counts = list(map(model.lattice.is_counted, model.lattice.species(params)))
    all_series = np.ascontiguousarray(densities.T, float)
    if absorbed:
        courses = [Course(Fate.STEADY, density, 0.0) for density in densities[-1].tolist()]
    else:
        courses = []
        for series, scale, is_count in zip(all_series, scales, are_counts, strict=True):
            if is_count:
                course = judge_series(series, scale / stride, area)
            else:
                course = judge_mean_level(series, scale / stride, area is not None)
            if course.wait:
                course = replace(course, wait=course.wait * stride, shortfall=course.shortfall * stride)
            courses.append(course)
    # A fall by a steady factor leads to 0 only while the rules and the other species stay as they are.
    is_upset = any(map(_is_moving, courses, all_series))
    for species, course in enumerate(courses):
        if course.fate is Fate.DYING_OUT and (is_upset or (model.uses_time and not course.is_gone)):
            courses[species] = replace(course, fate=Fate.CHANGING, trend=Trend.FALLING)
    if max(scales) < _TOO_FAST and not model.uses_time:
        courses = [replace(course, cycle=None) for course in courses]
    for species in model.extinction.doomed(params, densities[-1]):
        courses[species] = replace(
            courses[species], fate=Fate.DYING_OUT, trend=None, cycle=None, wait=0, shortfall=0
        )
    if died_out is None:
        died_out = _lost(densities, model, params)
    return Outcome(_with_deaths(courses, died_out))


def _is_moving(course: Course, series: Array) -> bool:
    """Return whether a species is moving enough to turn the fall of another, as in a swing of both."""
    if course.fate not in (Fate.CHANGING, Fate.TOO_EARLY) or len(series) < FEWEST_STEPS:
        return False
    if course.trend is Trend.UNBOUNDED:
        return True
    levels = block_means(series[len(series) * 2 // 3 :], 4)
    return bool(np.ptp(levels) > _MOVING * levels.min())


def _lost(densities: Array, model: Model, params: Params) -> dict[int, int]:
    """Return for each species that has died out the row from which it has been absent."""
    lost = model.extinction.lost(params, densities[-1])
    return {species: len(np.trim_zeros(densities[:, species], "b")) for species in lost}


def _with_deaths(courses: Sequence[Course], died_out: Mapping[int, int]) -> tuple[Course, ...]:
    """Return the courses with the species that have died out. One absent since step 0 was never there."""
    return tuple(
        Course(Fate.DIED_OUT, 0.0, 0.0, was_present=died_out[species] > 0) if species in died_out else course
        for species, course in enumerate(courses)
    )


def unbroken(record: Array) -> Array:
    """Return the last rows of a record that are one step apart. Older ones are only a sample."""
    gaps = np.flatnonzero(np.diff(record[:, 0]) != 1)
    if len(gaps):
        return record[gaps[-1] + 1 :]
    return record
