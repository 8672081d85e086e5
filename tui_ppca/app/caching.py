"""Do slow work for the screen only now and then, so that it costs the frames little.

Both classes tell a panel's `form` from its `data`. The form is what the user has asked to see, such as a size
or a kind of chart, and a change of it is answered at once. The data moves with the run, and may lag.
"""

import asyncio
from collections.abc import Callable
from time import perf_counter, thread_time
from typing import Generic, TypeVar

from tui_ppca.app.ui_state import UiState

Result = TypeVar("Result")
# Work rests this many times as long as it kept the processor, within limits.
REST = 20
MOST_SECONDS = 2.0
_NOTHING = object()


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """Return the result of some work, and the processor's time that it took."""
    began = thread_time()
    result = work()
    return result, thread_time() - began


class _LatestResult(Generic[Result]):
    """The latest result of some work, with what it was for, and the rest that follows the work."""

    def __init__(self, ui: UiState, least_seconds: float) -> None:
        self._ui = ui
        self._least_seconds = least_seconds
        self._form: object = _NOTHING
        self._data: object = _NOTHING
        self._result: Result | None = None
        self._job: asyncio.Future[tuple[Result, float]] | None = None
        self._rest_ends = 0.0
        self._shortest_rest_ends = 0.0
        self._inputs_seen = 0
        self._reminder: asyncio.TimerHandle | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None and not self._job.done()

    def _is_due(self, data: object) -> bool:
        """Return whether new data can be worked now. If it must wait, the screen is drawn again in time."""
        if self._reminder:
            self._reminder.cancel()
        if self.busy or data == self._data:
            return False
        # The long rest is for the sake of the frames. After a key, or in a pause, the result matters more.
        is_awaited = self._ui.inputs != self._inputs_seen or self._ui.frame.paused
        wait = (self._shortest_rest_ends if is_awaited else self._rest_ends) - perf_counter()
        if wait > 0:
            self._reminder = asyncio.get_running_loop().call_later(wait, self._ui.host.redraw_soon)
            return False
        self._inputs_seen = self._ui.inputs
        return True

    def _keep(self, result: Result, seconds: float) -> None:
        self._result = result
        self._rest_ends = perf_counter() + min(MOST_SECONDS, max(self._least_seconds, REST * seconds))
        self._shortest_rest_ends = min(self._rest_ends, perf_counter() + self._least_seconds)

    def _work_aside(self, work: Callable[[], Result], data: object) -> None:
        """Start work on another thread. Its result is dropped if the form or the data has been renewed."""
        form = self._form
        self._data = data

        def arrive(timed: tuple[Result, float]) -> None:
            if form is self._form and data is self._data:
                self._keep(*timed)

        self._job = self._ui.jobs.aside(lambda: _timed(work), arrive)


class RedrawCache(_LatestResult[Result]):
    """Keeps what a panel drew last, to spare drawing it again.

    With `aside`, new data is drawn on another thread, so that no frame waits for a chart. Then `draw` must
    read only what it was given, and not the panel's latest frame.
    """

    def __init__(self, ui: UiState, least_seconds: float = 0.25, aside: bool = False) -> None:
        super().__init__(ui, least_seconds)
        self._aside = aside

    def get(self, form: object, draw: Callable[[], Result], data: object = None) -> Result:
        """Return what `draw` gives. It is called for a new form or theme, and now and then for new data."""
        form = (form, self._ui.styles)
        is_new = form != self._form
        if is_new or (not self._aside and self._is_due(data)):
            self._keep(*_timed(draw))
            self._form = form
            self._data = data
        elif self._aside and self._is_due(data):
            self._work_aside(draw, data)
        assert self._result is not None
        return self._result


class PanelCalculation(_LatestResult[Result]):
    """Works something out for a panel on another thread, one job at a time, and keeps the latest answer."""

    def __init__(self, ui: UiState, least_seconds: float = 0.5) -> None:
        super().__init__(ui, least_seconds)

    def result(self, form: object, work: Callable[[], Result], data: object = None) -> Result | None:
        """Return the latest answer for this form, or None while there is none. `work` is started when due."""
        if form != self._form:
            self._form = form
            self._data = _NOTHING
            self._result = None
            self._rest_ends = self._shortest_rest_ends = 0.0
        if self._is_due(data):
            self._work_aside(work, data)
        return self._result
