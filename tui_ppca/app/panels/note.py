"""The note of a lesson, a preset or a save, which stands by itself over the tiles until it is put away."""

from dataclasses import replace

from rich.text import Text

from tui_ppca.app.boxes import BoxLabels, boxed
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import EDGES, MOST_NOTE_ROWS
from tui_ppca.app.text import wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.files.library import after_lesson, is_lesson


class NotePanel(Panel):
    """Shows the note in a box, or behind an upright bar if it has no rows for a box's edges."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _rows(self, width: int, height: int) -> list[Text]:
        label = self.ui.frame.label
        styles = self.ui.styles
        rows = wrapped_within([self.ui.note], width - EDGES, MOST_NOTE_ROWS)
        if height < len(rows) + EDGES:
            return [Text.assemble(("┃", styles.key), row) for row in rows]
        labels = BoxLabels(["Note"], ["esc hides this"])
        if is_lesson(label.name, label.note):
            labels = replace(labels, title=[f"Lesson: {label.name}"], foot=[after_lesson(label.name)])
        return boxed(rows, labels, width, height, styles)

    def draw(self, width: int, height: int) -> list[Text]:
        form = (width, height, self.ui.note, self.ui.frame.label.name)
        return self._cache.get(form, lambda: self._rows(width, height))
