"""The rows over the foot of the lattice, or of a page, in which the app speaks to the user."""

from collections.abc import Sequence

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import sentence, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import NOWHERE, Panel

HEADER_ROWS = 1
FEW_ROWS = 3


class NoticeBar(Panel):
    """Shows whichever matters most: a prompt's advice, the latest notice, a wait, or the run's warning."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._rows: list[Text] = []

    def _message(self, on_page: bool) -> tuple[str, bool]:
        """Return the words to show, and whether they are a warning."""
        frame = self.ui.frame
        notices = self.ui.notices
        mode = self.ui.mode
        if isinstance(mode, Prompt):
            return mode.error or mode.advice, bool(mode.error)
        if on_page or (notices.text and notices.warning):
            return notices.text, notices.warning
        if frame.waiting:
            return f"{frame.waiting} {notices.text}", False
        if notices.text:
            return notices.text, False
        if frame.warning and frame.warning != notices.dismissed:
            return sentence(frame.warning), True
        return "", False

    def lie_over(self, feet: Sequence[Region], on_page: bool) -> None:
        """Cover one of some `feet`, and as many rows above it as the message needs.

        The first is taken in which the message needs only a few rows, or else the last.
        """
        text, is_warning = self._message(on_page)
        style = self.ui.styles.bar
        if is_warning:
            style += self.ui.styles.warning
        area = NOWHERE
        if not text:
            feet = ()
        for foot in feet:
            rows = wrapped_within([text], foot.width, foot.bottom - HEADER_ROWS, style)
            self._rows = [Text()] * (foot.height - len(rows)) + rows
            area = Region(foot.x, foot.bottom - len(self._rows), foot.width, len(self._rows))
            if len(rows) <= FEW_ROWS:
                break
        if area != self.area:
            # With no height it stays in Textual's layout. Leaving that would resend the whole screen.
            self.styles.offset = area.offset
            self.styles.width = area.width
            self.styles.height = area.height
            self.place(area)

    def draw(self, width: int, height: int) -> list[Text]:
        return self._rows
