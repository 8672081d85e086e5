"""Ask for a line of text, or for yes or no, in the footer. Keys typed ahead land here in order."""

import re
from collections.abc import Awaitable, Callable

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.actions import Mode
from tui_ppca.app.text import sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import InputError, plain

LONGEST = 2000

Reach = Callable[[str, int], int]


def _onward(pattern: str) -> Reach:
    return lambda text, at: at + len(re.findall(f"^{pattern}", text[at:])[0])


def _back(pattern: str) -> Reach:
    return lambda text, at: at - _onward(pattern)(text[:at][::-1], 0)


_WORD = r"\W*\w*"
# As in a shell: the keys that move so far, and those that delete so far.
_REACHES = [
    (_back(".?"), "left ctrl+b", "backspace"),
    (_onward(".?"), "right ctrl+f", "delete ctrl+d"),
    (_back(_WORD), "ctrl+left alt+left alt+b", "alt+backspace"),
    (_onward(_WORD), "ctrl+right alt+right alt+f", "alt+d ctrl+delete alt+delete"),
    (_back(r"\s*\S*"), "", "ctrl+w"),
    (_back(".*"), "home ctrl+a", "ctrl+u"),
    (_onward(".*"), "end ctrl+e", "ctrl+k"),
]
EDITING_KEYS = {
    key: (reach, bool(deletes))
    for reach, *groups in _REACHES
    for deletes, keys in enumerate(groups)
    for key in keys.split()
}


class TypedLine:
    """A suggested text starts selected: typing replaces it, and moving keeps it."""

    def __init__(self, text: str = "") -> None:
        self.text, self._at, self._selected = text, len(text), bool(text)

    def insert(self, text: str) -> None:
        before, after = ("", "") if self._selected else (self.text[: self._at], self.text[self._at :])
        text = plain(text[: LONGEST - len(before + after)])
        self.text, self._at, self._selected = before + text + after, len(before + text), False

    def press(self, key: str) -> None:
        if len(key) == 1 or key == "space":
            self.insert(" " if key == "space" else key)
        elif key in EDITING_KEYS:
            reach, deletes = EDITING_KEYS[key]
            to = reach(self.text, self._at)
            if deletes:
                start, end = (
                    (0, len(self.text)) if self._selected and to >= self._at else sorted((to, self._at))
                )
                self.text, to = self.text[:start] + self.text[end:], start
            self._at, self._selected = to, False

    def draw(self, width: int, styles: Styles) -> Text:
        first = max(0, self._at - width)
        while first < self._at and cell_len(self.text[first : self._at]) >= width:
            first += 1
        text = Text(plain(self.text[first:]) + " ")
        text.stylize(styles.chosen, 0 if self._selected else self._at - first, self._at - first + 1)
        return text


class Prompt(Mode):
    """`accept` may raise `InputError`; the prompt then stays, and says why."""

    takes_text = True

    def __init__(
        self,
        ui: UiState,
        label: str,
        text: str,
        accept: Callable[[str], Awaitable[object]],
        advice: str = "",
    ) -> None:
        super().__init__(ui)
        self.label, self.line, self.advice, self.error = label, TypedLine(text), advice, ""
        self._accept = accept

    async def press(self, key: str) -> bool:
        if key == "escape":
            self.close()
        elif key == "enter":
            self.close()
            try:
                await self._accept(self.line.text.strip())
            except InputError as error:
                self.error, self.line = sentence(str(error)), TypedLine(self.line.text)
                self.ui.modes.append(self)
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

    takes_text = False

    def __init__(self, ui: UiState, question: str, agree: Callable[[], Awaitable[object]]) -> None:
        super().__init__(ui, "", "", lambda _: agree())
        self.error = question

    async def press(self, key: str) -> bool:
        self.close()
        if key.lower() == "y":
            await self._accept("")
        return True

    def footer(self, width: int, styles: Styles) -> Text:
        return Text.assemble((" y", styles.key), " yes  ", ("n", styles.key), " no")
