"""Rows as Textual's strips. A row of dots brings its own short escapes, and makes segments only if asked."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.strip import Strip

from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.dots import DotRow
from tui_ppca.drawing.styles import coded

Row = Text | DotRow
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@functools.lru_cache(maxsize=4096)
def _style(ink: int, paper: int, depth: Depth) -> Style:
    return Style(color=coded(ink, depth), bgcolor=coded(paper, depth))


class _DotStrip(Strip):
    """A row of dots. Textual needs its segments only to cut it, so they are made when first read."""

    def __init__(self, row: DotRow) -> None:
        super().__init__((), row.width)
        self._row = row
        del self._segments

    def __getattr__(self, name: str) -> list[Segment]:
        if name != "_segments":
            raise AttributeError(name)
        depth = self._row.abilities.depth
        self._segments = []
        for (glyph, ink, paper), run in itertools.groupby(self._row.cells()):
            self._segments.append(Segment(glyph * len(list(run)), _style(ink, paper, depth)))
        return self._segments

    def render(self, console: Console) -> str:
        return self._row.ansi

    def crop(self, start: int, end: int | None = None) -> Strip:
        if start == 0 and end in (None, self.cell_length):
            return self
        return super().crop(start, end)

    def divide(self, cuts: Iterable[int]) -> Sequence[Strip]:
        cuts = list(cuts)
        if cuts == [self.cell_length]:
            return [self]
        return super().divide(cuts)


def strip_of(row: Row, width: int, paper: Style, console: Console) -> Strip:
    """Return a row as a strip of this width. A text's own style reaches to the end of the strip."""
    if isinstance(row, DotRow):
        return _DotStrip(row)
    if isinstance(row.style, Style):
        paper += row.style
    # A user's text, such as the name of a file, must never reach the terminal as a control sequence.
    if _CONTROL.search(row.plain):
        row = row.copy()
        row.plain = _CONTROL.sub("?", row.plain)
    segments = Segment.apply_style(row.render(console), paper)
    return Strip(segments).adjust_cell_length(width, paper).simplify()
