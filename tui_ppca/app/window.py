"""The whole screen: the header, the main view or a page, and the footer."""

from collections.abc import Callable

from rich.text import Text
from textual.geometry import Size

from tui_ppca.app.actions import Hint
from tui_ppca.app.layout import SMALLEST
from tui_ppca.app.panels.bars import FooterBar, HeaderBar, NoticeBar
from tui_ppca.app.panels.main_view import MainView
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Page, Panel, PanelGroup
from tui_ppca.terminal.link import Link


class TooSmall(Panel):
    """Takes the place of everything else in a window that has no room for it."""

    def draw(self, width: int, height: int) -> list[Text]:
        return wrapped([f"Too small: {SMALLEST.width}x{SMALLEST.height} is needed. The run goes on."], width)


class AppWindow(PanelGroup):
    """Lays out, draws and releases every panel. `hints` gives the footer's keys for the main view."""

    def __init__(self, ui: UiState, main: MainView, hints: Callable[[], list[Hint]]) -> None:
        self._main = main
        self._header = HeaderBar(ui)
        self._footer = FooterBar(ui, hints)
        self._too_small = TooSmall(ui)
        super().__init__(ui, self._header, main, self._footer, self._too_small)
        # It lies over the other panels, so it is the screen's child and not this group's.
        self.notice_bar = NoticeBar(ui)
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
        feet = self._main.notice_feet()
        if page and page.noticeboard:
            feet = [page.noticeboard.last_row]
        self.notice_bar.lie_over(feet, on_page=page is not None)
        covered = self.notice_bar.area
        self._drawn_panels = [*self.panels_on_show(), *self.notice_bar.panels_on_show()]
        for panel in self._drawn_panels:
            panel.use_paper(panel.paper)
            if panel.patient and not patient_too:
                continue
            rows = panel.draw(*panel.area.size)
            if panel is not self.notice_bar and covered and panel.area.overlaps(covered):
                # Rows under a notice stay blank, so that they come back at the link's pace.
                rows = rows[: max(0, covered.y - panel.area.y)]
            panel.offer(rows)

    def release(self, link: Link | None) -> bool:
        """Show the rows that the link has room for, and return whether that was all. With none, only text."""
        finished = [panel.release(link) for panel in self._drawn_panels]
        return all(finished)
