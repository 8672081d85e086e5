"""Find and draw the cells in which a twin differs from the first run."""

import numpy as np

from tui_ppca.drawing.painter import Painter, Picture, glyph_codes
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array


def differing_cells(first: Array, twin: Array) -> Array:
    """Return 1 for each cell that differs and 0 for the rest. A species that one run lacks counts as 0."""
    if first.ndim == 2:
        return np.asarray(first != twin).view(np.uint8)
    common = min(len(first), len(twin))
    differing = (first[:common] != twin[:common]).any(axis=0)
    differing |= first[common:].any(axis=0) | twin[common:].any(axis=0)
    return np.asarray(differing).view(np.uint8)


class MaskPainter(Painter):
    """Draws the marked cells of a mask in the colour of text, which no species has."""

    def __init__(self, theme: Theme) -> None:
        self.palette = np.array([theme.empty, theme.text], np.uint8)

    def rgb(self, cells: Array) -> Array:
        return self.palette.take(cells, axis=0)

    def picture(self, cells: Array) -> Picture:
        return Picture(self.rgb(cells), glyph_codes(" *").take(cells))
