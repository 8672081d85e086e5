"""A box beside the tiles, which charts a table of field data."""

from typing import TYPE_CHECKING

from rich.text import Text

from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.numerals import typeable

if TYPE_CHECKING:
    from tui_ppca.fielddata.tables import FieldTable


class FieldDataPanel(BoxedPanel):
    """Charts the table, with its prey and its predator in the colours of the run's own."""

    def __init__(self, ui: UiState, table: "FieldTable") -> None:
        super().__init__(ui)
        self._table = table
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _rows(self, width: int, height: int) -> list[Text]:
        from tui_ppca.fielddata.fitting.roles import assign_roles

        table = self._table
        styles = self.ui.styles
        roles, _ = assign_roles(table)
        columns = [*roles, *(column for column in range(len(table.names)) if column not in roles)]
        colours = dict.fromkeys([*self.ui.frame.painter.colours, *styles.theme.species])
        looks = list(zip(colours, SPECIES_GLYPHS, columns, strict=False))
        lines = [
            Series("", table.times, table.values[:, column], colour, glyph) for colour, glyph, column in looks
        ]
        entries = styles.entries((colour, glyph, table.names[column]) for colour, glyph, column in looks)
        legend = styles.flow(entries, width)
        return [*styles.chart(Chart(tuple(lines), is_compact=True), width, height - len(legend)), *legend]

    def inside(self, width: int, height: int) -> list[Text]:
        form = (width, height, self.ui.frame.painter.colours)
        return self._cache.get(form, lambda: self._rows(width, height))

    def labels(self) -> BoxLabels:
        first, last = (typeable(time, 6) for time in self._table.times[[0, -1]].tolist())
        return BoxLabels([f"Field data, {first} to {last}", "Field data"])
