"""Choose from a list, which typing narrows."""

from collections.abc import Awaitable, Callable, Sequence

from rich.text import Text
from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import Hint, Page
from tui_ppca.app.prompt import TypedLine
from tui_ppca.app.text import fitted, rule, scrolled
from tui_ppca.app.ui_state import UiState
from tui_ppca.terminal.display import Content

_MOVES = {"up": -1, "down": 1, "pageup": -10, "pagedown": 10, "tab": 1}


def matches(query: str, text: str) -> bool:
    return all(word in text.lower() for word in query.lower().split())


class Menu(Page):
    takes_text = True

    def __init__(
        self,
        ui: UiState,
        heading: str,
        entries: Sequence[tuple[str, str]],
        choose: Callable[[int], Awaitable[object]],
    ) -> None:
        """Each entry is a short name and some words. `choose` gets the index of one."""
        super().__init__(ui)
        self._heading, self._entries, self._choose = heading, entries, choose
        self._query, self._chosen = TypedLine(), 0

    def hints(self) -> list[Hint]:
        return [("↑↓", "choose"), ("enter", "do it"), ("type", "to search"), ("esc", "close")]

    def _found(self) -> list[int]:
        """Those that begin with the query come first."""
        query = self._query.text.strip().lower()
        found = (index for index, entry in enumerate(self._entries) if matches(query, " ".join(entry)))
        return sorted(
            found, key=lambda index: not any(part.lower().startswith(query) for part in self._entries[index])
        )

    async def press(self, key: str) -> bool:
        found = self._found()
        if key == "escape" or (key == "enter" and found):
            self.close()
            if key == "enter":
                await self._choose(found[self._chosen])
        elif key in _MOVES:
            self._chosen = max(0, min(len(found) - 1, self._chosen + _MOVES[key]))
        else:
            self._query.press(key)
            self._chosen = 0
        return True

    async def paste(self, text: str) -> None:
        self._query.insert(text)
        self._chosen = 0

    async def point(self, event: events.MouseEvent) -> bool:
        shown = scrolled(self._found(), self._chosen, self.ui.layout.body.height - 2)
        if isinstance(event, events.MouseDown) and 0 <= (row := event.y - self.ui.layout.body.y - 2) < len(
            shown
        ):
            self._chosen = shown[row][0]
            return await self.press("enter")
        return False

    def draw(self, body: Region) -> list[Content]:
        styles, margin = self.ui.styles, min(18, max(len(name) for name, _ in self._entries))
        rows = [
            rule(self._heading, body.width, styles, True),
            Text(" > ") + self._query.draw(body.width - 4, styles),
        ]
        for place, index in scrolled(self._found(), self._chosen, body.height - 2):
            name, words = self._entries[index]
            row = Text.assemble(
                (f" {fitted(name, margin)}  ", styles.key), fitted(words, body.width - margin - 4)
            )
            rows.append(Text(row.plain, styles.chosen) if place == self._chosen else row)
        return [
            Content(
                body, rows if len(rows) > 2 else [*rows, Text(" Nothing matches.", styles.dim)], styles.page
            )
        ]
