"""Rich styles in a theme's colours, at a terminal's depth."""

import functools
from collections.abc import Iterable

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.colours import Colour, Depth, codes
from tui_ppca.drawing.plotting import FAINT_GLYPH, SMALLEST, Grid, Plot, line_colour
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import plain


def coded(code: int, depth: Depth) -> Color | None:
    if depth == Depth.TRUE:
        return Color.from_rgb(code >> 16, code >> 8 & 255, code & 255)
    return None if depth == Depth.NONE else Color.from_ansi(code)


@functools.lru_cache(maxsize=1024)
def _colour(colour: Colour, depth: Depth) -> Color | None:
    return coded(int(codes(np.array(colour), depth)), depth)


@functools.lru_cache(maxsize=1024)
def _style(ink: Colour, paper: Colour | None, depth: Depth) -> Style:
    return Style(color=_colour(ink, depth), bgcolor=paper and _colour(paper, depth))


class Styles:
    def __init__(self, theme: Theme, abilities: Abilities) -> None:
        self.abilities, self.original = abilities, theme
        self.theme = theme = theme.reduced(abilities.depth)
        bold = Style(bold=True)
        self.page = self.ink(theme.text) + self._paper(theme.background)
        self.bar = self.ink(theme.text) + self._paper(theme.bar)
        self.dim = self.ink(theme.dim)
        self.key = self.ink(theme.accent) + bold
        self.warning = self.ink(theme.warning) + bold
        self.chosen = self.ink(theme.background) + self._paper(theme.accent)
        self.strong = bold
        if abilities.depth == Depth.NONE:
            self.chosen = Style(reverse=True)

    def ink(self, colour: Colour) -> Style:
        return _style(colour, None, self.abilities.depth)

    def _paper(self, colour: Colour) -> Style:
        return Style(bgcolor=_colour(colour, self.abilities.depth))

    def swatch(self, colour: Colour, glyph: str) -> Text:
        return Text.assemble((f"{'■' if self.abilities.braille else glyph} ", self.ink(colour)))

    def sample(self, series: Series) -> Text:
        """A little of its line."""
        whole, broken = ("⠒⠒⠒", "⠂⠂⠂") if self.abilities.braille else (series.glyph * 3, FAINT_GLYPH * 3)
        letters = {"curve": whole, "faint": broken, "points": series.glyph}[series.style]
        return Text.assemble((letters, self.ink(line_colour(series, self.theme, self.abilities))), " ")

    def flow(self, entries: Iterable[Text], width: int) -> list[Text]:
        """As many to a row as fit."""
        rows: list[Text] = []
        for entry in entries:
            if rows and rows[-1].cell_len + 2 + entry.cell_len <= width:
                rows[-1] += Text("  ") + entry
            else:
                rows.append(Text(" ") + entry)
        return rows

    def legend(self, chart: Chart, width: int) -> list[Text]:
        """Of the series that have names."""
        return self.flow((self.sample(each) + plain(each.name) for each in chart.series if each.name), width)

    def grid(self, grid: Grid) -> list[Text]:
        depth = self.abilities.depth
        return [
            Text.assemble(*((text, _style(ink, paper, depth)) for text, ink, paper in row))
            for row in grid.rows()
        ]

    def chart(self, chart: Chart, width: int, height: int) -> list[Text]:
        if width < SMALLEST[0] or height < SMALLEST[1]:
            return []
        return self.grid(Plot(chart, width, height, self.abilities).draw(self.theme))

    def chart_x(self, chart: Chart, width: int, height: int, column: int) -> float:
        """The x that a chart of this size has at a column."""
        return Plot(chart, max(width, SMALLEST[0]), max(height, SMALLEST[1]), self.abilities).x_at(column)
