"""A page on which the user chooses from a list, which typing narrows."""

from collections.abc import Awaitable, Callable, Sequence

from rich.text import Text
from textual import events

from tui_ppca.app.actions import Hint
from tui_ppca.app.prompt import TypedLine
from tui_ppca.app.text import fitted, moved, padded, rule, scrolled, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Page

_MOVES = {"up": -1, "down": 1, "pageup": -10, "pagedown": 10, "tab": 1}
# The title, and the line that is typed.
_HEAD_ROWS = 2
_WIDEST_NAME = 18


def matches(query: str, text: str) -> bool:
    """Return whether a text holds every word of a query, in any case."""
    return all(word in text.lower() for word in query.lower().split())


class Menu(Page):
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
        self._heading = heading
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
        """Return the indices of the entries that match, with those that begin with the query first."""
        query = self.typed.text.strip().lower()
        beginning = []
        others = []
        for index, entry in enumerate(self._entries):
            if any(part.lower().startswith(query) for part in entry):
                beginning.append(index)
            elif matches(query, " ".join(entry)):
                others.append(index)
        return beginning + others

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
        if not isinstance(event, events.MouseDown) or not 0 <= row < len(self._in_view):
            return False
        self._chosen = self._in_view[row][0]
        return await self.press("enter")

    def draw(self, width: int, height: int) -> list[Text]:
        styles = self.ui.styles
        rows = [rule(self._heading, width, styles, True), Text(" > ") + self.typed.draw(width - 4, styles)]
        found = self.found()
        if not found:
            return [*rows, Text(" Nothing matches.", styles.dim)]
        margin = min(_WIDEST_NAME, max(len(name) for name, _ in self._entries))
        room = width - margin - 4
        # The chosen entry is given in full at the foot, if its row is too short for it.
        _, chosen_words = self._entries[found[self._chosen]]
        foot = (
            wrapped([chosen_words], width, styles.strong)[: height // 3] if len(chosen_words) > room else []
        )
        self._in_view = scrolled(found, self._chosen, height - _HEAD_ROWS - len(foot))
        for place, index in self._in_view:
            name, words = self._entries[index]
            row = Text.assemble((f" {fitted(name, margin)}  ", styles.key), fitted(words, room))
            if place == self._chosen:
                row = Text(row.plain, styles.chosen)
            rows.append(row)
        return [*padded(rows, height - len(foot)), *foot]
