"""A page that shows the command that was copied, for terminals that refuse to copy."""

import shlex

from rich.cells import cell_len, chop_cells
from rich.text import Text

from tui_ppca.app.pages.reading import ReadingPage
from tui_ppca.app.text import rule, wrapped
from tui_ppca.app.ui_state import UiState

_ADVICE = (
    "The command was sent to your clipboard. If your terminal refused that, select it here, "
    "with shift held down to get past the app's own use of the mouse."
)


def continued_lines(command: str, width: int) -> list[str]:
    """Return a command in lines that fit this width, and that a shell joins by their backslashes."""
    lines = [""]
    for word in shlex.split(command):
        # A word that is too long goes in pieces, which a shell joins since they touch.
        pieces = (
            [word] if cell_len(shlex.quote(word)) < width - 2 else chop_cells(word, max(2, width // 2 - 2))
        )
        gap = " " if lines[-1] else ""
        for piece in pieces:
            text = piece if word == "&&" else shlex.quote(piece)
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
