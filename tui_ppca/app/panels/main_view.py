"""The main view: the sidebar, the lattice with anything beside it, and the chart."""

from typing import TYPE_CHECKING

from rich.text import Text
from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import action
from tui_ppca.app.layout import Layout, dots_in, lay_out
from tui_ppca.app.panels.chart import ChartArea
from tui_ppca.app.panels.comparison import ComparisonTable, VerdictLine
from tui_ppca.app.panels.lattice import LatticePanel, LatticeTitle
from tui_ppca.app.panels.ramp import shows_ramp
from tui_ppca.app.panels.sidebar import Sidebar
from tui_ppca.app.panels.theory import MeanFieldPanel
from tui_ppca.app.panels.twin import RunFigures, RunTitle, TwinPanel, TwinSummary
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel, PanelGroup
from tui_ppca.drawing.colours import Depth
from tui_ppca.live.frames import FrameRequest

if TYPE_CHECKING:
    from tui_ppca.fielddata.tables import FieldTable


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
    """Holds the lattice, and a theory or a twin beside it."""


class MainView(PanelGroup):
    """Holds the panels, and knows which of them has the arrow keys."""

    title = "Panels"

    def __init__(self, ui: UiState, table: "FieldTable | None") -> None:
        self.full_screen = False
        self.sidebar = Sidebar(ui)
        self.lattice = LatticePanel(ui)
        self.charts = ChartArea(ui, table)
        self.mean_field = MeanFieldPanel(ui, self.lattice)
        self.twin = TwinPanel(ui)
        self._divider = Divider(ui, self.lattice)
        self._lattice_title = LatticeTitle(ui)
        self._comparison = ComparisonTable(ui)
        self._verdict = VerdictLine(ui)
        self._first_title = RunTitle(ui)
        self._first_figures = RunFigures(ui, of_twin=False)
        self._twin_figures = RunFigures(ui, of_twin=True)
        self._twin_summary = TwinSummary(ui)
        self._left_half = PanelGroup(
            ui, self._lattice_title, self._first_title, self.lattice, self._comparison, self._first_figures
        )
        self._twin_half = PanelGroup(ui, RunTitle(ui, self.twin), self.twin, self._twin_figures)
        lattices = LatticeRow(ui, self._left_half, self._divider, self.mean_field, self._twin_half)
        right_of_sidebar = PanelGroup(ui, lattices, self._verdict, self._twin_summary, self.charts)
        super().__init__(ui, self.sidebar, right_of_sidebar)
        self._applied_sizes: Layout | None = None
        # The panel on which the mouse's button went down.
        self._dragged: Panel | None = None

    @property
    def sizes(self) -> Layout:
        frame = self.ui.frame
        twin_species = max(len(frame.species), len(frame.twin.species)) if frame.twin else 0
        ramped = shows_ramp(frame, self.ui.view)
        return lay_out(self.app.size, self.full_screen, self.ui.view, twin_species, ramped)

    def size_panels(self, width: int, height: int) -> None:
        sizes = self.sizes
        if sizes == self._applied_sizes:
            return
        self._applied_sizes = sizes
        self.sidebar.styles.width = sizes.sidebar_width
        self.charts.styles.height = sizes.chart_height
        self._left_half.styles.width = sizes.lattice.width
        for figures in (self._comparison, self._first_figures, self._twin_figures):
            figures.styles.height = sizes.figures_height
        for sentence in (self._verdict, self._twin_summary):
            sentence.styles.height = sizes.sentence_height
        for of_theory in (self._lattice_title, self._comparison, self._verdict, self.mean_field):
            of_theory.display = sizes.beside == "theory"
        for of_twin in (self._first_title, self._first_figures, self._twin_summary, self._twin_half):
            of_twin.display = sizes.beside == "twin"
        self._divider.display = bool(sizes.beside)
        self.lattice.is_alone = sizes.beside != "twin"

    def notice_feet(self) -> list[Region]:
        """Return the places from which a notice may grow upwards, the best first."""
        if self._twin_summary.area:
            return [self._twin_summary.area]
        if self._verdict.area:
            return [self.lattice.last_row, self._verdict.area]
        return [self.lattice.last_row] if self.lattice.area else []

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
            blended=abilities.depth == Depth.TRUE and not abilities.glyphs and not sizes.beside,
            difference=self.twin.shows_differences and sizes.beside == "twin",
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
        # The two lattices pan and zoom together.
        panel = self.lattice if self._dragged is self.twin else self._dragged
        return await panel.point(event)
