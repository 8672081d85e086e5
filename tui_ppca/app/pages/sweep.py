"""A sweep as it fills in: a curve for one parameter, a phase diagram for two."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text
from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import AROUND, Hint, Page, action
from tui_ppca.app.controls.filing import ask_where
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.panes.lattice import lattice_rows, outlined, picture_rows
from tui_ppca.app.panes.throttle import Throttle
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.terminal.display import Content
from tui_ppca.app.text import padded, rule, wrapped
from tui_ppca.files.saves import Save
from tui_ppca.lab.experiment import Label
from tui_ppca.look.charts import brief
from tui_ppca.look.dots import stretched
from tui_ppca.models.parameters import Knob, show
from tui_ppca.sweeps import diagram, plots
from tui_ppca.sweeps.background import BackgroundSweep
from tui_ppca.sweeps.journal import write_table
from tui_ppca.sweeps.suggestions import can_vary, line_for, read_line

if TYPE_CHECKING:
    from tui_ppca.app.desk import Desk

LATTICE_FROM = 120
WORD_ROWS = 3


class SweepPage(Page):
    title = "Sweep"
    _job: BackgroundSweep

    def __init__(self, desk: "Desk", knob: Knob) -> None:
        super().__init__(desk)
        frame = desk.frame
        self._base, self._seed, self._knob = Save(frame.model, frame.params), frame.seed, knob
        self._theory = frame.model.meanfield.theories[0] if desk.view.theory == "off" else desk.view.theory
        self._chart, self._area = Throttle(desk), Region()
        self._begin(line_for([knob]))

    def _begin(self, line: str) -> None:
        job = BackgroundSweep(read_line(line, self._base, self._seed), self._theory, self.desk.wake)
        self.cancel()
        self._job, self._line, self._colouring = job, line, diagram.OUTCOME
        self._place = [len(axis.values) // 4 for axis in job.sweep.axes]

    def cancel(self) -> None:
        if hasattr(self, "_job"):
            self._job.cancelled.set()

    def hints(self) -> list[Hint]:
        extra = ("c", "colour") if len(self._place) > 1 else ("w", "2nd parameter")
        return [("←↓↑→", "read"), ("enter", "open"), extra, ("e", "edit"), ("x", "export"), ("esc", "stop")]

    @property
    def _index(self) -> int:
        return int(np.ravel_multi_index((*self._place, 0), self._job.sweep.shape))

    @action(AROUND, "Read another point", "arrows hjkl")
    async def move(self, right: int, down: int) -> None:
        moved = zip(self._place, (right, -down), self._job.sweep.shape, strict=False)
        self._place = [max(0, min(length - 1, place + step)) for place, step, length in moved]

    async def point(self, event: events.MouseEvent) -> bool:
        area, (columns, rows, *_) = self._area, self._job.sweep.shape
        if len(self._place) < 2 or not area.contains(event.x, event.y):
            return False
        self._place = [
            (event.x - area.x) * columns // area.width,
            rows - 1 - (event.y - area.y) * rows // area.height,
        ]
        return True

    @action("enter", "Open that very run in the lattice; the sweep goes on, and W comes back to it")
    async def open(self) -> None:
        sweep, index, desk = self._job.sweep, self._index, self.desk
        theory = desk.view.theory if desk.view.theory in sweep.target.model.meanfield.theories else "off"
        await desk.replace_run(
            lambda lab: sweep.open(index), Label("from a sweep"), replace(desk.view, zoom=0, theory=theory)
        )
        desk.notices.say(f"The run at {self._job.results.name(index)}; W goes back to the sweep")
        self.close()

    @action("w", "Add a second parameter, for a phase diagram")
    async def second(self) -> None:
        knobs = self._base.model.knobs(self._base.params)
        others = [knob for knob in knobs if can_vary(knob) and knob.parameter.key != self._knob.parameter.key]

        async def choose(index: int) -> None:
            self._begin(line_for([self._knob, others[index]]))

        entries = [(knob.parameter.key, knob.parameter.help) for knob in others]
        self.desk.modes.append(Menu(self.desk, f"Sweep {self._knob.parameter.key} against", entries, choose))

    @action("e", "Edit the ranges, the size, the steps and the replicates")
    async def edit(self) -> None:
        async def accept(line: str) -> None:
            self._begin(line)

        advice = "One or two of KEY=FROM:TO:COUNT or KEY=V1,V2, then size=, steps= and replicates=."
        self.desk.modes.append(Prompt(self.desk, "Sweep:", self._line, accept, advice))

    @action("c", "Colour the diagram by outcome, density or oscillation")
    async def recolour(self) -> None:
        names = diagram.colourings(self._job.sweep)
        self._colouring = names[(names.index(self._colouring) + 1) % len(names)]

    @action("x", "Export it as CSV or PNG")
    async def export(self) -> None:
        job, theme, colouring = self._job, self.desk.styles.original, self._colouring

        def write(path: Path) -> None:
            if path.suffix.lower() == ".csv":
                write_table(path, job.results)
            else:
                diagram.write_figure(path, job.results, theme, colouring, job.theory)

        name = "-".join([self._base.model.name, *(axis.key for axis in job.sweep.axes)])
        ask_where(self.desk, f"{name}.csv", [".csv", ".png"], write)

    @action("escape q", "Cancel what is left, and close", "esc")
    async def leave(self) -> None:
        self.cancel()
        self.close()

    def _reading(self) -> str:
        sweep, results, index = self._job.sweep, self._job.results, self._index
        where = " ".join(f"{key}={show(value, 4)}" for key, value in sweep.values(index).items())
        if not results.done[index]:
            return f"{where}: " + (
                results.failures.get(index, "not run") if sweep.possible[index] else "impossible"
            )
        *table, period = results.numbers[index].tolist()
        parts = [
            f"{name} {brief(mean)} ±{spread:.2g}" if math.isnan(died) else f"{name} died at {died:,.0f}"
            for name, mean, spread, died in zip(
                sweep.species, table[::3], table[1::3], table[2::3], strict=True
            )
            if not math.isnan(mean)
        ]
        return f"{where}: " + ", ".join(parts + [f"period {period:g}"] * (not math.isnan(period)))

    def _heading(self, width: int) -> Text:
        job, total = self._job, int(self._job.sweep.possible.sum())
        state = (
            f"{total:,} runs in {job.seconds:.1f} s"
            if job.finished == total
            else f"{job.finished:,} of {total:,}"
        )
        state += ", cancelled" * (job.cancelled.is_set() and job.finished < total)
        return rule(f"Sweep: {state} · {diagram.title(job.sweep)}", width, self.desk.styles, True)

    def _curve(self, region: Region) -> tuple[list[Content], Text]:
        job, styles, axis = self._job, self.desk.styles, self._job.sweep.axes[0]
        mark = axis.values[self._place[0]] if axis.numeric else self._place[0]

        def draw() -> list[Text]:
            chart = replace(diagram.curve(job.results, styles.theme, job.theory), marks=(mark,))
            return styles.chart(chart, region.width - 1, region.height)

        rows = self._chart.rows((region.size, id(job), mark), (job.finished, job.theory is None), draw)
        legend = plots.curve_legend(job.sweep, styles, job.theory_name)
        return [Content(region, rows, styles.page, patient=True)], legend

    def _diagram(self, region: Region) -> tuple[list[Content], Text]:
        desk, sweep, styles = self.desk, self._job.sweep, self.desk.styles
        drawn = diagram.diagram(self._job.results, styles.theme, self._colouring)
        margin, rest = region.split_vertical(plots.MARGIN)
        self._area, foot = rest.split_horizontal(rest.height - 1)
        (width, height), (columns, rows, _) = desk.dots(self._area), sweep.shape
        column, row = self._place[0], rows - 1 - self._place[1]
        across = slice(-(-column * width // columns), -(-(column + 1) * width // columns))
        down = slice(-(-row * height // rows), -(-(row + 1) * height // rows))
        picture = outlined(stretched(drawn.picture, width, height), down, across, desk)
        labels = [Text(label, styles.dim) for label in plots.side_labels(sweep.axes[1], self._area.height)]
        scale = Text(plots.foot_labels(sweep.axes[0], width)[plots.MARGIN :], styles.dim)
        contents = [Content(margin, labels, styles.page), Content(foot, [scale], styles.page)]
        legend = Text(f"{self._colouring}: ") + plots.diagram_legend(drawn, styles)
        return [Content(self._area, picture_rows(desk, picture, self._area), styles.page), *contents], legend

    def draw(self, body: Region) -> list[Content]:
        styles, beside = self.desk.styles, []
        if body.width >= LATTICE_FROM:
            lattice, body = body.split_vertical(body.width // 3)
            beside = [Content(lattice, lattice_rows(self.desk, lattice), styles.page)]
        top, rest = body.split_horizontal(1)
        plot, foot = rest.split_horizontal(max(2, rest.height - WORD_ROWS))
        contents, legend = (self._curve if len(self._place) == 1 else self._diagram)(plot)
        words = padded(
            [Text(" ") + legend, *wrapped([self._reading()], body.width, styles.strong)], foot.height
        )
        return [
            *contents,
            Content(top, [self._heading(body.width)], styles.page),
            Content(foot, words, styles.page),
            *beside,
        ]
