"""The Textual app: it takes input in order, and sends frames as fast as the run and the link allow."""

import asyncio
import contextlib
from collections.abc import Awaitable
from time import perf_counter

from textual import events
from textual.app import App, ComposeResult

from tui_ppca.app.autosaving import INTERVAL_SECONDS, Autosaver
from tui_ppca.app.controls.general import General
from tui_ppca.app.desk import MISHAPS, Desk
from tui_ppca.app.panes.sidebar import Sidebar
from tui_ppca.app.stage import Stage
from tui_ppca.app.terminal.display import Display
from tui_ppca.app.terminal.driver import paced_driver
from tui_ppca.app.terminal.link import Link
from tui_ppca.errors import explain
from tui_ppca.lab.frames import take_frame

FRAME_SECONDS = 1 / 40
# The fixed rate for a terminal that never says what it has received.
BLIND_FRAME_SECONDS = 1 / 30
ALWAYS = ("ctrl+c", "ctrl+z")


class PpcaApp(App[None]):
    TITLE = "ppca"
    CSS = "Screen { overflow: hidden; }"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, desk: Desk, complaints: list[str] | None = None) -> None:
        self._link = Link()
        super().__init__(paced_driver(self._link, desk.styles.abilities), ansi_color=True)
        self.desk, self.autosaver = desk, Autosaver(desk)
        self._complaints = complaints or []
        self._sidebar, self._panes = Sidebar(desk), Display(self._link)
        self._general = General(desk, self._sidebar, self.exit, self.action_suspend_process)
        self._stage = Stage(desk, self._sidebar, self._general)
        self._replied, self._turn = asyncio.Event(), asyncio.Lock()

    def compose(self) -> ComposeResult:
        yield from self._panes.panes

    async def on_mount(self) -> None:
        desk = self.desk
        desk.loop, desk.size, desk.on_crash = asyncio.get_running_loop(), self.size, self._handle_exception
        self._link.on_reply = lambda: desk.soon(self._replied.set)
        if words := [
            *self._complaints,
            *filter(None, [self._general.filing.offer_resume(), desk.notices.text]),
        ]:
            desk.notices.say(" ".join(words), warning=bool(self._complaints))
        await desk.show()
        await self._redraw()
        self.app_resume_signal.subscribe(self.screen, lambda _: self._repaint(), immediate=True)
        self.run_worker(self._send_frames())
        self.set_interval(
            INTERVAL_SECONDS, lambda: desk.aside(self.autosaver.save, lambda _: None, writes=True)
        )

    def _repaint(self) -> None:
        for pane in self._panes.panes:
            pane.refresh()

    def on_unmount(self) -> None:
        if self._general.sweep:
            self._general.sweep.cancel()

    def on_resize(self, event: events.Resize) -> None:
        self.desk.size = event.size
        self.desk.stale.set()

    async def _redraw(self, answering: bool = False) -> None:
        """A key is answered in words at once; pictures follow with the next frame."""
        desk, request = self.desk, self._stage.request()
        desk.stale.clear()
        desk.frame = await desk.call(lambda lab: take_frame(lab, request))
        self._panes.show(self._stage.draw())
        if not self._panes.release(only_text=answering):
            desk.stale.set()

    async def _send_frames(self) -> None:
        desk, due = self.desk, 0.0
        while True:
            await desk.stale.wait()
            await asyncio.sleep(due - perf_counter())
            due = max(due, perf_counter() - FRAME_SECONDS) + (
                BLIND_FRAME_SECONDS if self._link.silent else FRAME_SECONDS
            )
            async with self._turn:
                if not desk.frame.paused and not desk.frame.compiling:
                    desk.notices.age()
                await self._redraw()
            began = perf_counter()
            while not self._panes.release():
                self._replied.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._replied.wait(), 0.1)
            if not desk.frame.paused:
                desk.quality.frame_took(perf_counter() - began)

    async def _press(self, key: str) -> bool:
        desk, general = self.desk, self._general
        desk.notices.clear()
        if key in ALWAYS:
            return await general.press(key)
        mode = desk.modes[-1] if desk.modes else None
        for owner in [
            mode or self._sidebar.focus,
            *(general.controls if not mode or mode.passes_keys else ()),
        ]:
            if await owner.press(key):
                break
        return True

    async def _point(self, event: events.MouseEvent) -> bool:
        if isinstance(event, events.MouseUp) or (isinstance(event, events.MouseMove) and not event.button):
            return False
        return await (self.desk.modes[-1] if self.desk.modes else self._sidebar).point(event)

    async def _paste(self, text: str) -> bool:
        for mode in self.desk.modes[-1:]:
            await mode.paste(text)
        return True

    async def _answer(self, handling: Awaitable[bool]) -> None:
        """Each input finds a frame that shows all that came before it."""
        async with self._turn:
            try:
                if not await handling:
                    return
            except MISHAPS as error:
                self.desk.notices.say(explain(error), warning=True)
            await self._redraw(answering=True)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            typed = event.character if event.is_printable and event.key != "space" else None
            await self._answer(self._press(typed or event.key))
        elif isinstance(event, events.MouseEvent):
            await self._answer(self._point(event))
        elif isinstance(event, events.Paste):
            await self._answer(self._paste(event.text))
        elif not isinstance(event, events.AppFocus | events.AppBlur):
            await super().on_event(event)
