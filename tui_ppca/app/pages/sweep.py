"""The sweep page's keys."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from textual import events
from textual.app import ComposeResult

from tui_ppca.analysis import measures
from tui_ppca.app.actions import AROUND, SHIFTED, Hint, action
from tui_ppca.app.controls.filing import ask_where
from tui_ppca.app.opening import replace_run
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.pages.sweep_view import SweepRows, SweepView
from tui_ppca.app.panels.lattice import LatticePicture
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, Page, Panel, PanelGroup
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.background import LiveSweep
from tui_ppca.experiments.sweeps.diagram import OUTCOME, RHYTHM
from tui_ppca.experiments.sweeps.journal import write_table
from tui_ppca.experiments.sweeps.plan import SPREAD
from tui_ppca.experiments.sweeps.suggestions import SweepRequest, can_vary
from tui_ppca.experiments.sweeps.theories import closest_theory
from tui_ppca.experiments.thresholds import BackgroundSearch, ThresholdQuestion
from tui_ppca.files.saves import Save
from tui_ppca.live.undo import Label
from tui_ppca.models.parameters import Knob

LATTICE_FROM = 120
LEAP = 5


class SweepPage(Page):
    title = "Sweep"
    _view: SweepView

    def __init__(self, ui: UiState, knob: Knob) -> None:
        super().__init__(ui)
        frame = ui.frame
        self._base, self._seed = Save(frame.model, frame.params), frame.seed
        self._theory = closest_theory(frame.model) if ui.view.theory == "off" else ui.view.theory
        self._wider: list[SweepRequest] = []
        self._begin(SweepRequest.around(knob))
        self._rows = SweepRows([], [], [])
        self._lattice = LatticePicture(ui)
        self._heading = DrawnPanel(ui, lambda *_: self._rows.heading)
        self._plot = DrawnPanel(ui, lambda *_: self._rows.plot, patient=True)
        self._foot = DrawnPanel(ui, lambda *_: self._rows.foot)

    def _begin(self, request: SweepRequest, in_place: bool = False) -> None:
        """`in_place` keeps the cursor's values, what is shown, and the search for a threshold."""
        job = LiveSweep(request, self._base, self._seed)
        job.start(self.ui.wake)
        job.ask(self._theory)
        view = SweepView(self.ui, job, self._theory)
        if in_place:
            view.shown, view.search, self._view.search = self._view.shown, self._view.search, None
        else:
            self._wider.clear()
        view.go_near(self._view.values if in_place else view.present())
        self.cancel()
        self._view, self._request = view, request

    def cancel(self) -> None:
        if hasattr(self, "_view"):
            self._view.job.cancel()
            if self._view.search:
                self._view.search.cancel()

    def hints(self) -> list[Hint]:
        own = ("w", "2nd parameter") if self._view.is_curve else ("c", "colour")
        first = [("←↓↑→", "read"), ("enter", "open"), own, ("z", "zoom"), ("t", "threshold"), ("esc", "stop")]
        return [
            *first,
            ("e", "edit"),
            ("x", "export"),
            *[("c", "measure")] * self._view.is_curve,
            ("m", "theory"),
        ]

    @action(AROUND, "Read another point", "arrows hjkl")
    async def move(self, right: int, down: int) -> None:
        moved = zip(self._view.cursor, (right, -down), self._view.job.plane.shape, strict=False)
        self._view.cursor = tuple(max(0, min(length - 1, cell + step)) for cell, step, length in moved)

    @action(SHIFTED, f"Move by {LEAP} points", "shift+arrows HJKL")
    async def leap(self, right: int, down: int) -> None:
        await self.move(LEAP * right, LEAP * down)

    async def point(self, event: events.MouseEvent) -> bool:
        return self._view.point(event.x, event.y)

    @action(
        "enter", "Open that very run in the lattice; the sweep goes on, and W comes back to it", risk="always"
    )
    async def open(self) -> None:
        sweep, index, ui = self._view.job.sweep, self._view.index, self.ui
        theory = ui.view.theory if ui.view.theory in sweep.target.model.meanfield.theories else "off"
        await replace_run(
            ui, lambda live: sweep.open(index), Label("from a sweep"), replace(ui.view, zoom=0, theory=theory)
        )
        ui.notices.say(f"The run at {sweep.name(index)}; W goes back to the sweep")
        self.close()

    @action("z", "Zoom in: sweep half the range, around the cursor", risk="always")
    async def zoom_in(self) -> None:
        wider, closer = self._request, self._request.closer(self._view.sides, self._view.cursor)
        if [set(axis.values) for axis in closer.plan(self._base, self._seed).axes] == [
            set(side.values) for side in self._view.sides
        ]:
            raise InputError("There is nothing between these points to zoom in on")
        self._begin(closer, in_place=True)
        self._wider.append(wider)

    @action("Z", "Zoom out again", risk="always")
    async def zoom_out(self) -> None:
        if not self._wider:
            raise InputError("This is the whole sweep; e edits its ranges")
        self._begin(replace(self._request, ranges=self._wider.pop().ranges), in_place=True)

    @action("w", "Add a second parameter, for a phase diagram", risk="always")
    async def second(self) -> None:
        model, params, key = self._base.model, self._base.params, self._view.sides[0].key
        others = [
            knob for knob in model.parameters.knobs(params) if can_vary(knob) and knob.parameter.key != key
        ]
        parameter = model.parameters.find(key, params)
        first = next(
            (knob for knob in model.parameters.knobs(params) if knob.parameter.key == key),
            Knob(parameter, parameter.default),
        )
        if not others:
            raise InputError("This model has no other parameter to sweep")

        async def choose(index: int) -> None:
            self._begin(self._request.against(first, others[index]))

        entries = [(knob.parameter.key, knob.parameter.help) for knob in others]
        self.ui.modes.append(Menu(self.ui, f"Sweep {key} against", entries, choose))

    @action("e", "Edit the ranges, the size, the steps and the replicates", risk="always")
    async def edit(self) -> None:
        async def accept(line: str) -> None:
            self._begin(SweepRequest.read(line, self._base))

        advice = "One or two of KEY=FROM:TO:COUNT or KEY=V1,V2, then size=, steps=, replicates= and measure=."
        self.ui.modes.append(Prompt(self.ui, "Sweep:", str(self._request), accept, advice))

    def _showable(self) -> list[tuple[str, str, str]]:
        """Each name, its meaning, and the measure that it needs."""
        species, discrete = self._view.job.sweep.species, self._base.model.lattice.counts_cells
        offered = {name: words for name, words in measures.MEASURES.items() if discrete or name != "patches"}
        if self._view.is_curve:
            measured = [
                (each, words, name) for name, words in offered.items() for each in measures.suffixes([name])
            ]
            return [("density", "its mean and its spread, and the theory", ""), *measured]
        return [
            (OUTCOME, "who lasts, and whether they oscillate", ""),
            (RHYTHM, "how closely one species follows another round a cycle, from 0 to 1", ""),
            *((name, "its mean density", "") for name in species),
            *((name + SPREAD, "the standard deviation of its density", "") for name in species),
            *(
                (each, words, name)
                for name, words in offered.items()
                for each in measures.columns([name], species)
            ),
        ]

    @action("c", "Choose what the curve or the colours show; a new measure runs the sweep again")
    async def recolour(self) -> None:
        choices = self._showable()

        async def choose(index: int) -> None:
            (name, _, needed), taken = choices[index], self._view.job.sweep.measures
            if needed and needed not in taken:
                self._begin(replace(self._request, measure=",".join((*taken, needed))), in_place=True)
            self._view.shown = name if index else ""

        heading = "Plot" if self._view.is_curve else "Colour by"
        self.ui.modes.append(Menu(self.ui, heading, [choice[:2] for choice in choices], choose))

    @action("t", "Find where a species dies out, along the cursor's row; again, stop the search")
    async def threshold(self) -> None:
        view = self._view
        if view.search and not view.search.finished:
            view.search.cancel()
            return
        sweep, side = view.job.sweep, view.sides[0]
        across, *up = sweep.places(np.arange(sweep.count))
        in_row = ~view.job.results.impossible & (up[0] == sweep.places(view.index)[1] if up else True)
        ends = sorted({sweep.axes[0].values[place] for place in across[in_row]})
        if not side.numeric or len(ends) < 2:
            raise InputError(f"A threshold needs a range of numbers, and {side.key} has none here")
        fixed = {key: value for key, value in view.values.items() if key != side.key}

        async def search(index: int) -> None:
            question = ThresholdQuestion.of(
                self._base, side.key, ends[0], ends[-1], sweep.species[index], fixed, self._seed
            )
            view.search = BackgroundSearch(question, self.ui.wake)

        if len(sweep.species) > 2:
            self.ui.modes.append(
                Menu(self.ui, "Find the threshold of", [(name, "") for name in sweep.species], search)
            )
        else:
            await search(-1)

    @action("m", "Compare with the next theory")
    async def next_theory(self) -> None:
        theories = self._base.model.meanfield.theories
        self._view.theory = self._theory = theories[(theories.index(self._theory) + 1) % len(theories)]
        self._view.job.ask(self._theory)
        self.ui.notices.say(f"Comparing with the {self._theory} theory")

    @action("x", "Export it as CSV or PNG")
    async def export(self) -> None:
        view = self._view

        def write(path: Path) -> None:
            if path.suffix.lower() == ".csv":
                write_table(path, view.job.results)
            else:
                view.write_png(path)

        name = "-".join([self._base.model.name, *(side.key for side in view.sides)])
        ask_where(self.ui, f"{name}.csv", [".csv", ".png"], write)

    @action("escape q", "Cancel what is left, and close", "esc", risk="always")
    async def leave(self) -> None:
        self.cancel()
        self.close()

    def compose(self) -> ComposeResult:
        yield self._lattice
        yield PanelGroup(self.ui, self._heading, self._plot, self._foot)

    def size_panels(self, width: int, height: int) -> None:
        lattice_width = width // 3 if width >= LATTICE_FROM else 0
        _, body = self.area.split_vertical(lattice_width)
        self._rows = self._view.draw(body)
        self._lattice.styles.width = lattice_width
        self._heading.styles.height = 1
        self._foot.styles.height = len(self._rows.foot)

    @property
    def noticeboard(self) -> Panel:
        return self._plot
