"""A chart as a grid of coloured characters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rich.cells import cell_len

from tui_ppca.drawing import tracing
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.colours import Colour, Depth, mix
from tui_ppca.drawing.scales import scales
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.ticks import Tick, placed, round_ticks
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain

SMALLEST = (16, 2)
# From these heights a chart has an x axis, then a row to name its y axis, then a row for its x labels.
# One with no name on its y axis is a strip over time, and keeps that last row for its curves a little longer.
AXIS_FROM, NAME_FROM, ROOMY_FROM = 5, 7, 11
FAINT_GLYPH = "."
_BRAILLE = np.array([chr(0x2800 + pattern) for pattern in range(256)], object)
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], np.uint8)

# Some letters, their colour and what lies behind them.
Stretch = tuple[str, Colour, Colour | None]


def line_colour(series: Series, theme: Theme, abilities: Abilities) -> Colour:
    """A broken line is paler, so that it shows where it runs along a whole one."""
    paler = series.style == "faint" and abilities.depth > Depth.BASIC
    return mix(series.colour, theme.text, 0.4) if paler else series.colour


class Grid:
    def __init__(self, width: int, height: int, ink: Colour) -> None:
        self.letters = np.full((height, width), " ", object)
        # Indices into the colours; a paper of 0 is the page's own.
        self.inks, self.papers = np.zeros((2, height, width), int)
        self._colours = [ink]

    def index(self, colour: Colour) -> int:
        if colour not in self._colours[1:]:
            self._colours.append(colour)
        return self._colours.index(colour, 1)

    def write(self, row: int, column: int, text: str, colour: Colour | None = None) -> None:
        """A wide letter takes two cells, of which the second is empty."""
        cells: list[str] = []
        for letter in plain(text):
            if width := cell_len(letter):
                cells += [letter, ""][:width]
            elif cells:
                cells[-1] += letter
        cells = cells[: self.letters.shape[1] - column]
        if cells and cell_len(cells[-1]) > 1:
            cells[-1] = " "
        self.letters[row, column : column + len(cells)] = cells
        self.inks[row, column : column + len(cells)] = self.index(colour) if colour else 0

    def rows(self) -> Iterator[list[Stretch]]:
        # A space takes the colour before it, which saves escapes.
        columns = np.where(self.letters == " ", 0, np.arange(self.letters.shape[1]))
        inks = np.take_along_axis(self.inks, np.maximum.accumulate(columns, axis=1), axis=1)
        changes = np.diff(inks * len(self._colours) + self.papers, prepend=-1) != 0
        for letters, ink, paper, changed in zip(
            self.letters.tolist(), inks.tolist(), self.papers.tolist(), changes, strict=True
        ):
            starts = np.flatnonzero(changed).tolist()
            yield [
                (
                    "".join(letters[at:end]),
                    self._colours[ink[at]],
                    self._colours[paper[at]] if paper[at] else None,
                )
                for at, end in zip(starts, [*starts[1:], None], strict=True)
            ]


def _pattern(cells: Array) -> Array:
    """The number of each cell's braille letter."""
    return np.asarray(np.einsum("ijkl,kl->ij", cells, DOT_BITS[: cells.shape[2], : cells.shape[3]]))


def _in_turn(claims: Array) -> Array:
    """For [claimant, row, column]: who gets each cell. Those who share cells take turns along them."""
    rows = np.arange(claims.shape[1])[:, None]
    counts = claims.sum(axis=0)
    # Counting shared cells, and not places, is fair to a line that touches only every other one.
    turn = ((counts > 1).cumsum(axis=1) + rows) % np.maximum(1, counts)
    return np.asarray((claims.cumsum(axis=0) > turn).argmax(axis=0))


