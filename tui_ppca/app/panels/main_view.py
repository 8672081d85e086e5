"""The main view: a note, the sidebar with the tiles beside it, their comparison, time, and the legend."""

from typing import TYPE_CHECKING

from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import Keyed, action
from tui_ppca.app.controls.comparing import TwinKeys
from tui_ppca.app.controls.gallery import GalleryKeys
from tui_ppca.app.controls.lattice import LatticeView
from tui_ppca.app.layout import Contents, Layout, dots_in, lay_out, readable_grid, sidebar_width_in
from tui_ppca.app.panels.comparison import ComparisonPanel
from tui_ppca.app.panels.legend import LegendPanel
from tui_ppca.app.panels.note import NotePanel
from tui_ppca.app.panels.sidebar import Sidebar
from tui_ppca.app.panels.time_bar import TimeBar
from tui_ppca.app.tiles.charts import TileCharts
from tui_ppca.app.tiles.field_data import FieldDataPanel
from tui_ppca.app.tiles.findings import Judge
from tui_ppca.app.tiles.fixed_points import FixedPointFinder
from tui_ppca.app.tiles.subjects import FIRST, subjects_of
from tui_ppca.app.tiles.tile import TileGrid, TilePicture, Tiling, with_room
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import NOWHERE, Panel, PanelGroup
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.files.view import OVER_TIME
from tui_ppca.live.frames import FrameRequest
from tui_ppca.live.held_ranges import HeldRanges

if TYPE_CHECKING:
    from tui_ppca.fielddata.tables import FieldTable


class TileRow(PanelGroup):
    """Holds the sidebar, the tiles and any field data, side by side."""


