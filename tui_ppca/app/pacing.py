"""Decide when the next frame is drawn: as soon as there is something new, and the link has room for it."""

import asyncio
import contextlib
from collections.abc import Callable
from time import perf_counter

from tui_ppca.terminal.link import Link

FRAME_SECONDS = 1 / 60
# For a terminal that never says what it has received.
BLIND_FRAME_SECONDS = 1 / 30
# For a tmux pane that no client shows, so that it is current for whoever attaches next.
UNSEEN_FRAME_SECONDS = 1.0
# Textual paints within this time of being asked to.
PAINT_SECONDS = 0.007
# A cap on the rate makes room as time passes, and nothing announces that.
RETRY_SECONDS = 0.03


class FrameClock:
    """The waits between two frames. `is_watched` says whether anyone can see the screen."""

    def __init__(self, link: Link, is_watched: Callable[[], bool]) -> None:
        self._link = link
        self._is_watched = is_watched
        # Set when the screen no longer shows the latest state.
        self.stale = asyncio.Event()
        # Set when the link has confirmed some bytes.
        self.room = asyncio.Event()
        self._due = 0.0

    async def _until(self, condition: Callable[[], bool], retry_seconds: float) -> None:
        while not condition():
            self.room.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(retry_seconds):
                    await self.room.wait()

    async def send(self, release: Callable[[], bool]) -> float:
        """Release rows until all have gone and the link has room again, and return the seconds that took."""
        began = perf_counter()
        await self._until(lambda: release() and self._link.take(0), RETRY_SECONDS)
        return perf_counter() - began

    def let_words_pass(self) -> None:
        """Put the next frame off for a moment, so that the answer to a key is painted ahead of it."""
        self._due = max(self._due, perf_counter() + PAINT_SECONDS)

    def _should_draw(self) -> bool:
        return self._is_watched() or perf_counter() > self._due + UNSEEN_FRAME_SECONDS

    async def next_frame(self) -> None:
        """Wait until the screen is stale and a frame is due."""
        await self.stale.wait()
        await self._until(self._should_draw, UNSEEN_FRAME_SECONDS / 4)
        await asyncio.sleep(self._due - perf_counter())
        # A frame that was a little late does not put off the next.
        self._due = max(self._due, perf_counter() - FRAME_SECONDS)
        self._due += BLIND_FRAME_SECONDS if self._link.silent else FRAME_SECONDS
