"""The chart under the lattice, with its legend and its keys, and the panels that go beside it."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rich.text import Text

from tui_ppca.app.actions import action
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import TALL_CHART_FROM, lay_out
from tui_ppca.app.messages import PanelsWanted
from tui_ppca.app.panels import ramp, series
from tui_ppca.app.panels.fitting import FittedRun, RunFitter
from tui_ppca.app.panels.legends import line_key, species_legend
from tui_ppca.app.panels.measured import MeasuredChart
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel, PanelGroup
from tui_ppca.drawing.charts import Chart, LineStyle, Series, brief
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.scales import StableScales
from tui_ppca.drawing.styles import Styles
from tui_ppca.files.view import CHARTS, MEASURED, OVER_TIME, View
from tui_ppca.live.frames import Frame

if TYPE_CHECKING:
    from tui_ppca.fielddata.tables import FieldTable

# A portrait is at most this many columns wide for each row. A character is twice as tall as it is wide.
_PORTRAIT_SHAPE = 5
# A fit's equations are given only if they leave the chart this many rows.
_FEWEST_ROWS_UNDER_FIT = 4
# A ramp's second chart needs this much room in the whole area.
_LOOP_FROM_WIDTH = 50


def _populations(frame: Frame) -> list[list[str]]:
    """Return the ways to give each species' population, from brief to full."""
    if frame.twin:
        # The populations of both runs stand under their lattices.
        return []
    width, height = frame.size
    densities = (frame.populations / (width * height)).tolist()
    if not frame.model.lattice.counts_cells:
        return [[brief(density) for density in densities]]
    shares = [f"{density:.1%}" for density in densities]
    counts = [f"{share} {count:,.0f}" for share, count in zip(shares, frame.populations, strict=True)]
    return [shares, counts]


def _subject(frame: Frame, view: View) -> str:
    """Return the words that say which chart this is."""
    if view.chart == "whole":
        words = "whole run"
    elif view.chart in OVER_TIME:
        words = f"last {series.recent_steps(view):,}"
    else:
        words = "portrait"
    if frame.probe_place:
        (column, row), side = frame.probe_place
        words = f"probe {side}×{side} at {column},{row}: {words}"
    if view.smooth:
        words += f", mean of {series.SMOOTHING_STEPS}"
    return words


def _fit_words(fitted: FittedRun, width: int, height: int) -> list[Text]:
    """Return a fit's equations and coefficients, or only the last row of them if room is short."""
    equations, coefficients, quality = fitted.fit.describe()
    words = wrapped([f"Dotted: {fitted.fit.name}, {equations}", f"{coefficients}  {quality}"], width + 1)
    if height - len(words) < _FEWEST_ROWS_UNDER_FIT:
        return words[-1:]
    return words


