"""A phase diagram for a terminal: cells in half blocks, within axes and under lines that plotext draws."""

import functools

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.text import Text

from tui_ppca.drawing.canvas import Canvas
from tui_ppca.drawing.charts import LOWER_BOUND, Series
from tui_ppca.drawing.colours import Colour, Depth, contrast, nearest
from tui_ppca.drawing.phase_diagram import UNSETTLED, Boundary, PhaseDiagram
from tui_ppca.drawing.plotext_backend import DotPath, PlotArea, PlotAxis, PointSet, dots_per_character, plot
from tui_ppca.drawing.plotting import LOWER_BOUND_GLYPH, line_marker
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.ticks import ticks_that_fit
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain

SMALLEST = (20, 5)
UNSETTLED_LETTER = "?"
_BOUNDARY_GLYPHS = {"curve": "#", "dashed": "x"}
# Of eight colours, one is the page's and one is the text's.
_MOST_BASIC_SHADES = 6
_NAME_ROWS = 1
_AXIS_ROWS = 2


@functools.lru_cache(maxsize=256)
def _legible_on(paper: Colour) -> Colour:
    return max((255, 255, 255), (0, 0, 0), key=lambda ink: contrast(ink, paper))


@functools.lru_cache(maxsize=32)
def _reduced(colours: tuple[Colour, ...], depth: Depth, background: Colour) -> list[Colour]:
    """Return the nearest colours at this depth. They are kept apart, if there are enough to do that."""
    chosen: list[Colour] = []
    for colour in colours:
        taken = [background]
        if depth > Depth.BASIC or len(colours) <= _MOST_BASIC_SHADES:
            taken += chosen
        chosen.append(nearest(colour, depth, taken))
    return chosen


def _shortened(label: str, width: int) -> str:
    """Return a label whole, or else cut to this width with an ellipsis."""
    return label if cell_len(label) <= width else set_cell_size(label, width - 1) + "…"


