"""Pages to read: the keys, and the account of a model."""

from collections.abc import Callable, Sequence

from rich.text import Text
from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import ALONG, Hint, Keyed, Page, action
from tui_ppca.app.text import fitted, padded, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.descriptions import describe, parameter_rows
from tui_ppca.drawing.styles import Styles
from tui_ppca.files.saves import Save
from tui_ppca.terminal.display import Content

COLUMN = 58
LINE = 100


class Reading(Page):
    def __init__(self, ui: UiState, write: Callable[[int, Styles], list[Text]]) -> None:
        super().__init__(ui)
        self._write, self._top = write, 0

    def hints(self) -> list[Hint]:
        return [("↑↓", "scroll"), ("space", "next page"), ("esc", "close")]

    @action({**ALONG, "space": (15,)}, "Scroll")
    async def scroll(self, step: int) -> None:
        self._top = max(0, self._top + step)

    @action("escape enter q ? i", "Close")
    async def leave(self) -> None:
        self.close()

    async def point(self, event: events.MouseEvent) -> bool:
        await self.scroll(
            3 * isinstance(event, events.MouseScrollDown) - 3 * isinstance(event, events.MouseScrollUp)
        )
        return True

    def draw(self, body: Region) -> list[Content]:
        rows = self._write(body.width, self.ui.styles)
        self._top = max(0, min(self._top, len(rows) - body.height))
        return [Content(body, rows[self._top :], self.ui.styles.page)]


def _entry(name: str, words: str, margin: int, width: int, styles: Styles) -> list[Text]:
    lines = wrapped([words], width - margin - 1)
    return [
        Text.assemble((f" {fitted('' if at else name, margin)}", styles.key), line)
        for at, line in enumerate(lines)
    ]


def key_rows(groups: Sequence[type[Keyed]], width: int, styles: Styles) -> list[Text]:
    count = max(1, width // COLUMN)
    column, blocks = width // count, []
    for group in groups:
        entries = (
            row for each in group.actions() for row in _entry(each.shown, each.help, 13, column, styles)
        )
        blocks.append([rule(group.title, column, styles), *entries])
    columns: list[list[Text]] = [[]]
    for block in blocks:
        if len(columns) < count and len(columns[-1]) + len(block) / 2 > sum(map(len, blocks)) / count:
            columns.append([])
        columns[-1] += block
    rows = []
    for parts in zip(*(padded(each, max(map(len, columns))) for each in columns), strict=True):
        rows.append(Text().join(part + " " * (column - part.cell_len) for part in parts))
    return rows


def account_rows(name: str, save: Save, width: int, styles: Styles) -> list[Text]:
    width, (heading, *paragraphs) = min(width, LINE), describe(name, save)
    rows = [rule(heading, width, styles, True)]
    rows += wrapped((part for paragraph in paragraphs for part in (paragraph, "")), width)
    entries = (
        _entry(key, f"= {value}. {words}", 15, width, styles) for key, value, words in parameter_rows(save)
    )
    return [*rows, rule("Parameters", width, styles), *(row for entry in entries for row in entry)]
