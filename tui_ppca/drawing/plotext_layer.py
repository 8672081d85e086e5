"""The one place that calls plotext, which draws every line and axis in the terminal."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.cells import cell_len

from tui_ppca.drawing.canvas import Canvas, split_into_cells
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array

# plotext's names for its markers that are finer than a character. Any other marker is a letter.
BRAILLE = "braille"
QUADRANTS = "hd"
_DOTS = {BRAILLE: (2, 4), QUADRANTS: (2, 2)}
# plotext gives every letter one cell, so this follows a wide one.
_FILLER = "\0"
_COLOUR_ESCAPE = re.compile(r"\x1b\[(?:38;5;)?(\d+)m")
# plotext has a single figure for the whole process.
_ONE_AT_A_TIME = threading.Lock()

# The column or row of a tick, counted from where the axes meet, and its label.
PlacedTick = tuple[int, str]


def dots_per_character(marker: str) -> tuple[int, int]:
    """Return how many dots of a marker fit across and up one character."""
    return _DOTS.get(marker, (1, 1))


@dataclass(frozen=True)
class PlotStroke:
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
class Ruler:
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


def _fitted_x_axis(area: PlotArea, across: Ruler) -> Ruler:
    """Return the ticks that there is room for, with the text for the right end of the axis as its name."""
    if not area.foot:
        return Ruler("", [])
    ticks = _spaced(across.ticks, area.columns)
    name = f" {across.name} →"
    if not across.name or cell_len(name) > area.columns // 2:
        return Ruler("", ticks)
    if area.foot > 1:
        return Ruler(name, ticks)
    # The name shares its row with the labels. It takes the place of some, but two are needed for a scale.
    end = area.columns - cell_len(name)
    clear = [(column, label) for column, label in ticks if column + cell_len(label) // 2 < end]
    if len(clear) < min(2, len(ticks)):
        return Ruler("", ticks)
    return Ruler(name, clear)


def _y_ticks(area: PlotArea, up: Ruler) -> list[PlacedTick]:
    """Return at most one tick for each row, with its label as wide as the margin."""
    room = area.left - 1
    labels = {row: _one_letter_per_cell(label) for row, label in up.ticks if cell_len(label) <= room}
    return [(row, label.rjust(room)) for row, label in labels.items()] or [(0, " " * room)]


def _build(area: PlotArea, across: Ruler, up: Ruler, strokes: Sequence[PlotStroke], canvas: Canvas) -> str:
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
        for stroke in strokes:
            last_dot = np.multiply((area.columns, area.rows), dots_per_character(stroke.marker)) - 1
            x, y = (stroke.dots / np.maximum(1, last_dot)).T.tolist()
            draw = plotext.plot if stroke.joined else plotext.scatter
            draw(x, y, marker=stroke.marker, color=canvas.index(stroke.colour))
        return str(plotext.build())


def _copy_row(line: str, canvas: Canvas, row: int) -> None:
    """Copy one line of plotext's drawing. Its escape to end a colour reads as 0, which is the usual ink."""
    parts = ["0", *_COLOUR_ESCAPE.split(line)]
    texts = parts[1::2]
    canvas.letters[row] = list("".join(texts))
    canvas.inks[row] = np.repeat([int(ink) for ink in parts[::2]], [len(text) for text in texts])


def plot(area: PlotArea, across: Ruler, up: Ruler, strokes: Sequence[PlotStroke], theme: Theme) -> Canvas:
    """Return a canvas with the axes and the strokes. In a shared character the later stroke shows."""
    canvas = Canvas(area.width, area.height, theme.dim)
    across = _fitted_x_axis(area, across)
    drawing = _build(area, across, up, [stroke for stroke in strokes if len(stroke.dots)], canvas)
    for row, line in enumerate(drawing.splitlines(), area.top):
        _copy_row(line, canvas, row)
    canvas.letters[canvas.letters == _FILLER] = ""
    if area.foot == 1:
        axis = canvas.letters[area.axis_row, area.left - 1 :]
        axis[axis == " "] = "─"
        if axis[0] == "─":
            axis[0] = "└"
    # plotext would take a whole row for the names of the axes.
    if area.top:
        canvas.write(0, area.left - 1, f"↑ {up.name}", theme.text)
    if across.name:
        canvas.write(area.axis_row, area.width - cell_len(across.name), across.name, theme.text)
    return canvas
