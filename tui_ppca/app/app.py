"""The Textual app: it takes input in order, and sends frames as fast as the run and the link allow."""

import asyncio
import contextlib
import functools
from collections.abc import Awaitable, Callable
from time import perf_counter

from textual import events

from tui_ppca.app.actions import Keyed
from tui_ppca.app.autosaving import INTERVAL_SECONDS, Autosaver
from tui_ppca.app.controls.general import General
from tui_ppca.app.panes.sidebar import Sidebar
from tui_ppca.app.prompt import EDITING_KEYS
from tui_ppca.app.screen import ScreenComposer
from tui_ppca.app.ui_state import ERRORS_TO_REPORT, Listener, UiState
from tui_ppca.errors import explain
from tui_ppca.live.frames import take_frame
from tui_ppca.terminal.host import TerminalApp
from tui_ppca.terminal.keyboard import EscapeOrAlt
from tui_ppca.terminal.tty import Tty

FRAME_SECONDS = 1 / 60
# For a terminal that never says what it has received, and for a pane that no client shows.
BLIND_FRAME_SECONDS, UNSEEN_FRAME_SECONDS = 1 / 30, 1.0
# A cap on the rate makes room as time passes, and nothing announces that.
RETRY_SECONDS = 0.03
ALWAYS = ("ctrl+c", "ctrl+z")


class PpcaApp(TerminalApp):
    TITLE = "ppca"

    def __init__(self, ui: UiState, complaints: list[str] | None = None) -> None:
        super().__init__(Tty(ui.link, ui.styles.abilities))
        self.ui, self.autosaver = ui, Autosaver(ui)
        self._complaints = complaints or []
        self._sidebar = Sidebar(ui)
        self._general = General(ui, self._sidebar, self.exit, self.suspend_job)
        self._composer = ScreenComposer(ui, self._sidebar, self._general)
        self._room, self._turn = asyncio.Event(), asyncio.Lock()

    async def on_mount(self) -> None:
        ui = self.ui
        ui.loop, ui.size, ui.on_crash = asyncio.get_running_loop(), self.size, self.crash
        ui.hand_over, ui.on_wait = self.hand_over, lambda: self._draw(only_text=True)
        ui.link.on_room = lambda: ui.soon(self._room.set)
        if words := [
            *self._complaints,
            *filter(None, [self._general.filing.offer_resume(), ui.notices.text]),
        ]:
            ui.notices.say(" ".join(words), warning=bool(self._complaints))
        await ui.show()
        await self._redraw()
        self.run_worker(self._send_frames())
        self.run_worker(self._general.editing.watch())
        self.set_interval(
            INTERVAL_SECONDS, lambda: ui.aside(self.autosaver.save, lambda _: None, writes=True)
        )

    def repaint(self) -> None:
        super().repaint()
        self.ui.stale.set()

    def on_unmount(self) -> None:
        if self._general.sweep:
            self._general.sweep.cancel()

    def on_resize(self, event: events.Resize) -> None:
        self.ui.size = event.size
        self.ui.stale.set()

    def _draw(self, only_text: bool) -> None:
        self.panes.show(self._composer.draw())
        if not self.panes.release(only_text) and only_text:
            self.ui.stale.set()

    async def _redraw(self, answering: bool = False) -> None:
        """A key is answered in words at once; pictures follow with the next frame."""
        ui, request = self.ui, self._composer.request()
        ui.stale.clear()
        ui.frame = await ui.call(lambda live: take_frame(live, request))
        self._draw(only_text=answering)

    async def _until(self, condition: Callable[[], bool], retry: float = RETRY_SECONDS) -> None:
        while not condition():
            self._room.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(retry):
                    await self._room.wait()

    async def _send_frames(self) -> None:
        ui, link, due = self.ui, self.ui.link, 0.0
        while True:
            began = perf_counter()
            await self._until(lambda: self.panes.release() and link.take(0))
            if not ui.frame.paused:
                ui.quality.frame_took(perf_counter() - began)
            await ui.stale.wait()
            await self._until(functools.partial(self._watched, due), UNSEEN_FRAME_SECONDS / 4)
            await asyncio.sleep(due - perf_counter())
            due = max(due, perf_counter() - FRAME_SECONDS) + (
                BLIND_FRAME_SECONDS if link.silent else FRAME_SECONDS
            )
            async with self._turn:
                if not ui.frame.paused and not ui.frame.compiling:
                    ui.notices.age()
                await self._redraw()

    def _watched(self, due: float) -> bool:
        """Or else long enough unwatched to be drawn all the same, for whoever attaches next."""
        seen = self.ui.link.seen and (self.tty.taken or self.is_headless)
        return seen or perf_counter() > due + UNSEEN_FRAME_SECONDS

    def _owners(self) -> list[Keyed | Listener]:
        """Those that are offered a key, in order."""
        mode = self.ui.modes[-1] if self.ui.modes else None
        return [
            mode or self._sidebar.focus,
            *(self._general.controls if not mode or mode.passes_keys else ()),
        ]

    async def _press(self, key: str) -> bool:
        self.ui.notices.clear()
        for owner in [self._general] if key in ALWAYS else self._owners():
            if await owner.press(key):
                break
        return True

    def _is_risky(self, key: str) -> bool:
        frame = self.ui.frame
        actions = (each for owner in self._owners() if isinstance(owner, Keyed) for each in owner.actions())
        risk = next((each.risk for each in actions if key in each.keys), "")
        return key in ALWAYS or risk == "always" or (risk == "past" and frame.time < frame.end)

    async def _escape_or_alt(self, key: str) -> None:
        modes, plain = self.ui.modes, key.removeprefix("alt+")
        if modes and modes[-1].takes_text and key in EDITING_KEYS:
            await self._answer(self._press(key))
        elif self._is_risky("escape"):
            await self._answer(self._refuse(plain, "esc"))
        else:
            await self._answer(self._press("escape"))
            await self._answer(self._refuse(plain, plain) if self._is_risky(plain) else self._press(plain))

    async def _refuse(self, key: str, unheeded: str) -> bool:
        self.ui.notices.say(f"That may have been Alt+{key}, not esc and {key}. Press {unheeded} by itself")
        return True

    async def _point(self, event: events.MouseEvent) -> bool:
        if isinstance(event, events.MouseUp) or (isinstance(event, events.MouseMove) and not event.button):
            return False
        return await (self.ui.modes[-1] if self.ui.modes else self._sidebar).point(event)

    async def _paste(self, text: str) -> bool:
        for mode in self.ui.modes[-1:]:
            await mode.paste(text)
        return True

    async def _answer(self, handling: Awaitable[bool]) -> None:
        """Each input finds a frame that shows all that came before it."""
        async with self._turn:
            try:
                if not await handling:
                    return
            except ERRORS_TO_REPORT as error:
                self.ui.notices.say(explain(error), warning=True)
            await self._redraw(answering=True)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, EscapeOrAlt):
            await self._escape_or_alt(event.key)
        elif isinstance(event, events.Key):
            typed = event.character if event.is_printable and event.key != "space" else None
            await self._answer(self._press(typed or event.key))
        elif isinstance(event, events.MouseEvent):
            await self._answer(self._point(event))
        elif isinstance(event, events.Paste):
            await self._answer(self._paste(event.text))
        else:
            await super().on_event(event)
