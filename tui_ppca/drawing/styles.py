"""Rich styles in a theme's colours, at a terminal's depth, and the charts and legends that use them."""

import functools
from collections.abc import Iterable

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.canvas import Canvas
from tui_ppca.drawing.charts import LOWER_BOUND, Chart, Series
from tui_ppca.drawing.colours import Colour, Depth, codes
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.plotting import LOWER_BOUND_GLYPH, SMALLEST, ChartPlot, line_colour, line_marker
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import plain

_FINE_SAMPLES = {"curve": "⠒⠒⠒", "faint": "⠂⠂⠂", "dashed": "⠒ ⠒", "twin": "⠒ ⠒", "behind": "⠂⠂⠂"}


def coded(code: int, depth: Depth) -> Color | None:
    """Return Rich's colour for a terminal's number, or None where there are no colours."""
    if depth == Depth.TRUE:
        return Color.from_rgb(code >> 16, code >> 8 & 255, code & 255)
    if depth == Depth.NONE:
        return None
    return Color.from_ansi(code)


def _colour(colour: Colour | None, depth: Depth) -> Color | None:
    if colour is None:
        return None
    return coded(int(codes(np.array(colour), depth)), depth)


@functools.lru_cache(maxsize=1024)
def _style(ink: Colour, paper: Colour | None, depth: Depth) -> Style:
    return Style(color=_colour(ink, depth), bgcolor=_colour(paper, depth))


class Styles:
    """How text and charts look in one theme on one terminal."""

    def __init__(self, theme: Theme, abilities: Abilities) -> None:
        depth = abilities.depth
        self.abilities = abilities
        # The theme as it was written, for files. `theme` has only colours that the terminal can show.
        self.original = theme
        self.theme = theme.reduced(depth)
        self.strong = Style(bold=True)
        self.page = _style(self.theme.text, self.theme.background, depth)
        self.bar = _style(self.theme.text, self.theme.bar, depth)
        self.dim = self.ink(self.theme.dim)
        self.key = self.ink(self.theme.accent) + self.strong
        self.warning = self.ink(self.theme.warning) + self.strong
        self.chosen = _style(self.theme.background, self.theme.accent, depth)
        if depth == Depth.NONE:
            self.chosen = Style(reverse=True)

    def ink(self, colour: Colour) -> Style:
        return _style(colour, None, self.abilities.depth)

    def swatch(self, colour: Colour, glyph: str) -> Text:
        """Return the sign that stands before a species' name."""
        letter = "■" if self.abilities.braille else glyph
        return Text.assemble((f"{letter} ", self.ink(colour)))

    def entries(self, looks: Iterable[tuple[Colour, str, str]]) -> list[Text]:
        """Return each label after its swatch, from colours, glyphs and labels."""
        return [self.swatch(colour, glyph) + plain(label) for colour, glyph, label in looks]

    def patch(self, colour: Colour, glyph: str = " ") -> Text:
        """Return one character that looks like a lattice's bare cells of this colour, or with this glyph."""
        if self.abilities.glyphs:
            return Text(glyph)
        return Text.assemble((" ", _style(colour, colour, self.abilities.depth)))

    def shades(self, painter: Painter) -> list[Text]:
        """Return a few of the levels above the lowest, up to the highest, as a lattice shows them."""
        levels = np.linspace(0, len(painter.palette) - 1, 5)[1:].round().astype(int)
        picture = painter.palette_picture(levels[None])
        looks = zip(picture.rgb[0].tolist(), picture.glyphs[0].tolist(), strict=True)
        return [self.swatch(tuple(colour), chr(glyph))[:1] for colour, glyph in looks]

    def sample(self, series: Series) -> Text:
        """Return a short stretch of a series' line, to stand before its name."""
        marker = line_marker(series, self.abilities)
        if series.style == "points":
            letters = marker
        elif self.abilities.braille:
            letters = _FINE_SAMPLES[series.style]
        elif series.style == "dashed":
            letters = f"{marker} {marker}"
        else:
            letters = marker * 3
        if series.markers and series.style != "points":
            letters = letters[0] + series.glyph + letters[2]
        return Text.assemble((letters, self.ink(line_colour(series, self.theme, self.abilities))), " ")

    def flow(self, entries: Iterable[Text], width: int) -> list[Text]:
        """Return the entries in rows, with as many to a row as fit."""
        rows: list[Text] = []
        for entry in entries:
            if rows and rows[-1].cell_len + 2 + entry.cell_len <= width:
                rows[-1] += Text("  ") + entry
            else:
                rows.append(Text(" ") + entry)
        return rows

    def legend(self, chart: Chart, width: int) -> list[Text]:
        """Return the rows of a legend for the series that have names."""
        entries = [self.sample(series) + plain(series.name) for series in chart.series if series.name]
        if chart.has_lower_bounds:
            entries.append(Text(f"{LOWER_BOUND_GLYPH} {LOWER_BOUND}"))
        return self.flow(entries, width)

    def rows(self, canvas: Canvas) -> list[Text]:
        """Return a canvas as rows of styled text."""
        depth = self.abilities.depth
        return [
            Text.assemble(*((text, _style(ink, paper, depth)) for text, ink, paper in row))
            for row in canvas.rows()
        ]

    def chart(self, chart: Chart, width: int, height: int) -> list[Text]:
        """Return the rows of a chart, or no rows if the space is too small for one."""
        if width < SMALLEST[0] or height < SMALLEST[1]:
            return []
        return self.rows(ChartPlot(chart, width, height, self.abilities).draw(self.theme))

    def chart_x(self, chart: Chart, width: int, height: int, column: int) -> float:
        """Return the x that a chart of this size has at a column."""
        width = max(width, SMALLEST[0])
        height = max(height, SMALLEST[1])
        return ChartPlot(chart, width, height, self.abilities).x_at(column)
