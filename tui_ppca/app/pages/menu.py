"""A popup in which the user chooses from a list, which typing narrows. What lies under it goes on."""

import functools
from collections.abc import Awaitable, Callable, Sequence

from rich.cells import cell_len
from rich.text import Text
from textual import events
from textual.geometry import Region, Size

from tui_ppca.app.actions import Hint, Mode
from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import EDGES, SMALLEST
from tui_ppca.app.prompt import TypedLine
from tui_ppca.app.text import fitted, moved, padded, scrolled, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import NOWHERE, pin

_MOVES = {"up": -1, "down": 1, "pageup": -10, "pagedown": 10, "tab": 1}
# The top of the box, and the line that is typed.
_HEAD_ROWS = 2
_WIDEST_NAME = 28
_WIDTHS = (44, 76)
_MOST_LIST_ROWS = 14
# A popup moves up to have this many rows.
_FEWEST_ROWS = 10
# Under the list, for the whole of an entry that is too long for its row.
_FOOT_ROWS = 3


def matches(query: str, text: str) -> bool:
    """Return whether a text holds every word of a query, in any case."""
    return all(word in text.lower() for word in query.lower().split())


class Menu(Mode):
    """Lists `entries`, each a short name and some words. `choose` gets the index of the chosen one."""

    takes_text = True

    def __init__(
        self,
        ui: UiState,
        heading: str,
        entries: Sequence[tuple[str, str]],
        choose: Callable[[int], Awaitable[object]],
    ) -> None:
        super().__init__(ui)
        self.heading = heading
        # Where its popup is on the screen.
        self.area = NOWHERE
        self._entries = entries
        self._choose = choose
        self.typed = TypedLine()
        # An index into the entries that match.
        self._chosen = 0
        # The places among those, and the indices, of the entries that were last drawn.
        self._in_view: list[tuple[int, int]] = []

    def hints(self) -> list[Hint]:
        return [("↑↓", "choose"), ("enter", "do it"), ("type", "to search"), ("esc", "close")]

    def found(self) -> list[int]:
        """Return the indices of the entries that match, the best first.

        Best is one whose words name the query before a colon, as "Open NAME: ..." does. Next are those that
        begin with it.
        """
        query = self.typed.text.strip().lower()
        named = []
        beginning = []
        others = []
        for index, entry in enumerate(self._entries):
            if query and f" {query}:" in entry[1].lower():
                named.append(index)
            elif any(part.lower().startswith(query) for part in entry):
                beginning.append(index)
            elif matches(query, " ".join(entry)):
                others.append(index)
        return named + beginning + others

    async def press(self, key: str) -> bool:
        found = self.found()
        if key == "escape":
            self.close()
        elif key == "enter" and found:
            self.close()
            await self._choose(found[self._chosen])
        elif key in _MOVES:
            self._chosen = moved(self._chosen, _MOVES[key], len(found))
        else:
            self.typed.press(key)
            self._chosen = 0
        return True

    async def paste(self, text: str) -> None:
        self.typed.insert(text)
        self._chosen = 0

    async def point(self, event: events.MouseEvent) -> bool:
        row = event.y - self.area.y - _HEAD_ROWS
        is_on_entry = self.area.contains(event.x, event.y) and 0 <= row < len(self._in_view)
        if not isinstance(event, events.MouseDown) or not is_on_entry:
            return False
        self._chosen = self._in_view[row][0]
        return await self.press("enter")

    @functools.cached_property
    def _name_width(self) -> int:
        return min(_WIDEST_NAME, max(cell_len(name) for name, _ in self._entries))

    @functools.cached_property
    def _full_width(self) -> int:
        """The width in which no entry is cut short."""
        return self._name_width + max(cell_len(words) for _, words in self._entries) + 4

    def size_within(self, room: Size) -> Size:
        """Return the size of its box, which stays the same as the list narrows."""
        narrowest, widest = _WIDTHS
        width = min(room.width, widest, max(narrowest, self._full_width + EDGES))
        foot = _FOOT_ROWS if self._full_width + EDGES > width else 0
        return Size(width, min(room.height, EDGES + 1 + min(len(self._entries), _MOST_LIST_ROWS) + foot))

    @property
    def state(self) -> object:
        """All that its rows depend on."""
        return self, self.typed.state, self._chosen

    @property
    def entries_below(self) -> int:
        """How many entries that match lie below those that were last drawn."""
        return max(0, len(self.found()) - 1 - self._in_view[-1][0]) if self._in_view else 0

    def rows(self, width: int, height: int) -> list[Text]:
        """Return the line that is typed, the entries that match, and the chosen one in full if it is long."""
        styles = self.ui.styles
        rows = [Text(" > ") + self.typed.draw(width - 4, styles)]
        found = self.found()
        if not found:
            return [*rows, Text(" Nothing matches.", styles.dim)]
        margin = min(self._name_width, width // 2)
        room = width - margin - 4
        foot_rows = min(_FOOT_ROWS, height // 3) if self._full_width > width else 0
        _, chosen_words = self._entries[found[self._chosen]]
        foot = (
            wrapped_within([chosen_words], width, foot_rows, styles.dim)
            if cell_len(chosen_words) > room
            else []
        )
        self._in_view = scrolled(found, self._chosen, height - 1 - foot_rows)
        for place, index in self._in_view:
            name, words = self._entries[index]
            row = Text.assemble((f" {fitted(name, margin)}  ", styles.key), fitted(words, room), " ")
            rows.append(Text(row.plain, styles.chosen) if place == self._chosen else row)
        return [*padded(rows, height - foot_rows), *foot]


class Popup(BoxedPanel):
    """Shows the menu that is open, if one is, in a box over the lower part of the screen."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._menu: Menu | None = None
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def lie_over(self, window: Size) -> None:
        """Take the place that the open menu needs, or none."""
        mode = self.ui.mode
        self._menu = mode if isinstance(mode, Menu) else None
        area = NOWHERE
        if self._menu and window.width >= SMALLEST.width and window.height >= SMALLEST.height:
            # Where there is room, the pictures in the top third and the legend stay in sight.
            top = max(1, min(window.height // 3, window.height - 1 - _FEWEST_ROWS))
            rows = window.height - 1 - top
            if rows > _FEWEST_ROWS:
                rows -= 1
            width, height = self._menu.size_within(Size(window.width - 4, rows))
            area = Region((window.width - width) // 2, top, width, height)
            self._menu.area = area
        if area != self.area:
            pin(self, area)
            self.place(area)

    def inside(self, width: int, height: int) -> list[Text]:
        menu = self._menu
        assert menu
        return self._cache.get((menu.state, width, height), lambda: menu.rows(width, height))

    def labels(self) -> BoxLabels:
        assert self._menu
        below = self._menu.entries_below
        foot = [f"↓ {below:,} more"] if below else []
        return BoxLabels([self._menu.heading], ["type to search"], foot, is_active=True)
