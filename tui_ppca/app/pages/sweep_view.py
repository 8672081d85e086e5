"""How a sweep looks as it fills in: a curve for one parameter, and a phase diagram for two."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.text import first_that_fits, padded, rule, wrapped, wrapped_within
from tui_ppca.app.tiles.words import density_in_words
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Mark
from tui_ppca.drawing.figures import on_white
from tui_ppca.drawing.phase_diagram import PhaseDiagram, Pin
from tui_ppca.drawing.phase_plot import PhasePlot
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import counted
from tui_ppca.experiments.sweeps import plots
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import diagram
from tui_ppca.experiments.sweeps.groups import risk_in_words
from tui_ppca.experiments.sweeps.live_sweep import LiveSweep
from tui_ppca.experiments.sweeps.plan import EXTINCTION, MEAN, SPREAD, Sweep
from tui_ppca.experiments.sweeps.quantities import RHYTHM, Quantity
from tui_ppca.experiments.sweeps.results import FinishedRuns, Results
from tui_ppca.experiments.sweeps.theories import Prediction, predict
from tui_ppca.experiments.thresholds import Answer, ThresholdSearch
from tui_ppca.models.parameters import Params, show
from tui_ppca.numerals import percent, readable


def describe_progress(job: LiveSweep) -> list[str]:
    """Return the page's heading, which says how far the sweep has got, in forms from full to brief."""
    results = job.results
    if results.finished == job.sweep.count:
        state = f"{counted(int(results.done.sum()), 'run')} in {job.seconds:.1f} s"
    else:
        state = f"{results.finished:,} of {job.sweep.count:,}"
    if job.trouble:
        return [f"Sweep: stopped at {state}, since its workers failed: {job.trouble}"]
    parts = job.sweep.title.split(", ")
    titles = [", ".join(parts[:count]) for count in range(len(parts), 0, -1)]
    return [*(f"Sweep: {state} · {title}" for title in titles), f"Sweep: {state}"]


def _describe_number(sweep: Sweep, column: str, value: float) -> str:
    """Return a value of one of the table's columns, as a percentage if it is a share of the cells."""
    return percent(value) if sweep.is_share(column) else readable(value)


def _describe_species(run: FinishedRuns, species: int) -> str:
    """Return what became of one species in a run, or nothing if the run's point lacks it."""
    name = run.sweep.species[species]
    mean, spread, died_at = (run.of_species(name, suffix)[0] for suffix in (MEAN, SPREAD, EXTINCTION))
    if math.isnan(mean):
        return ""
    if not math.isnan(died_at):
        return f"{name} died out at step {died_at:,.0f}"
    model = run.sweep.target.model
    density = density_in_words(mean, model)
    if run.lasting[0, species] == 0:
        return f"{name} {density} and dying out"
    return f"{name} {density} ±{density_in_words(spread, model)}"


def _describe_run(results: Results, index: int, shown: Quantity) -> str:
    """Return what a run that is done found, with its values of the quantity on show."""
    sweep = results.sweep
    run = results.among([index])
    parts = [_describe_species(run, species) for species in range(len(sweep.species))]
    headings = [sweep.heading_of("period")]
    if shown.suffix != MEAN:
        names = [shown.species] if shown.species else sweep.species
        headings += [sweep.heading_for(name, shown.suffix) for name in names]
    for heading in headings:
        value = float(run.column(heading)[0])
        if not math.isnan(value):
            parts.append(f"{heading} {_describe_number(sweep, heading, value)}")
    if shown == RHYTHM and not math.isnan(run.rhythm[0]):
        parts.append(f"rhythm {readable(float(run.rhythm[0]))}")
    if shown.suffix in ("_front", "_speed") and all(math.isnan(run.column(each)[0]) for each in headings[1:]):
        parts.append("no front, since it met the right edge or was absent at the end")
    if run.settled[0] == 0:
        parts.append("not clearly settled")
    words = ", ".join(filter(None, parts))
    if sweep.replicates > 1:
        words += f" (run 1 of {sweep.replicates:,})"
    return words


def describe_point(results: Results, index: int, shown: Quantity) -> str:
    """Return the risk at a run's point if that is on show, and else what the run found."""
    sweep = results.sweep
    where = sweep.name(index, 6)
    if results.impossible[index]:
        return f"{where}: impossible, since {sweep.objection(index)}"
    if not results.done[index]:
        return f"{where}: {results.failures.get(index, 'not run yet')}"
    if shown in plots.EXTINCTION_PLOT:
        return f"{where}: {risk_in_words(results, index // sweep.replicates)}"
    return f"{where}: {_describe_run(results, index, shown)}"


