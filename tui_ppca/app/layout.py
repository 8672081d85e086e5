"""Sizes that follow the window's. The lattice gets most of it, and as it shrinks, the panels fold away."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Literal

from textual.geometry import NULL_SIZE, Size

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.files.view import OVER_TIME, View

SMALLEST = Size(24, 6)
SIDEBAR_FROM = Size(64, 14)
CHART_FROM = Size(30, 16)
# The room that the lattice must have before a theory or a twin takes half of it.
THEORY_FROM = Size(52, 9)
TWIN_FROM = Size(42, 7)
# A lattice that filled a smaller window would be of no use once the window had grown.
SMALLEST_TO_FILL = Size(64, 20)
# A chart that is not over time needs this many rows, with its legend and the names of its axes.
TALL_CHART_FROM = 10
# The header and the footer.
BAR_ROWS = 2
# Over each of two halves, and between them.
TITLE_ROWS = 1
GAP_COLUMNS = 1


@dataclass(frozen=True)
class Layout:
    """Sizes in characters. A part that is not shown has none."""

    sidebar_width: int
    chart_height: int
    lattice: Size
    # What takes the right half of the lattice's room.
    beside: Literal["", "theory", "twin"] = ""
    theory_picture: Size = NULL_SIZE
    # With either, there are figures under the lattice, and a sentence under both halves.
    figures_height: int = 0
    sentence_height: int = 0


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


def _chart_height(window: Size, view: View, shows_ramp: bool) -> int:
    if not _holds(window, CHART_FROM):
        return 0
    rows = window.height - BAR_ROWS
    if view.big_chart:
        return rows * 2 // 3
    if view.chart in OVER_TIME and not shows_ramp:
        return max(5, min(12, (rows - 7) // 3))
    return min(20, (rows + 2) // 2, max(12, rows * 2 // 5))


def _sentence_height(width: int) -> int:
    return 1 if width >= 90 else 2


def _with_theory(layout: Layout) -> Layout:
    """Return the layout with a theory in it. A lattice that filled its panel still fits, at 1:2."""
    width, height = layout.lattice
    sentence_height = _sentence_height(width)
    figures_height = max(3, min(9, math.ceil(height / 4)))
    lattice = Size(math.ceil(width / 2), height - TITLE_ROWS - figures_height - sentence_height)
    theory_picture = Size(width - lattice.width - GAP_COLUMNS, lattice.height)
    return replace(
        layout,
        lattice=lattice,
        beside="theory",
        theory_picture=theory_picture,
        figures_height=figures_height,
        sentence_height=sentence_height,
    )


def _with_twin(layout: Layout, species_count: int) -> Layout:
    """Return the layout with a twin in it. Both fit at 1:2, as the sidebar gives up a column or two."""
    width, height = layout.lattice
    half_width = (width - GAP_COLUMNS) // 2
    sidebar_width = layout.sidebar_width
    if sidebar_width:
        half_width = math.ceil(width / 2)
        sidebar_width -= 2 * half_width + GAP_COLUMNS - width
    sentence_height = _sentence_height(width)
    shared_height = height - TITLE_ROWS - sentence_height
    # Headings, the species, and two rows for the outcome.
    wanted = 1 + species_count + 2
    figures_height = max(1, min(wanted, shared_height - math.ceil(height / 2)))
    return replace(
        layout,
        sidebar_width=sidebar_width,
        lattice=Size(half_width, shared_height - figures_height),
        beside="twin",
        figures_height=figures_height,
        sentence_height=sentence_height,
    )


@functools.lru_cache(maxsize=16)
def lay_out(
    window: Size,
    full_screen: bool = False,
    view: View | None = None,
    twin_species: int = 0,
    shows_ramp: bool = False,
) -> Layout:
    """Return the sizes of the main view's parts in a window. `twin_species` is 0 if there is no twin."""
    window = _at_least(window, SMALLEST)
    view = view or View()
    sidebar_width = 0 if full_screen else _sidebar_width(window)
    chart_height = 0 if full_screen else _chart_height(window, view, shows_ramp)
    lattice = Size(window.width - sidebar_width, window.height - BAR_ROWS - chart_height)
    layout = Layout(sidebar_width, chart_height, lattice)
    if twin_species and _holds(lattice, TWIN_FROM):
        return _with_twin(layout, twin_species)
    if not twin_species and view.theory != "off" and _holds(lattice, THEORY_FROM):
        return _with_theory(layout)
    return layout


def filling_size(window: tuple[int, int], abilities: Abilities, full_screen: bool = False) -> tuple[int, int]:
    """Return the size of a new lattice that fills its panel in this window."""
    layout = lay_out(_at_least(Size(*window), SMALLEST_TO_FILL), full_screen)
    return dots_in(layout.lattice, abilities)