class MainView(PanelGroup):
    """Holds the panels, and knows which of them has the arrow keys."""

    title = "Panels"

    def __init__(self, ui: UiState, table: "FieldTable | None") -> None:
        finder = FixedPointFinder(ui)
        self.charts = TileCharts(ui, finder)
        self._tiling = Tiling(self.charts, Judge(ui), finder)
        self._grid = TileGrid(ui, self._tiling)
        self.lattice = LatticeView(ui, [tile.picture for tile in self._grid.tiles])
        self.twin = TwinKeys(ui)
        self.sidebar = Sidebar(ui)
        self._ranges = HeldRanges()
        self.gallery = GalleryKeys(
            ui, self.sidebar.parameters, lambda: self.sizes.grid, lambda: readable_grid(self.app.size)
        )
        self._field_data = [FieldDataPanel(ui, table)] if table else []
        self._note = NotePanel(ui)
        self._comparison = ComparisonPanel(ui, self._tiling.judge)
        self._legend = LegendPanel(ui, self._tiling)
        self._time_bar = TimeBar(ui)
        row = TileRow(ui, self.sidebar, self._grid, *self._field_data)
        super().__init__(ui, self._note, row, self._comparison, self._time_bar, self._legend)
        # The run for which `tab` has taken the arrow keys from a gallery's tiles.
        self._left_tiles_of: int | None = None
        self._followed: object = None
        # The panel on which the mouse's button went down.
        self._dragged: Panel | None = None

    @property
    def _is_on_tiles(self) -> bool:
        """Whether the arrow keys choose a gallery's tile, as they do whenever one has just come on show."""
        frame = self.ui.frame
        return frame.gallery is not None and self._left_tiles_of != frame.run_number

    @property
    def _contents(self) -> Contents:
        frame = self.ui.frame
        view = self.ui.view
        width, height = frame.size
        shape = width / height * dots_per_row(self.ui.styles.abilities)
        return Contents(
            tiles=len(frame.runs) + bool(frame.theory),
            gallery=tuple(map(len, frame.gallery.axes.values())) if frame.gallery else (),
            wants_sidebar=not self._is_on_tiles,
            has_field_data=bool(self._field_data),
            note=self.ui.note,
            species=len(frame.run_with_most_species.species),
            legend_rows=self._legend.rows_needed(self.app.size.width),
            is_full_screen=view.full_screen,
            has_big_chart=view.big_chart,
            needs_tall_chart=view.chart not in OVER_TIME,
            lattice_shape=None if view.zoom or height == 1 else shape,
        )

    @property
    def sizes(self) -> Layout:
        return lay_out(self.app.size, self._contents)

    @property
    def shows_note(self) -> bool:
        return self.sizes.rows.note > 0

    @property
    def _active_tile(self) -> int | None:
        """The tile that is chosen or steered, or the only one while it has the arrow keys."""
        if len(self.ui.frame.runs) > 1:
            return self.ui.frame.steered_index
        return FIRST if self.focused_panel is self.lattice else None

    def size_panels(self, width: int, height: int) -> None:
        frame = self.ui.frame
        sizes = self.sizes
        tiling = self._tiling
        tiling.subjects = with_room(subjects_of(frame), sizes, frame.steered_index, bool(frame.gallery))
        tiling.active = self._active_tile
        tiling.chart_height = sizes.chart.height if sizes.chart else 0
        if (sizes, len(tiling.subjects)) == self._followed:
            return
        self._followed = (sizes, len(tiling.subjects))
        self._note.styles.height = sizes.rows.note + sizes.rows.note_edges
        self._comparison.styles.height = sizes.rows.comparison
        self._time_bar.styles.height = sizes.rows.time_bar
        self._legend.styles.height = sizes.rows.legend
        self.sidebar.styles.width = sizes.sidebar_width
        self._grid.follow(sizes, len(tiling.subjects))
        for panel in self._field_data:
            panel.display = sizes.shows_field_data

    def notice_foot(self) -> Region:
        """Return the row from which a notice grows upwards: the last of the pictures, across all tiles.

        In a gallery it is the last row of all, so that a notice covers as little of the tiles as it can.
        """
        tiles = [tile for tile in self._grid.tiles if tile.area]
        if not tiles:
            return NOWHERE
        if self.ui.frame.gallery:
            return Region(self.area.x, self.area.bottom - 1, self.area.width, 1)
        boxes = [tile.area for tile in tiles] + [panel.area for panel in self._field_data if panel.area]
        inside = boxes[0].union(boxes[-1]).shrink((1, 1, 1, 1))
        picture = tiles[0].picture.area
        if len(boxes) == 1 and picture:
            inside = picture
        return Region(inside.x, (picture or inside).bottom - 1, inside.width, 1)

    def frame_request(self) -> FrameRequest:
        """Return what the worker must know to paint the pictures of the next frame."""
        sizes = self.sizes
        styles = self.ui.styles
        abilities = styles.abilities
        view = self.ui.view
        return FrameRequest(
            theme=styles.theme,
            channels=view.channels,
            ranges=self._ranges,
            dots=dots_in(sizes.picture.size, abilities),
            zoom=view.zoom,
            centre=view.middle_cell,
            blended=abilities.depth == Depth.TRUE and not abilities.glyphs and sizes.shown.area == 1,
            has_shades=abilities.depth >= Depth.INDEXED and not abilities.glyphs,
            difference=view.differences,
            spacetime_dots=dots_in(sizes.chart.size - (0, 1), abilities)
            if view.chart == "spacetime"
            else None,
        )

    @property
    def focused_panel(self) -> Keyed:
        """What has the arrow keys. That is the lattice whenever the sidebar is out of sight."""
        if self._is_on_tiles:
            return self.gallery
        if self.sizes.sidebar_width and self.sidebar.active_panel:
            return self.sidebar.active_panel
        return self.lattice

    def give_focus(self, panel: Keyed) -> None:
        self._left_tiles_of = None if panel is self.gallery else self.ui.frame.run_number
        self.sidebar.activate(self.sidebar.parameters if panel is self.gallery else panel)

    @action({"tab": (1,), "shift+tab": (-1,)}, "Move between parameters, models and the lattice", "tab")
    async def next_panel(self, step: int) -> None:
        if sidebar_width_in(self.app.size) and not self.ui.view.full_screen:
            order: list[Keyed] = [self.sidebar.parameters, self.sidebar.models, self.lattice]
            if self.ui.frame.gallery:
                order.append(self.gallery)
            index = order.index(self.focused_panel) + step
            self.give_focus(order[index % len(order)])
        self.ui.look(full_screen=False)

    @action("f", "Full screen")
    async def toggle_full_screen(self) -> None:
        self.ui.look(full_screen=not self.ui.view.full_screen)

    async def point(self, event: events.MouseEvent) -> bool:
        """Pass the mouse to the topmost panel under it. A drag stays with the panel on which it began."""
        if not isinstance(event, events.MouseMove):
            under = [panel for panel in self.panels_on_show() if panel.area.contains(event.x, event.y)]
            self._dragged = under[-1] if under else None
            clicked = [tile for tile in self._grid.tiles if tile.area.contains(event.x, event.y)]
            if clicked and self.ui.frame.gallery and isinstance(event, events.MouseDown):
                await self.gallery.choose(clicked[0].subject.index)
                await self.lattice.point(event)
                return True
        if not self._dragged or not self._dragged.area:
            return False
        # All pictures pan and zoom together.
        listener = self.lattice if isinstance(self._dragged, TilePicture) else self._dragged
        return await listener.point(event)
