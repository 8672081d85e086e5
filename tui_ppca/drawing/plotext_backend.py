"""The one place that calls plotext, which draws every line and axis in the terminal.

A curve is first made into sets of points for it: finite, thinned, perhaps dashed, and with none hidden by
another.
"""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rich.cells import cell_len

from tui_ppca.drawing.canvas import Canvas, split_into_cells
from tui_ppca.drawing.charts import LineStyle
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array

# plotext's name for its marker that is finer than a character. Any other marker is a letter. A dot is the
# smallest part of a character that a marker can fill.
BRAILLE = "braille"
_DOTS = {BRAILLE: (2, 4)}
# plotext gives every letter one cell, so this follows a wide one.
_FILLER = "\0"
_COLOUR_ESCAPE = re.compile(r"\x1b\[(?:38;5;)?(\d+)m")
# plotext has a single figure for the whole process.
_ONE_AT_A_TIME = threading.Lock()

# The column or row of a tick, counted from where the axes meet, and its label.
PlacedTick = tuple[int, str]

MOST_PATH_POINTS = 1000
# See `DotPath.is_dense`.
DENSE_LENGTH = 2.5
DENSE_STEPS = 100
DENSE_STEP_DOTS = 6


def dots_per_character(marker: str) -> tuple[int, int]:
    """Return how many dots of a marker fit across and up one character."""
    return _DOTS.get(marker, (1, 1))


@dataclass(frozen=True)
class PointSet:
    """Points for plotext to draw, as [point, (x, y)] whole dots of their marker, from where the axes meet."""

    dots: Array
    marker: str
    colour: Colour | None
    joined: bool = True


@dataclass(frozen=True)
class PlotArea:
    """How a plot's characters are shared between its data and the margins that hold its axes."""

    width: int
    height: int
    # Columns for the y axis and its labels.
    left: int
    # One row for the name of the y axis, or none.
    top: int
    # Two rows for the x axis and its labels, one with the labels in the axis itself, or none.
    foot: int

    @property
    def columns(self) -> int:
        return self.width - self.left

    @property
    def rows(self) -> int:
        return self.height - self.top - self.foot

    @property
    def axis_row(self) -> int:
        return self.top + self.rows

    @property
    def inside(self) -> tuple[slice, slice]:
        """Return the part of a canvas that shows the data."""
        return slice(self.top, self.axis_row), slice(self.left, None)


@dataclass(frozen=True)
class PlotAxis:
    """The name and the ticks of one axis."""

    name: str
    ticks: Sequence[PlacedTick]


def _one_letter_per_cell(label: str) -> str:
    return "".join(cell[:1] or _FILLER for cell in split_into_cells(label))


