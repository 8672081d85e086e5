"""The charts of all the tiles, drawn together to share their axes, and the keys that choose them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from rich.text import Text

from tui_ppca.app.actions import Keyed, action
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.controls.comparing import refuse_in_gallery
from tui_ppca.app.text import side_by_side, wrapped, wrapped_within
from tui_ppca.app.tiles import curves
from tui_ppca.app.tiles.fitting import FittedRun, RunFitter
from tui_ppca.app.tiles.fixed_points import FixedPointFinder, FixedPointSummary
from tui_ppca.app.tiles.measures import MeasuredCharts, measure_name
from tui_ppca.app.tiles.subjects import FIRST, THEORY, Subject, subjects_of
from tui_ppca.app.tiles.traits import TraitCharts, charted_trait, probed_rows, trait_names
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.plotting import data_rows
from tui_ppca.drawing.run_charts import Trajectory, legend_entry
from tui_ppca.drawing.shared_axes import SharedAxes
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import plain
from tui_ppca.files.view import CHARTS, MEASURED, PORTRAITS, View
from tui_ppca.live.frames import Frame

RowsByTile = dict[int, list[Text]]
GOAL_GLYPH = "+"
OTHER_POINT_GLYPH = "×"
# In a lower chart, a second curve for each species would only blur the first.
_COMPARED_FROM_ROWS = 7
# A portrait is at most this many columns wide for each row. A character is twice as tall as it is wide.
_PORTRAIT_SHAPE = 5
# From this width, a portrait's x axis has room for its name.
_NAME_AT_FOOT_FROM = 40
# A fit's equations are given only if they leave the chart this many rows.
_FEWEST_ROWS_UNDER_FIT = 5
_FEWEST_ROWS_UNDER_PROBED = 3
# From this width, the chart against a ramped parameter has the chart through time beside it.
_BOTH_RAMP_CHARTS_FROM = 70


def _fit_words(fitted: FittedRun, width: int, height: int) -> list[Text]:
    """Return a fit's equations and coefficients, or only the coefficients if room is short."""
    equations, coefficients, quality = fitted.fit.describe()
    figures = f"{coefficients}  {quality}"
    words = wrapped([f"Dotted: {fitted.fit.name}, {equations}", figures], width + 1)
    if height - len(words) < _FEWEST_ROWS_UNDER_FIT:
        return wrapped_within([figures], width + 1, max(0, height - _FEWEST_ROWS_UNDER_FIT))
    return words


def _with_both_names(portrait: Chart, width: int) -> Chart:
    """Return a narrow portrait with both names at its top, since its ticks leave no room at its foot."""
    both = f"{portrait.y_label}  {portrait.x_label} →"
    forms = [portrait.y_label] if width >= _NAME_AT_FOOT_FROM else [both, portrait.y_label]
    named = curves.with_y_name(portrait, forms, width)
    return replace(named, x_label="") if named.y_label == both else named


