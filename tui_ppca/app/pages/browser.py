"""Browse the user's saves and models, the autosaves and the presets."""

import os
import shutil
from pathlib import Path

from rich.text import Text
from textual.app import ComposeResult
from textual.geometry import Size

from tui_ppca.app.actions import ALONG, Hint, action
from tui_ppca.app.caching import BackgroundJob
from tui_ppca.app.layout import dots_in
from tui_ppca.app.opening import open_save
from tui_ppca.app.pages.browser_entries import MODEL, Entry, list_entries, thumbnail
from tui_ppca.app.pages.menu import matches
from tui_ppca.app.prompt import Prompt, Question
from tui_ppca.app.text import fitted, padded, rule, scrolled, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, Page
from tui_ppca.descriptions import notes, particulars
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.viewport import Viewport, fitting_zoom
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.files.library import save_path
from tui_ppca.files.saves import Save, read_save
from tui_ppca.models.parameters import show
from tui_ppca.runs.snapshot import size_of
from tui_ppca.terminal.strips import Row


async def open_file(ui: UiState, path: Path, name: str) -> None:
    reading = ui.jobs.in_thread(lambda: read_save(path))
    await open_save(ui, name, await ui.waiting_for(reading, f"Reading {plain(path.name)}"))


class _Filter(Prompt):
    """The list follows each key."""

    async def press(self, key: str) -> bool:
        if key in ("up", "down"):
            return await self.ui.modes[-2].press(key)
        return await super().press(key)


class SaveBrowser(Page):
    title = "Browser"

    def __init__(self, ui: UiState, entries: list[Entry]) -> None:
        super().__init__(ui)
        self._entries, self._chosen, self._query = entries, 0, ""
        self._thumbnails: BackgroundJob[tuple[Save, Array] | str] = BackgroundJob(ui)
        self._list_panel = DrawnPanel(ui, self._draw_list)
        self._preview_panel = DrawnPanel(ui, self._draw_preview)

    def compose(self) -> ComposeResult:
        yield self._list_panel
        yield self._preview_panel

    def size_panels(self, width: int, height: int) -> None:
        self._list_panel.styles.width = min(48, width * 9 // 20)

    def hints(self) -> list[Hint]:
        return [
            ("↑↓", "choose"),
            ("enter", "open"),
            ("/", "filter"),
            ("r", "rename"),
            ("d", "delete"),
            ("esc", "close"),
        ]

    def _found(self) -> list[Entry]:
        typing = self.ui.modes[-1] if self.ui.modes else None
        query = typing.line.text if isinstance(typing, _Filter) else self._query
        found = [entry for entry in self._entries if matches(query, entry.searchable)]
        self._chosen = max(0, min(self._chosen, len(found) - 1))
        return found

    def _entry(self) -> Entry:
        if not (found := self._found()):
            raise InputError("Nothing matches; / changes the filter")
        return found[self._chosen]

    def _own_path(self) -> Path:
        if (path := self._entry().path) is None:
            raise InputError("A preset is part of the program; open it and save it to have your own")
        return path

    @action(ALONG, "Choose a save, a model or a preset", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        self._chosen += step

    @action("enter", "Open it", risk="always")
    async def open(self) -> None:
        entry = self._entry()
        if entry.path:
            await open_file(self.ui, entry.path, "" if entry.kind == MODEL else entry.name)
        elif isinstance(entry.save, Save):
            await open_save(self.ui, entry.name, entry.save)
        self.close()

    @action("/", "Filter by name, model or note")
    async def filter(self) -> None:
        async def accept(text: str) -> None:
            self._query = text

        self._chosen = 0
        self.ui.modes.append(_Filter(self.ui, "Filter:", self._query, accept))

    @action("r", "Rename it; an autosave then becomes a save, and is never pruned")
    async def rename(self) -> None:
        old, kind = self._own_path(), self._entry().kind

        async def accept(name: str) -> None:
            new = old.with_name(save_path(name).name) if kind == MODEL else save_path(name)
            if new != old:
                if os.path.lexists(new):
                    raise InputError(
                        f"There is already a {MODEL if kind == MODEL else 'save'} named {new.stem}"
                    )
                new.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(old, new)
            self._entries, self._query = list_entries(), ""
            self._chosen = next((at for at, entry in enumerate(self._entries) if entry.path == new), 0)

        self.ui.modes.append(Prompt(self.ui, "New name:", old.stem, accept))

    @action("d delete", "Delete it, after asking", "d")
    async def delete(self) -> None:
        path = self._own_path()

        async def agree() -> None:
            path.unlink(missing_ok=True)
            self._entries = [entry for entry in self._entries if entry.path != path]

        self.ui.modes.append(Question(self.ui, f"Delete {path.name} for good?", agree))

    @action("escape o q", "Close", "esc")
    async def leave(self) -> None:
        self.close()

    def _draw_preview(self, width: int, height: int) -> list[Row]:
        ui, found = self.ui, self._found()
        if not found:
            return [Text(" Nothing matches.", ui.styles.dim)]
        entry = found[self._chosen]
        fetched = self._thumbnails.result(id(entry), lambda: thumbnail(entry))
        rows: list[Row] = [rule(entry.name, width, ui.styles)]
        if isinstance(entry.save, str) or isinstance(fetched, str):
            cause = entry.save if isinstance(entry.save, str) else fetched
            return rows + list(wrapped([f"This file cannot be opened. {cause}"], width, ui.styles.warning))
        save = entry.save
        values = " ".join(
            f"{each.key}={show(save.params[each.key], 4)}"
            for each in save.model.parameters
            if each.applies(save.params)
        )
        words = wrapped([f"{save.model.name}  {particulars(save)}", *notes(save)], width)
        words = (words + wrapped([values], width, ui.styles.dim))[: height // 2]
        area = Size(width, max(1, min(24, height - 1 - height // 2)))
        if fetched is None:
            return [*rows, *padded([Text(" Drawing…", ui.styles.dim)], area.height), *words]
        size, dots = size_of(fetched[1]), dots_in(area, ui.styles.abilities)
        # Blending much would hide the pattern, so a large lattice is cropped instead.
        viewport = Viewport(size, dots, max(1, fitting_zoom(size, dots)), (size[0] // 2, size[1] // 2))
        picture = viewport.picture(fetched[1], Painter(ui.styles.theme, fetched[0].model, fetched[0].params))
        return [*rows, *self._preview_panel.picture_rows(picture, *area), *words]

    def _draw_list(self, width: int, height: int) -> list[Text]:
        styles, found = self.ui.styles, self._found()
        heading = f"Open: {self._query}" if self._query else "Open"
        rows = [rule(heading, width, styles, True)]
        for index, entry in scrolled(found, self._chosen, height - 1):
            kind = (
                ("broken", styles.warning)
                if isinstance(entry.save, str)
                else (f"{entry.kind:>6}", styles.dim)
            )
            row = Text.assemble(f" {fitted(entry.name, width - 9)} ", kind)
            rows.append(Text.assemble((row.plain, styles.chosen)) if index == self._chosen else row)
        return rows
