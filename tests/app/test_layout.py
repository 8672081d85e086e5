"""The sizes of the main view's parts, in every window."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from textual.geometry import Size

from tests.helpers.pilot import opened
from tui_ppca.app.layout import BAR_ROWS, EDGES, NARROWEST_TILE, Contents, dots_in, filling_size, lay_out
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.files.library import LESSONS, presets

LESSON = Contents(tiles=3, note=max((presets()[name].note for name in LESSONS), key=len))
CONTENTS = {
    "plain": Contents(),
    "lesson": LESSON,
    "crowded": replace(LESSON, species=8, has_field_data=True, lattice_shape=2.0),
    "square": Contents(lattice_shape=2.0, needs_tall_chart=True),
    "big chart": Contents(tiles=2, has_big_chart=True, lattice_shape=0.1),
    "portraits": replace(LESSON, needs_tall_chart=True),
    "full screen": replace(LESSON, is_full_screen=True, has_field_data=True),
}
# Every width at which the layout takes a new turn is below 112, or is 160.
WIDTHS = [*range(24, 112), 120, 159, 160, 200, 250]
HEIGHTS = range(6, 71)
LEFT_OUT_FIRST_TO_LAST = ("note_edges", "table", "sentence", "note", "chart", "numbers", "time_bar", "legend")


@pytest.mark.parametrize("contents", CONTENTS.values(), ids=CONTENTS)
def test_the_parts_fill_any_window_without_overlap_and_go_in_one_order(contents):
    for width in WIDTHS:
        roomy = lay_out(Size(width, 200), contents).rows
        wanted = [part for part in LEFT_OUT_FIRST_TO_LAST if getattr(roomy, part)]
        for height in HEIGHTS:
            layout = lay_out(Size(width, height), contents)
            rows, tile, where = layout.rows, layout.tile, (width, height)
            boxes = layout.shown.width + layout.shows_field_data
            assert layout.sidebar_width + boxes * tile.width + layout.spare.width == width, where
            assert 0 <= layout.spare.width < boxes, where
            assert tile.width >= NARROWEST_TILE, where
            assert rows.around_tiles + tile.height + BAR_ROWS == height, where

            inside = tile.region.shrink((1, 1, 1, 1))
            parts = [part for part in (layout.picture, layout.chart, layout.numbers) if part]
            assert all(map(inside.contains_region, parts)), where
            assert not any(one.overlaps(other) for one, other in itertools.combinations(parts, 2)), where
            assert sum(part.area for part in parts) == inside.area, where
            assert layout.picture or contents.needs_tall_chart, where
            assert not layout.chart or layout.chart.height >= AXIS_FROM, where

            kept = [bool(getattr(rows, part)) for part in wanted]
            assert kept == sorted(kept), where


@pytest.mark.parametrize("contents", CONTENTS.values(), ids=CONTENTS)
def test_a_higher_window_loses_no_part(contents):
    for width, part in itertools.product((24, 64, 80, 120, 250), LEFT_OUT_FIRST_TO_LAST):
        kept = [bool(getattr(lay_out(Size(width, height), contents).rows, part)) for height in HEIGHTS]
        assert kept == sorted(kept), (width, part)


@pytest.mark.parametrize("lattice", [(1, 1), (40, 14), (7, 300), (168, 64), (2048, 2048), (1001, 3)])
def test_a_chosen_size_is_whole_and_as_large_as_fits(lattice):
    across, down = lattice
    for window, tiles in itertools.product(itertools.product(WIDTHS[::6], HEIGHTS[::5]), (1, 3)):
        layout = lay_out(Size(*window), Contents(tiles, lattice_shape=2 * across / down))
        dots = dots_in(layout.picture.size, Abilities())
        viewport = Viewport(lattice, dots, 0, (0, 0))
        width, height = viewport.used
        assert (viewport.corner, viewport.extent) == ((0, 0), lattice)
        assert min(dots[0] - width, dots[1] - height) == 0
        # It keeps its shape, to within a dot.
        assert abs(width * down - height * across) < max(lattice)


@pytest.mark.parametrize("window", [(80, 24), (81, 25), (120, 40), (200, 50)])
async def test_a_lattice_that_fills_the_window_fills_every_tile_at_one_to_one(window):
    letters = Abilities(Depth.NONE)
    async with opened(size=window, lattice=None, abilities=letters) as user:
        assert user.frame.size == filling_size(window, letters) == user.tile().picture.area.size
        cells = await user.cells()
        for keys, kinds in (("", ["first"]), ("2", ["first", "twin"]), ("m", ["first", "twin"])):
            await user.types(keys + "\x1b")
            left, top = user.frame.viewport.corner
            for kind in kinds:
                area = user.tile(kind).picture.area
                seen = np.array(list(" o#"))[cells[top : top + area.height, left : left + area.width]]
                assert seen.shape == (area.height, area.width)
                await user.sees(lambda area=area, seen=seen: user.rows_in(area) == list(map("".join, seen)))
        assert user.tile("theory").area.size == user.tile().area.size
        assert user.tile().area.width == area.width + EDGES