@dataclass(frozen=True)
class _Drawing:
    """All that one drawing of the charts reads, so that it can be made on another thread."""

    subjects: Sequence[Subject]
    frame: Frame
    view: View
    styles: Styles
    fitted: FittedRun | None
    fixed_points: FixedPointSummary
    axes: SharedAxes
    width: int
    height: int

    @property
    def _topic(self) -> object:
        """What the axes are of. They start afresh when this changes."""
        frame = self.frame
        return (
            self.view.chart,
            frame.run_number,
            frame.probe_place,
            frame.painter.channels,
            len(self.subjects),
        )

    def _behind(self, subject: Subject) -> Trajectory | None:
        """Return the curves behind a tile's own: a fit for the first run, and that run for the others."""
        if subject.index == FIRST:
            return self.fitted.trajectory if self.fitted else None
        if self.height < _COMPARED_FROM_ROWS or self.frame.gallery:
            return None
        first = subjects_of(self.frame)[FIRST]
        # A theory is of the whole lattice, whatever the others chart.
        rows = first.record if subject.index == THEORY else curves.probe_rows(first, self.view)
        return Trajectory("", curves.smoothed(first.record if rows is None else rows, self.view), "behind")

    def _drawn(self, chart: Chart, width: int, height: int) -> list[Text]:
        return self.styles.chart(replace(chart, is_compact=True), width, height)

    def _over_time(self, width: int, height: int) -> list[list[Text]]:
        charts = [
            curves.over_time(each, self.frame, self.view, self.styles, self._behind(each))
            for each in self.subjects
        ]
        charts = self.axes.broken(charts, self._topic, data_rows(height))
        return [self._drawn(chart, width, height) for chart in charts]

    def _portraits(self, height: int) -> list[list[Text]]:
        """Return the portraits. Of a theory's fixed points, only its destination has a say in the scale."""
        frame = self.frame
        theme = self.styles.theme
        goal = Series("", np.empty(0), np.empty(0), theme.warning, GOAL_GLYPH, "points")
        other = replace(goal, colour=theme.dim, glyph=OTHER_POINT_GLYPH)
        charts = [
            curves.portrait(each, frame, self.view, self.styles, self._behind(each)) for each in self.subjects
        ]
        has_theory = self.subjects[-1].index == THEORY
        if has_theory:
            goals = curves.points(self.fixed_points.goals, frame, goal)
            charts[-1] = replace(charts[-1], series=(*charts[-1].series, goals))
        charts = self.axes.plain(charts, self._topic)
        if has_theory:
            others = curves.points(self.fixed_points.others, frame, other)
            charts[-1] = replace(charts[-1], series=(others, *charts[-1].series))
        width = min(self.width, _PORTRAIT_SHAPE * height)
        return [self._drawn(_with_both_names(chart, width), width, height) for chart in charts]

    def _against_ramp(self, height: int) -> list[list[Text]]:
        """Return the densities against the ramped parameter, and through time too if there is room."""
        has_both = self.width >= _BOTH_RAMP_CHARTS_FROM
        width = self.width // 2 if has_both else self.width
        found = {each.index: curves.against_ramp(each, self.frame, self.view) for each in self.subjects}
        loops = {index: chart for index, chart in found.items() if chart}
        if not loops:
            return self._over_time(self.width, height)
        topic = (self._topic, [chart.x_label for chart in loops.values()])
        loops = dict(zip(loops, self.axes.plain(list(loops.values()), topic), strict=True))
        drawn = []
        for index, through_time in zip(found, self._over_time(width, height), strict=True):
            if index not in loops:
                drawn.append(through_time)
                continue
            loop = self._drawn(loops[index], width, height)
            drawn.append(side_by_side([through_time, loop], width) if has_both else loop)
        return drawn

    def _words(self, subject: Subject) -> list[Text]:
        """Return the rows over a tile's chart: a fit for the first, or what the probe's animals carry."""
        if self.fitted and subject.index == FIRST:
            return _fit_words(self.fitted, self.width, self.height)
        if curves.probe_rows(subject, self.view) is None:
            return []
        rows = probed_rows(subject.run, self.frame.model, self.styles, self.width)
        return rows[: max(1, self.height - _FEWEST_ROWS_UNDER_PROBED)]

    def rows(self) -> RowsByTile:
        """Return each tile's chart, under any words on a fit or on the probe. The charts stay level."""
        words = {each.index: self._words(each) for each in self.subjects}
        above = max(map(len, words.values()))
        height = self.height - above
        if self.view.chart in PORTRAITS:
            charts = self._portraits(height)
        elif self.view.chart == "ramp":
            charts = self._against_ramp(height)
        else:
            charts = self._over_time(self.width, height)
        return {
            index: [*rows, *[Text()] * (above - len(rows)), *chart]
            for (index, rows), chart in zip(words.items(), charts, strict=True)
        }


