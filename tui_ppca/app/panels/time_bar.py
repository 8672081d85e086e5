"""The bar of time: one row for the whole record, with the present step, the edits and the marks."""

from rich.cells import cell_len
from rich.text import Text
from textual import events

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.text import fitted
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.canvas import Canvas
from tui_ppca.live.stops import Stop, all_stops

PAST = "━"
FUTURE = "╌"
EDIT = "┃"
MARK = "◆"
NOW = "●"
# A note is cut short only down to this width. An edit's words are shown whole or not at all.
_SHORTEST_NOTE = 6
_LONGEST_LABEL = 30


def _label(stop: Stop, room: int) -> str:
    """Return a stop's words with a space on each side, in at most so many columns."""
    room = min(room - 2, _LONGEST_LABEL)
    words = stop.words
    if cell_len(words) > room:
        words = fitted(words, room).rstrip() if stop.is_mark and room >= _SHORTEST_NOTE else ""
    return f" {words} " if words else ""


class TimeBar(Panel):
    """Shows the record from its first step to its last. A click or a drag goes to a step."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._stops: RedrawCache[list[Stop]] = RedrawCache(ui)
        self._rows: RedrawCache[list[Text]] = RedrawCache(ui)

    def _ends(self) -> tuple[str, str]:
        frame = self.ui.frame
        return f" {frame.start:,} ", f" {frame.end:,} "

    def _columns(self, width: int) -> range:
        """Return the columns that the line takes, between the numbers at its ends."""
        first, last = self._ends()
        return range(len(first), max(len(first) + 1, width - len(last)))

    def _column_of(self, time: int, columns: range) -> int:
        frame = self.ui.frame
        share = (time - frame.start) / max(1, frame.end - frame.start)
        return columns[round(min(1, max(0, share)) * (len(columns) - 1))]

    def _by_column(self, stops: list[Stop], columns: range) -> dict[int, Stop]:
        """Return the latest stop in each column. An edit that shares one with a mark stands beside it."""
        marks = {self._column_of(stop.time, columns): stop for stop in stops if stop.is_mark}
        edits = {}
        # Of two runs' edits at one step, the steered run's comes last here, and so shows.
        for stop in sorted(
            (stop for stop in reversed(stops) if not stop.is_mark), key=lambda stop: stop.time
        ):
            column = self._column_of(stop.time, columns)
            if column in marks:
                is_before = stop.time < marks[column].time and column > columns.start
                column += -1 if is_before or column == columns[-1] else 1
            if column in columns:
                edits[column] = stop
        return edits | marks

    def _row(self, stops: list[Stop], width: int) -> list[Text]:
        styles = self.ui.styles
        theme = styles.theme
        columns = self._columns(width)
        first, last = self._ends()
        if columns.stop + len(last) > width:
            return []
        now = self._column_of(self.ui.frame.time, columns)
        canvas = Canvas(width, 1, theme.dim)
        canvas.write(0, 0, first + PAST * (now - columns.start) + FUTURE * (columns.stop - now) + last)
        by_column = self._by_column(stops, columns)
        taken = sorted({*by_column, now, columns.stop})
        written_until = columns.start
        for column, stop in sorted(by_column.items()):
            colour = theme.accent if stop.is_mark else theme.text
            after = _label(stop, next(each for each in taken if each > column) - column - 1)
            before = ""
            if stop.is_mark and not after:
                free_from = now + 1 if written_until <= now < column else written_until
                before = _label(stop, column - free_from)
            canvas.write(
                0, column - cell_len(before), before + (MARK if stop.is_mark else EDIT) + after, colour
            )
            written_until = column + 1 + cell_len(after)
        is_on_mark = any(stop.is_mark and stop.time == self.ui.frame.time for stop in stops)
        canvas.write(0, now, MARK if is_on_mark else NOW, theme.warning)
        return styles.rows(canvas)

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        form = (frame.run_number, frame.edits, frame.steered_index, frame.start)
        stops = self._stops.get(form, lambda: all_stops([run.changes for run in frame.edited_runs]))
        place = (frame.time, frame.end)
        return self._rows.get((form, width, frame.paused and place), lambda: self._row(stops, width), place)

    async def point(self, event: events.MouseEvent) -> bool:
        if not isinstance(event, events.MouseDown | events.MouseMove):
            return False
        frame = self.ui.frame
        columns = self._columns(self.area.width)
        column = event.x - self.area.x
        share = min(1, max(0, (column - columns.start) / max(1, len(columns) - 1)))
        time = frame.start + round(share * (frame.end - frame.start))
        stops = all_stops([run.changes for run in frame.edited_runs])
        if under := self._by_column(stops, columns).get(column):
            time = under.time
        await self.ui.call(lambda live: live.player.travel(time - live.player.heading_for))
        return True
