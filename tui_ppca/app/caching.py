"""Do slow work for the screen only now and then, so that it costs the frames little.

Both classes tell a panel's `form` from its `data`. The form is what the user has asked to see, such as a size
or a kind of chart, and a change of it is answered at once. The data moves with the run, and may lag.
"""

import asyncio
from collections.abc import Callable
from time import perf_counter
from typing import Generic, TypeVar

from tui_ppca.app.ui_state import UiState

Result = TypeVar("Result")
# Work rests this many times as long as it took, within limits.
REST = 20
MOST_SECONDS = 3.0
_NOTHING = object()


class _Cooldown:
    """The rest between two pieces of work."""

    def __init__(self, ui: UiState, least_seconds: float) -> None:
        self._ui = ui
        self._least_seconds = least_seconds
        self._ends = 0.0
        self._reminder: asyncio.TimerHandle | None = None

    def is_over(self) -> bool:
        """Return whether the rest is over. If it is not, the screen is drawn again when it is."""
        if self._reminder:
            self._reminder.cancel()
        wait = self._ends - perf_counter()
        if wait > 0:
            self._reminder = asyncio.get_running_loop().call_later(wait, self._ui.host.redraw_soon)
        return wait <= 0

    def begin(self, work_began: float) -> None:
        """Begin the rest that follows some work."""
        now = perf_counter()
        self._ends = now + min(MOST_SECONDS, max(self._least_seconds, REST * (now - work_began)))


class RedrawCache(Generic[Result]):
    """Keeps what a panel drew last, to spare drawing it again."""

    def __init__(self, ui: UiState, least_seconds: float = 0.25) -> None:
        self._ui = ui
        self._cooldown = _Cooldown(ui, least_seconds)
        self._form: object = _NOTHING
        self._data: object = _NOTHING
        self._drawn: Result | None = None

    def get(self, form: object, draw: Callable[[], Result], data: object = None) -> Result:
        """Return what `draw` gives. It is called for a new form or theme, and now and then for new data."""
        form = (form, self._ui.styles)
        if self._drawn is None or form != self._form or (data != self._data and self._cooldown.is_over()):
            began = perf_counter()
            self._drawn = draw()
            self._form = form
            self._data = data
            self._cooldown.begin(began)
        return self._drawn


class BackgroundJob(Generic[Result]):
    """Works something out for a panel on another thread, one job at a time, and keeps the latest answer."""

    def __init__(self, ui: UiState, least_seconds: float = 0.5) -> None:
        self._ui = ui
        self._cooldown = _Cooldown(ui, least_seconds)
        self._form: object = _NOTHING
        self._data: object = _NOTHING
        self._answer: Result | None = None
        self._job: asyncio.Future[Result] | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None and not self._job.done()

    def result(self, form: object, work: Callable[[], Result], data: object = None) -> Result | None:
        """Return the latest answer for this form, or None while there is none. `work` is started when due."""
        if form != self._form:
            self._form = form
            self._data = _NOTHING
            self._answer = None
        if not self.busy and data != self._data and (self._data is _NOTHING or self._cooldown.is_over()):
            self._start(form, work)
            self._data = data
        return self._answer

    def _start(self, form: object, work: Callable[[], Result]) -> None:
        began = perf_counter()

        def arrive(answer: Result) -> None:
            self._cooldown.begin(began)
            if form == self._form:
                self._answer = answer

        self._job = self._ui.jobs.aside(work, arrive)
