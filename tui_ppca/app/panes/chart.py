"""The chart under the lattice, with its legend, and any table of data beside it."""

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.controls.comparing import Comparing
from tui_ppca.app.controls.viewing import SMOOTHING_STEPS
from tui_ppca.app.desk import Desk
from tui_ppca.app.panes import series
from tui_ppca.app.panes.throttle import Throttle
from tui_ppca.app.terminal.display import Content
from tui_ppca.app.text import wrapped
from tui_ppca.files.tables import Table
from tui_ppca.look.charts import Chart, Series, brief
from tui_ppca.look.painter import SPECIES_GLYPHS
from tui_ppca.theory.roles import assign_roles


class ChartPane:
    def __init__(self, desk: Desk, comparing: Comparing) -> None:
        self._desk, self._comparing = desk, comparing
        self._chart, self._table = Throttle(desk), Throttle(desk)

    def _caption(self) -> str:
        frame, view = self._desk.frame, self._desk.view
        if view.chart.endswith("portrait"):
            caption = series.portrait_axes(frame)
        else:
            caption = "whole run" if view.chart == "whole" else f"last {series.recent_steps(view):,}"
        if frame.probe_place:
            (column, row), side = frame.probe_place
            caption = f"probe {side}×{side} at {column},{row}: {caption}"
        return caption + f", mean of {SMOOTHING_STEPS}" * view.smooth

    def _legend(self, width: int) -> Text:
        frame, styles = self._desk.frame, self._desk.styles
        area, painter, caption = frame.size[0] * frame.size[1], frame.painter, self._caption()

        def entries(detail: int) -> Text:
            parts = []
            for name, count, colour, glyph in zip(
                frame.species, frame.populations, painter.colours, painter.glyphs, strict=True
            ):
                values = (
                    [f"{count / area:.1%}", f"{count:,.0f}"]
                    if frame.model.counts_cells
                    else [brief(count / area)]
                )
                parts.append(styles.swatch(colour, glyph) + " ".join([name, *values[:detail]]))
            return Text(" ") + Text("  ").join(parts)

        plain_chart = self._desk.view.chart == "recent" and not self._desk.view.smooth
        room = width - (0 if plain_chart else len(caption) + 2)
        fitting = (text for text in map(entries, (2, 1, 0)) if text.cell_len <= room)
        legend = next(fitting, entries(0) if plain_chart else Text())
        spare = width - legend.cell_len - len(caption) - 1
        return legend.append(" " * spare + caption, styles.dim) if spare > 0 else legend

    def _draw_chart(self, width: int, height: int) -> list[Text]:
        frame, view, styles, fit = self._desk.frame, self._desk.view, self._desk.styles, self._comparing.fit
        lines = series.tracks(frame, view, fit)
        if view.chart.endswith("portrait"):
            # A character is twice as tall as it is wide.
            chart, width = series.portrait(frame, styles, lines), min(width, max(40, 4 * height))
        else:
            chart = series.over_time(
                frame, styles, lines, None if view.chart == "whole" else series.recent_steps(view)
            )
        words = []
        if fit:
            equations, coefficients, quality = fit[0].describe()
            words = wrapped([f"Faint: {fit[0].name}, {equations}", f"{coefficients}  {quality}"], width + 1)
            words = words if height - len(words) >= 4 else words[-1:]
        return words + styles.chart(chart, width, height - len(words))

    def _draw_table(self, table: Table, width: int, height: int) -> list[Text]:
        styles, roles = self._desk.styles, assign_roles(table)[0]
        columns = [*roles, *(column for column in range(len(table.names)) if column not in roles)]
        looks = list(
            zip(columns, (*styles.theme.species, *styles.theme.others), SPECIES_GLYPHS, strict=False)
        )
        lines = tuple(Series("", table.times, table.values[:, column], *look) for column, *look in looks)  # type: ignore[arg-type]
        legend = Text(" ").join(
            styles.swatch(colour, glyph) + table.names[column] for column, colour, glyph in looks
        )
        legend.append(f" {table.times[0]:g}–{table.times[-1]:g}", styles.dim)
        return [Text(" ") + legend, *styles.chart(Chart(lines), width - 1, height - 1)]

    def draw(self, region: Region) -> list[Content]:
        desk, frame, table = self._desk, self._desk.frame, self._desk.table
        own, beside = region.split_vertical(region.width // 2 if table else region.width)
        fit = self._comparing.fit
        form = (
            own.size,
            desk.view,
            frame.run_number,
            frame.species,
            frame.painter.colours,
            fit and id(fit[0]),
        )
        data = (
            frame.moment,
            frame.probe_place,
            frame.theory and (frame.theory.name, len(frame.theory.record)),
        )
        chart = self._chart.rows(form, data, lambda: self._draw_chart(own.width - 1, own.height - 1))
        contents = [Content(own, [self._legend(own.width), *chart], desk.styles.page, patient=True)]
        if table:
            rows = self._table.rows(beside.size, None, lambda: self._draw_table(table, *beside.size))
            contents.append(Content(beside, rows, desk.styles.page))
        return contents
