"""How a sweep looks as it fills in: a curve for one parameter, a phase diagram for two."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.text import padded, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Mark, brief
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.sweeps.background import LiveSweep
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import OUTCOME, RHYTHM, Diagram, diagram
from tui_ppca.experiments.sweeps.figures import write_figure
from tui_ppca.experiments.sweeps.plan import STATISTICS
from tui_ppca.experiments.sweeps.plots import DiagramPlot, Pin
from tui_ppca.experiments.thresholds import Answer, BackgroundSearch
from tui_ppca.models.parameters import Params, show

READING_ROWS = 2


class SweepRows(NamedTuple):
    """The parts of the sweep's page, from top to bottom."""

    heading: list[Text]
    plot: list[Text]
    foot: list[Text]


class SweepView:
    def __init__(self, ui: UiState, job: LiveSweep, theory: str) -> None:
        self._ui, self.job, self.theory = ui, job, theory
        self.sides = job.plane.sides
        self.is_curve = len(self.sides) == 1
        # A measure for a curve, or a diagram's colouring. Empty for the densities or the outcome.
        self.shown = ""
        self.search: BackgroundSearch | None = None
        self.cursor = tuple(0 for _ in self.sides)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._area = Region()
        self._legend: list[Text] = []

    @property
    def index(self) -> int:
        return self.job.plane.first_run(self.cursor)

    @property
    def values(self) -> Params:
        return self.job.sweep.values(self.index)

    def go_near(self, values: Params) -> None:
        self.cursor = tuple(
            side.nearest(values[side.key]) if side.key in values else 0 for side in self.sides
        )

    def present(self) -> Params:
        """The lattice's values, while it runs the model that is swept."""
        frame = self._ui.frame
        knobs = (
            frame.model.parameters.knobs(frame.params) if frame.model == self.job.sweep.target.model else []
        )
        return {knob.parameter.key: knob.value for knob in knobs}

    def _place_of(self, values: Params) -> list[float]:
        """Empty if it is off the plot."""
        places = [side.place(values[side.key]) for side in self.sides if side.key in values]
        known = [place for place in places if place is not None]
        return known if len(known) == len(self.sides) else []

    def _thresholds(self) -> list[tuple[Answer, list[float]]]:
        """Those in view, with their places. The lattice's comes last, to be drawn on top."""
        if not self.search:
            return []
        found = (each for each in reversed(self.search.answers) if each.threshold is not None)
        fixed = self.search.question.fixed
        return [(each, at) for each in found if (at := self._place_of({**fixed, each.key: each.threshold}))]

    def _pins(self) -> tuple[Pin, ...]:
        if self.is_curve:
            return ()
        pins = [("now", "◆", self._place_of(self.present()))]
        pins += [("threshold", "×", place) for each, place in self._thresholds() if each.method == "lattice"]
        return tuple(Pin(name, letter, (place[0], place[1])) for name, letter, place in pins if place)

    def _marks(self, theme: Theme) -> tuple[Mark, ...]:
        if not self.is_curve:
            return ()
        side, present, marks = self.sides[0], self.present(), []
        if place := self._place_of(present):
            marks.append(Mark(present[side.key] if side.numeric else place[0], "◆ now", theme.text))
        for answer, _ in self._thresholds():
            at, span = answer.threshold or 0.0, (answer.low or 0.0, answer.high or 0.0)
            own = answer.method == "lattice"
            label = f"{'threshold' if own else answer.method} {show(at, 4)}"
            marks.append(Mark(at, label, theme.warning, True, span) if own else Mark(at, label, theme.dim))
        return tuple(marks)

    def _findings(self) -> list[str]:
        if not (search := self.search):
            return []
        question, (lattice, *theories) = search.question, search.answers
        where = "".join(f" at {key}={show(value, 6)}" for key, value in question.fixed.items())
        state = "" if search.finished else f" ({search.share:.0%}; t stops)"
        own = lattice.words() if search.stage or search.finished else "searching…"
        others = (
            f"{each.method}: {'none' if each.threshold is None else show(each.threshold, 4)}"
            for each in theories
        )
        return [
            " · ".join(
                [f"Threshold of {question.name}{where}{state}: {own}", *(others if search.stage else ())]
            )
        ]

    def _panel(self, theme: Theme) -> Chart | Diagram:
        job, prediction = self.job, self.job.predictions.get(self.theory)
        if self.is_curve:
            return replace(
                curve(job.results, job.plane, theme, prediction, self.shown), marks=self._marks(theme)
            )
        return diagram(job.results, job.plane, theme, prediction, self.shown or OUTCOME)

    def write_png(self, path: Path) -> None:
        theme = self._ui.styles.original
        write_figure(path, self.job.sweep.title, theme, [self._panel(theme)], self._pins())

    def point(self, x: int, y: int) -> bool:
        area, styles = self._area, self._ui.styles
        if not area.contains(x, y):
            return False
        panel = self._panel(styles.theme)
        if isinstance(panel, Chart):
            position = styles.chart_x(panel, *area.size, x - area.x)
            self.cursor = (int(abs(self.sides[0].positions - position).argmin()),)
        elif cell := DiagramPlot(panel, styles, *area.size).cell_at(x - area.x, y - area.y):
            self.cursor = cell
        return True

    def _reading(self) -> str:
        sweep, results, index = self.job.sweep, self.job.results, self.index
        where = sweep.name(index, 6)
        if results.impossible[index]:
            return f"{where}: impossible, since {sweep.objection(index)}"
        if not results.done[index]:
            return f"{where}: {results.failures.get(index, 'not run')}"
        found, parts = dict(zip(sweep.findings, results.numbers[index].tolist(), strict=True)), []
        for name in sweep.species:
            mean, spread, died = (found[name + suffix] for suffix in STATISTICS)
            if not math.isnan(mean):
                lasted = f"{name} {brief(mean)} ±{spread:.2g}"
                parts.append(lasted if math.isnan(died) else f"{name} died at {died:,.0f}")
        found[RHYTHM] = float(results.rhythm[index])
        extras = [f"{name}_{self.shown}" for name in sweep.species] if self.is_curve else [self.shown]
        for name in ("period", *(each for each in extras if each not in sweep.species)):
            if not math.isnan(value := found.get(name, math.nan)):
                parts.append(f"{name} {brief(value)}")
        return f"{where}: {', '.join(parts)}" + f" (run 1 of {sweep.replicates:,})" * (sweep.replicates > 1)

    def _heading(self, width: int) -> Text:
        job, total = self.job, self.job.sweep.count
        state = f"{job.results.done.sum():,} runs in {job.seconds:.1f} s"
        if (finished := job.results.finished) < total:
            state = f"{finished:,} of {total:,}" + ", cancelled" * job.stopped
        return rule(f"Sweep: {state} · {job.sweep.title}", width, self._ui.styles, True)

    def _plot(self, region: Region) -> list[Text]:
        """Also settles the legend, and the area that this leaves."""
        styles = self._ui.styles
        panel, width = self._panel(styles.theme), region.width - 1
        if isinstance(panel, Chart):
            self._legend = styles.legend(panel, width)
        else:
            self._legend = DiagramPlot(panel, styles, width, region.height).legend(self._pins())
        self._legend = self._legend[: region.height // 3]
        self._area = Region(region.x, region.y, width, region.height - len(self._legend))
        if isinstance(panel, Diagram):
            return DiagramPlot(panel, styles, *self._area.size).rows(
                self._pins(), (self.cursor[0], self.cursor[1])
            )
        cursor = Mark(float(self.sides[0].positions[self.cursor[0]]), "", styles.theme.accent, True)
        marks = [
            replace(cursor, label=mark.label) if math.isclose(mark.x, cursor.x) else mark
            for mark in panel.uprights
        ]
        return styles.chart(replace(panel, marks=(cursor, *marks)), *self._area.size)

    def draw(self, body: Region) -> SweepRows:
        styles, job = self._ui.styles, self.job
        words = padded(wrapped([self._reading()], body.width, styles.strong), READING_ROWS)
        words = [*wrapped(self._findings(), body.width), *words][: body.height // 2]
        _, rest = body.split_horizontal(1)
        region, _ = rest.split_horizontal(rest.height - len(words))
        form = (region, self.cursor, self.shown, self.theory, self._pins(), self._marks(styles.theme))
        data = (job.results.finished, job.predictions.get(self.theory) is None)
        rows = self._cache.get(form, lambda: self._plot(region), data)
        return SweepRows([self._heading(body.width)], rows, [*self._legend, *words])
