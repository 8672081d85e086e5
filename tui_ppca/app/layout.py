"""Sizes that follow the window's. The lattice gets most of it, and as it shrinks, the panels fold away."""

import functools
import math
from dataclasses import dataclass, replace

from textual.geometry import NULL_SIZE, Size

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.files.view import OVER_TIME, View

SMALLEST = Size(24, 6)
SIDEBAR_FROM = Size(64, 14)
CHART_FROM = Size(30, 16)
# The room that the lattice must have before a theory takes half of it.
THEORY_FROM = Size(52, 9)
# A lattice that filled a smaller window would be of no use once the window had grown.
SMALLEST_TO_FILL = Size(64, 20)
# A chart that is not over time needs this many rows, with its legend and the names of its axes.
TALL_CHART_FROM = 10
# The header and the footer.
BAR_ROWS = 2


@dataclass(frozen=True)
class Layout:
    """Sizes in characters. A part that is not shown has none."""

    sidebar_width: int
    chart_height: int
    lattice: Size
    # With a theory: the room for its picture, a table under the lattice, and a sentence under both.
    theory_picture: Size = NULL_SIZE
    table_height: int = 0
    verdict_height: int = 0

    @property
    def shows_theory(self) -> bool:
        return self.table_height > 0


def dots_in(size: Size, abilities: Abilities) -> tuple[int, int]:
    """Return how many dots so many characters hold, across and down."""
    return max(1, size.width), max(1, size.height * dots_per_row(abilities))


def _holds(size: Size, least: Size) -> bool:
    return size.width >= least.width and size.height >= least.height


def _at_least(size: Size, least: Size) -> Size:
    return Size(max(size.width, least.width), max(size.height, least.height))


def _sidebar_width(window: Size) -> int:
    if not _holds(window, SIDEBAR_FROM):
        return 0
    if window.width < 100:
        return 22
    return 28 if window.width < 160 else 32


def _chart_height(window: Size, view: View) -> int:
    if not _holds(window, CHART_FROM):
        return 0
    rows = window.height - BAR_ROWS
    if view.big_chart:
        return rows * 2 // 3
    if view.chart in OVER_TIME:
        return max(5, min(12, (rows - 7) // 3))
    return min(20, (rows + 2) // 2, max(12, rows * 2 // 5))


def _with_theory(layout: Layout) -> Layout:
    """Return the layout with a theory in it. A lattice that filled its panel still fits, at 1:2."""
    width, height = layout.lattice
    verdict_height = 1 if width >= 90 else 2
    table_height = max(3, min(9, math.ceil(height / 4)))
    lattice = Size(math.ceil(width / 2), height - 1 - table_height - verdict_height)
    return replace(
        layout,
        lattice=lattice,
        theory_picture=Size(width - lattice.width - 1, lattice.height),
        table_height=table_height,
        verdict_height=verdict_height,
    )


@functools.lru_cache(maxsize=16)
def lay_out(window: Size, full_screen: bool = False, view: View | None = None) -> Layout:
    """Return the sizes of the main view's parts in a window."""
    window = _at_least(window, SMALLEST)
    view = view or View()
    sidebar_width = 0 if full_screen else _sidebar_width(window)
    chart_height = 0 if full_screen else _chart_height(window, view)
    lattice = Size(window.width - sidebar_width, window.height - BAR_ROWS - chart_height)
    layout = Layout(sidebar_width, chart_height, lattice)
    if view.theory != "off" and _holds(lattice, THEORY_FROM):
        return _with_theory(layout)
    return layout


def filling_size(window: tuple[int, int], abilities: Abilities, full_screen: bool = False) -> tuple[int, int]:
    """Return the size of a new lattice that fills its panel in this window."""
    layout = lay_out(_at_least(Size(*window), SMALLEST_TO_FILL), full_screen)
    return dots_in(layout.lattice, abilities)