class PhasePlot:
    """A phase diagram laid out in so many characters."""

    def __init__(self, diagram: PhaseDiagram, styles: Styles, width: int, height: int) -> None:
        self._diagram = diagram
        self._styles = styles
        width = max(width, SMALLEST[0])
        height = max(height, SMALLEST[1])
        rows = height - _NAME_ROWS - _AXIS_ROWS
        self._y_ticks = diagram.sides[1].ticks(min(8, (rows + 4) // 3))
        self._label_width = min(width // 3, max(4, *(cell_len(tick.label) for tick in self._y_ticks)))
        self._area = PlotArea(width, height, 2 + self._label_width, _NAME_ROWS, _AXIS_ROWS)
        colours = tuple(shade.colour for shade in diagram.shades)
        self._colours = _reduced(colours, styles.abilities.depth, styles.theme.background)

    def _dots(self, places: Array | tuple[float, float], marker: str = "") -> Array:
        """Return the dots of a marker, or else the characters, in which places lie."""
        counts = np.multiply((self._area.columns, self._area.rows), dots_per_character(marker))
        return np.asarray(np.floor(np.add(places, 0.5) / self._diagram.cells.shape * counts))

    def _character(self, place: tuple[float, float]) -> tuple[int, int]:
        """Return the row and the column of a place on the canvas."""
        across, up = self._dots(place).astype(int).tolist()
        return self._area.axis_row - 1 - up, self._area.left + across

    def cell_at(self, column: int, row: int) -> tuple[int, int] | None:
        """Return the diagram's cell that a character shows, or None for one in the margins."""
        area = self._area
        across = column - area.left
        up = area.axis_row - 1 - row
        if not (0 <= across < area.columns and 0 <= up < area.rows):
            return None
        columns, rows = self._diagram.cells.shape
        return int((across + 0.5) * columns / area.columns), int((up + 0.5) * rows / area.rows)

    def _sampled(self, cells: Array, dots_per_row: int = 1) -> Array:
        """Return the value of [across, up] cells at each [row, column] dot, from the top."""
        counts = (self._area.columns, self._area.rows * dots_per_row)
        across, up = (
            ((np.arange(count) + 0.5) * side / count).astype(int)
            for count, side in zip(counts, cells.shape, strict=True)
        )
        return np.asarray(cells[np.ix_(across, up[::-1])].T)

    def _axes(self) -> tuple[PlotAxis, PlotAxis]:
        """Return the axis across and the axis up."""
        across, up = self._diagram.sides
        most = ticks_that_fit(across.ticks(5), self._area.columns)
        x_ticks = [(int(self._dots((tick.value, 0))[0]), tick.label) for tick in across.ticks(most)]
        y_ticks = [
            (int(self._dots((0, tick.value))[1]), _shortened(tick.label, self._label_width))
            for tick in self._y_ticks
        ]
        return PlotAxis(across.name, x_ticks), PlotAxis(up.name, y_ticks)

    def _line(self, boundary: Boundary) -> Series:
        x, y = boundary.places.T
        glyph = _BOUNDARY_GLYPHS[boundary.style]
        return Series(boundary.name, x, y, self._styles.theme.text, glyph, boundary.style)

    def _boundary_points(self) -> list[PointSet]:
        """Return the boundaries for plotext, with the first of them on top."""
        point_sets = []
        for boundary in reversed(self._diagram.boundaries):
            line = self._line(boundary)
            marker = line_marker(line, self._styles.abilities)
            point_sets += DotPath(
                self._dots(boundary.places, marker), marker, line.colour, line.style
            ).point_sets()
        return point_sets

    def _draw_cells(self, canvas: Canvas) -> None:
        """Fill the plot with the cells' colours, or with their glyphs."""
        diagram = self._diagram
        inside = self._area.inside
        colours = np.array([*map(canvas.index, self._colours), 0])
        if self._styles.abilities.glyphs:
            shades = self._sampled(diagram.cells)
            canvas.letters[inside] = np.array([*(shade.glyph for shade in diagram.shades), " "])[shades]
            canvas.inks[inside] = colours[shades]
            return
        halves = self._sampled(diagram.cells, 2)
        upper = halves[0::2]
        lower = halves[1::2]
        # Where there is nothing, the terminal's own background shows, so that half must be the paper.
        hanging = (upper >= 0) & (upper != lower)
        canvas.letters[inside] = np.select([upper == lower, hanging], [" ", "▀"], "▄")
        canvas.inks[inside] = colours[np.where(hanging, upper, lower)]
        canvas.papers[inside] = colours[np.where(hanging, lower, upper)]

    def _overprint(self, canvas: Canvas, row: int, column: int, letter: str) -> None:
        """Write a letter so that it can be read on the colour of the cell that is there."""
        cell = self.cell_at(column, row)
        if cell is None or self._styles.abilities.glyphs or self._diagram.cells[cell] < 0:
            canvas.write(row, column, letter, self._styles.theme.text)
            canvas.papers[row, column] = 0
            return
        paper = self._colours[self._diagram.cells[cell]]
        canvas.write(row, column, letter, _legible_on(paper))
        canvas.papers[row, column] = canvas.index(paper)

    def _draw_cursor(self, canvas: Canvas, cursor: tuple[float, float]) -> None:
        """Put brackets round a place, and a notch for it on each axis."""
        theme = self._styles.theme
        row, column = self._character(cursor)
        for beside, bracket in ((column - 1, "["), (column + 1, "]")):
            if beside < self._area.width:
                canvas.write(row, beside, bracket, theme.background)
                canvas.papers[row, beside] = canvas.index(theme.text)
        canvas.write(self._area.axis_row, column, "┴", theme.accent)
        if column > self._area.left:
            canvas.write(row, self._area.left - 1, "├", theme.accent)

    def _marked_cells(self) -> list[tuple[str, str, Array]]:
        """Return each letter that some cells bear, with its meaning and those cells."""
        marks = [
            (UNSETTLED_LETTER, UNSETTLED, self._diagram.unsettled),
            (LOWER_BOUND_GLYPH, LOWER_BOUND, self._diagram.lower_bounds),
        ]
        return [
            (letter, meaning, cells) for letter, meaning, cells in marks if cells is not None and cells.any()
        ]

    def rows(self, cursor: tuple[float, float] | None = None) -> list[Text]:
        """Return the diagram, with brackets round the cursor's place if there is one."""
        area = self._area
        canvas = plot(area, *self._axes(), self._boundary_points(), self._styles.theme)
        lines = canvas.letters[area.inside].copy()
        self._draw_cells(canvas)
        for letter, _, cells in self._marked_cells():
            for across, up in np.unique(self._dots(np.argwhere(cells)), axis=0).astype(int):
                self._overprint(canvas, area.axis_row - 1 - up, area.left + across, letter)
        for row, column in np.argwhere(lines != " ").tolist():
            self._overprint(canvas, area.top + row, area.left + column, lines[row, column])
        if cursor:
            self._draw_cursor(canvas, cursor)
        for pin in self._diagram.pins:
            self._overprint(canvas, *self._character(pin.place), pin.letter)
        return self._styles.rows(canvas)

    def _swatches(self) -> list[Text]:
        """Return a sample of each shade, for the legend."""
        swatches = []
        for shade, colour in zip(self._diagram.shades, self._colours, strict=True):
            letter = shade.glyph if self._styles.abilities.glyphs else "█"
            swatches.append(Text.assemble((letter * 2, self._styles.ink(colour))))
        return swatches

    def _scale_entry(self, swatches: list[Text]) -> Text:
        """Return the scale with its two ends named, and with every level named if there is room."""
        diagram = self._diagram
        first = diagram.shades[0].name
        title = f"{plain(diagram.quantity)}: "
        full = Text(title)
        for shade, swatch in zip(diagram.shades, swatches, strict=True):
            full += Text.assemble(f"{shade.name} ", swatch, " ")
        if full.cell_len + cell_len(diagram.top) < self._area.width:
            return full + diagram.top
        return Text.assemble(f"{title}{first} ", *swatches, f" {diagram.top}")

    def legend(self) -> list[Text]:
        """Return the rows that explain the shades, the lines and the letters."""
        diagram = self._diagram
        swatches = self._swatches()
        if diagram.top:
            entries = [self._scale_entry(swatches)]
        else:
            named = zip(swatches, diagram.shades, strict=True)
            entries = [swatch + f" {plain(shade.name)}" for swatch, shade in named]
        entries += [Text(f"{letter} {meaning}") for letter, meaning, _ in self._marked_cells()]
        entries += [self._styles.sample(self._line(each)) + each.name for each in diagram.boundaries]
        entries += [Text(f"{pin.letter} {pin.name}") for pin in diagram.pins]
        return self._styles.flow(entries, self._area.width)
