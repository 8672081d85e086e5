"""The main view: a note, the sidebar with the tiles beside it, their comparison, and the legend."""

from typing import TYPE_CHECKING

from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import Keyed, action
from tui_ppca.app.controls.comparing import TwinKeys
from tui_ppca.app.controls.lattice import LatticeView
from tui_ppca.app.layout import Contents, Layout, dots_in, lay_out
from tui_ppca.app.panels.comparison import ComparisonPanel
from tui_ppca.app.panels.legend import LegendPanel
from tui_ppca.app.panels.note import NotePanel
from tui_ppca.app.panels.sidebar import Sidebar
from tui_ppca.app.tiles.charts import TileCharts
from tui_ppca.app.tiles.field_data import FieldDataPanel
from tui_ppca.app.tiles.findings import Judge
from tui_ppca.app.tiles.fixed_points import FixedPointFinder
from tui_ppca.app.tiles.subjects import KINDS, Kind, subjects_of, with_room
from tui_ppca.app.tiles.tile import Tile, TilePicture, Tiling
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import NOWHERE, Panel, PanelGroup
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.files.view import OVER_TIME
from tui_ppca.live.frames import FrameRequest

if TYPE_CHECKING:
    from tui_ppca.fielddata.tables import FieldTable


class TileRow(PanelGroup):
    """Holds the sidebar, the tiles and any field data, side by side."""


class MainView(PanelGroup):
    """Holds the panels, and knows which of them has the arrow keys."""

    title = "Panels"

    def __init__(self, ui: UiState, table: "FieldTable | None") -> None:
        self.full_screen = False
        finder = FixedPointFinder(ui)
        self.charts = TileCharts(ui, finder)
        self._tiling = Tiling(self.charts, Judge(ui), finder)
        self._tiles = [Tile(ui, kind, self._tiling) for kind in KINDS]
        self.lattice = LatticeView(ui, [tile.picture for tile in self._tiles])
        self.twin = TwinKeys(ui)
        self.sidebar = Sidebar(ui)
        self._field_data = [FieldDataPanel(ui, table)] if table else []
        self._note = NotePanel(ui)
        self._comparison = ComparisonPanel(ui, self._tiling.judge)
        self._legend = LegendPanel(ui, self._tiling)
        row = TileRow(ui, self.sidebar, *self._tiles, *self._field_data)
        super().__init__(ui, self._note, row, self._comparison, self._legend)
        self._followed: object = None
        # The panel on which the mouse's button went down.
        self._dragged: Panel | None = None

    @property
    def _contents(self) -> Contents:
        frame = self.ui.frame
        view = self.ui.view
        width, height = frame.size
        shape = width / height * dots_per_row(self.ui.styles.abilities)
        return Contents(
            tiles=1 + bool(frame.twin) + bool(frame.theory),
            has_field_data=bool(self._field_data),
            note=self.ui.note,
            species=len(frame.run_with_most_species.species),
            legend_rows=self._legend.rows_needed(self.app.size.width),
            is_full_screen=self.full_screen,
            has_big_chart=view.big_chart,
            needs_tall_chart=view.chart not in OVER_TIME,
            lattice_shape=None if view.zoom else shape,
        )

    @property
    def sizes(self) -> Layout:
        return lay_out(self.app.size, self._contents)

    @property
    def shows_note(self) -> bool:
        return self.sizes.rows.note > 0

    @property
    def _active_tile(self) -> Kind | None:
        """The tile that the parameters steer, or the only one while it has the arrow keys."""
        if self.ui.frame.twin:
            return "twin" if self.ui.frame.steers_twin else "first"
        return "first" if self.focused_panel is self.lattice else None

    def size_panels(self, width: int, height: int) -> None:
        frame = self.ui.frame
        sizes = self.sizes
        tiling = self._tiling
        tiling.subjects = with_room(subjects_of(frame), sizes.tiles, frame)
        tiling.active = self._active_tile
        tiling.shows_differences = self.twin.shows_differences
        tiling.chart_height = sizes.chart.height
        kinds = [subject.kind for subject in tiling.subjects]
        if (sizes, kinds) == self._followed:
            return
        self._followed = (sizes, kinds)
        self._note.styles.height = sizes.rows.note + sizes.rows.note_edges
        self._comparison.styles.height = sizes.rows.comparison
        self._legend.styles.height = sizes.rows.legend
        self.sidebar.styles.width = sizes.sidebar_width
        for tile in self._tiles:
            tile.display = tile.kind in kinds
            tile.follow(sizes, is_last=tile.kind == kinds[-1] and not sizes.shows_field_data)
        for panel in self._field_data:
            panel.display = sizes.shows_field_data

    def notice_foot(self) -> Region:
        """Return the row from which a notice grows upwards: the last of the pictures, across all tiles."""
        tiles = [tile for tile in self._tiles if tile.area]
        if not tiles:
            return NOWHERE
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
        return FrameRequest(
            theme=styles.theme,
            channels=self.lattice.channels,
            dots=dots_in(sizes.picture.size, abilities),
            zoom=self.ui.view.zoom,
            centre=self.lattice.centre,
            blended=abilities.depth == Depth.TRUE and not abilities.glyphs and sizes.tiles == 1,
            has_shades=abilities.depth >= Depth.INDEXED and not abilities.glyphs,
            difference=self.twin.shows_differences,
        )

    @property
    def focused_panel(self) -> Keyed:
        """What has the arrow keys. That is the lattice whenever the sidebar is out of sight."""
        if self.sizes.sidebar_width and self.sidebar.active_panel:
            return self.sidebar.active_panel
        return self.lattice

    def give_focus(self, panel: Keyed) -> None:
        self.sidebar.activate(panel)

    @action({"tab": (1,), "shift+tab": (-1,)}, "Move between parameters, models and the lattice", "tab")
    async def next_panel(self, step: int) -> None:
        if self.sizes.sidebar_width:
            order = [self.sidebar.parameters, self.sidebar.models, self.lattice]
            index = order.index(self.focused_panel) + step
            self.give_focus(order[index % len(order)])
        self.full_screen = False

    @action("f", "Full screen")
    async def toggle_full_screen(self) -> None:
        self.full_screen = not self.full_screen

    async def point(self, event: events.MouseEvent) -> bool:
        """Pass the mouse to the topmost panel under it. A drag stays with the panel on which it began."""
        if not isinstance(event, events.MouseMove):
            under = [panel for panel in self.panels_on_show() if panel.area.contains(event.x, event.y)]
            self._dragged = under[-1] if under else None
        if not self._dragged or not self._dragged.area:
            return False
        # All pictures pan and zoom together.
        listener = self.lattice if isinstance(self._dragged, TilePicture) else self._dragged
        return await listener.point(event)
