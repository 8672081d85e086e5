"""The page that shows a sweep, and its keys."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from textual import events
from textual.app import ComposeResult

from tui_ppca.analysis import measures
from tui_ppca.app.actions import AROUND, SHIFTED, Hint, action
from tui_ppca.app.opening import replace_run
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.pages.sweep_view import SweepRows, SweepView
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import first_that_fits, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, Page, Panel, PanelGroup
from tui_ppca.app.writing import ask_where
from tui_ppca.drawing.figures import FIGURE_SUFFIXES
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.diagram import OUTCOME, RHYTHM
from tui_ppca.experiments.sweeps.journal import write_table
from tui_ppca.experiments.sweeps.live_sweep import LiveSweep
from tui_ppca.experiments.sweeps.plan import SPREAD
from tui_ppca.experiments.sweeps.suggestions import SweepRequest, can_vary
from tui_ppca.experiments.sweeps.theories import closest_theory
from tui_ppca.experiments.thresholds import ThresholdQuestion, ThresholdSearch
from tui_ppca.files.saves import Save
from tui_ppca.live.undo import Label
from tui_ppca.models.parameters import Knob
from tui_ppca.terminal.strips import Row

# The live lattice stays in view beside a sweep on a screen that is this wide.
LATTICE_FROM = 120
LEAP = 5
_NOT_THE_CURSOR = "This is not the point under the cursor; enter opens that."


class _Quantity(NamedTuple):
    """Something that a sweep's plot can show."""

    name: str
    meaning: str
    # The measure that the runs must have taken, if any.
    measure: str = ""


