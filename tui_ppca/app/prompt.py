"""Ask for a line of text, or for yes or no, in the footer.

Textual's `Input` gets keys only once it has been mounted and focused, so it would lose those typed ahead.
"""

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

# Where a key reaches to, given the text and the cursor's place.
Reach = Callable[[str, int], int]


def _onward(pattern: str) -> Reach:
    """Return the reach over what a pattern matches after the cursor."""

    def reach(text: str, cursor: int) -> int:
        return cursor + len(re.findall(f"^{pattern}", text[cursor:])[0])

    return reach


def _back(pattern: str) -> Reach:
    """Return the reach over what a pattern matches when the text is read backwards from the cursor."""

    def reach(text: str, cursor: int) -> int:
        backwards = text[:cursor][::-1]
        return cursor - _onward(pattern)(backwards, 0)

    return reach


_WORD = r"\W*\w*"
# As in a shell: each reach, the keys that move so far, and those that delete so far.
_REACHES = [
    (_back(".?"), "left ctrl+b", "backspace"),
    (_onward(".?"), "right ctrl+f", "delete ctrl+d"),
    (_back(_WORD), "ctrl+left alt+left alt+b", "alt+backspace"),
    (_onward(_WORD), "ctrl+right alt+right alt+f", "alt+d ctrl+delete alt+delete"),
    (_back(r"\s*\S*"), "", "ctrl+w"),
    (_back(".*"), "home ctrl+a", "ctrl+u"),
    (_onward(".*"), "end ctrl+e", "ctrl+k"),
]
_MOVING_KEYS = {key: reach for reach, keys, _ in _REACHES for key in keys.split()}
_DELETING_KEYS = {key: reach for reach, _, keys in _REACHES for key in keys.split()}
EDITING_KEYS = {*_MOVING_KEYS, *_DELETING_KEYS}


class TypedLine:
    """A line being edited. A suggested text starts selected: typing replaces it, and moving keeps it."""

    def __init__(self, text: str = "") -> None:
        self.text = text
        self._cursor = len(text)
        self._selected = bool(text)

    @property
    def state(self) -> object:
        """All that its look depends on."""
        return self.text, self._cursor, self._selected

    def _replace(self, start: int, end: int, text: str) -> None:
        self.text = self.text[:start] + text + self.text[end:]
        self._cursor = start + len(text)
        self._selected = False

    def insert(self, text: str) -> None:
        """Put text in at the cursor, or in place of the suggestion."""
        if self._selected:
            self._replace(0, len(self.text), "")
        room = LONGEST - len(self.text)
        self._replace(self._cursor, self._cursor, plain(text[:room]))

    def press(self, key: str) -> None:
        """Type a letter, move, or delete. Any other key does nothing."""
        if key == "space":
            self.insert(" ")
        elif len(key) == 1:
            self.insert(key)
        elif key in _MOVING_KEYS:
            self._cursor = _MOVING_KEYS[key](self.text, self._cursor)
            self._selected = False
        elif key in _DELETING_KEYS:
            reached = _DELETING_KEYS[key](self.text, self._cursor)
            if self._selected and reached >= self._cursor:
                self._replace(0, len(self.text), "")
            else:
                self._replace(min(reached, self._cursor), max(reached, self._cursor), "")

    def draw(self, width: int, styles: Styles) -> Text:
        """Return the line with its cursor, less as much of its start as keeps the cursor in view."""
        first = max(0, self._cursor - width)
        while first < self._cursor and cell_len(self.text[first : self._cursor]) >= width:
            first += 1
        text = Text(plain(self.text[first:]) + " ")
        cursor = self._cursor - first
        text.stylize(styles.chosen, 0 if self._selected else cursor, cursor + 1)
        return text


class Prompt(Mode):
    """Asks for a line of text. If `accept` raises `InputError`, the prompt stays and says why."""

    takes_text = True

    def __init__(
        self,
        ui: UiState,
        label: str,
        text: str,
        accept: Callable[[str], Awaitable[object]],
        advice: str = "",
        cancel: Callable[[], Awaitable[object]] | None = None,
    ) -> None:
        super().__init__(ui)
        self.label = label
        self.line = TypedLine(text)
        self.advice = advice
        self.error = ""
        self._accept = accept
        self._cancel = cancel

    async def press(self, key: str) -> bool:
        if key == "escape":
            self.close()
            if self._cancel:
                await self._cancel()
        elif key == "enter":
            await self._submit()
        else:
            self.line.press(key)
        return True

    async def _submit(self) -> None:
        # It closes first, since `accept` may open another mode.
        self.close()
        try:
            await self._accept(self.line.text.strip())
        except InputError as error:
            self.error = sentence(str(error))
            self.line = TypedLine(self.line.text)
            self.ui.modes.append(self)

    async def paste(self, text: str) -> None:
        self.line.insert(text)

    def footer(self, width: int, styles: Styles) -> Text:
        """Return the row that takes the place of the footer's hints."""
        label = Text.assemble((f" {plain(self.label)} ", styles.key))
        return label + self.line.draw(max(4, width - label.cell_len), styles)


class Question(Prompt):
    """Asks for yes or no. Any key but y means no."""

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
