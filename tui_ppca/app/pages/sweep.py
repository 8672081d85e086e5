"""The page that shows a sweep, and its keys."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from textual import events
from textual.app import ComposeResult

from tui_ppca.analysis import measures
from tui_ppca.app.actions import AROUND, SHIFTED, Hint, action
from tui_ppca.app.opening import replace_run
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.pages.sweep_picture import PointPicture
from tui_ppca.app.pages.sweep_view import SweepRows, SweepView
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, Page, Panel, PanelGroup
from tui_ppca.app.writing import ask_where
from tui_ppca.drawing.figures import FIGURE_SUFFIXES
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps import plots
from tui_ppca.experiments.sweeps.journal import write_table
from tui_ppca.experiments.sweeps.label import SweepLabel
from tui_ppca.experiments.sweeps.live_sweep import LiveSweep
from tui_ppca.experiments.sweeps.plan import MEAN, SPREAD
from tui_ppca.experiments.sweeps.quantities import LIFETIME, OUTCOME, RHYTHM, RISK, Quantity
from tui_ppca.experiments.sweeps.suggestions import MOST_LIVE_RUNS, SweepRequest, can_vary
from tui_ppca.experiments.sweeps.theories import closest_theory
from tui_ppca.experiments.thresholds import ThresholdQuestion, ThresholdSearch
from tui_ppca.files.saves import Save
from tui_ppca.live.scene import Label
from tui_ppca.models.parameters import Knob

# A screen that is this wide shows the lattice of the point under the cursor.
LATTICE_FROM = 100
LEAP = 5
# A plot of extinction asks for so many runs at each point.
RISK_REPLICATES = 20


class _MenuEntry(NamedTuple):
    """Something that a sweep's plot can show."""

    quantity: Quantity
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
        self._lattice = PointPicture(ui)
        self._heading = DrawnPanel(ui, lambda *_: self._rows.heading)
        self._plot = DrawnPanel(ui, lambda *_: self._rows.plot, patient=True)
        self._foot = DrawnPanel(ui, lambda *_: self._rows.foot)

    @classmethod
    def around(cls, ui: UiState, knob: Knob) -> "SweepPage":
        """Return a page with a new sweep of one parameter, around its value in the live run."""
        base = Save(ui.frame.model, ui.frame.steered.params)
        return cls(ui, LiveSweep(SweepRequest.around(knob).suited_to(base), base, ui.frame.seed))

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
        self._lattice.stop()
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
        self._view = SweepView(self.ui, old.job.followed_by(request), old.theory)
        self._view.shown = old.shown
        self._view.search = old.search
        self._view.size = old.size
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
        self._view.size = max(0, min(len(self.job.plane.sizes) - 1, self._view.size - down))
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
        self._lattice.stop()
        await replace_run(self.ui, lambda live: sweep.open(index), Label("from a sweep"), view, words)
        self.close()

    @action("z", "Zoom in: sweep half the range, around the cursor", risk="always")
    async def zoom_in(self) -> None:
        wider = self.job.request
        closer = wider.closer(self._view.sides, self._view.cursor)
        plans = (closer.plan(self._base, self._seed), self.job.sweep)
        closer_values, present_values = ([set(axis.values) for axis in plan.axes] for plan in plans)
        if closer_values == present_values:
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
        if self.job.sweep.size_axis:
            raise InputError("This sweep varies the size; e edits its ranges")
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
            request = SweepRequest.read(line, self._base)
            if request.is_alike(self.job.request):
                await self._sweep_in_place(request)
            else:
                await self._sweep_anew(request)

        advice = "One or two of NAME=FROM:TO:COUNT[:log] or NAME=V1,V2; size=, steps=, replicates=, measure=."
        self.ui.modes.append(Prompt(self.ui, "Sweep:", self.job.request.typed(self._base), accept, advice))

    def _menu_entries(self) -> list[_MenuEntry]:
        """Return what the plot can show."""
        sweep = self.job.sweep

        def columns(suffix: str, meaning: str, measure: str = "") -> list[_MenuEntry]:
            return [
                _MenuEntry(each, meaning, measure) for each in plots.by_suffix(sweep, self.job.plane, suffix)
            ]

        if self._view.is_curve:
            entries = columns(MEAN, "its mean and its spread, and the theory")
        else:
            entries = [
                _MenuEntry(OUTCOME, "who lasts, and whether they oscillate"),
                _MenuEntry(RHYTHM, "how closely one species follows another round a cycle, from 0 to 1"),
                *columns(MEAN, "its mean density"),
                *columns(SPREAD, "the standard deviation of its density"),
            ]
        entries.append(_MenuEntry(RISK, "the share of runs in which a species dies out"))
        entries.append(_MenuEntry(LIFETIME, "the mean number of steps until a species dies out"))
        for measure, meaning in measures.MEASURES.items():
            if measure != "patches" or self._base.model.lattice.counts_cells:
                for suffix in measures.suffixes([measure], over_time=True):
                    entries += columns(f"_{suffix}", measures.COLUMN_MEANINGS.get(suffix, meaning), measure)
        for index, (species, suffix) in enumerate(measures.trait_columns(["traits"], self._base.model)):
            meaning = f"its {'standard deviation' if index % 2 else 'mean'} among the animals"
            entries.append(_MenuEntry(Quantity(suffix, species), meaning, "traits"))
        return entries

    def _request_for(self, entry: _MenuEntry) -> SweepRequest:
        """Return the request with the measure or the replicates that a quantity needs."""
        sweep = self.job.sweep
        if entry.measure and entry.measure not in sweep.measures:
            return replace(self.job.request, measure=",".join((*sweep.measures, entry.measure)))
        replicates = min(RISK_REPLICATES, MOST_LIVE_RUNS * sweep.replicates // sweep.count)
        if entry.quantity in plots.EXTINCTION_PLOT and sweep.replicates == 1 < replicates:
            return replace(self.job.request, replicates=str(replicates))
        return self.job.request

    @action("c", "Choose what the curve or the colours show; a new measure runs the sweep again")
    async def recolour(self) -> None:
        entries = self._menu_entries()

        async def choose(index: int) -> None:
            request = self._request_for(entries[index])
            if request != self.job.request:
                await self._sweep_in_place(request)
            self._view.shown = entries[index].quantity

        def name(entry: _MenuEntry) -> str:
            return entry.quantity.name(
                replace(self.job.sweep, measures=(entry.measure,) if entry.measure else ())
            )

        heading = "Plot" if self._view.is_curve else "Colour by"
        self.ui.modes.append(Menu(self.ui, heading, [(name(each), each.meaning) for each in entries], choose))

    def _row_ends(self) -> tuple[float, float]:
        """Return the lowest and the highest possible value along the cursor's row."""
        sweep = self.job.sweep
        view = self._view
        side = view.sides[0]
        if sweep.size_axis and side.key == sweep.size_axis.key:
            raise InputError("A threshold is a value of a parameter, and this row runs along the size")
        ends = set()
        cells = range(len(side.values))
        for order in (cells, reversed(cells)):
            runs = (self.job.plane.first_run((cell, *view.cursor[1:]), view.size) for cell in order)
            ends |= {
                sweep.values(index)[side.key] for index in itertools.islice(sweep.possible_among(runs), 1)
            }
        if not side.numeric or len(ends) < 2:
            raise InputError(f"A threshold needs a range of numbers, and {side.name} has none here")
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
        fixed = {
            other: value for other, value in self.job.sweep.changes_at(view.values).items() if other != key
        }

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
                SweepLabel.of(view.job.sweep).write_beside(path)
            else:
                view.write_picture(path)

        name = "-".join([self._base.model.name, *(side.name for side in view.sides)])
        ask_where(self.ui, f"{name}.csv", [".csv", *FIGURE_SUFFIXES], write)

    @action("escape q", "Stop and close; W goes on with it", "esc", risk="always")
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
        self._lattice.aim_at(self.job.sweep, self._view.index)
        self._lattice.styles.width = lattice_width
        self._heading.styles.height = 1
        self._foot.styles.height = len(self._rows.foot)

    @property
    def noticeboard(self) -> Panel:
        return self._plot
