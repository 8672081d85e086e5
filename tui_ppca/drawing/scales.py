"""The range that each axis of a chart covers."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.drawing.charts import Chart, Span
from tui_ppca.drawing.ticks import Tick, round_steps, round_ticks
from tui_ppca.engine.base import Array

# An axis starts from 0 if the curves then still take this share of it.
LEAST_SHARE_FROM_ZERO = 0.2
# A running chart keeps its scale until one this much narrower would do.
SHRINK_AT = 0.65
_MOST_INTERVALS = 6
# Beyond these, sums and ratios would leave the range of a float.
HUGE = 1e150
_TINY = 1e-150


@dataclass(frozen=True)
class Scale:
    """The range of one axis, and whether it is logarithmic."""

    low: float
    high: float
    log: bool = False

    def shares(self, values: Array | float) -> Array:
        """Return (v − low) / (high − low) for each value v, or the same of their logarithms on a log axis.

        A value that cannot be shown gives no finite number.
        """
        with np.errstate(all="ignore"):
            if self.log:
                return np.asarray(
                    (np.log(values) - np.log(self.low)) / (np.log(self.high) - np.log(self.low))
                )
            return np.asarray((np.asarray(values, float) - self.low) / (self.high - self.low))

    def value(self, share: float) -> float:
        """Return low + (high − low)·share, or low·(high / low)^share on a log axis."""
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + (self.high - self.low) * share


def _extent(values: list[Array], log: bool) -> Span:
    """Return the least and the greatest of the values that an axis can show."""
    joined = np.concatenate([*values, []])
    joined = joined[np.abs(joined) < HUGE]
    if log:
        joined = joined[joined > _TINY]
    if len(joined):
        return float(joined.min()), float(joined.max())
    if log:
        return 1.0, 10.0
    return 0.0, 1.0


def _widened(low: float, high: float, log: bool) -> Span:
    """Return the range, widened if it is too narrow to divide."""
    narrowest = 1e-6 * max(abs(low), abs(high))
    if high - low > narrowest and (log or high - low > _TINY):
        return low, high
    if log:
        return low / 2, high * 2
    if abs(high) < 2 * _TINY:
        return 0.0, 1.0
    return low - abs(low) / 10, high + abs(high) / 10


def rounded_range(low: float, high: float, log: bool, from_zero: bool) -> Span:
    """Return the range, widened to end on round numbers."""
    would_flatten = 0 < high - low < LEAST_SHARE_FROM_ZERO * high
    if from_zero and not log and low > 0 and not would_flatten:
        low = 0.0
    low, high = _widened(low, high, log)
    if log:
        steps_near = map(float, itertools.islice(round_steps(low / 10), 4))
        return max(step for step in steps_near if step <= low), float(next(round_steps(high)))
    step = next(round_steps((high - low) / _MOST_INTERVALS))
    first = math.floor(low / float(step) + 1e-9)
    last = math.ceil(high / float(step) - 1e-9)
    return float(first * step), float(last * step)


def _x_extent(chart: Chart) -> Span:
    if chart.x_range:
        return _extent([np.array(chart.x_range)], chart.x_log)
    return _extent([series.x for series in chart.series], chart.x_log)


def _y_extent(chart: Chart) -> Span:
    """Return the least and the greatest y of the series and their bands."""
    values = []
    for series in chart.series:
        values += [series.y, *(series.band or ())]
    # Level lines have nothing to lose by a scale from zero.
    if chart.from_zero and all((series.y == series.y[:1]).all() for series in chart.series):
        values.append(np.zeros(1))
    return _extent(values, chart.y_log)


def scales(chart: Chart) -> tuple[Scale, Scale]:
    """Return the scale of x, which fits the data, and that of y, which ends on round numbers."""
    across = _x_extent(chart)
    up = chart.y_range or rounded_range(*_y_extent(chart), chart.y_log, chart.from_zero)
    return Scale(*_widened(*across, chart.x_log), chart.x_log), Scale(
        *_widened(*up, chart.y_log), chart.y_log
    )


def x_ticks(chart: Chart, scale: Scale, most: int) -> list[Tick]:
    """Return the ticks of the x axis: its names if it has any, and whole numbers if it counts steps."""
    if chart.x_names:
        return [Tick(index, name) for index, name in enumerate(chart.x_names)]
    counts = all(np.array_equal(series.x, np.round(series.x)) for series in chart.series)
    return round_ticks(scale.low, scale.high, most, scale.log, counts and scale.high - scale.low >= 2)


def _steadied(held: Span | None, extent: Span, log: bool, from_zero: bool) -> Span:
    """Return the range that an axis had, unless the data have left it or have shrunk well within it."""
    wanted = rounded_range(*extent, log, from_zero)
    if held is None:
        return wanted
    # Leaving zero takes curves much flatter than those that would never have started there.
    if from_zero and held[0] == 0 < wanted[0] and np.ptp(extent) > LEAST_SHARE_FROM_ZERO / 3 * extent[1]:
        wanted = rounded_range(0, extent[1], log, from_zero)
    if np.ptp(Scale(*held, log).shares(np.array(wanted))) < SHRINK_AT:
        return wanted
    if extent[0] < held[0] or extent[1] > held[1]:
        return rounded_range(min(held[0], extent[0]), max(held[1], extent[1]), log, from_zero)
    return held


class StableScales:
    """Keeps the scales of a chart that is drawn again and again from changing with every frame."""

    def __init__(self) -> None:
        # The last subject with its ranges, in one value so that threads cannot mix two subjects.
        self._last: tuple[object, Span | None, Span | None] = (None, None, None)

    def hold(self, chart: Chart, subject: object) -> Chart:
        """Return the chart with the ranges that it leaves open filled in. Another subject starts afresh."""
        last_subject, across, up = self._last
        if subject != last_subject:
            across = up = None
        across = chart.x_range or _steadied(across, _x_extent(chart), chart.x_log, chart.from_zero)
        up = chart.y_range or _steadied(up, _y_extent(chart), chart.y_log, chart.from_zero)
        self._last = (subject, across, up)
        return replace(chart, x_range=across, y_range=up)