def describe_search(search: ThresholdSearch) -> str:
    """Return what a search for a threshold has found so far, on the lattice and in each theory."""
    question = search.question
    lattice, *theories = search.answers
    title = f"Threshold of {question.name}"
    for key, value in question.fixed.items():
        title += f" at {question.model.parameters.name_of(key, question.before)}={show(value, 6)}"
    if not search.finished:
        title += f" ({search.share:.0%}; t stops)"
    if not search.stage and not search.finished:
        return f"{title}: searching…"
    # That there is no threshold to give is an answer only once the search has ended.
    is_pending = lattice.threshold is None and not search.finished
    parts = [f"{title}: {'searching…' if is_pending else lattice.words(question.parameter.name)}"]
    for answer in theories:
        value = answer.words() if answer.threshold is None else readable(answer.threshold, 4)
        parts.append(f"{answer.method} theory: {value}")
    if "pair" not in question.model.meanfield.theories:
        parts.append(f"no pair theory, since {question.model.meanfield.no_pair}")
    return " · ".join(parts)


READING_ROWS = 2


class SweepRows(NamedTuple):
    """The parts of the sweep's page, from top to bottom."""

    heading: list[Text]
    plot: list[Text]
    foot: list[Text]


class _DrawnPlot(NamedTuple):
    """A plot's rows and its legend, with what is needed to tell which point a click is on."""

    plotted: Chart | PhaseDiagram
    area: Region
    rows: list[Text]
    legend: list[Text]


