"""A phase diagram as lines for a terminal."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.text import Text

from tui_ppca.drawing import tracing
from tui_ppca.drawing.colours import Colour, Depth, contrast, nearest
from tui_ppca.drawing.plotting import DOT_BITS, Grid
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.ticks import placed
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain
from tui_ppca.experiments.sweeps.diagram import RHYTHM_STEPS, Diagram, Shade
from tui_ppca.experiments.sweeps.theories import Place

SMALLEST = (20, 5)
_WIDEST_LABEL = 12
# The rows for the name of the upright side, for the other's line, and for its labels.
_ABOVE, _BELOW = 1, 2
# A boundary where there is no braille: whole, and broken.
_LINE_GLYPHS = "#x"


@dataclass(frozen=True)
class Pin:
    """A letter on the diagram."""

    name: str
    letter: str
    place: Place


@functools.lru_cache(maxsize=256)
def _legible_on(paper: Colour) -> Colour:
    return max((255, 255, 255), (0, 0, 0), key=lambda ink: contrast(ink, paper))


@functools.lru_cache(maxsize=32)
def _apart(colours: tuple[Colour, ...], depth: Depth, background: Colour) -> list[Colour]:
    """At this depth. 256 colours can keep each shade; eight cannot."""
    chosen: list[Colour] = []
    for colour in colours:
        chosen.append(nearest(colour, depth, [background, *(chosen if depth > Depth.BASIC else ())]))
    return chosen


class DiagramPlot:
    def __init__(self, diagram: Diagram, styles: Styles, width: int, height: int) -> None:
        self._diagram, self._styles = diagram, styles
        self._width, self._height = max(width, SMALLEST[0]), max(height, SMALLEST[1])
        self._rows = self._height - _ABOVE - _BELOW
        side = diagram.sides[1]
        self._levels = side.ticks(min(8, (self._rows + 2) // 2) if side.numeric else self._rows)
        self._left = 2 + min(_WIDEST_LABEL, max(4, *(cell_len(tick.label) for tick in self._levels)))
        self._columns = self._width - self._left
        self._area = np.s_[_ABOVE : _ABOVE + self._rows, self._left :]
        colours = tuple(shade.colour for shade in diagram.shades)
        self._colours = _apart(colours, styles.abilities.depth, styles.theme.background)

    def _dots(
        self, across: Array | float, up: Array | float, scale: tuple[int, int] = (1, 1)
    ) -> tuple[Array, Array]:
        """The column and the row of a place, within the coloured area, with `scale` dots to a character."""
        (columns, rows), (width, height) = (
            self._diagram.cells.shape,
            np.multiply((self._columns, self._rows), scale),
        )
        return np.floor((across + 0.5) / columns * width), np.floor((rows - 0.5 - up) / rows * height)

    def _character(self, place: Place) -> tuple[int, int]:
        column, row = self._dots(*place)
        return _ABOVE + int(row), self._left + int(column)

    def cell_at(self, column: int, row: int) -> tuple[int, int] | None:
        column, row, (columns, rows) = column - self._left, row - _ABOVE, self._diagram.cells.shape
        if not (0 <= column < self._columns and 0 <= row < self._rows):
            return None
        return int((column + 0.5) * columns / self._columns), rows - 1 - int((row + 0.5) * rows / self._rows)

    def _sampled(self, per_row: int) -> Array:
        """[row, column] shades."""
        cells = self._diagram.cells.T[::-1]
        rows, columns = (
            ((np.arange(dots) + 0.5) * count / dots).astype(int)
            for dots, count in zip((self._rows * per_row, self._columns), cells.shape, strict=True)
        )
        return np.asarray(cells[rows][:, columns])

    def _draw_cells(self, grid: Grid) -> None:
        colours = np.array([grid.index(colour) for colour in (*self._colours, self._styles.theme.background)])
        if self._styles.abilities.glyphs:
            shades = self._sampled(1)
            grid.letters[self._area] = np.array([*(each.glyph for each in self._diagram.shades), " "])[shades]
            grid.inks[self._area] = colours[shades]
            return
        upper, lower = (self._sampled(2)[half::2] for half in range(2))
        # Where there is nothing, the terminal's own background shows.
        hanging = (upper >= 0) & (upper != lower)
        grid.letters[self._area] = np.where(upper == lower, " ", np.where(hanging, "▀", "▄"))
        grid.inks[self._area] = colours[np.where(hanging, upper, lower)]
        papers = np.where(hanging, lower, upper)
        grid.papers[self._area] = np.where(papers < 0, 0, colours[papers])

    def _overprint(self, grid: Grid, row: int, column: int, letter: str) -> None:
        """On the colour of the cell that is there."""
        cell, theme = self.cell_at(column, row), self._styles.theme
        shade = self._diagram.cells[cell] if cell and not self._styles.abilities.glyphs else -1
        grid.write(row, column, letter, theme.text if shade < 0 else _legible_on(self._colours[shade]))
        grid.papers[row, column] = 0 if shade < 0 else grid.index(self._colours[shade])

    def _draw_boundary(self, grid: Grid, segments: Array, broken: bool) -> None:
        braille = self._styles.abilities.braille
        across, down = scale = (2, 4) if braille else (1, 1)
        dots = np.zeros((self._rows * down, self._columns * across), bool)
        for ends in segments:
            dots |= tracing.joined(*self._dots(ends[:, 0], ends[:, 1], scale), dots.shape)
        if braille and not broken:
            dots[1:] |= dots[:-1].copy()
        by_cell = dots.reshape(self._rows, down, self._columns, across).swapaxes(1, 2)
        for row, column in np.argwhere(by_cell.any(axis=(2, 3))).tolist():
            if braille and broken and (row + column) % 3 == 0:
                continue
            bits = int((by_cell[row, column] * DOT_BITS).sum())
            letter = chr(0x2800 + bits) if braille else _LINE_GLYPHS[broken]
            self._overprint(grid, _ABOVE + row, self._left + column, letter)

    def _draw_axes(self, grid: Grid) -> None:
        (across, up), ink = self._diagram.sides, self._styles.theme.text
        axis, base = self._left - 1, _ABOVE + self._rows
        grid.letters[_ABOVE:base, axis] = "│"
        for tick in self._levels:
            label = set_cell_size(tick.label, min(axis - 1, cell_len(tick.label))) + "┤"
            grid.write(self._character((0, tick.value))[0], self._left - cell_len(label), label)
        grid.write(0, axis, f"↑ {up.key}", ink)
        grid.write(base, axis, "└" + "─" * self._columns)
        widest = max(cell_len(tick.label) for tick in across.ticks(5))
        ticks = across.ticks(min(11, self._columns // (widest + 4) + 1) if across.numeric else self._columns)
        labels = [(self._character((tick.value, 0))[1], tick.label) for tick in ticks]
        grid.letters[base, [column for column, _ in labels]] = "┬"
        for start, label in placed(labels, self._width):
            grid.write(base + 1, start, label)
        name = f" {across.key} →"
        grid.write(base, max(self._left, self._width - cell_len(name)), name, ink)

    def _draw_cursor(self, grid: Grid, cursor: Place) -> None:
        (row, column), theme = self._character(cursor), self._styles.theme
        for at, letter in ((column - 1, "["), (column + 1, "]")):
            if at < self._width:
                grid.write(row, at, letter, theme.background)
                grid.papers[row, at] = grid.index(theme.text)
        grid.write(_ABOVE + self._rows, column, "┴", theme.accent)
        if column > self._left:
            grid.write(row, self._left - 1, "├", theme.accent)

    def rows(self, pins: Iterable[Pin] = (), cursor: Place | None = None) -> list[Text]:
        grid = Grid(self._width, self._height, self._styles.theme.dim)
        self._draw_cells(grid)
        for _, broken, segments in reversed(self._diagram.boundaries):
            self._draw_boundary(grid, segments, broken)
        self._draw_axes(grid)
        if cursor:
            self._draw_cursor(grid, cursor)
        for pin in pins:
            self._overprint(grid, *self._character(pin.place), pin.letter)
        return self._styles.grid(grid)

    def legend(self, pins: Iterable[Pin] = ()) -> list[Text]:
        diagram, styles = self._diagram, self._styles

        def swatch(shade: Shade, width: int) -> Text:
            letter = shade.glyph if styles.abilities.glyphs else "█"
            return Text.assemble((letter * width, styles.ink(self._colours[diagram.shades.index(shade)])))

        if diagram.top:
            names = [shade.name for shade in diagram.shades]
            # Every edge is named where there is room, and otherwise the two ends.
            roomy = (
                cell_len(diagram.colouring + "".join(names) + diagram.top) + 4 * len(names) + 3 <= self._width
            )
            scale = Text(f"{plain(diagram.colouring)}: ")
            for index, shade in enumerate(diagram.shades):
                scale += Text(f"{' ' * bool(index)}{shade.name} " * (roomy or not index)) + swatch(shade, 2)
            entries = [scale + f" {diagram.top}"]
        else:
            first = -len(RHYTHM_STEPS) - 1
            dead, lasting = diagram.shades[:first], diagram.shades[first:]
            entries = [swatch(shade, 2) + f" {plain(shade.name)}" for shade in dead]
            scale = Text().join(swatch(shade, 2) for shade in lasting)
            entries.append(Text(f"{lasting[0].name} ") + scale + f" {lasting[-1].name}")
        for name, broken, _ in diagram.boundaries:
            line = ("⠶⠶⠶", "⠒ ⠒")[broken] if styles.abilities.braille else _LINE_GLYPHS[broken] * 3
            entries.append(Text(f"{line} {name}"))
        entries += [Text(f"{pin.letter} {pin.name}") for pin in pins]
        return styles.flow(entries, self._width)
