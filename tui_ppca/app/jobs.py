"""Slow work on other threads, with its results brought back to the app's thread."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from tui_ppca.errors import InputError

Result = TypeVar("Result")
# What a user can bring about, as opposed to a fault of ours.
ERRORS_TO_REPORT = (InputError, OSError, MemoryError)
READING_SECONDS = 1.0


class Jobs:
    """Starts a thread for each job. `on_error` hears of one that fails, and `on_done` of each that ends."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        on_error: Callable[[Exception], object],
        on_done: Callable[[], object],
    ) -> None:
        self._loop = loop
        self._on_error = on_error
        self._on_done = on_done
        # Quitting waits for these, and for no other job.
        self._writers: list[threading.Thread] = []
        # Errors of theirs that the user may not have seen.
        self._unreported: list[Exception] = []
        # The files that the user has had written.
        self.written: list[Path] = []

    def soon(self, callback: Callable[..., object], *arguments: object) -> None:
        """Call a function on the app's thread. Any thread may ask."""
        with contextlib.suppress(RuntimeError):  # The app has ended.
            self._loop.call_soon_threadsafe(callback, *arguments)

    def in_thread(self, job: Callable[[], Result], writes: bool = False) -> asyncio.Future[Result]:
        """Start a job, and return its result to be awaited. `writes` marks a job that writes a file."""
        outcome: asyncio.Future[Result] = self._loop.create_future()

        def deliver(setter: Callable[[Any], None], value: object) -> None:
            if not outcome.cancelled():
                setter(value)

        def work() -> None:
            try:
                self.soon(deliver, outcome.set_result, job())
            except Exception as error:
                if writes:
                    self._unreported.append(error)
                    # If the app ends within this time, its notice cannot have been read.
                    self.soon(self._loop.call_later, READING_SECONDS, self._unreported.remove, error)
                self.soon(deliver, outcome.set_exception, error)

        thread = threading.Thread(target=work, name="aside", daemon=True)
        if writes:
            still_writing = [writer for writer in self._writers if writer.is_alive()]
            self._writers = [*still_writing, thread]
        thread.start()
        return outcome

    def finish_writing(self, seconds: float | None) -> list[Exception]:
        """Wait up to so long for each file that is being written, and return the errors not yet seen."""
        for writer in self._writers:
            writer.join(seconds)
        return list(self._unreported)

    def aside(
        self, job: Callable[[], Result], then: Callable[[Result], object] | None = None, writes: bool = False
    ) -> asyncio.Future[Result]:
        """Start a job that no key waits for, and pass its result to `then` on the app's thread."""

        def finish(outcome: asyncio.Future[Result]) -> None:
            try:
                result = outcome.result()
                if then:
                    then(result)
            except Exception as error:
                self._on_error(error)
            self._on_done()

        outcome = self.in_thread(job, writes)
        outcome.add_done_callback(finish)
        return outcome
