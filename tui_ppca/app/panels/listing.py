"""The base of the sidebar's lists, of which one at a time has the arrow keys."""

from typing import NamedTuple

from rich.text import Text
from textual import events
from textual.message import Message

from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import EDGES
from tui_ppca.app.text import scrolled
from tui_ppca.app.ui_state import UiState


class ListRow(NamedTuple):
    """A row of a list, with the name that a click on it chooses."""

    text: Text
    name: str = ""
    is_gauge: bool = False


class ListPanel(BoxedPanel):
    """A box with a list that scrolls to keep the chosen row in view."""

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
        # Arrows toward the rows that are out of view.
        self._more = ""

    @property
    def heading(self) -> list[str]:
        """Its title, in forms from full to brief."""
        return [self.title]

    @property
    def foot(self) -> list[str]:
        """The hint in the foot of its box, in forms from full to brief."""
        return []

    @property
    def chosen_name(self) -> str:
        """The name of what is chosen, which its explanation is about."""
        raise NotImplementedError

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
        """Return the rows that a box of this width would take with all of its list."""
        rows, _ = self._listed(width - EDGES)
        return EDGES + len(rows)

    def inside(self, width: int, height: int) -> list[Text]:
        rows, chosen = self._listed(width)
        in_view = scrolled(rows, chosen, height)
        if len(in_view) > 2 and in_view[0][1].is_gauge:
            # A gauge without its name would seem to belong to the next.
            first = in_view[1][0]
            in_view = list(enumerate(rows[first : first + height], first))
        self._rows_in_view = [row for _, row in in_view]
        self._more = ""
        if in_view and in_view[0][0] > 0:
            self._more += "↑"
        if in_view and in_view[-1][0] < len(rows) - 1:
            self._more += "↓"
        return [row.text for row in self._rows_in_view]

    def labels(self) -> BoxLabels:
        return BoxLabels(self.heading, [self._more], self.foot, self.active)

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
            await self.click(row, event.x - self.area.x - 1)
        return bool(row.name)