class SweepView:
    """One sweep with the user's way of looking at it: a cursor, a quantity, a theory and a threshold."""

    def __init__(self, ui: UiState, job: LiveSweep, theory: str) -> None:
        self._ui = ui
        self.job = job
        self.theory = theory
        self.sides = job.plane.sides
        self.is_curve = job.plane.is_curve
        self.shown = plots.density_plot(job.sweep, job.plane)[0]
        self.search: ThresholdSearch | None = None
        self.cursor = (0,) * len(self.sides)
        # Which of the curves for each size the cursor is on.
        self.size = 0
        self._cache: RedrawCache[_DrawnPlot] = RedrawCache(ui, aside=True)
        self._drawn: _DrawnPlot | None = None

    @property
    def index(self) -> int:
        """The run under the cursor."""
        return self.job.plane.first_run(self.cursor, self.size)

    @property
    def values(self) -> Params:
        """The varied values under the cursor."""
        return self.job.sweep.values(self.index)

    def go_near(self, values: Params) -> None:
        """Put the cursor on the point that is nearest to some values."""
        self.cursor = tuple(
            side.nearest(values[side.key]) if side.key in values else 0 for side in self.sides
        )

    def live_values(self) -> Params:
        """Return the live lattice's values, or none if it runs another model than the one that is swept."""
        frame = self._ui.frame
        if frame.model != self.job.sweep.target.model:
            return {}
        knobs = frame.model.parameters.knobs(frame.steered.params)
        return {knob.parameter.key: knob.value for knob in knobs}

    def _place_of(self, values: Params) -> list[float]:
        """Return the place of some values along each side, or no places if they are off the plot."""
        places = [side.place(values[side.key]) for side in self.sides if side.key in values]
        known = [place for place in places if place is not None]
        return known if len(known) == len(self.sides) else []

    def _thresholds(self) -> list[tuple[Answer, list[float]]]:
        """Return the thresholds in view with their places. The lattice's comes last, to be drawn on top."""
        if not self.search:
            return []
        in_view = []
        for answer in reversed(self.search.answers):
            if answer.threshold is not None:
                place = self._place_of({**self.search.question.fixed, answer.key: answer.threshold})
                if place:
                    in_view.append((answer, place))
        return in_view

    def _pins(self) -> tuple[Pin, ...]:
        """Return a phase diagram's pins, at the live lattice's values and at its threshold."""
        if self.is_curve:
            return ()
        pins = []
        now = self._place_of(self.live_values())
        if now:
            pins.append(Pin("now", "◆", (now[0], now[1])))
        for answer, place in self._thresholds():
            if answer.method == "lattice":
                pins.append(Pin("threshold", "×", (place[0], place[1])))
        return tuple(pins)

    def _marks(self, theme: Theme) -> tuple[Mark, ...]:
        """Return a curve's marks, at the live lattice's value and at each threshold."""
        if not self.is_curve:
            return ()
        (side,) = self.sides
        values = self.live_values()
        marks = []
        now = self._place_of(values)
        if now:
            marks.append(Mark(values[side.key] if side.numeric else now[0], "◆ now", theme.text))
        for answer, _ in self._thresholds():
            at = answer.threshold or 0.0
            if answer.method == "lattice":
                interval = (answer.low or 0.0, answer.high or 0.0)
                marks.append(Mark(at, f"threshold {readable(at, 4)}", theme.warning, True, interval))
            else:
                marks.append(Mark(at, f"{answer.method} theory {readable(at, 4)}", theme.dim))
        return tuple(marks)

    def _plotted(self, theme: Theme, prediction: Prediction | None) -> Chart | PhaseDiagram:
        job = self.job
        if self.is_curve:
            chart = curve(job.results, job.plane, theme, prediction, self.shown)
            return replace(chart, marks=self._marks(theme))
        phases = diagram(job.results, job.plane, theme, prediction, self.shown)
        return replace(phases, pins=self._pins())

    def write_picture(self, path: Path) -> None:
        """Write the plot as a figure on white, once the theory's lines are known."""
        job = self.job
        theme = on_white(self._ui.styles.original)
        prediction = job.predictions.get(self.theory) or predict(job.sweep, job.plane, self.theory)
        plots.write_plot(
            path, job.results, job.plane, theme, [self.shown], [self._plotted(theme, prediction)]
        )

    def point(self, x: int, y: int) -> bool:
        """Move the cursor to a character of the screen, and return whether that is on the plot."""
        if self._drawn is None or not self._drawn.area.contains(x, y):
            return False
        styles = self._ui.styles
        plotted = self._drawn.plotted
        area = self._drawn.area
        if isinstance(plotted, Chart):
            position = styles.chart_x(plotted, *area.size, x - area.x)
            self.cursor = (self.sides[0].nearest_position(position),)
        else:
            cell = PhasePlot(plotted, styles, *area.size).cell_at(x - area.x, y - area.y)
            self.cursor = cell or self.cursor
        return True

    def _with_cursor(self, chart: Chart) -> Chart:
        """Return a curve with the cursor among its marks. It takes the label of a mark that it stands on."""
        x = float(self.sides[0].positions[self.cursor[0]])
        cursor = Mark(x, "", self._ui.styles.theme.accent, True)
        marks = [cursor]
        for mark in chart.marks:
            marks.append(replace(cursor, label=mark.label) if math.isclose(mark.x, x) else mark)
        return replace(chart, marks=tuple(marks))

    def _draw_plot(self, region: Region) -> _DrawnPlot:
        """Draw the plot in what its legend leaves of a region."""
        styles = self._ui.styles
        plotted = self._plotted(styles.theme, self.job.predictions.get(self.theory))
        width = region.width - 1
        if isinstance(plotted, Chart):
            legend = styles.legend(plotted, width)
        else:
            legend = PhasePlot(plotted, styles, width, region.height).legend()
        legend = legend[: region.height // 3]
        area = Region(region.x, region.y, width, region.height - len(legend))
        if isinstance(plotted, Chart):
            rows = styles.chart(self._with_cursor(plotted), *area.size)
        else:
            rows = PhasePlot(plotted, styles, *area.size).rows((self.cursor[0], self.cursor[1]))
        return _DrawnPlot(plotted, area, rows, legend)

    def _words(self, width: int) -> list[Text]:
        """Return the rows under the plot: any threshold, and what the run under the cursor found."""
        reading = describe_point(self.job.results, self.index, self.shown)
        rows = padded(wrapped_within([reading], width, READING_ROWS, self._ui.styles.strong), READING_ROWS)
        if self.search:
            return [*wrapped([describe_search(self.search)], width), *rows]
        return rows

    def draw(self, body: Region) -> SweepRows:
        """Return the page's rows, for this part of the screen."""
        styles = self._ui.styles
        titles = describe_progress(self.job)
        heading = rule(first_that_fits(titles, body.width - 5) or titles[-1], body.width, styles, True)
        words = self._words(body.width)[: body.height // 2]
        region = Region(body.x, body.y + 1, body.width, body.height - 1 - len(words))
        form = (region, self.cursor, self.shown, self.theory, self._pins(), self._marks(styles.theme))
        data = (self.job.revision, self.job.predictions.get(self.theory) is None)
        self._drawn = self._cache.get(form, lambda: self._draw_plot(region), data)
        return SweepRows([heading], self._drawn.rows, [*self._drawn.legend, *words])
