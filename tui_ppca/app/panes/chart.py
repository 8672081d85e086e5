"""The chart under the lattice, with its legend, and any table of data beside it."""

import numpy as np
from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.controls.comparing import Comparing
from tui_ppca.app.controls.viewing import SMOOTHING_STEPS
from tui_ppca.app.layout import TALL_CHART_FROM
from tui_ppca.app.panes import series
from tui_ppca.app.panes.legends import species_legend
from tui_ppca.app.panes.measured import MeasuredChart
from tui_ppca.app.panes.throttle import Throttle
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Series, brief
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.scales import Steady
from tui_ppca.fielddata.fitting.roles import assign_roles
from tui_ppca.fielddata.tables import FieldTable
from tui_ppca.files.view import MEASURED, OVER_TIME
from tui_ppca.terminal.display import Content

# A portrait is at most this many columns wide for each row. A character is twice as tall as it is wide.
_PORTRAIT_SHAPE = 5


class ChartPane:
    def __init__(self, ui: UiState, comparing: Comparing) -> None:
        self._ui, self._comparing = ui, comparing
        self._chart, self._table = Throttle(ui), Throttle(ui)
        self._steady, self._measured = Steady(), MeasuredChart(ui)

    def _captions(self) -> list[Text]:
        """From full to brief."""
        frame, view, styles = self._ui.frame, self._ui.view, self._ui.styles
        caption = {"whole": "whole run"}.get(view.chart, f"last {series.recent_steps(view):,}")
        caption = caption if view.chart in OVER_TIME else "portrait"
        if frame.probe_place:
            (column, row), side = frame.probe_place
            caption = f"probe {side}×{side} at {column},{row}: {caption}"
        full = Text.assemble((caption + f", mean of {SMOOTHING_STEPS}" * view.smooth, styles.dim))
        others = ["theory"] * bool(frame.theory) + ["fit"] * bool(self._comparing.fit)
        if not others or frame.probe_place or view.chart not in OVER_TIME:
            return [full, *[Text()] * (view.chart == "recent" and not view.smooth)]
        nothing = np.empty(0)
        key = styles.sample(Series("", nothing, nothing, styles.theme.text, style="faint")) + ", ".join(
            others
        )
        return [key + Text("  ") + full, *[key] * (view.chart == "recent" and not view.smooth)]

    def _legend(self, width: int) -> Text:
        frame = self._ui.frame
        densities = (frame.populations / (frame.size[0] * frame.size[1])).tolist()
        if frame.model.lattice.counts_cells:
            shares = [f"{density:.1%}" for density in densities]
            details = [
                shares,
                [f"{share} {count:,.0f}" for share, count in zip(shares, frame.populations, strict=True)],
            ]
        else:
            details = [[brief(density) for density in densities]]
        return species_legend(frame, self._ui.styles, width, details, self._captions())

    def _draw_chart(self, width: int, height: int) -> list[Text]:
        frame, view, styles, fit = self._ui.frame, self._ui.view, self._ui.styles, self._comparing.fit
        lines, words = series.tracks(frame, view, fit), []
        if fit:
            equations, coefficients, quality = fit[0].describe()
            words = wrapped([f"Dotted: {fit[0].name}, {equations}", f"{coefficients}  {quality}"], width + 1)
            words = words if height - len(words) >= 4 else words[-1:]
        if view.chart in OVER_TIME:
            window = None if view.chart == "whole" else series.recent_steps(view)
            chart = series.over_time(frame, styles, lines, window)
        else:
            chart = series.portrait(frame, styles, lines)
            words += styles.legend(chart, width) if len(lines) > 1 else []
            width = min(width, _PORTRAIT_SHAPE * height)
        subject = (view.chart, frame.run_number, frame.probe_place, chart.x_label, chart.y_label)
        return words + styles.chart(self._steady.hold(chart, subject), width, height - len(words))

    def _draw_table(self, table: FieldTable, width: int, height: int) -> list[Text]:
        styles, roles = self._ui.styles, assign_roles(table)[0]
        columns = [*roles, *(column for column in range(len(table.names)) if column not in roles)]
        looks = list(zip(columns, styles.theme.species, SPECIES_GLYPHS, strict=False))
        lines = tuple(
            Series("", table.times, table.values[:, column], colour, glyph) for column, colour, glyph in looks
        )
        legend = Text(" ").join(
            styles.swatch(colour, glyph) + table.names[column] for column, colour, glyph in looks
        )
        legend.append(f" {table.times[0]:g}–{table.times[-1]:g}", styles.dim)
        return [Text(" ") + legend, *styles.chart(Chart(lines), width - 1, height - 1)]

    def _own_rows(self, width: int, height: int) -> list[Text]:
        frame, view, fit = self._ui.frame, self._ui.view, self._comparing.fit
        if view.chart not in OVER_TIME and height < TALL_CHART_FROM:
            return [self._legend(width), *wrapped(["This chart needs a taller window; c goes on."], width)]
        if view.chart in MEASURED:
            return self._measured.rows(width, height)
        form = (
            width,
            height,
            view,
            frame.run_number,
            frame.species,
            frame.painter.colours,
            fit and id(fit[0]),
        )
        theory = frame.theory and (frame.theory.name, len(frame.theory.record))
        data = (frame.moment, frame.end, frame.probe_place, theory)
        rows = self._chart.rows(form, data, lambda: self._draw_chart(width - 1, height - 1))
        return [self._legend(width), *rows]

    def draw(self, region: Region) -> list[Content]:
        page, table = self._ui.styles.page, self._ui.table
        own, beside = region.split_vertical(region.width // 2 if table else region.width)
        contents = [Content(own, self._own_rows(*own.size), page, patient=True)]
        if table:
            rows = self._table.rows(beside.size, None, lambda: self._draw_table(table, *beside.size))
            contents.append(Content(beside, rows, page))
        return contents
