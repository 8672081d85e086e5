"""The one thread that touches the live run. Others send it commands."""

import contextlib
import functools
import queue
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from tui_ppca import background
from tui_ppca.live.live_run import LiveRun

Result = TypeVar("Result")
_Order = tuple[Callable[[LiveRun], Any], Future[Any]]


class Worker:
    """Steps the live run between commands. `on_progress` is called when there is something new to show."""

    def __init__(self, live: LiveRun, on_progress: Callable[[], object]) -> None:
        self._live = live
        self._on_progress = on_progress
        self._commands: queue.SimpleQueue[_Order | None] = queue.SimpleQueue()
        self._progress_told = False
        live.player.wake = lambda: self.submit(lambda live: on_progress())
        self._serving = background.start("live", self._serve)

    def submit(self, command: Callable[[LiveRun], Result]) -> Future[Result]:
        """Have a command carried out after those that were submitted before it."""
        future: Future[Result] = Future()
        self._commands.put((command, future))
        return future

    def stop(self) -> None:
        """End the thread, once it has carried out all commands."""
        self._commands.put(None)
        self._serving.result()

    def _serve(self) -> None:
        """Carry out commands as they come. No error ends this, so that the run can always be saved."""
        while order := self._next_order():
            command, future = order
            self._progress_told = False
            if future.set_running_or_notify_cancel():
                background.fulfil(future, functools.partial(command, self._live), awaited=True)
            # Neither may keep a frame or a snapshot alive while the thread idles.
            del order, command, future

    def _next_order(self) -> _Order | None:
        """Step until a command comes, and return it. After a fault, only wait for it."""
        try:
            while True:
                idle = self._live.player.idle_seconds()
                with contextlib.suppress(queue.Empty):
                    return self._commands.get(block=idle != 0, timeout=idle)
                self._work()
        except Exception as fault:
            background.report(fault)
            return self._commands.get()

    def _work(self) -> None:
        """Step for a moment, and announce that once until the next command."""
        self._live.player.work()
        if not self._progress_told:
            self._progress_told = True
            self._on_progress()
