"""The rows over the foot of the lattice, or of a page, in which the app speaks to the user."""

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import sentence, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import NOWHERE, Panel


class NoticeBar(Panel):
    """Shows whichever matters most: a prompt's advice, the latest notice, a wait, or the run's warning."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._rows: list[Text] = []

    def _message(self, on_page: bool) -> tuple[str, bool]:
        """Return the words to show, and whether they are a warning."""
        frame = self.ui.frame
        notices = self.ui.notices
        mode = self.ui.modes[-1] if self.ui.modes else None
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

    def lie_over(self, board: Region, on_page: bool, least_rows: int = 0) -> None:
        """Take as many rows at the foot of an area as the message needs, or `least_rows` if that is more."""
        text, is_warning = self._message(on_page)
        area = NOWHERE
        if text and board:
            style = self.ui.styles.bar
            if is_warning:
                style += self.ui.styles.warning
            rows = wrapped([text], board.width, style)
            blanks = [Text()] * (least_rows - len(rows))
            self._rows = [*blanks, *rows][: board.height]
            height = len(self._rows)
            area = Region(board.x, board.bottom - height, board.width, height)
        if area != self.area:
            # With no height it stays in Textual's layout. Leaving that would resend the whole screen.
            self.styles.offset = area.offset
            self.styles.width = area.width
            self.styles.height = area.height
            self.place(area)

    def draw(self, width: int, height: int) -> list[Text]:
        return self._rows
