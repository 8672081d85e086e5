"""What the controls and panes share: the way to the lab, the latest frame, and how it is being viewed."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, TypeVar

from textual.geometry import Region, Size

from tui_ppca.app.actions import Mode
from tui_ppca.app.layout import Layout, first_pane, lay_out
from tui_ppca.app.notices import Notices
from tui_ppca.app.terminal.quality import Quality
from tui_ppca.errors import InputError, explain
from tui_ppca.files.saves import Save
from tui_ppca.files.tables import Table
from tui_ppca.files.view import View
from tui_ppca.lab.experiment import Label
from tui_ppca.lab.frames import Frame
from tui_ppca.lab.lab import Lab
from tui_ppca.lab.probe import Probe, default_side
from tui_ppca.lab.worker import Worker
from tui_ppca.look.dots import dots_per_row
from tui_ppca.look.painter import FIRST_CHANNELS
from tui_ppca.look.styles import Styles
from tui_ppca.runs.brush import Point
from tui_ppca.runs.run import Run

Result = TypeVar("Result")
# What a user can bring about, as opposed to a fault of ours.
MISHAPS = (InputError, OSError, MemoryError)


def view_for(save: Save, fills_pane: bool) -> View:
    """A lattice made to fill its pane stays at 1:1 when a theory takes half of it."""
    return replace(save.view, zoom=save.view.zoom or 1) if fills_pane else save.view


class Desk:
    frame: Frame

    def __init__(self, lab: Lab, view: View, styles: Styles, table: Table | None = None) -> None:
        self.view, self.styles, self.table = view, styles, table
        self.size = Size(80, 24)
        self.full_screen = False
        self.centre: Point | None = None
        self.channels: tuple[int, ...] = FIRST_CHANNELS
        self.probe: tuple[Point, int] | None = None
        self.modes: list[Mode] = []
        self.notices, self.quality = Notices(), Quality()
        self.stale = asyncio.Event()
        self.on_crash: Callable[[Exception], object] = lambda error: None
        self.writers: list[threading.Thread] = []
        self.loop: asyncio.AbstractEventLoop | None = None
        self._views_replaced: list[View] = []
        self.worker = Worker(lab, self.wake, lambda error: self.soon(self.on_crash, error))

    @property
    def layout(self) -> Layout:
        return lay_out(self.size, self.full_screen, self.view.theory != "off", self.view.big_chart)

    def dots(self, region: Region) -> tuple[int, int]:
        return max(1, region.width), max(1, region.height * dots_per_row(self.styles.abilities))

    @property
    def filling_size(self) -> tuple[int, int]:
        return self.dots(first_pane(*self.size, self.full_screen))

    def soon(self, callback: Callable[..., object], *arguments: object) -> None:
        """From any thread, call this on the app's."""
        if self.loop:
            with contextlib.suppress(RuntimeError):  # The app has ended.
                self.loop.call_soon_threadsafe(callback, *arguments)

    def wake(self) -> None:
        self.soon(self.stale.set)

    async def call(self, command: Callable[[Lab], Result]) -> Result:
        return await asyncio.wrap_future(self.worker.submit(command))

    def aside(
        self, job: Callable[[], Result], then: Callable[[Result], object], writes: bool = False
    ) -> None:
        """Do slow work off the app's thread. Quitting waits only for a job that writes a file."""

        def finish(outcome: Future[Result]) -> None:
            try:
                then(outcome.result())
            except MISHAPS as error:
                self.notices.say(explain(error), warning=True)
            except Exception as error:
                self.on_crash(error)
            self.stale.set()

        def work() -> None:
            outcome: Future[Result] = Future()
            try:
                outcome.set_result(job())
            except Exception as error:
                outcome.set_exception(error)
            self.soon(finish, outcome)

        thread = threading.Thread(target=work, name="aside", daemon=True)
        self.writers = [each for each in self.writers if each.is_alive()] + [thread] * writes
        thread.start()

    async def show(self, **changes: Any) -> None:
        """Change the view, and have the lab provide what it needs."""
        self.view = view = replace(self.view, **changes)
        probe = self.probe

        def provide(lab: Lab) -> None:
            experiment, run = lab.experiment, lab.run
            lab.speed = view.speed
            lab.reset_pace()
            if experiment.theory_name != (theory := "" if view.theory == "off" else view.theory):
                experiment.follow(theory)
            place = probe or ((run.size[0] // 2, run.size[1] // 2), default_side(run.model))
            if not view.chart.startswith("probe"):
                experiment.probe = None
            elif not experiment.probe or (experiment.probe.centre, experiment.probe.side) != place:
                experiment.probe = Probe(run, *place)

        await self.call(provide)

    async def replace_run(self, make: Callable[[Lab], Run], label: Label, view: View | None = None) -> None:
        """With a view, it is another lattice altogether; without, the same one afresh."""
        await self.call(lambda lab: lab.replace(make(lab), label))
        self._views_replaced = [*self._views_replaced[-100:], self.view]
        await self._settle(view)

    async def undo(self) -> None:
        await self.call(Lab.undo)
        await self._settle(self._views_replaced.pop())

    async def _settle(self, view: View | None) -> None:
        if view:
            self.view, self.centre, self.probe, self.channels = view, None, None, FIRST_CHANNELS
        self.notices.dismissed = ""
        await self.show()

    async def open(self, name: str, save: Save) -> None:
        """A model or preset starts running; a save waits, paused, at the moment that was worth keeping."""
        size, view = save.size or self.filling_size, view_for(save, save.size is None)
        if not name and self.view.theory in save.model.meanfield.theories:
            view = replace(view, theory=self.view.theory)

        def make(lab: Lab) -> Run:
            run = save.open(size)
            lab.pause(save.state is not None)
            return run

        await self.replace_run(make, Label(name, save.note, save.source), view)
        await self.call(lambda lab: lab.skip_to(view.skip))
        waiting = f"Paused at step {save.time:,}; space runs on. " if save.state else ""
        self.notices.say((waiting + save.note[:400]).strip() or save.model.summary)
