"""The main view: the sidebar, the lattice with anything beside it, and the chart."""

from rich.text import Text
from textual import events

from tui_ppca.app.actions import action
from tui_ppca.app.controls.comparing import Comparing
from tui_ppca.app.layout import Layout, dots_in, lay_out
from tui_ppca.app.panels.chart import ChartArea
from tui_ppca.app.panels.lattice import LatticePanel, LatticeTitle
from tui_ppca.app.panels.sidebar import Sidebar
from tui_ppca.app.panels.theory import ComparisonTable, MeanFieldPanel, VerdictLine
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel, PanelGroup
from tui_ppca.drawing.colours import Depth
from tui_ppca.fielddata.tables import FieldTable
from tui_ppca.live.frames import FrameRequest


class Divider(Panel):
    """The gap between the lattice and a picture beside it. Pictures made of letters need a line in it."""

    def __init__(self, ui: UiState, lattice: LatticePanel) -> None:
        super().__init__(ui)
        self._lattice = lattice

    def draw(self, width: int, height: int) -> list[Text]:
        if not self.ui.styles.abilities.glyphs:
            return []
        return [Text()] + [Text("│")] * self._lattice.area.height


class LatticeRow(PanelGroup):
    """Holds the lattice, and a theory beside it."""


class MainView(PanelGroup):
    """Holds the panels, and knows which of them has the arrow keys."""

    title = "Panels"

    def __init__(self, ui: UiState, table: FieldTable | None) -> None:
        self.full_screen = False
        self.comparing = Comparing(ui)
        self.sidebar = Sidebar(ui)
        self.lattice = LatticePanel(ui)
        self.charts = ChartArea(ui, self.comparing, table)
        self.mean_field = MeanFieldPanel(ui, self.lattice)
        self._lattice_title = LatticeTitle(ui)
        self._comparison = ComparisonTable(ui)
        self._divider = Divider(ui, self.lattice)
        self._verdict = VerdictLine(ui)
        self._lattice_column = PanelGroup(ui, self._lattice_title, self.lattice, self._comparison)
        lattice_row = LatticeRow(ui, self._lattice_column, self._divider, self.mean_field)
        super().__init__(ui, self.sidebar, PanelGroup(ui, lattice_row, self._verdict, self.charts))
        # The panel on which the mouse's button went down.
        self._dragged: Panel | None = None

    @property
    def sizes(self) -> Layout:
        return lay_out(self.app.size, self.full_screen, self.ui.view)

    def size_panels(self, width: int, height: int) -> None:
        sizes = self.sizes
        self.sidebar.styles.width = sizes.sidebar_width
        self.charts.styles.height = sizes.chart_height
        self._lattice_column.styles.width = sizes.lattice.width
        self._comparison.styles.height = sizes.table_height
        self._verdict.styles.height = sizes.verdict_height
        for panel in (self._lattice_title, self._divider, self.mean_field):
            panel.display = sizes.shows_theory

    def frame_request(self) -> FrameRequest:
        """Return what the worker must know to paint the pictures of the next frame."""
        sizes = self.sizes
        styles = self.ui.styles
        abilities = styles.abilities
        return FrameRequest(
            theme=styles.theme,
            channels=self.lattice.channels,
            dots=dots_in(sizes.lattice, abilities),
            theory_dots=dots_in(sizes.theory_picture, abilities),
            zoom=self.ui.view.zoom,
            centre=self.lattice.centre,
            blended=abilities.depth == Depth.TRUE and not abilities.glyphs and not sizes.shows_theory,
        )

    @property
    def focused_panel(self) -> Panel:
        """The panel that has the arrow keys. That is the lattice whenever the sidebar is out of sight."""
        if self.sizes.sidebar_width and self.sidebar.active_panel:
            return self.sidebar.active_panel
        return self.lattice

    def give_focus(self, panel: Panel) -> None:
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
        """Pass the mouse to the panel under it. A drag stays with the panel on which it began."""
        if not isinstance(event, events.MouseMove):
            under = (panel for panel in self.panels_on_show() if panel.area.contains(event.x, event.y))
            self._dragged = next(under, None)
        if not self._dragged or not self._dragged.area:
            return False
        return await self._dragged.point(event)