class SweepPage(Page):
    """Shows a sweep as it fills in. The live run holds the sweep itself, so that it is saved with the run."""

    title = "Sweep"

    def __init__(self, ui: UiState, job: LiveSweep) -> None:
        super().__init__(ui)
        self._base = job.sweep.target
        self._seed = job.sweep.seed
        theory = ui.view.theory
        if theory not in self._base.model.meanfield.theories:
            theory = closest_theory(self._base.model)
        self._view = SweepView(ui, job, theory)
        self._view.go_near(self._view.live_values())
        # The sweeps that were zoomed in from, the widest first.
        self._wider: list[SweepRequest] = []
        self._rows = SweepRows([], [], [])
        self._lattice = DrawnPanel(ui, self._live_run_rows, patient=True)
        self._heading = DrawnPanel(ui, lambda *_: self._rows.heading)
        self._plot = DrawnPanel(ui, lambda *_: self._rows.plot, patient=True)
        self._foot = DrawnPanel(ui, lambda *_: self._rows.foot)

    @classmethod
    def around(cls, ui: UiState, knob: Knob) -> "SweepPage":
        """Return a page with a new sweep of one parameter, around its value in the live run."""
        base = Save(ui.frame.model, ui.frame.steered.params)
        return cls(ui, LiveSweep(SweepRequest.around(knob), base, ui.frame.seed))

    @property
    def job(self) -> LiveSweep:
        return self._view.job

    async def go_on(self) -> None:
        """Make this the live run's sweep, and work on whatever it still lacks."""
        job = self.job
        await self.ui.call(lambda live: live.keep_sweep(job))
        job.start(self.ui.wake)
        job.ask(self._view.theory)

    def cancel(self) -> None:
        """Stop the sweep's runs, and any search for a threshold."""
        self.job.cancel()
        if self._view.search:
            self._view.search.cancel()

    async def _sweep_anew(self, request: SweepRequest) -> None:
        """Replace the sweep by an unrelated one."""
        job = LiveSweep(request, self._base, self._seed)
        self.cancel()
        self._wider.clear()
        self._view = SweepView(self.ui, job, self._view.theory)
        self._view.go_near(self._view.live_values())
        await self.go_on()

    async def _sweep_in_place(self, request: SweepRequest) -> None:
        """Replace the sweep, but keep the cursor's values, what is shown, and the search for a threshold."""
        old = self._view
        self._view = SweepView(self.ui, LiveSweep(request, self._base, self._seed), old.theory)
        self._view.shown = old.shown
        self._view.search = old.search
        self._view.go_near(old.values)
        await self.go_on()

    def hints(self) -> list[Hint]:
        is_curve = self._view.is_curve
        hints = [("←↓↑→", "read"), ("enter", "open")]
        hints.append(("w", "2nd parameter") if is_curve else ("c", "colour"))
        hints += [("z", "zoom"), ("t", "threshold"), ("e", "edit"), ("x", "export")]
        if is_curve:
            hints.append(("c", "measure"))
        return [*hints, ("m", "theory"), ("esc", "close")]

    @action(AROUND, "Read another point", "arrows hjkl")
    async def move(self, right: int, down: int) -> None:
        moves = zip(self._view.cursor, (right, -down), self.job.plane.shape, strict=False)
        self._view.cursor = tuple(max(0, min(length - 1, cell + step)) for cell, step, length in moves)

    @action(SHIFTED, f"Move by {LEAP} points", "shift+arrows HJKL")
    async def leap(self, right: int, down: int) -> None:
        await self.move(LEAP * right, LEAP * down)

    async def point(self, event: events.MouseEvent) -> bool:
        return self._view.point(event.x, event.y)

    @action("enter", "Open that very run; the sweep goes on, and W comes back to it", risk="always")
    async def open(self) -> None:
        sweep = self.job.sweep
        index = self._view.index
        view = replace(self.ui.view_of(sweep.target.model), zoom=0)
        words = f"The run at {sweep.name(index)}; W goes back to the sweep"
        await replace_run(self.ui, lambda live: sweep.open(index), Label("from a sweep"), view, words)
        self.close()

    @action("z", "Zoom in: sweep half the range, around the cursor", risk="always")
    async def zoom_in(self) -> None:
        wider = self.job.request
        closer = wider.closer(self._view.sides, self._view.cursor)
        closer_values = [set(axis.values) for axis in closer.plan(self._base, self._seed).axes]
        if closer_values == [set(side.values) for side in self._view.sides]:
            raise InputError("There is nothing between these points to zoom in on")
        await self._sweep_in_place(closer)
        self._wider.append(wider)

    @action("Z", "Zoom out again", risk="always")
    async def zoom_out(self) -> None:
        if not self._wider:
            raise InputError("This is the whole sweep; e edits its ranges")
        await self._sweep_in_place(replace(self.job.request, ranges=self._wider.pop().ranges))

    @action("w", "Add a second parameter, for a phase diagram", risk="always")
    async def second(self) -> None:
        parameters = self._base.model.parameters
        key = self._view.sides[0].key
        knobs = {knob.parameter.key: knob for knob in parameters.knobs(self._base.params) if can_vary(knob)}
        # A parameter that has no effect at the present values has no knob, though it can be swept.
        parameter = parameters.find(key, self._base.params)
        first = knobs.pop(key, Knob(parameter, parameter.default))
        others = list(knobs.values())
        if not others:
            raise InputError("This model has no other parameter to sweep")

        async def choose(index: int) -> None:
            await self._sweep_anew(self.job.request.against(first, others[index]))

        entries = [(knob.parameter.name, knob.parameter.help) for knob in others]
        self.ui.modes.append(Menu(self.ui, f"Sweep {parameter.name} against", entries, choose))

    @action("e", "Edit the ranges, the size, the steps and the replicates", risk="always")
    async def edit(self) -> None:
        async def accept(line: str) -> None:
            await self._sweep_anew(SweepRequest.read(line, self._base))

        advice = (
            "One or two of NAME=FROM:TO:COUNT or NAME=V1,V2, then size=, steps=, replicates= and measure=."
        )
        self.ui.modes.append(Prompt(self.ui, "Sweep:", self.job.request.typed(self._base), accept, advice))

    def _quantities(self) -> list[_Quantity]:
        """Return what the plot can show. The first is what it shows unless another is chosen."""
        sweep = self.job.sweep
        species = sweep.species
        if self._view.is_curve:
            quantities = [_Quantity("density", "its mean and its spread, and the theory")]
        else:
            quantities = [
                _Quantity(OUTCOME, "who lasts, and whether they oscillate"),
                _Quantity(RHYTHM, "how closely one species follows another round a cycle, from 0 to 1"),
                *(_Quantity(name, "its mean density") for name in species),
                *(
                    _Quantity(sweep.heading_of(name + SPREAD), "the standard deviation of its density")
                    for name in species
                ),
            ]
        for measure, meaning in measures.MEASURES.items():
            if measure == "patches" and not self._base.model.lattice.counts_cells:
                continue
            if self._view.is_curve:
                names = measures.suffixes([measure])
            else:
                measured = replace(sweep, measures=(measure,))
                names = [measured.heading_of(name) for name in measures.columns([measure], species)]
            quantities += [_Quantity(name, meaning, measure) for name in names]
        return quantities

    @action("c", "Choose what the curve or the colours show; a new measure runs the sweep again")
    async def recolour(self) -> None:
        quantities = self._quantities()

        async def choose(index: int) -> None:
            chosen = quantities[index]
            taken = self.job.sweep.measures
            if chosen.measure and chosen.measure not in taken:
                wanted = ",".join((*taken, chosen.measure))
                await self._sweep_in_place(replace(self.job.request, measure=wanted))
            self._view.shown = chosen.name if index else ""

        heading = "Plot" if self._view.is_curve else "Colour by"
        entries = [(quantity.name, quantity.meaning) for quantity in quantities]
        self.ui.modes.append(Menu(self.ui, heading, entries, choose))

    def _row_ends(self) -> tuple[float, float]:
        """Return the lowest and the highest possible value along the cursor's row."""
        sweep = self.job.sweep
        across, *up = sweep.places(np.arange(sweep.count))
        in_row = np.ones(sweep.count, bool)
        if up:
            in_row = up[0] == sweep.places(self._view.index)[1]
        axis = sweep.axes[0]
        rising = sorted(np.flatnonzero(in_row).tolist(), key=lambda index: axis.values[across[index]])
        ends = {
            axis.values[across[index]]
            for order in (rising, reversed(rising))
            for index in itertools.islice(sweep.possible_among(order), 1)
        }
        if not axis.numeric or len(ends) < 2:
            name = sweep.parameter_names[axis.key]
            raise InputError(f"A threshold needs a range of numbers, and {name} has none here")
        return min(ends), max(ends)

    @action("t", "Find where a species dies out, along the cursor's row; again, stop the search")
    async def threshold(self) -> None:
        view = self._view
        if view.search and not view.search.finished:
            view.search.cancel()
            return
        species = self.job.sweep.species
        key = view.sides[0].key
        low, high = self._row_ends()
        fixed = {other: value for other, value in view.values.items() if other != key}

        async def search(index: int | None) -> None:
            name = None if index is None else species[index]
            question = ThresholdQuestion.of(self._base, key, low, high, name, fixed, self._seed)
            view.search = ThresholdSearch(question, self.ui.wake)

        if len(species) > 2:
            entries = [(name, "") for name in species]
            self.ui.modes.append(Menu(self.ui, "Find the threshold of", entries, search))
        else:
            await search(None)

    @action("m", "Compare with the next theory")
    async def next_theory(self) -> None:
        theories = self._base.model.meanfield.theories
        following = (theories.index(self._view.theory) + 1) % len(theories)
        self._view.theory = theories[following]
        self.job.ask(self._view.theory)
        self.ui.notices.say(f"Comparing with the {self._view.theory} theory")

    @action("x", "Export its table or its picture")
    async def export(self) -> None:
        view = self._view

        def write(path: Path) -> None:
            if path.suffix.lower() == ".csv":
                write_table(path, view.job.results)
            else:
                view.write_picture(path)

        name = "-".join([self._base.model.name, *(side.name for side in view.sides)])
        ask_where(self.ui, f"{name}.csv", [".csv", *FIGURE_SUFFIXES], write)

    @action("escape q", "Stop and close; W goes on with it", "esc", risk="always")
    async def leave(self) -> None:
        self.cancel()
        self.close()

    def _live_run_rows(self, width: int, height: int) -> list[Row]:
        """Return the live run's lattice, between words that tell it from the sweep's runs."""
        frame = self.ui.frame
        styles = self.ui.styles
        titles = [f"Your live run, at step {frame.time:,}", "Your live run"]
        title = rule(first_that_fits(titles, width - 6), width - 1, styles)
        foot = wrapped([_NOT_THE_CURSOR], width, styles.dim)
        picture = self._lattice.picture_rows(frame.picture, width - 1, max(0, height - 1 - len(foot)))
        return [title, *picture, *foot]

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
