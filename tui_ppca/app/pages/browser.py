"""Browse the user's saves and models, the autosaves and the presets."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rich.cells import cell_len
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.geometry import Size

from tui_ppca.app.actions import ALONG, Hint, action
from tui_ppca.app.caching import PanelCalculation, RedrawCache
from tui_ppca.app.layout import dots_in
from tui_ppca.app.opening import open_file, open_save
from tui_ppca.app.pages.browser_entries import (
    MODEL,
    Entry,
    Preview,
    make_preview,
    read_ahead,
    rename,
)
from tui_ppca.app.pages.browser_order import BY_DATE, BY_NAME, BrowserPlace
from tui_ppca.app.pages.menu import matches
from tui_ppca.app.prompt import Prompt, Question
from tui_ppca.app.text import fitted, moved, padded, rule, scrolled, wrapped, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import WHEEL_ROWS, DrawnPanel, Page, Panel, PanelGroup
from tui_ppca.drawing.charts import Chart, Mark
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_charts import Trajectory
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.errors import InputError
from tui_ppca.files.library import presets
from tui_ppca.files.settings import ORDER, remember
from tui_ppca.runs.snapshot import size_of
from tui_ppca.terminal.strips import Row

# The columns between two things that stand side by side.
_GAP = 2


class SavePreview(PanelGroup):
    """Shows `entry`, which the browser sets. The file is read on another thread."""

    def __init__(self, ui: UiState) -> None:
        self.entry: Entry | None = None
        self._reading: PanelCalculation[Preview | str] = PanelCalculation(ui)
        self._curve_rows: RedrawCache[list[Text]] = RedrawCache(ui)
        self._title = DrawnPanel(ui, self._draw_title)
        self._lattice = DrawnPanel(ui, self._draw_lattice)
        self._words = DrawnPanel(ui, self._draw_words)
        self._pictures = PanelGroup(ui, self._lattice, DrawnPanel(ui, self._draw_curves))
        self._pictures.styles.layout = "horizontal"
        super().__init__(ui, self._title, self._pictures, self._words)

    def _result(self) -> Preview | str | None:
        """Return the preview, or why there can be none. It is None while the file is being read."""
        entry = self.entry
        if entry is None:
            return None
        return self._reading.result(entry, lambda: make_preview(entry))

    def size_panels(self, width: int, height: int) -> None:
        words_height = max(4, height // 4)
        self._title.styles.height = 1
        self._words.styles.height = words_height
        self._lattice.styles.width = self._lattice_width(Size(width // 2, max(1, height - 1 - words_height)))

    def _lattice_width(self, room: Size) -> int:
        """Return the columns of the whole lattice, as large as fits in some room, with a margin."""
        preview = self._result()
        if not isinstance(preview, Preview):
            return room.width
        return self._viewport(preview, room).used[0] + _GAP

    def _viewport(self, preview: Preview, room: Size) -> Viewport:
        return Viewport(size_of(preview.cells), dots_in(room, self.ui.styles.abilities), 0, (0, 0))

    def _draw_title(self, width: int, height: int) -> list[Text]:
        return [rule(self.entry.name if self.entry else "Preview", width, self.ui.styles)]

    def _painter(self, preview: Preview) -> Painter:
        return Painter(self.ui.styles.theme, preview.model, preview.params)

    def _draw_lattice(self, width: int, height: int) -> Sequence[Row]:
        preview = self._result()
        if preview is None and self.entry:
            return [Text(" Reading…", self.ui.styles.dim)]
        if not isinstance(preview, Preview):
            return []
        viewport = self._viewport(preview, Size(width - _GAP, height))
        picture = viewport.picture(preview.cells, self._painter(preview), blended=False)
        return self._lattice.picture_rows(picture, width, height)

    def _draw_curves(self, width: int, height: int) -> list[Text]:
        preview = self._result()
        if not isinstance(preview, Preview):
            return []
        return self._curve_rows.get((preview, width, height), lambda: self._curves(preview, width, height))

    def _curves(self, preview: Preview, width: int, height: int) -> list[Text]:
        """Return the chart of the populations under its legend."""
        styles = self.ui.styles
        species = preview.model.lattice.species(preview.params)
        curves = Trajectory("", preview.rows).series(self._painter(preview))
        named = tuple(replace(curve, name=name) for curve, name in zip(curves, species, strict=False))
        marks = () if preview.saved_time is None else (Mark(preview.saved_time, "saved"),)
        chart = Chart(named, "step", marks=marks, y_in_percent=preview.model.lattice.counts_cells)
        return [*padded(styles.legend(chart, width), 1), *styles.chart(chart, width, height - 1)]

    def _draw_words(self, width: int, height: int) -> list[Text]:
        preview = self._result()
        if preview is None:
            return []
        if isinstance(preview, str):
            return wrapped([f"This file cannot be opened. {preview}"], width, self.ui.styles.warning)
        dim = self.ui.styles.dim
        account = wrapped_within([preview.account], width, height, dim)
        rows = wrapped_within(preview.notes, width, height - len(account)) + account
        return rows + wrapped_within([preview.values], width, height - len(rows), dim)


# The title, and the names of the columns.
_HEAD_ROWS = 2
_COLUMN_NAMES = ("name", "date", "model", "step", "note")
_DATE_FORMAT = "%Y-%m-%d %H:%M"
_NARROWEST_NOTE = 12
_LEAST_HEIGHT_FOR_PREVIEW = 14


def _columns(entry: Entry) -> tuple[str, str, str, str, str]:
    """Return an entry's name, date, model, step and note."""
    date = entry.kind
    if entry.written is not None:
        date = time.strftime(_DATE_FORMAT, time.localtime(entry.written))
    said = entry.particulars
    if said.fault:
        return entry.name, date, "broken", "", said.fault
    if entry.kind == MODEL:
        return entry.name, date, said.model, "", "Your model."
    step = "" if said.time is None else f"{said.time:,}"
    return entry.name, date, said.model, step, said.note


