"""Rich styles in a theme's colours, at a terminal's depth."""

import functools

import numpy as np
from rich.color import Color
from rich.style import Style
from rich.text import Text

from tui_ppca.look.abilities import Abilities
from tui_ppca.look.charts import Chart, draw
from tui_ppca.look.colours import Colour, Depth, codes, mix
from tui_ppca.look.themes import Theme


def coded(code: int, depth: Depth) -> Color | None:
    if depth == Depth.TRUE:
        return Color.from_rgb(code >> 16, code >> 8 & 255, code & 255)
    return None if depth == Depth.NONE else Color.from_ansi(code)


@functools.lru_cache(maxsize=1024)
def _colour(colour: Colour, depth: Depth) -> Color | None:
    return coded(int(codes(np.array(colour), depth)), depth)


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
        return Style(color=_colour(colour, self.abilities.depth))

    def _paper(self, colour: Colour) -> Style:
        return Style(bgcolor=_colour(colour, self.abilities.depth))

    def faint(self, colour: Colour) -> Colour:
        return (
            mix(colour, self.theme.background, 0.45)
            if self.abilities.depth > Depth.BASIC
            else self.theme.text
        )

    def swatch(self, colour: Colour, glyph: str) -> Text:
        return Text.assemble((f"{'■' if self.abilities.braille else glyph} ", self.ink(colour)))

    def chart(self, chart: Chart, width: int, height: int) -> list[Text]:
        lines = [Text.from_ansi(line) for line in draw(chart, width, height, self.theme.dim, self.abilities)]
        return [Text(line.plain) for line in lines] if self.abilities.depth == Depth.NONE else lines
