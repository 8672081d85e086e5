"""Turn curves into strokes for plotext: finite, thinned, perhaps broken, and with none hidden by another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.drawing.charts import LineStyle
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.plotext_layer import BRAILLE, PlotArea, PlotStroke, dots_per_character
from tui_ppca.engine.base import Array

MOST_PATH_POINTS = 1000
# A theory's curve this many times as long as it is wide swings too fast to follow, and would fill the chart.
CROWDED_LENGTH = 2.5
# So would its path in a portrait, if its steps are this many and are usually longer than this many dots.
CROWDED_STEPS = 100
CROWDED_STEP_DOTS = 6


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


def _broken(points: Array, lengths: tuple[int, int], share: float) -> Array:
    """Return the first `share` of every stretch of so many dots, across or up as the line runs.

    The gaps go by place and not by distance, so that the laps of a cycle do not fill each other's.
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
    def is_crowded(self) -> bool:
        """Return whether it is a faint curve that swings so fast that its line would bury the others."""
        if self.style != "faint" or len(self.pieces) != 1:
            return False
        (dots,) = self.pieces
        steps = np.abs(np.diff(dots, axis=0))
        if _turns_back(dots):
            return bool(len(steps) > CROWDED_STEPS and np.median(steps.max(axis=1)) > CROWDED_STEP_DOTS)
        width, climb = steps.sum(axis=0)
        return bool(climb > CROWDED_LENGTH * width + 2 * np.ptp(dots[:, 1]))

    def _points_of(self, piece: Array) -> Array:
        """Return the dots that show one piece. A crowded one has no lines between its points."""
        if self.style == "points" or (self.is_crowded and _turns_back(piece)):
            return piece
        if self.is_crowded:
            return _peaks_and_troughs(piece)
        points = _resampled(piece)
        if self.style == "faint" and self.marker == BRAILLE:
            return _broken(points, (2, 2), 1 / 2)
        if self.style == "dashed":
            across, up = dots_per_character(self.marker)
            return _broken(points, (3 * across, max(3, 2 * up)), 0.6)
        return points

    @cached_property
    def points(self) -> Array:
        """Return the dots that it shows."""
        parts = [np.empty((0, 2)), *map(self._points_of, self.pieces)]
        return np.asarray(np.floor(np.concatenate(parts) + 0.5), int)

    def scattered(self, points: Array) -> PlotStroke:
        return PlotStroke(np.unique(points, axis=0), self.marker, self.colour, joined=False)

    def strokes(self) -> list[PlotStroke]:
        """Return what plotext must draw: lines for a whole curve, and single dots for the rest."""
        if self.style in ("curve", "twin"):
            return [PlotStroke(piece, self.marker, self.colour) for piece in self.pieces]
        return [self.scattered(self.points)]


def _characters(path: DotPath, area: PlotArea) -> Array:
    """Return the number of the character in which each of a path's points lies, or -1 outside the plot."""
    column, row = (path.points // dots_per_character(path.marker)).T
    inside = (column >= 0) & (column < area.columns) & (row >= 0) & (row < area.rows)
    return np.where(inside, row * area.columns + column, -1)


def _turns(paths: Sequence[DotPath], area: PlotArea) -> list[PlotStroke]:
    """Return strokes that draw each path again in its share of the characters that several cross."""
    characters = [_characters(path, area) for path in paths]
    claims = np.zeros((len(paths), area.rows * area.columns + 1), bool)
    for index, own in enumerate(characters):
        claims[index, own] = True
    claims[:, -1] = False
    counts = claims.sum(axis=0)
    shared = counts > 1
    # Counting shared characters, and not places, is fair to a line that touches only every other one.
    turn = shared.cumsum() % np.maximum(1, counts)
    owners = np.where(shared, (claims.cumsum(axis=0) > turn).argmax(axis=0), -1)
    return [
        path.scattered(path.points[owners[own] == index])
        for index, (path, own) in enumerate(zip(paths, characters, strict=True))
    ]


def strokes_for(paths: Sequence[DotPath], area: PlotArea) -> list[PlotStroke]:
    """Return the strokes in drawing order. Paths that share characters take turns along them.

    A crowded curve lies under all the others, and a few points stand over them.
    """
    below: list[DotPath] = []
    level: list[DotPath] = []
    above: list[DotPath] = []
    for path in paths:
        if path.is_crowded:
            below.append(path)
        elif path.style == "points" and len(path.dots) <= area.columns // 2:
            above.append(path)
        else:
            level.append(path)
    strokes = []
    for layer in (below, level, above):
        for path in layer:
            strokes += path.strokes()
        if len(layer) > 1:
            strokes += _turns(layer, area)
    return strokes