def _spaced(ticks: Sequence[PlacedTick], columns: int) -> list[PlacedTick]:
    """Return the ticks whose labels stand clear of each other. plotext would drop some at random."""
    kept = []
    previous_end = -columns
    previous_width = 0
    for column, label in sorted(ticks):
        width = cell_len(label)
        start = min(column - width // 2, columns - width - 1)
        if start > previous_end + max(width, previous_width) // 2:
            kept.append((column, label))
            previous_end = start + width
            previous_width = width
    return kept


def _fitted_x_axis(area: PlotArea, across: PlotAxis) -> PlotAxis:
    """Return the ticks that there is room for, with the text for the right end of the axis as its name."""
    if not area.foot:
        return PlotAxis("", [])
    ticks = _spaced(across.ticks, area.columns)
    name = f" {across.name} →"
    if not across.name or cell_len(name) > area.columns // 2:
        return PlotAxis("", ticks)
    if area.foot > 1:
        return PlotAxis(name, ticks)
    # The name shares its row with the labels. It takes the place of some, but two are needed for a scale.
    end = area.columns - cell_len(name)
    clear = [(column, label) for column, label in ticks if column + cell_len(label) // 2 < end]
    if len(clear) < min(2, len(ticks)):
        return PlotAxis("", ticks)
    return PlotAxis(name, clear)


def _y_ticks(area: PlotArea, up: PlotAxis) -> list[PlacedTick]:
    """Return at most one tick for each row, with its label as wide as the margin."""
    room = area.left - 1
    labels = {row: _one_letter_per_cell(label) for row, label in up.ticks if cell_len(label) <= room}
    return [(row, label.rjust(room)) for row, label in labels.items()] or [(0, " " * room)]


def _build(
    area: PlotArea, across: PlotAxis, up: PlotAxis, point_sets: Sequence[PointSet], canvas: Canvas
) -> str:
    """Return plotext's drawing, whose colours are the canvas's indices. Both axes run from 0 to 1."""
    import plotext

    last_column = area.columns - 1
    last_row = max(1, area.rows - 1)
    # An axis keeps its margin only if it has a tick, and the plot has a point.
    x_ticks = across.ticks or [(0, " ")][: area.foot]
    y_ticks = _y_ticks(area, up)
    with _ONE_AT_A_TIME:
        plotext.clear_figure()
        plotext.theme("clear")
        plotext.limit_size(False, False)
        plotext.plot_size(area.width, area.height - area.top)
        plotext.xaxes(area.foot > 1, False)
        plotext.yaxes(True, False)
        plotext.xlim(0, 1)
        plotext.ylim(0, 1)
        plotext.xticks(
            [column / last_column for column, _ in x_ticks],
            [_one_letter_per_cell(label) for _, label in x_ticks],
        )
        plotext.yticks([row / last_row for row, _ in y_ticks], [label for _, label in y_ticks])
        plotext.scatter([-1], [-1], marker=" ")
        for point_set in point_sets:
            last_dot = np.multiply((area.columns, area.rows), dots_per_character(point_set.marker)) - 1
            x, y = (point_set.dots / np.maximum(1, last_dot)).T.tolist()
            draw = plotext.plot if point_set.joined else plotext.scatter
            draw(x, y, marker=point_set.marker, color=canvas.index(point_set.colour))
        return str(plotext.build())


def _copy_row(line: str, canvas: Canvas, row: int) -> None:
    """Copy one line of plotext's drawing. Its escape to end a colour reads as 0, which is the usual ink."""
    parts = ["0", *_COLOUR_ESCAPE.split(line)]
    texts = parts[1::2]
    canvas.letters[row] = [letter.replace(_FILLER, "") for letter in "".join(texts)]
    canvas.inks[row] = np.repeat([int(ink) for ink in parts[::2]], [len(text) for text in texts])


def plot(
    area: PlotArea, across: PlotAxis, up: PlotAxis, point_sets: Sequence[PointSet], theme: Theme
) -> Canvas:
    """Return a canvas with the axes and the points. In a shared character the later set shows."""
    canvas = Canvas(area.width, area.height, theme.dim)
    across = _fitted_x_axis(area, across)
    drawing = _build(area, across, up, [point_set for point_set in point_sets if len(point_set.dots)], canvas)
    for row, line in enumerate(drawing.splitlines(), area.top):
        _copy_row(line, canvas, row)
    if area.foot == 1:
        axis = canvas.letters[area.axis_row, area.left - 1 :]
        axis[axis == " "] = "─"
        if axis[0] == "─":
            axis[0] = "└"
    # plotext would take a whole row for the names of the axes.
    if area.top:
        name = f"↑ {up.name}"
        canvas.write(0, max(0, min(area.left - 1, area.width - cell_len(name))), name, theme.text)
    if across.name:
        canvas.write(area.axis_row, area.width - cell_len(across.name), across.name, theme.text)
    return canvas


def _finite_pieces(dots: Array) -> list[Array]:
    """Return the runs of points that lie between gaps."""
    finite = np.isfinite(dots).all(axis=1)
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False))
    return [dots[start:end].astype(int) for start, end in edges.reshape(-1, 2)]


def _turns_back(dots: Array) -> bool:
    return bool((np.diff(dots[:, 0]) < 0).any())


def _column_extremes(dots: Array, across: int) -> Array:
    """Return the lowest and the highest point in each column of so many dots, in the curve's own order."""
    x, y = dots.T
    columns = x // across
    starts = np.flatnonzero(np.diff(columns, prepend=columns[0] - 1))
    ends = np.append(starts[1:], len(x)) - 1
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    falling = y[ends] < y[starts]
    extremes[falling] = extremes[falling, ::-1]
    sides = np.column_stack([x[starts], x[ends]])
    return np.column_stack([sides.ravel(), extremes.ravel()])


def _thinned(dots: Array, marker: str) -> Array:
    """Return few enough points for plotext, which spends its time on each. No spike of a curve is lost."""
    if _turns_back(dots):
        count = min(len(dots), MOST_PATH_POINTS)
        dots = dots[np.linspace(0, len(dots) - 1, count).round().astype(int)]
    else:
        dots = _column_extremes(dots, dots_per_character(marker)[0])
    moved = np.diff(dots, axis=0, prepend=dots[:1] - 1).any(axis=1)
    return np.asarray(dots[moved])


def _peaks_and_troughs(dots: Array) -> Array:
    """Return the points at which a curve turns from rising to falling, or back."""
    directions = np.sign(np.diff(dots[:, 1]))
    moves = np.flatnonzero(directions)
    turns = np.diff(directions[moves]) != 0
    return np.asarray(dots[moves[1:][turns]])


def _resampled(dots: Array) -> Array:
    """Return points one dot apart along a line."""
    distances = np.append(0, np.abs(np.diff(dots, axis=0)).max(axis=1).cumsum())
    places = np.arange(distances[-1] + 1)
    return np.column_stack([np.interp(places, distances, axis) for axis in dots.T])


def _dashed(points: Array, lengths: tuple[int, int], share: float) -> Array:
    """Return the points of a dashed line: those where (position mod length) / length < `share`.

    The position is x where the line is shallow and y where it is steep, and `lengths` has the period for
    each. The gaps go by position and not by distance, so that the laps of a cycle do not fill each other's.
    """
    if len(points) < 2:
        return points
    steps = np.abs(np.gradient(points, axis=0))
    steep = steps[:, 1] > steps[:, 0]
    phases = np.floor(points + 0.5) % lengths / lengths
    kept = np.where(steep, phases[:, 1], phases[:, 0]) < share
    if not kept.any():
        return points
    return np.asarray(points[kept])