class ChartPanel(Panel):
    """Charts the run, in the way that its keys choose."""

    title = "Chart"
    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui, aside=True)
        self._steady = StableScales()
        self._measured = MeasuredChart(ui)
        self._fitter = RunFitter(ui)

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

    @action("a", f"Chart a moving mean of {series.SMOOTHING_STEPS} steps")
    async def smooth(self) -> None:
        await self.ui.show(smooth=not self.ui.view.smooth)

    @action("v", "Fit Lotka-Volterra to the run: the equations, then the map, then no fit")
    async def next_fit(self) -> None:
        self.ui.notices.clear()
        if self._fitter.next_method():
            chart = "portrait" if self.ui.view.chart == "portrait" else "whole"
            await self.ui.tell(PanelsWanted())
            await self.ui.show(chart=chart, big_chart=True)

    def _line_names(self) -> list[tuple[str, LineStyle]]:
        """Return what each style of line stands for, where a chart through time has several."""
        frame = self.ui.frame
        if frame.probe_place or self.ui.view.chart not in OVER_TIME:
            return []
        names: list[tuple[str, LineStyle]] = []
        if frame.twin:
            names += [("first", "curve"), ("twin", "twin")]
        dotted = [name for name, shown in (("theory", frame.theory), ("fit", self._fitter.fitted)) if shown]
        if dotted:
            names.append((", ".join(dotted), "faint"))
        return names

    def _legend(self, width: int) -> Text:
        """Return the species, the key to the lines, and the chart's name. The usual one can go unnamed."""
        frame = self.ui.frame
        view = self.ui.view
        styles = self.ui.styles
        key = line_key(styles, self._line_names())
        subject = Text.assemble((_subject(frame, view), styles.dim))
        captions = [Text("  ").join(part for part in (key, subject) if part)]
        if frame.twin or ramp.shows_ramp(frame, view) or (view.chart == "recent" and not view.smooth):
            captions.append(key)
        return species_legend(frame, styles, width, _populations(frame), captions)

    def _chart_rows(
        self, frame: Frame, view: View, styles: Styles, fitted: FittedRun | None, width: int, height: int
    ) -> list[Text]:
        """Return the chart, under any words on a fit. This may run on another thread."""
        words = []
        fit = None
        if fitted:
            words = _fit_words(fitted, width, height)
            fit = fitted.trajectory
        lines = series.trajectories(frame, view, fit)
        if view.chart in OVER_TIME:
            chart = series.over_time(frame, view, styles, lines)
        else:
            chart = series.portrait(frame, styles, lines)
            if len(lines) > 1:
                words += styles.legend(chart, width)
            width = min(width, _PORTRAIT_SHAPE * height)
        if ramp.shows_ramp(frame, view):
            chart = replace(chart, margin=ramp.MARGIN)
        subject = (view.chart, frame.run_number, frame.probe_place, chart.x_label, chart.y_label)
        return words + styles.chart(self._steady.hold(chart, subject), width, height - len(words))

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        view = self.ui.view
        styles = self.ui.styles
        if view.chart not in OVER_TIME and height < TALL_CHART_FROM:
            return [self._legend(width), *wrapped(["This chart needs a taller window; c goes on."], width)]
        if view.chart in MEASURED:
            return self._measured.rows(width, height)
        fitted = self._fitter.fitted
        looks = (frame.species, frame.painter.colours, frame.twin is None, view.theory)
        # Until the first step there is no curve, and loading plotext would only hold that step up.
        awaits_first_step = frame.run_number == 1 and frame.end == 0 and not frame.paused

        def chart_rows() -> list[Text]:
            if awaits_first_step:
                return []
            return self._chart_rows(frame, view, styles, fitted, width - 1, height - 1)

        form = (width, height, view.chart, view.smooth, frame.run_number, looks, fitted)
        rows = self._cache.get(form, chart_rows, (series.chart_data(frame), view.speed, awaits_first_step))
        return [self._legend(width), *rows]


class FieldDataPanel(Panel):
    """Charts a table of field data."""

    def __init__(self, ui: UiState, table: "FieldTable") -> None:
        super().__init__(ui)
        self._table = table
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _rows(self, width: int, height: int) -> list[Text]:
        """Return a legend and the chart, with prey and predator in the colours of the run's own."""
        from tui_ppca.fielddata.fitting.roles import assign_roles

        table = self._table
        styles = self.ui.styles
        roles, _ = assign_roles(table)
        columns = [*roles, *(column for column in range(len(table.names)) if column not in roles)]
        lines = []
        legend = Text()
        for column, colour, glyph in zip(columns, styles.theme.species, SPECIES_GLYPHS, strict=False):
            lines.append(Series("", table.times, table.values[:, column], colour, glyph))
            legend += Text(" ") + styles.swatch(colour, glyph) + table.names[column]
        legend.append(f" {table.times[0]:g}–{table.times[-1]:g}", styles.dim)
        return [legend, *styles.chart(Chart(tuple(lines)), width - 1, height - 1)]

    def draw(self, width: int, height: int) -> list[Text]:
        return self._cache.get((width, height), lambda: self._rows(width, height))


class ChartArea(PanelGroup):
    """Holds the run's chart, with the charts of any ramp and any field data."""

    def __init__(self, ui: UiState, table: "FieldTable | None") -> None:
        self.chart = ChartPanel(ui)
        self._ramp_track = ramp.RampTrack(ui)
        self._ramp_loop = ramp.RampLoop(ui)
        self._field_data = [FieldDataPanel(ui, table)] if table else []
        super().__init__(ui, PanelGroup(ui, self.chart, self._ramp_track), self._ramp_loop, *self._field_data)

    def size_panels(self, width: int, height: int) -> None:
        ramped = ramp.shows_ramp(self.ui.frame, self.ui.view)
        track_height = 3 if height >= TALL_CHART_FROM else 2
        self._ramp_track.display = ramped and height >= AXIS_FROM + track_height
        self._ramp_track.styles.height = track_height
        self._ramp_loop.display = ramped and width >= _LOOP_FROM_WIDTH and not self._field_data
