"""The base of the sidebar's lists, of which one at a time has the arrow keys."""

from typing import NamedTuple

from rich.text import Text
from textual import events
from textual.message import Message

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.text import rule, scrolled
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel


class ListRow(NamedTuple):
    """A row of a list, with the name that a click on it chooses."""

    text: Text
    name: str = ""
    is_gauge: bool = False


class ListPanel(Panel):
    """A title, and under it a list that scrolls to keep the chosen row in view."""

    class Clicked(Message):
        """The user has clicked on a list, which should now have the arrow keys."""

        def __init__(self, panel: "ListPanel") -> None:
            super().__init__()
            self.panel = panel

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self.active = False
        self._rows_in_view: list[ListRow] = []
        self._cache: RedrawCache[tuple[list[ListRow], int]] = RedrawCache(ui)
        self._title_cache: RedrawCache[Text] = RedrawCache(ui)

    @property
    def heading(self) -> str:
        return self.title

    @property
    def form(self) -> object:
        """All that its rows and its explanation depend on, besides its size."""
        raise NotImplementedError

    @property
    def data(self) -> object:
        """What its rows depend on besides its form, and may lag behind."""
        return None

    def list_rows(self, width: int) -> tuple[list[ListRow], int]:
        """Return all of its rows, and the index of the one to keep in view."""
        raise NotImplementedError

    def explanation(self) -> list[str]:
        """Return a few paragraphs about what is chosen, the most needed first."""
        raise NotImplementedError

    def explanation_height(self, width: int) -> int:
        """Return the rows that its explanation needs. That seldom changes, so that the panels hold still."""
        raise NotImplementedError

    async def click(self, row: ListRow, column: int) -> None:
        """Answer a click on one of its rows."""
        raise NotImplementedError

    def _listed(self, width: int) -> tuple[list[ListRow], int]:
        return self._cache.get((width, self.active, self.form), lambda: self.list_rows(width), self.data)

    def full_height(self, width: int) -> int:
        """Return the rows that its title and all of its list would take."""
        rows, _ = self._listed(width)
        return 1 + len(rows)

    def draw(self, width: int, height: int) -> list[Text]:
        rows, chosen = self._listed(width)
        in_view = scrolled(rows, chosen, height - 1)
        self._rows_in_view = [row for _, row in in_view]
        heading = self.heading
        arrows = ""
        if in_view and in_view[0][0] > 0:
            arrows += "↑"
        if in_view and in_view[-1][0] < len(rows) - 1:
            arrows += "↓"
        if arrows and len(f"─ {heading} {arrows} ─") < width:
            heading += f" {arrows}"
        form = (heading, width, self.active)
        title = self._title_cache.get(form, lambda: rule(heading, width, self.ui.styles, self.active))
        return [title, *(row.text for row in self._rows_in_view)]

    async def point(self, event: events.MouseEvent) -> bool:
        """Choose a row by a click, or move through the rows with the wheel."""
        if isinstance(event, events.MouseScrollUp | events.MouseScrollDown):
            await self.ui.tell(self.Clicked(self))
            return await self.press("up" if isinstance(event, events.MouseScrollUp) else "down")
        index = event.y - self.area.y - 1
        if not isinstance(event, events.MouseDown) or not 0 <= index < len(self._rows_in_view):
            return False
        row = self._rows_in_view[index]
        if row.name:
            await self.ui.tell(self.Clicked(self))
            await self.click(row, event.x - self.area.x)
        return bool(row.name)