def _aligned(table: list[tuple[str, str, str, str, str]], width: int) -> list[str]:
    """Return the lines of a table of entries. The note takes the width that the other columns leave.

    Where there is too little, whole columns are left out: the note, and then the others from the right.
    """
    *columns, _ = zip(*table, strict=True)
    widths = [min(max(map(cell_len, column)), width // 2) for column in columns]
    while len(widths) > 1 and sum(widths) + _GAP * len(widths) > width:
        widths.pop()
    note_width = width - 1 - sum(widths) - _GAP * len(widths)
    lines = []
    for name, date, model, step, note in table:
        parts = [name, date, model, step.rjust(widths[-1])]
        parts = [fitted(part, room) for part, room in zip(parts, widths, strict=False)]
        if len(widths) == len(columns) and note_width >= _NARROWEST_NOTE:
            parts.append(fitted(note, note_width))
        lines.append(fitted(" " + (" " * _GAP).join(parts), width))
    return lines


class SaveList(Panel):
    """The table of the entries that match the filter, of which one is chosen."""

    def __init__(self, ui: UiState, entries: list[Entry], place: BrowserPlace) -> None:
        super().__init__(ui)
        self._place = place
        self._index = 0
        last_chosen = place.entry
        self.show_entries(entries)
        if last_chosen:
            self.choose(last_chosen.path or last_chosen.name)

    def show_entries(self, entries: list[Entry]) -> None:
        """List these entries. The choice keeps its place."""
        self.entries = entries
        self._found = entries
        if self.words:
            self._found = [entry for entry in entries if matches(self.words, entry.searchable)]
        self.move(0)

    @property
    def words(self) -> str:
        """What the filter looks for."""
        return self._place.words

    def filter_by(self, words: str) -> None:
        """List only the entries that hold all of these words, and choose the first."""
        if words != self.words:
            self._place.words = words
            self._index = 0
            self.show_entries(self.entries)

    @property
    def chosen(self) -> Entry | None:
        return self._found[self._index] if self._found else None

    def move(self, step: int) -> None:
        self._index = moved(self._index, step, len(self._found))
        self._place.entry = self.chosen

    def choose(self, wanted: Path | str) -> None:
        """Choose the entry of a file, or the preset of a name, if it is listed."""
        indices = (at for at, entry in enumerate(self._found) if (entry.path or entry.name) == wanted)
        self.move(next(indices, self._index) - self._index)

    async def point(self, event: events.MouseEvent) -> bool:
        in_view = scrolled(self._found, self._index, self.area.height - _HEAD_ROWS)
        row = event.y - self.area.y - _HEAD_ROWS
        if isinstance(event, events.MouseScrollDown):
            self.move(WHEEL_ROWS)
        elif isinstance(event, events.MouseScrollUp):
            self.move(-WHEEL_ROWS)
        elif isinstance(event, events.MouseDown) and 0 <= row < len(in_view):
            self.move(in_view[row][0] - self._index)
        return True

    def draw(self, width: int, height: int) -> list[Text]:
        styles = self.ui.styles
        title = f"Open: {self.words} ({len(self._found):,} found)" if self.words else "Open"
        title += ", by name" if self._place.order == BY_NAME else ", newest first"
        rows = [rule(title, width, styles, True)]
        if not self._found:
            return [*rows, Text(" Nothing matches.", styles.dim)]
        in_view = scrolled(self._found, self._index, height - _HEAD_ROWS)
        heading, *lines = _aligned([_COLUMN_NAMES, *(_columns(entry) for _, entry in in_view)], width)
        rows.append(Text(heading, styles.dim))
        for line, (index, entry) in zip(lines, in_view, strict=True):
            ink = styles.page
            if index == self._index:
                ink = styles.chosen
            elif entry.particulars.fault:
                ink = styles.warning
            rows.append(Text(line, ink))
        return rows


class FilterPrompt(Prompt):
    """Narrows the list at each key. Cancelling brings the filter from before back."""

    def __init__(self, ui: UiState, saves: SaveList) -> None:
        self._saves = saves
        self._before = saves.words
        super().__init__(ui, "Filter:", saves.words, self._keep)

    async def _keep(self, words: str) -> None:
        self._before = words

    async def press(self, key: str) -> bool:
        if key in ("up", "down"):
            self._saves.move(*ALONG[key])
        else:
            await super().press(key)
            self._saves.filter_by(self.line.text.strip() if self in self.ui.modes else self._before)
        return True

    async def paste(self, text: str) -> None:
        await super().paste(text)
        self._saves.filter_by(self.line.text.strip())


async def open_entry(ui: UiState, entry: Entry) -> None:
    if entry.path:
        await open_file(ui, entry.path, "" if entry.kind == MODEL else entry.name)
    else:
        await open_save(ui, entry.name, presets()[entry.name])


class SaveBrowser(Page):
    """The list of saves over a preview of the chosen one."""

    title = "Browser"

    def __init__(self, ui: UiState, entries: list[Entry], place: BrowserPlace) -> None:
        super().__init__(ui)
        self._place = place
        self._saves = SaveList(ui, entries, place)
        self._preview = SavePreview(ui)
        self.styles.layout = "vertical"

    def compose(self) -> ComposeResult:
        yield self._saves
        yield self._preview

    def size_panels(self, width: int, height: int) -> None:
        self._preview.entry = self._saves.chosen
        self._preview.display = height >= _LEAST_HEIGHT_FOR_PREVIEW
        self._preview.styles.height = min(24, height * 3 // 5)

    @property
    def noticeboard(self) -> Panel:
        return self._saves

    def hints(self) -> list[Hint]:
        return [
            ("↑↓", "choose"),
            ("enter", "open"),
            ("/", "filter"),
            ("n", "by date" if self._place.order == BY_NAME else "by name"),
            ("r", "rename"),
            ("d", "delete"),
            ("esc", "close"),
        ]

    async def point(self, event: events.MouseEvent) -> bool:
        return await self._saves.point(event)

    def _entry(self) -> Entry:
        if self._saves.chosen is None:
            raise InputError("Nothing matches; / changes the filter")
        return self._saves.chosen

    def _own_path(self) -> Path:
        path = self._entry().path
        if path is None:
            raise InputError("A preset is part of the program; open it and save it to have your own")
        return path

    @action(ALONG, "Choose a save, a model or a preset", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        self._saves.move(step)

    @action("enter", "Open it", risk="always")
    async def open(self) -> None:
        await open_entry(self.ui, self._entry())
        self.close()

    @action("n", "Order them by name or by date; < and > follow that order")
    async def reorder(self) -> None:
        order = self._place.order = BY_DATE if self._place.order == BY_NAME else BY_NAME
        self._saves.show_entries(await self.ui.jobs.in_thread(self._place.entries))
        self._saves.move(-len(self._saves.entries))
        self.ui.jobs.aside(lambda: remember(ORDER, order), writes=True)

    @action("/", "Filter by name, model or note")
    async def filter(self) -> None:
        reading = self.ui.jobs.in_thread(lambda: read_ahead(self._saves.entries))
        await self.ui.waiting_for(reading, "Reading the notes")
        self.ui.modes.append(FilterPrompt(self.ui, self._saves))

    @action("r", "Rename it, as name: note; an autosave then becomes a save")
    async def rename(self) -> None:
        path = self._own_path()
        kind = self._entry().kind

        async def accept(text: str) -> None:
            jobs = self.ui.jobs
            renaming = jobs.in_thread(lambda: rename(path, kind, text), writes=True)
            new_path = await self.ui.waiting_for(renaming, "Renaming")
            self._saves.filter_by("")
            self._saves.show_entries(await jobs.in_thread(self._place.entries))
            self._saves.choose(new_path)

        advice = "" if kind == MODEL else "To change the note too, type name: note."
        self.ui.modes.append(Prompt(self.ui, "New name:", path.stem, accept, advice))

    @action("d delete", "Delete it, after asking", "d")
    async def delete(self) -> None:
        path = self._own_path()

        async def agree() -> None:
            path.unlink(missing_ok=True)
            self._saves.show_entries([entry for entry in self._saves.entries if entry.path != path])

        self.ui.modes.append(Question(self.ui, f"Delete {path.name} for good?", agree))

    @action("escape o q", "Close", "esc")
    async def leave(self) -> None:
        self.close()