@dataclass(frozen=True)
class DotPath:
    """A series as [point, (x, y)] whole dots of its marker, with NaN for a gap."""

    dots: Array
    marker: str
    colour: Colour
    style: LineStyle

    @cached_property
    def pieces(self) -> list[Array]:
        """Return the unbroken parts of the series."""
        pieces = _finite_pieces(self.dots)
        if self.style == "points" and pieces:
            return [np.unique(np.concatenate(pieces), axis=0)]
        return [_thinned(piece, self.marker) for piece in pieces]

    @cached_property
    def is_dense(self) -> bool:
        """Return whether it is a faint curve that oscillates so fast that its line would hide the others.

        A curve through time does if Σ |Δy| > `DENSE_LENGTH`·Σ |Δx| + 2·(max y − min y). One that turns back,
        as in a phase portrait, does if it has over `DENSE_STEPS` steps, of a median length over
        `DENSE_STEP_DOTS`.
        """
        if self.style not in ("faint", "behind") or len(self.pieces) != 1:
            return False
        (dots,) = self.pieces
        steps = np.abs(np.diff(dots, axis=0))
        if _turns_back(dots):
            return bool(len(steps) > DENSE_STEPS and np.median(steps.max(axis=1)) > DENSE_STEP_DOTS)
        width, climb = steps.sum(axis=0)
        return bool(climb > DENSE_LENGTH * width + 2 * np.ptp(dots[:, 1]))

    def _points_of(self, piece: Array) -> Array:
        """Return the dots that show one piece. A dense one has no lines between its points."""
        if self.style == "points" or (self.is_dense and _turns_back(piece)):
            return piece
        if self.is_dense:
            return _peaks_and_troughs(piece)
        points = _resampled(piece)
        if self.style in ("faint", "behind") and self.marker == BRAILLE:
            return _dashed(points, (2, 2), 1 / 2)
        if self.style == "dashed" or (self.style == "twin" and self.marker == BRAILLE):
            across, up = dots_per_character(self.marker)
            return _dashed(points, (3 * across, max(3, 2 * up)), 0.6)
        return points

    @cached_property
    def points(self) -> Array:
        """Return the dots that it shows."""
        parts = [np.empty((0, 2)), *map(self._points_of, self.pieces)]
        return np.asarray(np.floor(np.concatenate(parts) + 0.5), int)

    def scattered(self, points: Array) -> PointSet:
        return PointSet(np.unique(points, axis=0), self.marker, self.colour, joined=False)

    def point_sets(self) -> list[PointSet]:
        """Return what plotext must draw: lines for a whole curve, and single dots for the rest."""
        if self.style == "curve":
            return [PointSet(piece, self.marker, self.colour) for piece in self.pieces]
        return [self.scattered(self.points)]


def _characters(path: DotPath, area: PlotArea) -> Array:
    """Return the number of the character in which each of a path's points lies, or -1 outside the plot."""
    column, row = (path.points // dots_per_character(path.marker)).T
    inside = (column >= 0) & (column < area.columns) & (row >= 0) & (row < area.rows)
    return np.where(inside, row * area.columns + column, -1)


def _interleaved(paths: Sequence[DotPath], area: PlotArea) -> list[PointSet]:
    """Return point sets that draw the paths again, each in its turn of the characters that several cross."""
    characters = [_characters(path, area) for path in paths]
    claims = np.zeros((len(paths), area.rows * area.columns + 1), bool)
    for index, own in enumerate(characters):
        claims[index, own] = True
    claims[:, -1] = False
    counts = claims.sum(axis=0)
    shared = counts > 1
    # Numbering the shared characters, and not all of them, is fair to a line that touches every other one.
    turn = shared.cumsum() % np.maximum(1, counts)
    owners = np.where(shared, (claims.cumsum(axis=0) > turn).argmax(axis=0), -1)
    return [
        path.scattered(path.points[owners[own] == index])
        for index, (path, own) in enumerate(zip(paths, characters, strict=True))
    ]


def point_sets_for(paths: Sequence[DotPath], area: PlotArea) -> list[PointSet]:
    """Return the point sets in drawing order. Paths that share characters take turns along them.

    A dense curve or one for comparison lies under all the others, and a few points stand over them.
    """
    below: list[DotPath] = []
    level: list[DotPath] = []
    above: list[DotPath] = []
    for path in paths:
        if path.is_dense or path.style == "behind":
            below.append(path)
        elif path.style == "points" and len(path.dots) <= area.columns // 2:
            above.append(path)
        else:
            level.append(path)
    point_sets = []
    for group in (below, level, above):
        for path in group:
            point_sets += path.point_sets()
        if len(group) > 1:
            point_sets += _interleaved(group, area)
    return point_sets
