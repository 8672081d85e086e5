"""The chart under the lattice, with its legend, and any table of data beside it."""

from dataclasses import replace

import numpy as np
from rich.text import Text

from tui_ppca.app.actions import action
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.controls.comparing import Comparing
from tui_ppca.app.layout import TALL_CHART_FROM, lay_out
from tui_ppca.app.messages import PanelsWanted
from tui_ppca.app.panels import series
from tui_ppca.app.panels.legends import species_legend
from tui_ppca.app.panels.measured import MeasuredChart
from tui_ppca.app.panels.series import SMOOTHING_STEPS
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel, PanelGroup
from tui_ppca.drawing.charts import Chart, Series, brief
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.scales import Steady
from tui_ppca.fielddata.fitting.roles import assign_roles
from tui_ppca.fielddata.tables import FieldTable
from tui_ppca.files.view import CHARTS, MEASURED, OVER_TIME

# A portrait is at most this many columns wide for each row. A character is twice as tall as it is wide.
_PORTRAIT_SHAPE = 5


class ChartPanel(Panel):
    """Charts the run, in the way that its keys choose."""

    title = "Chart"
    patient = True

    def __init__(self, ui: UiState, comparing: Comparing) -> None:
        super().__init__(ui)
        self._comparing = comparing
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._steady, self._measured = Steady(), MeasuredChart(ui)

    def _offers(self, chart: str) -> bool:
        """Return whether a chart fits the window and has a meaning for this model."""
        rows = lay_out(self.app.size, False, replace(self.ui.view, chart=chart)).chart_height
        fits = chart in OVER_TIME or rows >= TALL_CHART_FROM
        return fits and (chart != "patches" or self.ui.frame.model.lattice.counts_cells)

    @action(
        "c", "Next chart: recent, whole run, portrait, probe, its portrait, correlation, patches, spectrum"
    )
    async def next_chart(self) -> None:
        after = CHARTS.index(self.ui.view.chart) + 1
        await self.ui.show(chart=next(filter(self._offers, CHARTS[after:] + CHARTS)))

    @action("F", "Make the chart large or small")
    async def big_chart(self) -> None:
        await self.ui.tell(PanelsWanted())
        await self.ui.show(big_chart=not self.ui.view.big_chart)

    @action("a", f"Chart a moving mean of {SMOOTHING_STEPS} steps")
    async def smooth(self) -> None:
        await self.ui.show(smooth=not self.ui.view.smooth)

    def _captions(self) -> list[Text]:
        """From full to brief."""
        frame, view, styles = self.ui.frame, self.ui.view, self.ui.styles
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
        frame = self.ui.frame
        densities = (frame.populations / (frame.size[0] * frame.size[1])).tolist()
        if frame.model.lattice.counts_cells:
            shares = [f"{density:.1%}" for density in densities]
            details = [
                shares,
                [f"{share} {count:,.0f}" for share, count in zip(shares, frame.populations, strict=True)],
            ]
        else:
            details = [[brief(density) for density in densities]]
        return species_legend(frame, self.ui.styles, width, details, self._captions())

    def _draw_chart(self, width: int, height: int) -> list[Text]:
        frame, view, styles, fit = self.ui.frame, self.ui.view, self.ui.styles, self._comparing.fit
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

    def draw(self, width: int, height: int) -> list[Text]:
        frame, view, fit = self.ui.frame, self.ui.view, self._comparing.fit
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
        rows = self._cache.get(form, lambda: self._draw_chart(width - 1, height - 1), data)
        return [self._legend(width), *rows]


class FieldDataPanel(Panel):
    """Charts a table of field data."""

    def __init__(self, ui: UiState, table: FieldTable) -> None:
        super().__init__(ui)
        self._table = table
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _draw_table(self, table: FieldTable, width: int, height: int) -> list[Text]:
        styles, roles = self.ui.styles, assign_roles(table)[0]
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

    def draw(self, width: int, height: int) -> list[Text]:
        return self._cache.get((width, height), lambda: self._draw_table(self._table, width, height))


class ChartArea(PanelGroup):
    """Holds the run's chart, and any field data beside it."""

    def __init__(self, ui: UiState, comparing: Comparing, table: FieldTable | None) -> None:
        self.chart = ChartPanel(ui, comparing)
        beside = [FieldDataPanel(ui, table)] if table else []
        super().__init__(ui, self.chart, *beside)
