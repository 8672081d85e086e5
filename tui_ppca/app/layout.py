"""The sizes of the main view's parts. Where there is no room, whole parts are left out in a fixed order.

┌ note ──────────────────────────────┐
┌ sidebar ┐┌ tile ──────┐┌ tile ─────┐
│         ││ picture    ││ picture   │
│         ││ chart      ││ chart     │
│         ││ numbers    ││ numbers   │
└─────────┘└ words ─────┘└ words ────┘
┌ comparison ────────────────────────┐
  bar of time
  legend

A gallery has its tiles in rows and columns, and no comparison.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from textual.geometry import Region, Size

from tui_ppca.app.text import wrapped_within
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.plotting import SMALLEST as SMALLEST_CHART

SMALLEST = Size(24, 6)
SIDEBAR_FROM = Size(64, 14)
# A lattice that filled a smaller window would be of no use once the window had grown.
SMALLEST_TO_FILL = Size(64, 20)
# The header and the footer.
BAR_ROWS = 2
# What the edges of a box take, across and down.
EDGES = 2
NARROWEST_TILE = 18
# A chart that is not over time needs this many rows, with its legend and the names of its axes.
TALL_CHART_FROM = 9
MOST_NOTE_ROWS = 5
# Trimmings are left out to give the pictures the first of these heights, and whole parts for the second.
_GOOD_PICTURE_ROWS = 8
_FEWEST_PICTURE_ROWS = 4
# The comparison's table needs this width, so that its sentence can stand beside it.
_TABLE_FROM_WIDTH = 76
_ONE_ROW_SENTENCE_FROM_WIDTH = 110
# A chart moves beside a picture only if it gets this width, and the picture grows by this factor.
_NARROWEST_CHART_BESIDE = 44
_GAIN_FROM_CHART_BESIDE = 1.15
# A new gallery has as many tiles as get the first size. Of one that has more, those with the second show.
_READABLE_TILE = Size(36, 10)
_SMALLEST_GALLERY_TILE = Size(26, 6)
_TILES_TO_A_SIDE = (2, 3)


@dataclass(frozen=True)
class Contents:
    """What the main view has to show."""

    tiles: int = 1
    # The number of values of each parameter that a gallery varies.
    gallery: tuple[int, ...] = ()
    wants_sidebar: bool = True
    has_field_data: bool = False
    note: str = ""
    species: int = 2
    legend_rows: int = 1
    is_full_screen: bool = False
    has_big_chart: bool = False
    needs_tall_chart: bool = False
    # The columns that the lattice takes for each row, if it is shown whole.
    lattice_shape: float | None = None


@dataclass(frozen=True)
class Rows:
    """The height of each part, which is 0 if it is left out. The pictures get the rows that remain."""

    note: int = 0
    note_edges: int = 0
    chart: int = 0
    numbers: int = 1
    # The comparison is a table with a sentence beside it, or else the sentence alone.
    table: int = 0
    sentence: int = 0
    time_bar: int = 1
    legend: int = 1

    @property
    def comparison(self) -> int:
        return self.table or self.sentence

    @property
    def around_tiles(self) -> int:
        return self.note + self.note_edges + self.comparison + self.time_bar + self.legend

    def picture(self, height: int) -> int:
        return height - self.around_tiles - EDGES - self.chart - self.numbers


@dataclass(frozen=True)
class Layout:
    """Sizes in characters. The regions of a tile's parts are measured from the tile's corner."""

    rows: Rows
    sidebar_width: int
    # The columns and rows of all the tiles, and of those that have room.
    grid: Size
    shown: Size
    shows_field_data: bool
    tile: Size
    picture: Region
    chart: Region
    numbers: Region
    # What equal tiles leave over, unless the sidebar takes it. The last boxes do.
    spare: Size


def dots_in(size: Size, abilities: Abilities) -> tuple[int, int]:
    """Return how many dots so many characters hold, across and down."""
    return max(1, size.width), max(1, size.height * dots_per_row(abilities))


def _at_least(size: Size, least: Size) -> Size:
    return Size(max(size.width, least.width), max(size.height, least.height))


def sidebar_width_in(window: Size) -> int:
    if window.width < SIDEBAR_FROM.width or window.height < SIDEBAR_FROM.height:
        return 0
    if window.width < 100:
        return 24
    return 30 if window.width < 160 else 34


def _wanted_rows(width: int, height: int, contents: Contents) -> Rows:
    """Return the rows that each part would take if there were room for all."""
    if contents.is_full_screen:
        return Rows(legend=contents.legend_rows)
    note = len(wrapped_within([contents.note], width - EDGES, MOST_NOTE_ROWS)) if contents.note else 0
    chart = max(AXIS_FROM, min(12, height // 4))
    if contents.needs_tall_chart:
        chart = max(TALL_CHART_FROM, min(20, height * 2 // 5))
    rows = Rows(note, EDGES if note else 0, chart, legend=contents.legend_rows)
    if contents.tiles == 1:
        return rows
    table = EDGES + max(2, contents.species) if width >= _TABLE_FROM_WIDTH else 0
    return replace(rows, table=table, sentence=1 if width >= _ONE_ROW_SENTENCE_FROM_WIDTH else 2)


def _ever_fewer_rows(rows: Rows, contents: Contents) -> Iterator[tuple[Rows, int]]:
    """Yield the parts with more and more left out, each time with the picture's height that is enough."""
    lowest_chart = TALL_CHART_FROM if contents.needs_tall_chart else AXIS_FROM
    for change in ({}, {"note_edges": 0}, {"chart": min(rows.chart, lowest_chart)}):
        rows = replace(rows, **change)
        yield rows, _GOOD_PICTURE_ROWS
    # A user who has asked for a tall chart wants it more than the picture.
    enough = 0 if contents.needs_tall_chart else _FEWEST_PICTURE_ROWS
    for part in ("table", "sentence", "note", "chart", "numbers", "time_bar", "legend"):
        rows = replace(rows, **{part: 0})
        yield rows, enough if rows.chart else _FEWEST_PICTURE_ROWS


