"""A page that shows the command that was copied, for terminals that refuse to copy."""

import shlex

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.pages.reading import ReadingPage
from tui_ppca.app.text import rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.terminal.transfer import shell_quoted

_ADVICE = (
    "The command was sent to your clipboard. If your terminal refused that, select it here, "
    "with shift held down to get past the app's own use of the mouse."
)


def _quoted(word: str) -> str:
    return word if word == "&&" else shell_quoted(word)


def safe_to_paste(command: str) -> str:
    """Return a command with any control characters in its words written as escapes."""
    return " ".join(map(_quoted, shlex.split(command)))


def _pieces(word: str, width: int) -> list[str]:
    """Return a word in quoted pieces that each fit the width. A shell joins them, since they touch."""
    pieces = [""]
    for letter in word:
        if pieces[-1] and cell_len(_quoted(pieces[-1] + letter)) > width:
            pieces.append("")
        pieces[-1] += letter
    return [shell_quoted(piece) for piece in pieces]


def continued_lines(command: str, width: int) -> list[str]:
    """Return a command in lines that fit this width, and that a shell joins by their backslashes."""
    lines = [""]
    for word in shlex.split(command):
        is_short = cell_len(_quoted(word)) < width - 2
        gap = " " if lines[-1] else ""
        for text in [_quoted(word)] if is_short else _pieces(word, width // 2):
            lines[-1] += gap
            if cell_len(lines[-1] + text) > width - 2:
                lines[-1] += "\\"
                lines.append("")
            lines[-1] += text
            gap = ""
    return lines


class CommandPage(ReadingPage):
    """Shows a shell command alone on its rows, so that it can be selected. `remark` says more about it."""

    def __init__(self, ui: UiState, heading: str, command: str, remark: str) -> None:
        super().__init__(ui)
        self._heading = heading
        self._command = command
        self._remark = remark

    def all_rows(self, width: int) -> list[Text]:
        styles = self.ui.styles
        return [
            rule(self._heading, width, styles, True),
            Text(),
            *(Text(line, styles.strong) for line in continued_lines(self._command, width)),
            Text(),
            *wrapped([self._remark, _ADVICE], width, styles.dim),
        ]
