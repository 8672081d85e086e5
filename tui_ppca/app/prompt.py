"""Ask for a line of text, or for yes or no, in the footer. Keys typed ahead land here in order."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.actions import Mode
from tui_ppca.app.text import sentence
from tui_ppca.errors import InputError, plain
from tui_ppca.look.styles import Styles

if TYPE_CHECKING:
    from tui_ppca.app.desk import Desk

LONGEST = 2000


class Line:
    """A suggested text starts selected: typing replaces it, and moving keeps it."""

    def __init__(self, text: str = "") -> None:
        self.text, self._at, self._selected = text, len(text), bool(text)

    def insert(self, text: str) -> None:
        before, after = ("", "") if self._selected else (self.text[: self._at], self.text[self._at :])
        text = plain(text[: LONGEST - len(before + after)])
        self.text, self._at, self._selected = before + text + after, len(before + text), False

    def press(self, key: str) -> None:
        moves = {"left": self._at - 1, "right": self._at + 1, "home": 0, "end": len(self.text)}
        if len(key) == 1 or key == "space":
            self.insert(" " if key == "space" else key)
            return
        if key in moves:
            self._at = max(0, min(len(self.text), moves[key]))
        elif key in ("backspace", "ctrl+h", "ctrl+u"):
            start = 0 if key == "ctrl+u" else max(0, self._at - 1)
            self.text, self._at = self.text[:start] + self.text[self._at :], start
        elif key == "delete":
            self.text = self.text[: self._at] + self.text[self._at + 1 :]
        self._selected = False

    def draw(self, width: int, styles: Styles) -> Text:
        first = max(0, self._at - width)
        while first < self._at and cell_len(self.text[first : self._at]) >= width:
            first += 1
        text = Text(plain(self.text[first:]) + " ")
        text.stylize(styles.chosen, 0 if self._selected else self._at - first, self._at - first + 1)
        return text


class Prompt(Mode):
    """`accept` may raise `InputError`; the prompt then stays, and says why."""

    def __init__(
        self,
        desk: "Desk",
        label: str,
        text: str,
        accept: Callable[[str], Awaitable[object]],
        advice: str = "",
    ) -> None:
        super().__init__(desk)
        self.label, self.line, self.advice, self.error = label, Line(text), advice, ""
        self._accept = accept

    async def press(self, key: str) -> bool:
        if key == "escape":
            self.close()
        elif key == "enter":
            self.close()
            try:
                await self._accept(self.line.text.strip())
            except InputError as error:
                self.error, self.line = sentence(str(error)), Line(self.line.text)
                self.desk.modes.append(self)
        else:
            self.line.press(key)
        return True

    async def paste(self, text: str) -> None:
        self.line.insert(text)

    def footer(self, width: int, styles: Styles) -> Text:
        label = Text.assemble((f" {plain(self.label)} ", styles.key))
        return label + self.line.draw(max(4, width - label.cell_len), styles)


class Question(Prompt):
    """Only y does it."""

    def __init__(self, desk: "Desk", question: str, agree: Callable[[], Awaitable[object]]) -> None:
        super().__init__(desk, "", "", lambda _: agree())
        self.error = question

    async def press(self, key: str) -> bool:
        self.close()
        if key.lower() == "y":
            await self._accept("")
        return True

    def footer(self, width: int, styles: Styles) -> Text:
        return Text.assemble((" y", styles.key), " yes  ", ("n", styles.key), " no")
