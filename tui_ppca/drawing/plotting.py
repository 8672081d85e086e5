"""Lay a chart out in characters, and have plotext draw it."""

import itertools
from dataclasses import replace

import numpy as np
from rich.cells import cell_len

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.canvas import Canvas
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.colours import Colour, Depth, mix
from tui_ppca.drawing.plotext_backend import (
    BRAILLE,
    DotPath,
    PlacedTick,
    PlotArea,
    PlotAxis,
    PointSet,
    dots_per_character,
    plot,
    point_sets_for,
)
from tui_ppca.drawing.scales import Scale, scales, x_ticks
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.ticks import Tick, round_ticks, ticks_that_fit
from tui_ppca.engine.base import Array
from tui_ppca.numerals import readable

SMALLEST = (16, 2)
# From these heights a chart has an x axis, then a row to name its y axis, then a row for its x labels.
AXIS_FROM = 5
NAME_FROM = 7
LABEL_ROW_FROM = 11
# A chart with no name on its y axis is a strip over time, which keeps that last row for its curves longer.
STRIP_LABEL_ROW_FROM = 14
FAINT_GLYPH = "."
LOWER_BOUND_GLYPH = "^"
# A line has markers only if there are this many columns for each.
_COLUMNS_PER_MARKER = 3
# An axis in parts, or one part with fewer rows than this, is labelled only at the ends of each part.
_ROUND_TICKS_FROM = 7
# A point further outside the chart than this share of it is brought nearer, which bounds the work.
_REACH = 2


def line_colour(series: Series, theme: Theme, abilities: Abilities) -> Colour:
    """Return a series' colour. A faint line is paler, so that it shows where it runs along a whole one."""
    if abilities.depth <= Depth.BASIC:
        return series.colour
    if series.style == "faint":
        return mix(series.colour, theme.text, 0.4)
    if series.style == "behind":
        return mix(series.colour, theme.background, 0.5)
    return series.colour


def line_marker(series: Series, abilities: Abilities) -> str:
    """Return the marker with which plotext draws a series."""
    if abilities.braille and series.style != "points":
        return BRAILLE
    if series.style in ("faint", "behind"):
        return FAINT_GLYPH
    return series.glyph


def _foot_rows(height: int, named: bool) -> int:
    """Return the rows that the x axis gets in a chart of this height, whose y axis may be named."""
    if height >= STRIP_LABEL_ROW_FROM or (named and height >= LABEL_ROW_FROM):
        return 2
    if height >= AXIS_FROM:
        return 1
    return 0


def _positions(shares: Array, characters: int, dots: int) -> Array:
    """Return where shares of an axis lie, in characters from its start.

    With d `dots` to each of n `characters`, share s is at (s·(n·d − 1) + ½) / d. So the axis runs from the
    centre of its first dot to the centre of its last.
    """
    near = np.clip(shares, -_REACH, 1 + _REACH)
    return np.where(np.isfinite(shares), (near * (characters * dots - 1) + 0.5) / dots, np.nan)


def data_rows(height: int) -> int:
    """Return the rows that a chart through time of this height has for its curves."""
    return height - _foot_rows(height, named=False)


