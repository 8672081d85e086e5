"""The one thread that touches the live run. Others send it commands."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from tui_ppca.live.live_run import LiveRun

Result = TypeVar("Result")
_Order = tuple[Callable[[LiveRun], Any], Future[Any]]


class Worker:
    """Steps the live run between commands. `on_progress` is called when there is something new to show."""

    def __init__(
        self, live: LiveRun, on_progress: Callable[[], object], on_crash: Callable[[Exception], object]
    ) -> None:
        self._live = live
        self._on_progress = on_progress
        self._on_crash = on_crash
        self._commands: queue.SimpleQueue[_Order | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="live", daemon=True)
        self._progress_told = False
        live.wake = lambda: self.submit(lambda live: on_progress())
        self._thread.start()

    def submit(self, command: Callable[[LiveRun], Result]) -> Future[Result]:
        """Have a command carried out after those that were submitted before it."""
        future: Future[Result] = Future()
        self._commands.put((command, future))
        return future

    def stop(self) -> None:
        """End the thread, once it has carried out all commands."""
        self._commands.put(None)
        self._thread.join()

    def _serve(self) -> None:
        """Carry out commands as they come, and step whenever there is none."""
        while True:
            try:
                idle = self._live.idle_seconds()
                order = self._commands.get(block=idle != 0, timeout=idle)
            except queue.Empty:
                self._work()
                continue
            if order is None:
                return
            command, future = order
            self._progress_told = False
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(command(self._live))
                except Exception as error:
                    future.set_exception(error)
            # Neither may keep a frame or a snapshot alive while the thread idles.
            del order, command, future

    def _work(self) -> None:
        """Step for a moment, and announce that once until the next command."""
        try:
            self._live.work()
        except Exception as error:  # The thread lives on, so that the run can still be saved.
            self._live.pause(True)
            self._on_crash(error)
        if not self._progress_told:
            self._progress_told = True
            self._on_progress()
