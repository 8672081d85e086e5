"""The Textual app: it holds the panels, handles their messages, and draws frames as the run goes on."""

import asyncio
import functools
from typing import TYPE_CHECKING

from textual import events
from textual.app import ComposeResult
from textual.message import Message

from tui_ppca.app.autosaving import INTERVAL_SECONDS, Autosaver
from tui_ppca.app.controls.general import General
from tui_ppca.app.layout import filling_size
from tui_ppca.app.messages import SaveOpened
from tui_ppca.app.opening import open_save
from tui_ppca.app.pacing import FrameClock
from tui_ppca.app.panels.listing import ListPanel
from tui_ppca.app.panels.main_view import MainView
from tui_ppca.app.panels.models import ModelPanel
from tui_ppca.app.routing import Handling, InputRouter
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.window import AppWindow
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import USER_ERRORS
from tui_ppca.files.view import View
from tui_ppca.live.frames import take_frame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.lattice import Size
from tui_ppca.terminal.host import TerminalApp
from tui_ppca.terminal.link import Link
from tui_ppca.terminal.quality import Quality
from tui_ppca.terminal.tty import Tty

if TYPE_CHECKING:
    from tui_ppca.fielddata.tables import FieldTable


class PpcaApp(TerminalApp):
    """Shows a live run, and any table of field data beside its chart. It must be run on `loop`."""

    TITLE = "ppca"
    CSS_PATH = "app.tcss"

    def __init__(
        self,
        live: LiveRun,
        view: View,
        styles: Styles,
        loop: asyncio.AbstractEventLoop,
        table: "FieldTable | None" = None,
    ) -> None:
        link = Link()
        super().__init__(Tty(link, styles.abilities))
        self.quality = Quality()
        self._clock = FrameClock(link, self._is_watched)
        # Held while an input is answered or a frame is drawn, so that neither sees half of the other.
        self._turn = asyncio.Lock()
        self._input_waits = False
        self.ui = UiState(self, loop, live, view, styles)
        self.autosaver = Autosaver(self.ui)
        self.main = MainView(self.ui, table)
        self.general = General(self.ui, self.main, link, self.exit, self.suspend_job)
        self._window = AppWindow(self.ui, self.main, self.general.hints)
        self._router = InputRouter(self.ui, self.main, self.general.owners, self._answer)
        link.on_room = lambda: self.ui.jobs.soon(self._clock.room.set)

    def compose(self) -> ComposeResult:
        yield self._window
        yield from self._window.overlays

    def greet(self, note: str, complaints: list[str], shows_save: bool) -> None:
        """Set the first notice: what was wrong with the settings, any run to resume, and other words.

        A user who has asked for a save has chosen what to go on with, so `b` is then not offered.
        """
        offer = self.general.filing.offer_resume()
        parts = [*complaints, "" if shows_save else offer, note]
        words = " ".join(part for part in parts if part)
        if words:
            self.ui.notices.say(words, warning=bool(complaints))

    async def on_mount(self) -> None:
        await self._take_frame()
        self.draw_text()
        self.run_worker(self._send_frames())
        self.run_worker(self.general.editing.watch())
        self.set_interval(INTERVAL_SECONDS, self._autosave)

    def _autosave(self) -> None:
        self.ui.jobs.aside(self.autosaver.save, writes=True)

    def on_unmount(self) -> None:
        if self.general.sweep:
            self.general.sweep.cancel()

    def on_resize(self) -> None:
        self.redraw_soon()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseEvent | events.Paste):
            await self._router.take(event)
        else:
            await super().on_event(event)

    async def deliver(self, message: Message) -> None:
        """Call the handler of a panel's message, and let its errors reach the key that sent it."""
        await getattr(self, message.handler_name)(message)

    async def on_model_panel_chosen(self, message: ModelPanel.Chosen) -> None:
        await open_save(self.ui, message.label, message.save)

    async def on_list_panel_clicked(self, message: ListPanel.Clicked) -> None:
        self.main.give_focus(message.panel)

    async def on_save_opened(self, message: SaveOpened) -> None:
        sidebar = self.main.sidebar
        sidebar.parameters.note_offered_ramp()
        # A note that asks for a nudge must find the arrows on its parameter.
        if message.chooses_parameter and not self.ui.frame.gallery:
            self.main.give_focus(sidebar.parameters)

    @property
    def filling_size(self) -> Size:
        """The size of a new lattice that would fill its tile."""
        return filling_size(self.size, self.ui.styles.abilities, self.ui.view.full_screen)

    def repaint(self) -> None:
        super().repaint()
        self.redraw_soon()

    def redraw_soon(self) -> None:
        """Have another frame taken and drawn when one is due."""
        self._clock.stale.set()

    def draw_text(self) -> None:
        """Draw the latest frame's words at once. Its pictures and charts follow with the next frame."""
        self._window.draw(self.size, patient_too=False)
        self._window.release(None)
        self._clock.let_words_pass()
        self.redraw_soon()

    def _draw(self) -> None:
        self._window.draw(self.size, patient_too=True)
        self._window.release(self.tty.link)

    def _is_watched(self) -> bool:
        return self.tty.link.seen and (self.tty.taken or self.is_headless)

    async def _take_frame(self) -> None:
        """Get a frame from the worker. One that brings or closes a tile changes the sizes, and is retaken."""
        self._clock.stale.clear()
        request = None
        while request != self.main.frame_request():
            request = self.main.frame_request()
            self.ui.receive(await self.ui.call(functools.partial(take_frame, request=request)))
        await self._window.mount_pages()

    async def _send_frames(self) -> None:
        """Draw frames for as long as the app runs."""
        link = self.tty.link
        while True:
            seconds = await self._clock.send(lambda: self._window.release(link))
            if not self.ui.frame.paused:
                self.quality.frame_took(seconds)
            await self._clock.next_frame()
            async with self._turn:
                if not self.ui.frame.paused and not self.ui.frame.compiling:
                    self.ui.notices.expire()
                await self._take_frame()
                if self._input_waits:
                    self.redraw_soon()
                else:
                    self._draw()

    async def _answer(self, handling: Handling) -> None:
        """Do the work on one input and take a frame, so that the next input finds all that came before it."""
        self._input_waits = True
        async with self._turn:
            self._input_waits = False
            try:
                if not await handling:
                    return
            except USER_ERRORS as error:
                self.ui.report(error)
            self.ui.inputs += 1
            await self._take_frame()
            self.draw_text()
