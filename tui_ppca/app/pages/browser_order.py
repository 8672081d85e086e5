"""The browser's order and its row, which `<` and `>` follow while it is closed."""

import contextlib
import re
from dataclasses import dataclass

from tui_ppca.app.pages.browser_entries import PRESET, SAVE, Entry, file_entries, list_entries
from tui_ppca.app.pages.menu import matches
from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.settings import ORDER, read_settings
from tui_ppca.live.scene import Label

BY_NAME = "name"
BY_DATE = "date"


def _by_name(entry: Entry) -> list[str | int]:
    """Return a key that ignores letter case, and puts "step-2" before "step-10"."""
    parts = re.split(r"([0-9]+)", entry.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _is_source(entry: Entry, label: Label) -> bool:
    """Return whether a run was opened from this entry."""
    if entry.path and label.path:
        return entry.path.resolve() == label.path.resolve()
    return entry.kind == PRESET and entry.name == label.name


@dataclass
class BrowserPlace:
    """What the browser remembers while it is closed. Its methods read files, and may be slow."""

    # The filter's words, and the chosen entry.
    words: str = ""
    entry: Entry | None = None
    # Empty until the settings have been read.
    order: str = ""

    def in_order(self, entries: list[Entry]) -> list[Entry]:
        """Put entries that are by date in the present order. Kinds stay together, and presets in theirs."""
        if not self.order:
            self.order = BY_DATE
            with contextlib.suppress(InputError):  # The app has told of that as it started.
                self.order = BY_NAME if read_settings().get(ORDER) == BY_NAME else BY_DATE
        if self.order == BY_DATE:
            return entries
        kinds = list(dict.fromkeys(entry.kind for entry in entries))
        return sorted(
            entries, key=lambda entry: (kinds.index(entry.kind), _by_name(entry) if entry.path else [])
        )

    def entries(self) -> list[Entry]:
        return self.in_order(list_entries())

    def neighbours(self, label: Label) -> tuple[list[Entry], int]:
        """Return the entries among which a run's source is, and its index, which is -1 if it has none.

        They are those of its kind that the filter finds, or for a file elsewhere those of its folder.
        """
        entries = self.entries()
        if label.path and not any(entry.path and _is_source(entry, label) for entry in entries):
            entries = self.in_order(file_entries(SAVE, folders.toml_files(label.path.parent))) or entries
        source = next((entry for entry in entries if _is_source(entry, label)), None)
        kind = source.kind if source else SAVE
        alike = [entry for entry in entries if entry.kind == kind]
        if self.words and source and matches(self.words, source.searchable):
            alike = [entry for entry in alike if matches(self.words, entry.searchable)]
        return alike, alike.index(source) if source else -1
