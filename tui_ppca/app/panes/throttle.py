"""Draw a chart again only a few times a second: plotext takes as long as a whole frame."""

import asyncio
from collections.abc import Callable
from time import perf_counter

from rich.text import Text

from tui_ppca.app.desk import Desk

LEAST_SECONDS = 0.25
# It rests this many times as long as it drew.
REST = 20


class Throttle:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._rows: list[Text] = []
        self._drawn: tuple[object, object] = (None, None)
        self._due = 0.0
        self._reminder: asyncio.TimerHandle | None = None

    def rows(self, form: object, data: object, draw: Callable[[], list[Text]]) -> list[Text]:
        """A change of form shows at once, and new data when it is due."""
        form, began = (form, self._desk.styles), perf_counter()
        if self._reminder:
            self._reminder.cancel()
        if form != self._drawn[0] or (data != self._drawn[1] and began >= self._due):
            self._rows, self._drawn = draw(), (form, data)
            self._due = began + min(2.0, max(LEAST_SECONDS, REST * (perf_counter() - began)))
        elif data != self._drawn[1]:
            self._reminder = asyncio.get_running_loop().call_later(self._due - began, self._desk.stale.set)
        return self._rows
