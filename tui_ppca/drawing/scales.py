"""The range that each axis of a chart covers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.drawing.charts import Chart, Span
from tui_ppca.drawing.ticks import round_steps
from tui_ppca.engine.base import Array

# An axis starts from 0 if the curves then still take this share of it.
LEAST_SHARE_FROM_ZERO = 0.2
# A running chart keeps its scale until one this much narrower would do.
SHRINK_AT = 0.65
_MOST_INTERVALS = 6
# Beyond these, sums and ratios would leave the range of a float.
_HUGE, _TINY = 1e150, 1e-150


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False

    def shares(self, values: Array | float) -> Array:
        """0 at the low end and 1 at the high; not finite for what the axis cannot show."""
        with np.errstate(all="ignore"):
            low, high, values = (
                np.log(each) if self.log else np.asarray(each, float)
                for each in (self.low, self.high, values)
            )
            return np.asarray((values - low) / (high - low))

    def value(self, share: float) -> float:
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + (self.high - self.low) * share


def _extent(values: list[Array], log: bool) -> Span:
    joined = np.concatenate([*values, []])
    joined = joined[(np.abs(joined) < _HUGE) & (joined > (_TINY if log else -np.inf))]
    return (float(joined.min()), float(joined.max())) if len(joined) else (1.0, 10.0) if log else (0.0, 1.0)


def _opened(low: float, high: float, log: bool) -> Span:
    """Wide enough to divide."""
    if high - low > max(0 if log else _TINY, 1e-6 * max(abs(low), abs(high))):
        return low, high
    if log:
        return low / 2, high * 2
    return (0.0, 1.0) if abs(high) < 2 * _TINY else (low - abs(low) / 10, high + abs(high) / 10)


def _rounded(low: float, high: float, log: bool, from_zero: bool) -> Span:
    if from_zero and not log and low > 0 and not 0 < high - low < LEAST_SHARE_FROM_ZERO * high:
        low = 0.0
    low, high = _opened(low, high, log)
    if log:
        below = max(
            step for step, _ in zip(round_steps(low / 10), range(4), strict=False) if float(step) <= low
        )
        return float(below), float(next(round_steps(high)))
    step = next(round_steps((high - low) / _MOST_INTERVALS))
    return float(math.floor(low / float(step) + 1e-9) * step), float(
        math.ceil(high / float(step) - 1e-9) * step
    )


def _x_extent(chart: Chart) -> Span:
    return _extent([series.x for series in chart.series], chart.x_log)


def _y_extent(chart: Chart) -> Span:
    bounds = [bound for series in chart.series for bound in series.band or ()]
    level = chart.from_zero and all((series.y == series.y[:1]).all() for series in chart.series)
    # Level lines have nothing to lose by a scale from zero.
    return _extent([*(series.y for series in chart.series), *bounds, np.zeros(int(level))], chart.y_log)


def scales(chart: Chart) -> tuple[Scale, Scale]:
    """Of x, which fits the data, and of y, which ends on round numbers."""
    across = _extent([np.array(chart.x_range)], chart.x_log) if chart.x_range else _x_extent(chart)
    up = chart.y_range or _rounded(*_y_extent(chart), chart.y_log, chart.from_zero)
    return Scale(*_opened(*across, chart.x_log), chart.x_log), Scale(*_opened(*up, chart.y_log), chart.y_log)


class Steady:
    """Keeps the scales of a chart that is drawn again and again from twitching."""

    def __init__(self) -> None:
        self._subject: object = None
        self._held: dict[str, Span] = {}

    def _hold(self, axis: str, extent: Span, log: bool, from_zero: bool) -> Span:
        wanted = _rounded(*extent, log, from_zero)
        held = self._held.get(axis, wanted)
        scale = Scale(*held, log)
        low, high = scale.shares(np.array(extent))
        # Leaving zero takes curves much flatter than those that would never have started there.
        if from_zero and held[0] == 0 < wanted[0] and np.ptp(extent) > LEAST_SHARE_FROM_ZERO / 3 * extent[1]:
            wanted = _rounded(0, extent[1], log, from_zero)
        if np.ptp(scale.shares(np.array(wanted))) < SHRINK_AT:
            held = wanted
        elif low < 0 or high > 1:
            held = _rounded(min(held[0], extent[0]), max(held[1], extent[1]), log, from_zero)
        self._held[axis] = held
        return held

    def hold(self, chart: Chart, subject: object) -> Chart:
        """Sets the ranges that the chart leaves open. With another subject it starts afresh."""
        if subject != self._subject:
            self._subject, self._held = subject, {}
        return replace(
            chart,
            x_range=chart.x_range or self._hold("x", _x_extent(chart), chart.x_log, chart.from_zero),
            y_range=chart.y_range or self._hold("y", _y_extent(chart), chart.y_log, chart.from_zero),
        )
