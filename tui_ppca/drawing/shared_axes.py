"""Give several charts the same axes, which hold still from one frame to the next.

Two species at 60% and 8% that each swing by 2% would be two flat lines on one scale. So a chart through time
breaks its y axis, and leaves out the empty stretch between them.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tui_ppca.drawing.charts import Chart, Span
from tui_ppca.drawing.scales import HUGE, StableScales, rounded_range

FEWEST_ROWS_OF_PART = 2
MOST_PARTS = 3
# The axis is broken between two ranges if that draws the narrower at least this many times as tall.
_GAIN_WORTH_A_BREAK = 1.8
# A range is at least this share of its top, so that rounding errors are not blown up into swings.
_LEAST_WIDTH = 0.01
# The axis keeps its parts until others would draw some curve at least this many times as tall.
_GAIN_WORTH_A_CHANGE = 1.8


def _species_extents(charts: Sequence[Chart]) -> list[Span]:
    """Return the least and the greatest value of each species, whose curves all have one glyph."""
    extents: dict[str, Span] = {}
    for chart in charts:
        for series in chart.series:
            values = series.y[np.abs(series.y) < HUGE]
            if len(values):
                low, high = extents.get(series.glyph, (np.inf, -np.inf))
                extents[series.glyph] = (min(low, float(values.min())), max(high, float(values.max())))
    return sorted(extents.values()) or [(0.0, 0.0)]


def _room_for(extent: Span, highest: float, ceiling: float) -> Span:
    """Return a range with round ends that holds an extent. `highest` is the top of all the curves."""
    low, high = extent
    least_width = _LEAST_WIDTH * (max(high, -low) or abs(highest) or 1.0)
    missing = max(0.0, least_width - (high - low))
    floor = 0.0 if low >= 0 else -np.inf
    padded = (max(floor, low - missing / 2), min(ceiling, high + missing / 2))
    return rounded_range(*padded, log=False, from_zero=False)


def _gain_from_break(lower: Span, upper: Span) -> float:
    """Return how many times as tall the narrower of two ranges gets, if each has half of their height."""
    if upper[0] <= lower[1]:
        return 0.0
    narrower = min(lower[1] - lower[0], upper[1] - upper[0])
    return (upper[1] - lower[0]) / (2 * narrower)


def parts_for(extents: Sequence[Span], most: int, ceiling: float = np.inf) -> tuple[Span, ...]:
    """Return at most so many ranges that hold all the extents, which lie under the ceiling."""
    highest = max(high for _, high in extents)
    groups = sorted(extents)
    while True:
        parts = [_room_for(group, highest, ceiling) for group in groups]
        gains = [_gain_from_break(*pair) for pair in itertools.pairwise(parts)]
        if not gains or (len(parts) <= most and min(gains) >= _GAIN_WORTH_A_BREAK):
            return tuple(parts)
        index = int(np.argmin(gains))
        lower, upper = groups[index : index + 2]
        groups[index : index + 2] = [(lower[0], max(lower[1], upper[1]))]


def _height_of_unit(parts: Sequence[Span], extent: Span) -> float:
    """Return 1 / (n·(high − low)) for that one of n parts which holds an extent, or 0 if none does."""
    for low, high in parts:
        slack = 1e-9 * (high - low)
        if low - slack <= extent[0] and extent[1] <= high + slack:
            return 1 / (len(parts) * (high - low))
    return 0.0


class SharedAxes:
    """Sets the ranges of charts that are drawn side by side, again and again."""

    def __init__(self) -> None:
        self._scales = StableScales()
        # The last subject with its parts, in one value so that threads cannot mix two subjects.
        self._last: tuple[object, tuple[Span, ...]] = (None, ())

    def plain(self, charts: Sequence[Chart], subject: object) -> list[Chart]:
        """Return the charts with one range on each axis. Another subject starts afresh."""
        x_ranges = [chart.x_range for chart in charts if chart.x_range]
        y_ranges = [chart.y_range for chart in charts if chart.y_range]
        together = replace(
            charts[0],
            series=tuple(series for chart in charts for series in chart.series),
            x_range=_widest(x_ranges),
            y_range=_widest(y_ranges),
        )
        held = self._scales.hold(together, subject)
        return [replace(chart, x_range=held.x_range, y_range=held.y_range) for chart in charts]

    def broken(self, charts: Sequence[Chart], subject: object, rows: int) -> list[Chart]:
        """Return charts of populations, so many rows high, with a y axis in as many parts as help."""
        extents = _species_extents(charts)
        most = max(1, min(MOST_PARTS, rows // FEWEST_ROWS_OF_PART))
        parts = parts_for(extents, most, 1.0 if charts[0].y_in_percent else np.inf)
        last_subject, held = self._last
        if last_subject == (subject, most):
            heights = [(_height_of_unit(parts, each), _height_of_unit(held, each)) for each in extents]
            if all(new < _GAIN_WORTH_A_CHANGE * old for new, old in heights):
                parts = held
        self._last = ((subject, most), parts)
        return [replace(chart, y_range=(parts[0][0], parts[-1][1]), y_parts=parts) for chart in charts]


def _widest(ranges: Sequence[Span]) -> Span | None:
    if not ranges:
        return None
    return min(low for low, _ in ranges), max(high for _, high in ranges)
