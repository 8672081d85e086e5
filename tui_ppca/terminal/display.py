"""Keep the panes in line with what should be shown, sending only changed rows, as the link allows."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui_ppca.drawing.dots import DotRow
from tui_ppca.terminal.link import Link
from tui_ppca.terminal.strips import Row, strip_of

MOST_PANES = 14
# Bytes that move the cursor to a row, and may query it afterwards.
ROW_OVERHEAD = 12
_BLANK = Text()


@dataclass(frozen=True)
class Content:
    """One rectangle of the screen. Missing rows are blank."""

    region: Region
    rows: Sequence[Row]
    style: Style
    # Whether its text may wait for the link, as dots always do.
    patient: bool = False


class Pane(Widget):
    DEFAULT_CSS = "Pane { position: absolute; display: none; }"

    def __init__(self) -> None:
        super().__init__()
        self._content = Content(Region(), (), Style())
        self._shown: list[Row | None] = []
        self._strips: list[Strip] = []
        # Rows go out in turn from here, so that a slow link starves none of them.
        self._turn = 0
        self._complete = True

    def offer(self, content: Content) -> None:
        before, self._content, self._complete = self._content, content, False
        if (content.region, content.style) != (before.region, before.style):
            x, y, width, height = content.region
            self.display = bool(width and height)
            self.styles.offset, self.styles.width, self.styles.height = (x, y), width, height
            self.forget()

    def forget(self) -> None:
        """Go blank, so that the rows are sent again at the link's pace."""
        width, height = self._content.region.size
        self._shown, self._turn, self._complete = [None] * height, 0, False
        self._strips = [Strip.blank(width, self._content.style)] * height
        self.refresh()

    def release(self, link: Link | None) -> bool:
        """Show the rows that there is room for, and say whether that was all. With no link, text only."""
        content, (width, height) = self._content, self._content.region.size
        if self._complete:
            return True
        waiting, changed, console = None, [], self.app.console
        for y in (*range(self._turn, height), *range(self._turn)):
            row = content.rows[y] if y < len(content.rows) else _BLANK
            shown = self._shown[y]
            if row is shown or (row == shown and (isinstance(row, DotRow) or row.style == shown.style)):
                continue
            metered = content.patient or isinstance(row, DotRow)
            if metered and (link is None or waiting is not None):
                waiting = y if waiting is None else waiting
                continue
            strip = strip_of(row, width, content.style, console)
            if metered and link and not link.take(len(strip.render(console).encode()) + ROW_OVERHEAD):
                waiting = y
                continue
            self._shown[y], self._strips[y] = row, strip
            changed.append(y)
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))
        self._turn, self._complete = waiting or 0, waiting is None
        return self._complete

    def render_lines(self, crop: Region) -> list[Strip]:
        width = self.size.width
        strips = (self._strips[y] if y < len(self._strips) else Strip.blank(width) for y in crop.line_range)
        return [
            strip
            if (crop.x, crop.width) == (0, strip.cell_length)
            else strip.crop_extend(crop.x, crop.right, None)
            for strip in strips
        ]


class Display:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.panes = [Pane() for _ in range(MOST_PANES)]

    def show(self, contents: Sequence[Content]) -> None:
        nothing = [Content(Region(), (), Style())] * (MOST_PANES - len(contents))
        for pane, content in zip(self.panes, [*contents, *nothing], strict=True):
            pane.offer(content)

    def forget(self) -> None:
        for pane in self.panes:
            pane.forget()

    def release(self, only_text: bool = False) -> bool:
        link = None if only_text else self._link
        return all([pane.release(link) for pane in self.panes])  # noqa: C419  (every pane gets its turn)
