"""What every panel shares: the way to the live run, its latest frame, the view and the notices."""

import asyncio
import contextlib
import math
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any, Protocol, TypeVar

from textual.events import MouseEvent
from textual.message import Message

from tui_ppca.app.jobs import Jobs
from tui_ppca.app.text import sentence
from tui_ppca.drawing.painter import FIRST_CHANNELS
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import USER_ERRORS, explain
from tui_ppca.files.view import View
from tui_ppca.live.frames import Frame, FrameRequest, take_frame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.probe import Square
from tui_ppca.live.worker import Worker
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.terminal.quality import Quality

# A notice stays for this long while the lattice runs.
SECONDS = 3.0
SECONDS_PER_LETTER = 0.05
LONGEST_NOTE = 1000


class Notices:
    """The latest notice. The next key clears it."""

    def __init__(self) -> None:
        self.text = ""
        self.warning = False
        # The run's own warning, once `esc` has put it away.
        self.dismissed = ""
        self._until = 0.0

    def say(self, text: str, warning: bool = False, lasting: bool = False) -> None:
        """Replace the notice. A warning waits for a key, and so does one that is `lasting`."""
        self.text = sentence(text)
        self.warning = warning
        self._until = monotonic() + SECONDS + SECONDS_PER_LETTER * len(text)
        if warning or lasting:
            self._until = math.inf

    @contextlib.contextmanager
    def meanwhile(self, doing: str) -> Iterator[None]:
        """Say what is being done, and afterwards bring back the notice that this displaced."""
        before = self.text
        self.text = f"{doing}…"
        try:
            yield
        finally:
            if self.text == f"{doing}…":
                self.text = before

    def clear(self) -> None:
        self.text = ""

    def expire(self) -> None:
        """Clear a notice that has had time to be read."""
        if monotonic() > self._until:
            self.clear()


Result = TypeVar("Result")
# A key whose work takes longer is answered with a word on what it waits for.
PATIENCE_SECONDS = 0.025


class Host(Protocol):
    """What the panels may ask of the app that holds them."""

    quality: Quality

    @property
    def filling_size(self) -> Size: ...
    def redraw_soon(self) -> None: ...
    def draw_text(self) -> None: ...
    def crash(self, error: BaseException) -> None: ...
    def send_to_terminal(self, text: str) -> None: ...
    async def hand_over(self, command: Sequence[str]) -> int: ...
    async def deliver(self, message: Message) -> None: ...


class Listener(Protocol):
    """What the app needs of a prompt, a cursor or a page that takes the keys first."""

    passes_keys: bool
    takes_text: bool

    @property
    def square(self) -> Square | None: ...
    async def press(self, key: str) -> bool: ...
    async def point(self, event: MouseEvent) -> bool: ...
    async def paste(self, text: str) -> None: ...
    def hints(self) -> list[tuple[str, str]]: ...


class UiState:
    """The app's side of the live run. Making it starts the worker thread."""

    def __init__(
        self, host: Host, loop: asyncio.AbstractEventLoop, live: LiveRun, view: View, styles: Styles
    ) -> None:
        self.host = host
        self.view = view
        self.styles = styles
        self.modes: list[Listener] = []
        self.notices = Notices()
        # Counts the keys and clicks that have been answered.
        self.inputs = 0
        self.jobs = Jobs(loop, self.report, host.redraw_soon)
        live.provide_for(view)
        # Its picture is one dot, since the panels have no size yet.
        self.frame = take_frame(live, FrameRequest(styles.theme, FIRST_CHANNELS, (1, 1), 1, None, False))
        self.worker = Worker(live, self.wake)

    @property
    def mode(self) -> Listener | None:
        """The prompt, cursor or page that takes the keys first, if any is open."""
        return self.modes[-1] if self.modes else None

    @property
    def note(self) -> str:
        """The note of the run on show, unless it has been put away."""
        return "" if self.view.hide_note else self.frame.label.note[:LONGEST_NOTE].strip()

    def receive(self, frame: Frame) -> None:
        """Take a new frame. If the run has just been stopped, no earlier notice may hide the reason."""
        before = self.frame
        self.frame = frame
        if frame.has_stopped and (not before.has_stopped or frame.moment != before.moment):
            self.notices.clear()
            self.notices.dismissed = ""
        # A theory that fails switches itself off.
        if frame.has_stopped and not frame.follows_theory and not frame.gallery:
            self.look(theory="off")

    def wake(self) -> None:
        """Have the screen drawn again. Any thread may ask."""
        self.jobs.soon(self.host.redraw_soon)

    def report(self, error: BaseException) -> None:
        """Show an error that the user brought about as a warning. Any other ends the app."""
        if isinstance(error, USER_ERRORS):
            self.notices.say(explain(error), warning=True)
        else:
            self.host.crash(error)

    async def tell(self, message: Message) -> None:
        """Have the app handle a message now. Textual's queue would put it behind keys typed ahead."""
        await self.host.deliver(message)

    async def waiting_for(self, work: Awaitable[Result], doing: str) -> Result:
        """Return the result of some work. If it takes a while, the screen says what is being done."""
        task = asyncio.ensure_future(work)
        await asyncio.wait([task], timeout=PATIENCE_SECONDS)
        if task.done():
            return task.result()
        with self.notices.meanwhile(doing):
            self.host.draw_text()
            return await task

    async def call(self, command: Callable[[LiveRun], Result], doing: str = "") -> Result:
        """Have the worker carry out a command, and show its notice. `doing` names work that can take long."""

        def carry_out(live: LiveRun) -> tuple[Result, str]:
            live.notice = ""
            return command(live), live.notice

        answer = asyncio.wrap_future(self.worker.submit(carry_out))
        if doing:
            result, notice = await self.waiting_for(answer, doing)
        else:
            result, notice = await answer
        if notice:
            self.notices.say(notice)
        return result

    def look(self, **changes: Any) -> None:
        """Change parts of the view that need nothing of the worker."""
        self.view = replace(self.view, **changes)

    async def show(self, **changes: Any) -> None:
        """Change the view, and have the worker provide what it needs."""
        view = replace(self.view, **changes)
        self.view = view

        def provide(live: LiveRun) -> str:
            live.provide_for(view)
            # The theory comes back when one tile of a gallery is kept.
            return view.theory if live.gallery else live.player.theory_name or "off"

        provided = await self.call(provide, "Changing the view")
        if provided != view.theory:
            self.view = replace(self.view, theory=provided)

    def view_of(self, model: Model) -> View:
        """Return the view for another lattice of this model, which may lack the theory."""
        view = replace(self.view, centre=(), probe=(), fit="off", fit_steps=())
        return view if view.theory in model.meanfield.theories else replace(view, theory="off")
