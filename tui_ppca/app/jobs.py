"""Bring the results and the errors of work in the background to the app's thread."""

import asyncio
import concurrent.futures
import contextlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from tui_ppca import background
from tui_ppca.errors import USER_ERRORS, Cancelled

Result = TypeVar("Result")
READING_SECONDS = 1.0


class Jobs:
    """Hears of every error in the background, from when it is made until it is closed.

    On the app's thread, `on_error` is called with each, and `on_done` after each job that was put aside.
    """

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        on_error: Callable[[BaseException], object],
        on_done: Callable[[], object],
    ) -> None:
        self._loop = loop
        self._on_error = on_error
        self._on_done = on_done
        # Quitting waits for these, and for no other job.
        self._writers: list[concurrent.futures.Future[Any]] = []
        # Errors of theirs that the user may not have seen.
        self._unreported: list[Exception] = []
        # The files that the user has had written.
        self.written: list[Path] = []
        # The first fault of ours. It is kept here, since the app may be ending as it comes.
        self.fault: BaseException | None = None
        self._former_hook = threading.excepthook
        threading.excepthook = lambda details: self._hear(details.exc_value)
        loop.set_exception_handler(lambda loop, context: self._hear(context.get("exception")))

    def close(self) -> None:
        """Stop listening for errors."""
        threading.excepthook = self._former_hook
        self._loop.set_exception_handler(None)

    def _hear(self, error: BaseException | None) -> None:
        """Pass on an error that nobody was waiting for. Any thread may call this."""
        if error is None or isinstance(error, Cancelled):
            return
        if self.fault is None and not isinstance(error, USER_ERRORS):
            self.fault = error
        self.soon(self._on_error, error)
        self.soon(self._on_done)

    def soon(self, callback: Callable[..., object], *arguments: object) -> None:
        """Call a function on the app's thread. Any thread may ask."""
        with contextlib.suppress(RuntimeError):  # The app has ended.
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _write(self, job: Callable[[], Result]) -> Result:
        """Do a job that writes a file, and keep its error for as long as the user needs to read it."""
        try:
            return job()
        except USER_ERRORS as error:
            self._unreported.append(error)
            self.soon(self._loop.call_later, READING_SECONDS, self._unreported.remove, error)
            raise

    def in_thread(self, job: Callable[[], Result], writes: bool = False) -> asyncio.Future[Result]:
        """Start a job, and return its result to be awaited. `writes` marks a job that writes a file."""
        if writes:
            future = background.start("write", lambda: self._write(job), awaited=True)
            still_writing = [writer for writer in self._writers if not writer.done()]
            self._writers = [*still_writing, future]
        else:
            future = background.start("aside", job, awaited=True)
        return asyncio.wrap_future(future, loop=self._loop)

    def finish_writing(self, seconds: float | None) -> list[Exception]:
        """Wait up to so long for the files that are being written, and return the errors not yet seen."""
        concurrent.futures.wait(self._writers, seconds)
        return list(self._unreported)

    def aside(
        self, job: Callable[[], Result], then: Callable[[Result], object] | None = None, writes: bool = False
    ) -> asyncio.Future[Result]:
        """Start a job that no key waits for, and pass its result to `then` on the app's thread."""

        def finish(outcome: asyncio.Future[Result]) -> None:
            # An error here goes to the loop's handler, and so to `_hear`.
            result = outcome.result()
            if then:
                then(result)
            self._on_done()

        outcome = self.in_thread(job, writes)
        outcome.add_done_callback(finish)
        return outcome
