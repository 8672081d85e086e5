"""The whole screen: the header, the main view or a page, and the footer."""

from collections.abc import Callable, Sequence

from rich.text import Text
from textual.geometry import Region, Size

from tui_ppca.app.actions import Hint
from tui_ppca.app.layout import SMALLEST
from tui_ppca.app.pages.menu import Popup
from tui_ppca.app.panels.bars import FooterBar, HeaderBar, NoticeBar
from tui_ppca.app.panels.main_view import MainView
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Page, Panel, PanelGroup
from tui_ppca.drawing.dots import DotRow
from tui_ppca.terminal.link import Link
from tui_ppca.terminal.strips import Row


class TooSmall(Panel):
    """Takes the place of everything else in a window that has no room for it."""

    def draw(self, width: int, height: int) -> list[Text]:
        return wrapped([f"Too small: {SMALLEST.width}x{SMALLEST.height} is needed. The run goes on."], width)


def _without_covered_dots(rows: Sequence[Row], area: Region, covered: Region) -> Sequence[Row]:
    """Return a panel's rows without the dots under a notice, which then come back at the link's pace."""
    if not covered or not area.overlaps(covered):
        return rows
    hidden = covered.translate(-area.offset).line_range
    return [Text() if y in hidden and isinstance(row, DotRow) else row for y, row in enumerate(rows)]


class AppWindow(PanelGroup):
    """Lays out, draws and releases every panel. `hints` gives the footer's keys for the main view."""

    def __init__(self, ui: UiState, main: MainView, hints: Callable[[], list[Hint]]) -> None:
        self._main = main
        self._header = HeaderBar(ui)
        self._footer = FooterBar(ui, hints)
        self._too_small = TooSmall(ui)
        super().__init__(ui, self._header, main, self._footer, self._too_small)
        self._notice_bar = NoticeBar(ui)
        self._popup = Popup(ui)
        # These lie over the other panels, so they are the screen's children and not this group's.
        self.overlays = (self._notice_bar, self._popup)
        self._drawn_panels: list[Panel] = []

    async def mount_pages(self) -> None:
        """Mount the pages that have been opened, and remove those that have been closed.

        Textual may paint meanwhile, so a page is hidden as it comes and goes. Only `draw` changes what shows.
        """
        # Keys that came with a quit or a hang-up still act, but Textual would refuse their pages.
        if not self.is_attached:
            return
        for member in self.members:
            if isinstance(member, Page) and member not in self.ui.modes and not member.display:
                await member.remove()
        for mode in self.ui.modes:
            if isinstance(mode, Page) and mode not in self.members:
                mode.display = False
                await self.mount(mode, before=self._footer)

    @property
    def _top_page(self) -> Page | None:
        mounted = [mode for mode in self.ui.modes if isinstance(mode, Page) and mode in self.members]
        return mounted[-1] if mounted else None

    def size_panels(self, width: int, height: int) -> None:
        shown: tuple[Panel | PanelGroup, ...] = (self._header, self._top_page or self._main, self._footer)
        if width < SMALLEST.width or height < SMALLEST.height:
            shown = (self._too_small,)
        for member in self.members:
            member.display = member in shown

    def draw(self, size: Size, patient_too: bool) -> None:
        """Have the panels on show draw the latest frame. Nothing is sent until `release`."""
        self.place(size.region)
        page = self._top_page
        foot = page.noticeboard.last_row if page and page.noticeboard else self._main.notice_foot()
        self._popup.lie_over(size)
        self._notice_bar.lie_over(foot, on_page=page is not None or bool(self._popup.area))
        self._drawn_panels = [*self.panels_on_show(), *(each for each in self.overlays if each.area)]
        for panel in self._drawn_panels:
            panel.use_paper(panel.paper)
            if panel.patient and not patient_too:
                continue
            rows = panel.draw(*panel.area.size)
            panel.offer(_without_covered_dots(rows, panel.area, self._notice_bar.area))

    def release(self, link: Link | None) -> bool:
        """Show the rows that the link has room for, and return whether that was all. With none, only text."""
        finished = [panel.release(link) for panel in self._drawn_panels]
        return all(finished)
