"""A widget that sends only the rows that have changed, and only as fast as the link carries them."""

from collections.abc import Sequence

from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui_ppca.drawing.dots import DotRow
from tui_ppca.terminal.link import Link
from tui_ppca.terminal.strips import Row, strip_of

# Bytes that move the cursor to a row, and may query it afterwards.
ROW_OVERHEAD = 12
_BLANK = Text()


def _look_alike(row: Row, other: Row | None) -> bool:
    """Return whether two rows look the same. Rich leaves the base style out when it compares texts."""
    if row is other:
        return True
    if isinstance(row, Text) and isinstance(other, Text):
        return row == other and row.style == other.style
    return row == other


class PacedWidget(Widget):
    """A rectangle of rows. They are offered all at once, and released to the screen as the link has room."""

    # Whether its text may wait for the link, as rows of dots always do.
    patient = False

    def __init__(self) -> None:
        super().__init__()
        # Where it is on the screen. Textual's own `region` follows a moment later.
        self.area = Region()
        self._paper = Style()
        self._offered: Sequence[Row] = ()
        self._shown: list[Row | None] = []
        self._strips: list[Strip] = []
        # Rows go out in turn from here, so that a slow link starves none of them.
        self._next_row = 0
        self._all_released = True

    def place(self, area: Region) -> None:
        """Take this part of the screen."""
        if area != self.area:
            self.area = area
            self.forget()

    def use_paper(self, paper: Style) -> None:
        """Set the style that lies under all of its rows."""
        if paper != self._paper:
            self._paper = paper
            self.forget()

    def offer(self, rows: Sequence[Row]) -> None:
        """Set the rows that should be shown. Missing rows are blank. A list must not change once offered."""
        if rows is not self._offered:
            self._offered = rows
            self._all_released = False

    def forget(self) -> None:
        """Go blank until more rows are offered, so that those are all sent, and at the link's pace."""
        width, height = self.area.size
        self._shown = [None] * height
        self._strips = [Strip.blank(width, self._paper)] * height
        self._offered = ()
        self._next_row = 0
        self._all_released = True
        self.refresh()

    def release(self, link: Link | None) -> bool:
        """Show the changed rows that the link has room for, and return whether that was all of them.

        With no link, only the rows that never wait are shown.
        """
        if self._all_released:
            return True
        console = self.app.console
        width, height = self.area.size
        held_back: list[int] = []
        changed = []
        for y in (*range(self._next_row, height), *range(self._next_row)):
            row = self._offered[y] if y < len(self._offered) else _BLANK
            if _look_alike(row, self._shown[y]):
                continue
            may_wait = isinstance(row, DotRow) or self.patient
            if may_wait and (link is None or held_back):
                held_back.append(y)
                continue
            strip = strip_of(row, width, self._paper, console)
            if may_wait and link and not link.take(len(strip.render(console).encode()) + ROW_OVERHEAD):
                held_back.append(y)
                continue
            self._shown[y] = row
            self._strips[y] = strip
            changed.append(Region(0, y, width, 1))
        if changed:
            self.refresh(*changed)
        self._next_row = held_back[0] if held_back else 0
        self._all_released = not held_back
        return self._all_released

    def render_lines(self, crop: Region) -> list[Strip]:
        """Give Textual the rows that have been released."""
        lines = []
        for y in crop.line_range:
            strip = self._strips[y] if y < len(self._strips) else Strip.blank(crop.right, self._paper)
            if (crop.x, crop.width) != (0, strip.cell_length):
                strip = strip.crop_extend(crop.x, crop.right, self._paper)
            lines.append(strip)
        return lines