def _rows(width: int, height: int, contents: Contents) -> Rows:
    """Return the fullest set of parts that leaves the pictures enough room."""
    for rows, enough in _ever_fewer_rows(_wanted_rows(width, height, contents), contents):
        if rows.picture(height) >= enough:
            break
    if contents.has_big_chart and rows.chart:
        shared = rows.chart + rows.picture(height)
        return replace(rows, chart=max(rows.chart, shared * 3 // 4))
    return rows


def _picture_and_chart(room: Region, chart_rows: int, contents: Contents) -> tuple[Region, Region]:
    """Share out a tile's room. The chart goes under the picture, unless the picture is larger beside it."""
    picture, chart = room.split_horizontal(room.height - chart_rows)
    shape = contents.lattice_shape
    if shape is None or not chart_rows or contents.has_big_chart:
        return picture, chart
    width_above = min(room.width, shape * picture.height)
    width_beside = min(room.width - _NARROWEST_CHART_BESIDE, math.ceil(shape * room.height))
    if width_beside < _GAIN_FROM_CHART_BESIDE * width_above or width_beside <= 0:
        return picture, chart
    return room.split_vertical(width_beside)


def _gallery_grid(shape: tuple[int, ...], room: Size) -> Size:
    """Return a gallery's columns and rows. The tiles of one parameter wrap so as to be as large as can be."""
    if len(shape) == 2:
        return Size(*shape)
    (count,) = shape
    most_columns = max(1, min(count, room.width // _SMALLEST_GALLERY_TILE.width))
    grids = [Size(columns, math.ceil(count / columns)) for columns in range(1, most_columns + 1)]

    def merit(grid: Size) -> tuple[float, int]:
        across = room.width // grid.width / _READABLE_TILE.width
        down = room.height // grid.height / _READABLE_TILE.height
        return min(across, down), -grid.area

    return max(grids, key=merit)


def _gallery_picture_and_chart(room: Region, contents: Contents) -> tuple[Region, Region]:
    """Share out the room in a gallery's tile. The chart goes beside the picture, unless the room is tall."""
    chart_share = 3 / 4 if contents.has_big_chart else 1 / 2
    if contents.is_full_screen:
        return room.split_vertical(room.width)
    if room.width < 3 * room.height:
        return room.split_horizontal(room.height - int(chart_share * room.height))
    picture_width = room.width - max(SMALLEST_CHART[0], int(chart_share * room.width))
    if contents.lattice_shape:
        picture_width = min(picture_width, math.ceil(contents.lattice_shape * room.height))
    picture, chart = room.split_vertical(picture_width)
    # A blank column keeps the chart's labels off the picture.
    return picture, chart.shrink((0, 0, 0, 1)) if chart.width > SMALLEST_CHART[0] else chart


def _gallery_layout(width: int, height: int, sidebar_width: int, contents: Contents) -> Layout:
    """Return the sizes of a gallery. The note shows only if the tiles stay readable."""
    wanted = _wanted_rows(width, height, contents)
    rows = Rows(wanted.note, legend=wanted.legend)
    grid = _gallery_grid(contents.gallery, Size(width - sidebar_width, height - rows.around_tiles))
    if (height - rows.around_tiles) // grid.height < _READABLE_TILE.height:
        rows = replace(rows, note=0)
    if height - rows.around_tiles < _SMALLEST_GALLERY_TILE.height:
        rows = replace(rows, time_bar=0, legend=0)
    room = Size(width - sidebar_width, height - rows.around_tiles)
    grid = _gallery_grid(contents.gallery, room)
    shown = Size(
        max(1, min(grid.width, room.width // _SMALLEST_GALLERY_TILE.width)),
        max(1, min(grid.height, room.height // _SMALLEST_GALLERY_TILE.height)),
    )
    tile = Size(room.width // shown.width, room.height // shown.height)
    spare = Size(room.width % shown.width, room.height % shown.height)
    inside = tile.region.shrink((1, 1, 1, 1))
    has_numbers = tile.height >= _READABLE_TILE.height
    above, numbers = inside.split_horizontal(inside.height - has_numbers)
    picture, chart = _gallery_picture_and_chart(above, contents)
    return Layout(rows, sidebar_width, grid, shown, False, tile, picture, chart, numbers, spare)


def readable_grid(window: Size) -> Size:
    """Return the columns and rows of a new gallery in this window."""
    fewest, most = _TILES_TO_A_SIDE
    height = window.height - BAR_ROWS - Rows().around_tiles
    columns = max(fewest, min(most, window.width // _READABLE_TILE.width))
    return Size(columns, max(fewest, min(most, height // _READABLE_TILE.height)))


@functools.lru_cache(maxsize=16)
def lay_out(window: Size, contents: Contents) -> Layout:
    """Return the sizes of the main view's parts in a window."""
    width, height = _at_least(window, SMALLEST)
    height -= BAR_ROWS
    sidebar_width = sidebar_width_in(window) if contents.wants_sidebar and not contents.is_full_screen else 0
    if contents.gallery:
        return _gallery_layout(width, height, sidebar_width, contents)
    most_boxes = (width - sidebar_width) // NARROWEST_TILE
    tiles = min(contents.tiles, most_boxes)
    shows_field_data = contents.has_field_data and not contents.is_full_screen and tiles < most_boxes
    tile_width, spare = divmod(width - sidebar_width, tiles + shows_field_data)
    if sidebar_width:
        sidebar_width += spare
        spare = 0

    rows = _rows(width, height, contents)
    tile = Size(tile_width, height - rows.around_tiles)
    inside = tile.region.shrink((1, 1, 1, 1))
    room, numbers = inside.split_horizontal(inside.height - rows.numbers)
    picture, chart = _picture_and_chart(room, rows.chart, contents)
    grid = Size(contents.tiles, 1)
    return Layout(
        rows,
        sidebar_width,
        grid,
        Size(tiles, 1),
        shows_field_data,
        tile,
        picture,
        chart,
        numbers,
        Size(spare, 0),
    )


def filling_size(window: tuple[int, int], abilities: Abilities, full_screen: bool = False) -> tuple[int, int]:
    """Return the size of a new lattice that fills the only tile in this window."""
    layout = lay_out(_at_least(Size(*window), SMALLEST_TO_FILL), Contents(is_full_screen=full_screen))
    return dots_in(layout.picture.size, abilities)