class TileCharts(Keyed):
    """Charts the runs and the theory, in the way that its keys choose."""

    title = "Chart"

    def __init__(self, ui: UiState, finder: FixedPointFinder) -> None:
        super().__init__(ui)
        self._finder = finder
        self._cache: RedrawCache[RowsByTile] = RedrawCache(ui, aside=True)
        self._axes = SharedAxes()
        self._measured = MeasuredCharts(ui)
        self._traits = TraitCharts(ui)
        self._fitter = RunFitter(ui)

    @property
    def _has_ramp(self) -> bool:
        return any(run.ramps for run in self.ui.frame.runs)

    def _offers(self, chart: str) -> bool:
        """Return whether a chart has a meaning for this run."""
        if chart == "ramp":
            return self._has_ramp
        if chart == "traits":
            return bool(trait_names(self.ui.frame.model))
        if chart == "spacetime":
            # The picture of a lattice of one row shows that already.
            return self.ui.frame.size[1] > 1
        return chart != "patches" or self.ui.frame.model.lattice.counts_cells

    @action(
        "c",
        "Next chart: whole run, traits, ramp, portrait, probe, correlation, patches, spectrum, space-time",
    )
    async def next_chart(self) -> None:
        view = self.ui.view
        traits = trait_names(self.ui.frame.model)
        if view.chart == "traits" and traits:
            later = traits[traits.index(charted_trait(view, self.ui.frame.model)) + 1 :]
            if later:
                await self.ui.show(trait=later[0])
                return
        after = CHARTS.index(view.chart) + 1
        await self.ui.show(chart=next(filter(self._offers, CHARTS[after:] + CHARTS)), trait="")

    @action("F", "Make the chart large or small")
    async def big_chart(self) -> None:
        self.ui.look(big_chart=not self.ui.view.big_chart, full_screen=False)

    @action("a", f"Chart a moving mean of {curves.SMOOTHING_STEPS} steps")
    async def smooth(self) -> None:
        await self.ui.show(smooth=not self.ui.view.smooth)

    @action("v", "Fit Lotka-Volterra to the run: the equations, then the map, then no fit")
    async def next_fit(self) -> None:
        self.ui.notices.clear()
        refuse_in_gallery(self.ui, "A fit is made to one run")
        if self._fitter.next_method():
            chart = "portrait" if self.ui.view.chart == "portrait" else "whole"
            await self.ui.show(chart=chart, big_chart=True, full_screen=False)

    def shows_probe(self, subjects: Sequence[Subject]) -> bool:
        """Return whether a chart on show is of the probe, which a theory does not have."""
        return curves.probe_rows(subjects[0], self.ui.view) is not None

    def name(self, subjects: Sequence[Subject]) -> str:
        """Return the words that say which chart this is."""
        frame = self.ui.frame
        view = self.ui.view
        if view.chart in MEASURED:
            return measure_name(view.chart, frame)
        if view.chart == "traits":
            return f"{plain(charted_trait(view, frame.model)) or 'traits'}: how it is spread, and its mean"
        if view.chart == "spacetime":
            return "the middle row, with time running down"
        if view.chart in PORTRAITS:
            words = "one species against another" if len(frame.species) > 1 else "each step against the next"
        elif view.chart == "ramp" and self._has_ramp:
            words = "chart of the ramp"
        elif view.chart in ("whole", "ramp"):
            words = "whole run"
        else:
            words = f"last {curves.recent_steps(view, frame):,} steps"
        if frame.probe_place and self.shows_probe(subjects):
            (column, row), side = frame.probe_place
            words = f"probe of {side}×{side} at {column},{row}: {words}"
        if view.smooth:
            words += f", mean of {curves.SMOOTHING_STEPS}"
        return words

    def key(self, subjects: Sequence[Subject], height: int) -> list[Text]:
        """Return what each kind of line and point stands for, beyond the colours of the species."""
        styles = self.ui.styles
        chart = self.ui.view.chart
        if chart == "ramp" and self._has_ramp:
            return [Text("→ way up"), Text("← way down")]
        key = []
        has_curves = chart not in (*MEASURED, "traits", "spacetime") and not self.ui.frame.gallery
        if has_curves and subjects[-1].index != FIRST and height >= _COMPARED_FROM_ROWS:
            name = "first run" if self.ui.frame.twin else "lattice"
            key.append(styles.sample(legend_entry(name, styles.theme.text, "behind")) + name)
        if chart in PORTRAITS:
            key.append(Text.assemble((curves.now_glyph(styles), styles.warning), " now"))
            if subjects[-1].index == THEORY and self._finder.latest.goals:
                key.append(Text.assemble((GOAL_GLYPH, styles.warning), f" {OTHER_POINT_GLYPH} fixed points"))
        return key

    def rows(self, subjects: Sequence[Subject], width: int, height: int) -> RowsByTile:
        """Return the rows of each subject's chart."""
        frame = self.ui.frame
        view = self.ui.view
        looks = [(each.index, each.run.species, each.run.painter.colours) for each in subjects]
        form = (width, height, view.chart, view.smooth, view.theory, frame.run_number, looks)
        theory = frame.theory and tuple(frame.theory.record[[0, -1], 0])
        data = (frame.moment, frame.end, frame.probe_place, theory, view.speed)
        if view.chart in MEASURED:
            return self._measured.rows(subjects, width, height, form, data)
        if view.chart == "traits":
            return self._traits.rows(subjects, width, height, form, data)
        # Until the first step there is no curve, and loading plotext would only hold that step up.
        awaits_first_step = frame.run_number == 1 and frame.end == 0 and not frame.paused
        fitted = self._fitter.fitted
        points = self._finder.latest if view.chart in PORTRAITS else FixedPointSummary("")
        drawing = _Drawing(subjects, frame, view, self.ui.styles, fitted, points, self._axes, width, height)
        draw = dict if awaits_first_step else drawing.rows
        return self._cache.get((form, fitted), draw, (data, points, awaits_first_step))
