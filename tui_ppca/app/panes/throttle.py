"""Redo slow work only now and then, so that it costs the frames little."""

import asyncio
from collections.abc import Callable
from time import perf_counter

from rich.text import Text

from tui_ppca.app.ui_state import UiState

# Work rests this many times as long as it took, within limits.
REST = 20
MOST_SECONDS = 3.0


class Cooldown:
    def __init__(self, ui: UiState, least_seconds: float) -> None:
        self._ui, self._least = ui, least_seconds
        self._next = 0.0
        self._reminder: asyncio.TimerHandle | None = None

    def due(self) -> bool:
        """If it is not, the screen is drawn again when it is."""
        if self._reminder:
            self._reminder.cancel()
        if (wait := self._next - perf_counter()) > 0:
            self._reminder = asyncio.get_running_loop().call_later(wait, self._ui.stale.set)
        return wait <= 0

    def worked(self, began: float) -> None:
        now = perf_counter()
        self._next = now + min(MOST_SECONDS, max(self._least, REST * (now - began)))


class Throttle:
    def __init__(self, ui: UiState, least_seconds: float = 0.25) -> None:
        self._ui, self._cooldown = ui, Cooldown(ui, least_seconds)
        self._rows: list[Text] = []
        self._drawn: tuple[object, object] = (None, None)

    def rows(self, form: object, data: object, draw: Callable[[], list[Text]]) -> list[Text]:
        """A change of form shows at once, and new data when it is due."""
        form, began = (form, self._ui.styles), perf_counter()
        if form != self._drawn[0] or (data != self._drawn[1] and self._cooldown.due()):
            self._rows, self._drawn = draw(), (form, data)
            self._cooldown.worked(began)
        return self._rows