class ChartPlot:
    """A chart laid out in so many characters."""

    def __init__(self, chart: Chart, width: int, height: int, abilities: Abilities) -> None:
        self._chart = chart
        self._abilities = abilities
        self._x_scale, self._y_scale = scales(chart)
        self._dots = dots_per_character(BRAILLE) if abilities.braille else (1, 1)
        named = bool(chart.y_label) and height >= NAME_FROM
        foot = _foot_rows(height, named)
        self._rows = height - int(named) - foot
        # The first row of each part of a broken y axis, and then the end of the last.
        self._breaks = np.linspace(0, self._rows, len(chart.y_parts) + 1).astype(int).tolist()
        self._y_ticks = self._choose_y_ticks()
        widest = max(len(label) for _, label in self._y_ticks)
        left = max(3, widest) + 1 if chart.is_compact else max(4, widest) + 2
        self.area = PlotArea(width, height, min(width // 2, left), int(named), foot)

    def x_at(self, column: int) -> float:
        """Return the x that a column shows."""
        share = (column - self.area.left) / (self.area.columns - 1)
        return self._x_scale.value(min(1, max(0, share)))

    def _across(self, x: Array | float) -> Array:
        return _positions(self._x_scale.shares(x), self.area.columns, self._dots[0])

    def _up(self, y: Array | float) -> Array:
        if not self._chart.y_parts:
            return _positions(self._y_scale.shares(y), self._rows, self._dots[1])
        half_dot = 0.5 / self._dots[1]
        ends = [(first + half_dot, end - half_dot) for first, end in itertools.pairwise(self._breaks)]
        return np.asarray(np.interp(y, np.ravel(self._chart.y_parts), np.ravel(ends)))

    def _column(self, x: float) -> int | None:
        """Return the column of an x, counted from the y axis, or None if it is out of view."""
        place = float(self._across(x))
        if not 0 <= place < self.area.columns:
            return None
        return int(place)

    def _placed(self, ticks: list[Tick]) -> list[PlacedTick]:
        return [(int(self._up(tick.value)), tick.words(self._chart.y_in_percent)) for tick in ticks]

    def _round_y_ticks(self, scale: Scale) -> list[PlacedTick]:
        """Return as many ticks as land on rows that look evenly spaced, with a row between them."""
        for most in range(7, 1, -1):
            placed = self._placed(round_ticks(scale.low, scale.high, most, scale.log))
            gaps = np.diff([row for row, _ in placed])
            looks_even = len(placed) <= 3 or not np.ptp(gaps) or scale.log
            if gaps.min() >= 3 or (looks_even and gaps.min() >= 2):
                return placed
        return [placed[0], placed[-1]]

    def _choose_y_ticks(self) -> list[PlacedTick]:
        """Return the ticks of the y axis, or of each of its parts."""
        parts = self._chart.y_parts
        if not parts:
            return self._round_y_ticks(self._y_scale)
        if len(parts) == 1 and self._rows >= _ROUND_TICKS_FROM:
            return self._round_y_ticks(Scale(*parts[0]))
        return self._placed([Tick(end, readable(end, 6)) for part in parts for end in part])

    def _x_ticks(self) -> list[PlacedTick]:
        """Return the ticks of the x axis that are in view."""
        most = ticks_that_fit(x_ticks(self._chart, self._x_scale, 5), self.area.columns)
        ticks = x_ticks(self._chart, self._x_scale, most)
        placed = [(self._column(tick.value), tick.words(self._chart.x_in_percent)) for tick in ticks]
        return [(column, label) for column, label in placed if column is not None]

    def _path(self, series: Series, theme: Theme) -> DotPath:
        """Return a series in the dots of its marker."""
        marker = line_marker(series, self._abilities)
        places = np.column_stack([self._across(series.x), self._up(series.y)])
        dots = np.floor(places * dots_per_character(marker))
        return DotPath(dots, marker, line_colour(series, theme, self._abilities), series.style)

    def _parts(self, series: Series) -> list[Series]:
        """Return a series as its line, its markers and its lower bounds, as far as it has each."""
        values, bounds = series.split_at_bounds()
        has_room = len(series.x) * _COLUMNS_PER_MARKER <= self.area.columns
        parts = []
        if series.style != "points":
            parts.append(series)
        if series.style == "points" or (series.markers and has_room):
            parts.append(replace(series, y=values, style="points"))
        if np.isfinite(bounds).any():
            parts.append(replace(series, y=bounds, style="points", glyph=LOWER_BOUND_GLYPH))
        return parts

    def _bounds(self, series: Series) -> Array:
        """Return rows of where a series' band lies: its place across, its bottom and its top."""
        assert series.band
        low, high = series.band
        # On a logarithmic axis, a bound of 0 lies below everything.
        bottom = np.where(self._y_scale.log & (low <= 0), 0, self._up(low))
        return np.column_stack([self._across(series.x), bottom, self._up(high)])

    def _error_bars(self) -> list[PointSet]:
        """Return an upright bar for each point that has bounds."""
        point_sets = []
        for series in self._chart.series:
            if series.band and series.has_bars:
                bounds = np.floor(self._bounds(series))
                for x, bottom, top in np.unique(bounds[np.isfinite(bounds).all(axis=1)], axis=0):
                    point_sets.append(PointSet(np.array([[x, bottom], [x, top]]), "│", series.colour))
        return point_sets

    def _marks_by_column(self) -> dict[int, Mark]:
        """Return the marks in view. Of several in one column, the last is kept."""
        marks = {}
        for mark in self._chart.marks:
            column = self._column(mark.x)
            if column is not None:
                marks[column] = mark
        return marks

    def _vertical_line(self, mark: Mark, column: int) -> PointSet:
        letter = "│" if mark.strong or mark.span else "┊"
        return PointSet(np.array([[column, 0], [column, self._rows - 1]]), letter, mark.colour)

    def _shade(self, canvas: Canvas, covered: Array, colour: Colour, theme: Theme) -> None:
        """Tint these characters of the plot, or with few colours hatch those that are empty."""
        inside = self.area.inside
        if self._abilities.depth <= Depth.BASIC:
            empty = covered & (canvas.letters[inside] == " ")
            canvas.letters[inside][empty] = ":" if self._abilities.letters == "ascii" else "░"
            canvas.inks[inside][empty] = canvas.index(colour)
        elif self._abilities.depth == Depth.TRUE:
            canvas.papers[inside][covered] = canvas.index(mix(theme.background, colour, 0.2))
        else:
            # 256 colours have no dark tints but muddy ones.
            canvas.papers[inside][covered] = canvas.index(theme.bar)

    def _shade_bands(self, canvas: Canvas, theme: Theme) -> None:
        """Shade the intervals of marks and the bands round curves, which plotext cannot put behind a line."""
        rows, columns = np.indices((self._rows, self.area.columns))
        heights = self._rows - 0.5 - rows
        half_dot = 0.5 / self._dots[1]
        for mark in self._chart.marks:
            if mark.span:
                first, last = np.floor(self._across(np.array(mark.span)))
                self._shade(canvas, (first <= columns) & (columns <= last), mark.colour or theme.text, theme)
        for series in self._chart.series:
            if not series.band or series.has_bars:
                continue
            bounds = self._bounds(series)
            bounds = bounds[np.isfinite(bounds[:, 0])]
            if len(bounds):
                x, *edges = bounds[bounds[:, 0].argsort()].T
                bottom, top = (np.interp(columns + 0.5, x, edge, np.nan, np.nan) for edge in edges)
                covered = (bottom - half_dot <= heights) & (heights <= top + half_dot)
                self._shade(canvas, covered, series.colour, theme)

    def _name_mark(self, canvas: Canvas, mark: Mark, column: int) -> None:
        """Write a mark's label beside its line, in the highest place where it covers nothing."""
        width = cell_len(mark.label)
        for row in range(self.area.axis_row):
            for start in (column + 1, column - width):
                room = canvas.letters[row, start : start + width]
                if start >= self.area.left and len(room) == width and set(room) <= set(" ░"):
                    canvas.write(row, start, mark.label, mark.colour)
                    return
        if mark.insists and width <= self.area.columns:
            start = column + 1 if column + width < self.area.width else column - width
            canvas.write(0, max(self.area.left, start), mark.label, mark.colour)

    def _show_breaks(self, canvas: Canvas) -> None:
        """Cut the y axis between its parts, and give each part's labels the colour of its only curve."""
        area = self.area
        parts = zip(self._chart.y_parts, itertools.pairwise(self._breaks), strict=True)
        for (low, high), (first, end) in parts:
            if first:
                canvas.letters[area.axis_row - 1 - first, area.left - 1] = "┘"
                canvas.letters[area.axis_row - first, area.left - 1] = "┐"
            curves = [series for series in self._chart.series if series.style == "curve" and len(series.y)]
            colours = {series.colour for series in curves if low <= series.y[-1] <= high}
            if len(colours) == 1:
                rows = slice(area.axis_row - end, area.axis_row - first)
                canvas.inks[rows, : area.left] = canvas.index(colours.pop())

    def draw(self, theme: Theme) -> Canvas:
        """Return the finished chart."""
        chart = self._chart
        area = self.area
        marks = self._marks_by_column()
        point_sets = [self._vertical_line(mark, column) for column, mark in marks.items()]
        point_sets += self._error_bars()
        paths = [self._path(part, theme) for series in chart.series for part in self._parts(series)]
        point_sets += point_sets_for(paths, area)
        across = PlotAxis(chart.x_label, self._x_ticks())
        canvas = plot(area, across, PlotAxis(chart.y_label, self._y_ticks), point_sets, theme)
        for column, mark in reversed(marks.items()):
            if area.foot and canvas.letters[area.axis_row, area.left + column] in ("─", "┬"):
                canvas.write(area.axis_row, area.left + column, "┴", mark.colour)
            if mark.label:
                self._name_mark(canvas, mark, area.left + column)
        if len(chart.y_parts) > 1:
            self._show_breaks(canvas)
        self._shade_bands(canvas, theme)
        return canvas
