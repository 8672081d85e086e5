"""The lower half of the browser: the chosen entry's lattice, its population curves, and its particulars."""

from collections.abc import Sequence
from dataclasses import replace

from rich.text import Text
from textual.geometry import Size

from tui_ppca.app.caching import BackgroundJob, RedrawCache
from tui_ppca.app.layout import dots_in
from tui_ppca.app.pages.browser_entries import Entry, Preview, make_preview
from tui_ppca.app.text import padded, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, PanelGroup
from tui_ppca.drawing.charts import Chart, Mark
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_charts import Trajectory
from tui_ppca.drawing.viewport import Viewport, fitting_zoom
from tui_ppca.runs.snapshot import size_of
from tui_ppca.terminal.strips import Row


class SavePreview(PanelGroup):
    """Shows `entry`, which the browser sets. The file is read on another thread."""

    def __init__(self, ui: UiState) -> None:
        self.entry: Entry | None = None
        self._reading: BackgroundJob[Preview | str] = BackgroundJob(ui)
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
        words_height = max(3, height // 4)
        self._title.styles.height = 1
        self._words.styles.height = words_height
        # A character is about twice as tall as it is wide.
        self._lattice.styles.width = min(width // 3, 3 * max(1, height - 1 - words_height))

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
        size = size_of(preview.cells)
        dots = dots_in(Size(width, height), self.ui.styles.abilities)
        # Shrinking by more than half would hide the pattern, so a large lattice is cropped too.
        zoom = max(-2, fitting_zoom(size, dots))
        viewport = Viewport(size, dots, zoom, (size[0] // 2, size[1] // 2))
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
        chart = Chart(named, "step", marks=marks)
        return [*padded(styles.legend(chart, width), 1), *styles.chart(chart, width, height - 1)]

    def _draw_words(self, width: int, height: int) -> list[Text]:
        preview = self._result()
        if preview is None:
            return []
        if isinstance(preview, str):
            return wrapped([f"This file cannot be opened. {preview}"], width, self.ui.styles.warning)
        return wrapped(preview.paragraphs, width) + wrapped([preview.values], width, self.ui.styles.dim)