@dataclass
class Plot:
    """A chart laid out in so many characters."""

    chart: Chart
    width: int
    height: int
    abilities: Abilities

    def __post_init__(self) -> None:
        self._x, self._y = scales(self.chart)
        self._top = int(bool(self.chart.y_label) and self.height >= NAME_FROM)
        self._foot = (self.height >= AXIS_FROM) + (self.height >= ROOMY_FROM + 3 * (not self._top))
        self._rows = self.height - self._top - self._foot
        self._dots = (4, 2) if self.abilities.braille else (1, 1)
        self._levels = self._y_ticks()
        self._left = min(self.width // 2, 2 + max(4, *(len(tick.label) for tick in self._levels)))
        self._columns = self.width - self._left
        self._shape = (self._rows * self._dots[0], self._columns * self._dots[1])
        self._area = np.s_[self._top : self._top + self._rows, self._left :]

    def x_at(self, column: int) -> float:
        return self._x.value(min(1, max(0, (column - self._left) / (self._columns - 1))))

    def _across(self, x: Array | float) -> Array:
        return tracing.nearest(tracing.on_grid(self._x.shares(x), self._shape[1]))

    def _down(self, y: Array | float) -> Array:
        return tracing.on_grid(1 - self._y.shares(y), self._rows * self._dots[0])

    def _column(self, x: float) -> int | None:
        column = float(self._across(x)) // self._dots[1]
        return self._left + int(column) if 0 <= column < self._columns else None

    def _by_cell(self, dots: Array) -> Array:
        """[row, column, row within, column within]"""
        return dots.reshape(self._rows, self._dots[0], self._columns, self._dots[1]).swapaxes(1, 2)

    def _spread(self, series: Series) -> Array:
        assert series.band
        low, high = series.band
        # On a logarithmic axis, a bound of 0 lies below everything.
        bottom = np.where(self._y.log & (low <= 0), self._shape[0], self._down(low))
        bars = series.style == "points"
        return tracing.between(self._across(series.x), self._down(high), bottom, self._shape, bars)

    def _shade(self, grid: Grid, cells: Array, colour: Colour, theme: Theme) -> None:
        if self.abilities.depth <= Depth.BASIC:
            grid.letters[self._area][cells] = ":" if self.abilities.letters == "ascii" else "░"
            grid.inks[self._area][cells] = grid.index(colour)
        else:
            # 256 colours have no dark tints but muddy ones.
            tint = mix(theme.background, colour, 0.2) if self.abilities.depth == Depth.TRUE else theme.bar
            grid.papers[self._area][cells] = grid.index(tint)

    def _draw_bands(self, grid: Grid, theme: Theme) -> None:
        for mark in self.chart.uprights:
            if mark.span:
                first, last = self._across(np.array(mark.span)) // self._dots[1]
                columns = np.indices((self._rows, self._columns))[1]
                self._shade(grid, (first <= columns) & (columns <= last), mark.colour or theme.text, theme)
        for series in self.chart.series:
            if series.band and series.style != "points":
                covered = self._by_cell(self._spread(series)).mean(axis=(2, 3)) >= 0.4
                self._shade(grid, covered, series.colour, theme)

    def _dots_of(self, series: Series) -> Array:
        x, y = self._across(series.x), self._down(series.y)
        if series.style == "points":
            return self._by_cell(tracing.scattered(x, y, self._shape))
        broken = self.abilities.braille and series.style == "faint"
        return self._by_cell(tracing.joined(x, y, self._shape, broken))

    def _draw_series(self, grid: Grid, theme: Theme) -> None:
        """A cell has one colour, so it shows only the lines of that colour, and they stay where they are."""
        letters, inks, all_series = grid.letters[self._area], grid.inks[self._area], self.chart.series
        patterns = np.array([_pattern(self._dots_of(series)) for series in all_series])
        # A few points stand over the lines. A crowd of them would hide those, and so takes its turn.
        few = np.array([each.style == "points" and len(each.x) <= self._columns // 2 for each in all_series])
        wanted = (patterns > 0) & (few[:, None, None] | ~patterns[few].any(axis=0))
        owners = np.where(wanted.any(axis=0), _in_turn(wanted), -1)
        for series in (each for each in all_series if each.style == "points" and each.band):
            bars = self._by_cell(self._spread(series)).any(axis=(2, 3))
            letters[bars], inks[bars] = "│", grid.index(series.colour)
        for index, series in enumerate(all_series):
            own = owners == index
            if self.abilities.braille and series.style != "points":
                alike = [each.colour == series.colour and each.style != "points" for each in all_series]
                letters[own] = _BRAILLE[np.bitwise_or.reduce(patterns[alike])[own]]
            else:
                letters[own] = FAINT_GLYPH if series.style == "faint" else series.glyph
            inks[own] = grid.index(line_colour(series, theme, self.abilities))

    def _draw_mark(self, grid: Grid, mark: Mark, column: int) -> None:
        for row in range(self._top, self._top + self._rows):
            if grid.letters[row, column] in set(" ░:┊"):
                grid.write(row, column, "│" if mark.strong or mark.span else "┊", mark.colour)
        if self._foot and grid.letters[self._top + self._rows, column] in set("─┬┴"):
            grid.write(self._top + self._rows, column, "┴", mark.colour)

    def _name_mark(self, grid: Grid, mark: Mark, column: int) -> None:
        """Beside its line, in the highest place that covers nothing."""
        width = cell_len(mark.label)
        for row in range(self._top + self._rows):
            for start in (column + 1, column - width):
                room = grid.letters[row, start : start + width]
                if start >= self._left and len(room) == width and set(room) <= set(" ░"):
                    grid.write(row, start, mark.label, mark.colour)
                    return

    def _row(self, y: float) -> int:
        return self._top + int(tracing.nearest(self._down(y))) // self._dots[0]

    def _y_ticks(self) -> list[Tick]:
        """As many as land on rows that look evenly spaced, with a row between them."""
        for most in range(7, 1, -1):
            ticks = round_ticks(self._y.low, self._y.high, most, self._y.log)
            gaps = -np.diff([self._row(tick.value) for tick in ticks])
            if gaps.min() >= (2 if len(ticks) <= 3 or not np.ptp(gaps) or self._y.log else 3):
                return ticks
        return [ticks[0], ticks[-1]]

    def _x_ticks(self) -> list[Tick]:
        if self.chart.x_names:
            return [Tick(index, plain(name)) for index, name in enumerate(self.chart.x_names)]
        low, high, log = self._x.low, self._x.high, self._x.log
        whole = high - low >= 2 and all((each.x[:50] % 1 == 0).all() for each in self.chart.series)
        widest = max(len(tick.label) for tick in round_ticks(low, high, 5, log, whole))
        return round_ticks(low, high, min(11, self._columns // (widest + 5) + 1), log, whole)

    def _draw_axes(self, grid: Grid, theme: Theme) -> None:
        axis, base = self._left - 1, self._top + self._rows
        grid.letters[self._top : base, axis] = "│"
        for tick in self._levels:
            grid.write(self._row(tick.value), 0, f"{tick.label:>{axis}}┤" if len(tick.label) <= axis else "")
        if self._top:
            grid.write(0, axis, f"↑ {self.chart.y_label}", theme.text)
        if not self._foot:
            return
        grid.write(base, axis, "└" + "─" * self._columns)
        name = f" {self.chart.x_label} →" if self.chart.x_label else ""
        name = name if cell_len(name) <= self._columns // 2 else ""
        end, roomy = self.width - cell_len(name), self._foot > 1
        ticks = [(column, tick.label) for tick in self._x_ticks() if (column := self._column(tick.value))]
        if roomy:
            grid.letters[base, [column for column, _ in ticks]] = "┬"
        else:
            # The labels stand in the line itself, and the name takes the place of any at its end.
            ticks = [(column, label) for column, label in ticks if not name or column + len(label) // 2 < end]
        for start, label in placed(ticks, self.width):
            grid.write(self.height - 1, start, label)
        grid.write(base, end, name, theme.text)

    def draw(self, theme: Theme) -> Grid:
        grid = Grid(self.width, self.height, theme.dim)
        self._draw_axes(grid, theme)
        self._draw_bands(grid, theme)
        if self.chart.series:
            self._draw_series(grid, theme)
        marks = {column: mark for mark in self.chart.uprights if (column := self._column(mark.x))}
        for column, mark in marks.items():
            self._draw_mark(grid, mark, column)
        for column, mark in reversed(marks.items()):
            if mark.label:
                self._name_mark(grid, mark, column)
        return grid
