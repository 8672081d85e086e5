"""What the controls and panes share: the way to the live run, its latest frame, and how that is viewed."""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from textual.events import MouseEvent
from textual.geometry import Region, Size

from tui_ppca.app.layout import Layout, first_pane, lay_out
from tui_ppca.app.notices import Notices
from tui_ppca.app.text import sentence
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.painter import FIRST_CHANNELS
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import InputError, explain
from tui_ppca.fielddata.tables import FieldTable
from tui_ppca.files.saves import Save
from tui_ppca.files.view import View
from tui_ppca.live.frames import Frame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import Label
from tui_ppca.live.worker import Worker
from tui_ppca.models.model import Model
from tui_ppca.runs.brush import Point
from tui_ppca.runs.run import Run
from tui_ppca.terminal.link import Link
from tui_ppca.terminal.quality import Quality

Result = TypeVar("Result")
# What a user can bring about, as opposed to a fault of ours.
ERRORS_TO_REPORT = (InputError, OSError, MemoryError)
# A key whose work takes longer is answered with a word on what it waits for.
PATIENCE_SECONDS = 0.025


def view_for(save: Save, fills_pane: bool) -> View:
    """A lattice made to fill its pane starts at 1:1, unless a theory takes half of it."""
    alone = fills_pane and save.view.theory == "off"
    return replace(save.view, zoom=save.view.zoom or 1) if alone else save.view


class Listener(Protocol):
    """What the app needs of a prompt, a cursor or a page that lies over the panels."""

    passes_keys: bool
    takes_text: bool

    async def press(self, key: str) -> bool: ...
    async def point(self, event: MouseEvent) -> bool: ...
    async def paste(self, text: str) -> None: ...
    def hints(self) -> list[tuple[str, str]]: ...


class UiState:
    frame: Frame
    # Runs a command with the terminal to itself, and gives its exit status.
    hand_over: Callable[[Sequence[str]], Awaitable[int]]

    def __init__(self, live: LiveRun, view: View, styles: Styles, table: FieldTable | None = None) -> None:
        self.view, self.styles, self.table = view, styles, table
        self.size = Size(80, 24)
        self.full_screen = False
        self.centre: Point | None = None
        self.channels: tuple[int, ...] = FIRST_CHANNELS
        self.probe: tuple[Point, int] | None = None
        self.modes: list[Listener] = []
        self.notices, self.quality, self.link = Notices(), Quality(), Link()
        self.stale = asyncio.Event()
        self.on_crash: Callable[[Exception], object] = lambda error: None
        self.writers: list[threading.Thread] = []
        self.loop: asyncio.AbstractEventLoop | None = None
        # Draws the latest frame again, to show what a key is waiting for.
        self.on_wait: Callable[[], object] = lambda: None
        self.worker = Worker(live, self.wake, lambda error: self.soon(self.on_crash, error))

    @property
    def layout(self) -> Layout:
        return lay_out(self.size, self.full_screen, self.view)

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

    async def waiting_for(self, work: Awaitable[Result], doing: str) -> Result:
        task = asyncio.ensure_future(work)
        if (await asyncio.wait([task], timeout=PATIENCE_SECONDS))[0]:
            return task.result()
        before = self.notices.text
        self.notices.text = f"{doing}…"
        try:
            if hasattr(self, "frame"):
                self.on_wait()
            return await task
        finally:
            if self.notices.text == f"{doing}…":
                self.notices.text = before

    async def call(self, command: Callable[[LiveRun], Result], doing: str = "") -> Result:
        """Have the worker do this. `doing` names work that can take long on a large lattice."""

        def heard(live: LiveRun) -> tuple[Result, str]:
            live.notice = ""
            return command(live), live.notice

        future = asyncio.wrap_future(self.worker.submit(heard))
        result, notice = await (self.waiting_for(future, doing) if doing else future)
        if notice:
            self.notices.say(notice)
        return result

    def in_thread(self, job: Callable[[], Result], writes: bool = False) -> asyncio.Future[Result]:
        """Do slow work off the app's thread. Quitting waits only for a job that writes a file."""
        outcome: asyncio.Future[Result] = asyncio.get_running_loop().create_future()

        def deliver(setter: Callable[[Any], None], value: object) -> None:
            if not outcome.cancelled():
                setter(value)

        def work() -> None:
            try:
                self.soon(deliver, outcome.set_result, job())
            except Exception as error:
                self.soon(deliver, outcome.set_exception, error)

        thread = threading.Thread(target=work, name="aside", daemon=True)
        self.writers = [each for each in self.writers if each.is_alive()] + [thread] * writes
        thread.start()
        return outcome

    def aside(
        self, job: Callable[[], Result], then: Callable[[Result], object], writes: bool = False
    ) -> None:
        """Like `in_thread`, for a key that does not wait for the result."""

        def finish(outcome: asyncio.Future[Result]) -> None:
            try:
                then(outcome.result())
            except ERRORS_TO_REPORT as error:
                self.notices.say(explain(error), warning=True)
            except Exception as error:
                self.on_crash(error)
            self.stale.set()

        self.in_thread(job, writes).add_done_callback(finish)

    def view_of(self, model: Model) -> View:
        """Fit for a save of this model, which after a change of rule may lack the theory."""
        return self.view if self.view.theory in model.meanfield.theories else replace(self.view, theory="off")

    async def show(self, **changes: Any) -> None:
        """Change the view, and have the worker provide what it needs."""
        if self.view.theory == "off" and changes.get("theory", "off") != "off":
            changes = {"zoom": 0, **changes}
        self.view = view = replace(self.view, **changes)

        def provide(live: LiveRun) -> str:
            live.provide_for(view, self.probe)
            return live.theory_name or "off"

        if (theory := await self.call(provide, "Changing the view")) != view.theory:
            self.view = replace(self.view, theory=theory)

    async def replace_run(
        self,
        make: Callable[[LiveRun], Run],
        label: Label,
        view: View | None = None,
        deed: str = "the load",
        paused: bool | None = None,
        skip: int = 0,
    ) -> None:
        """With a view, it is another lattice altogether; without, the same one afresh."""
        old_view = self.view

        def swap(live: LiveRun) -> None:
            live.replace(make(live), label, deed, old_view)
            live.pause(live.paused if paused is None else paused)
            live.provide_for(view or old_view, None if view else self.probe)
            live.skip_to(skip)

        await self.call(swap, "Making the lattice")
        self._settle(view)

    async def undo(self, again: bool = False) -> None:
        present = self.view
        self._settle(await self.call(lambda live: live.undo(present, again), "Going back"))
        await self.show()

    def _settle(self, view: View | None) -> None:
        if view:
            self.view, self.centre, self.probe, self.channels = view, None, None, FIRST_CHANNELS
        self.notices.dismissed = ""

    async def open(self, name: str, save: Save) -> None:
        """A model or preset starts running; a save waits, paused, at the moment that was worth keeping."""
        if not name and self.view.theory in save.model.meanfield.theories:
            save = replace(save, view=replace(save.view, theory=self.view.theory))
        size, view = save.size or self.filling_size, view_for(save, save.size is None)
        label, worked_on = Label(name, save.note, save.source), self.frame.end or self.frame.edits
        await self.replace_run(
            lambda live: save.open(size), label, view, paused=save.snapshot is not None, skip=view.skip
        )
        waiting = f"Paused at step {save.time:,}; space runs on. " if save.snapshot else ""
        words = sentence((waiting + save.note[:400]).strip() or save.model.about.summary)
        self.notices.say(f"{words} u brings the old run back" if worked_on else words)
