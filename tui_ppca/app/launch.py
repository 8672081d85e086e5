"""Run the app in this terminal, and see to it that no way of ending loses the run."""

import asyncio
import contextlib
import gc
import os
import sys
import threading
import traceback
from time import thread_time
from typing import NoReturn

from tui_ppca.app.app import PpcaApp
from tui_ppca.errors import USER_ERRORS, explain
from tui_ppca.terminal.transfer import HOST_CAVEAT, scp_command
from tui_ppca.terminal.watchdog import Watchdog

# Drawing a frame gives up the interpreter hundreds of times, and waits this long for it each time.
SWITCH_SECONDS = 0.0002
LONG_COLLECTION_SECONDS = 0.01


def keep_prompt() -> None:
    """Make threads take turns often, and keep garbage collections short.

    A full collection walks all that Textual and numba hold, and stops every thread for up to 0.1 s.
    So what survives a long one is left out of those to come.
    """
    began = 0.0

    def watch(phase: str, details: dict[str, int]) -> None:
        nonlocal began
        if phase == "start":
            began = thread_time()
        elif details["generation"] == 2 and thread_time() - began > LONG_COLLECTION_SECONDS:
            gc.freeze()

    sys.setswitchinterval(SWITCH_SECONDS)
    gc.freeze()
    gc.enable()
    gc.callbacks.append(watch)


# How long a forced ending waits for the keys that came before it, and for a file that is being written.
KEYS_SECONDS = 3.0
WRITING_SECONDS = 300.0
MOST_FILES_NAMED = 5


class Ending:
    """Keeps the run and finishes the files, however the app ends."""

    def __init__(self, app: PpcaApp) -> None:
        self._app = app
        self._keys_answered = threading.Event()
        self._watchdog = Watchdog(app.tty, self._rescue, self._ask_to_exit)

    def _ask_to_exit(self) -> None:
        """Have the app answer the keys that it has received, one of which may begin a save, and then exit."""
        self._app.ui.jobs.soon(self._app.call_later, self._keys_answered.set)
        self._app.ui.jobs.soon(self._app.exit)

    def _rescue(self) -> None:
        """Keep everything, from the watchdog's thread. The app may be unable to do anything more."""
        if not self._app.tty.lent:
            self._keys_answered.wait(KEYS_SECONDS)
        self._keep_everything()

    def _keep_everything(self) -> list[str]:
        """Autosave, wait for the files that are being written, and return a sentence for each failure."""
        failures = []
        try:
            self._app.autosaver.save(last=True)
        except USER_ERRORS as error:
            failures.append(f"the run could not be autosaved anywhere: {explain(error)}")
        finally:
            errors = self._app.ui.jobs.finish_writing(WRITING_SECONDS if self._watchdog.status else None)
        return failures + [f"a file could not be written: {explain(error)}" for error in errors]

    def finish(self) -> int:
        """Keep everything once the app has ended, say where it went, and return the exit status."""
        self._keys_answered.set()
        failures = self._keep_everything()
        lines = [f"ppca: {failure}" for failure in failures]
        # The shell's screen is where a line can be selected whole.
        written = list(dict.fromkeys(self._app.ui.jobs.written))
        fetching = list(filter(None, map(scp_command, written[-MOST_FILES_NAMED:])))
        if fetching:
            lines += [f"To fetch what you wrote, run this on your own computer. {HOST_CAVEAT}", *fetching]
        fault = self._app.ui.jobs.fault
        if fault and not self._app.shown_fault:
            lines.append("".join(traceback.format_exception(fault)).rstrip())
        if self._app.autosaver.farewell:
            lines.append(self._app.autosaver.farewell)
        with contextlib.suppress(OSError):
            for line in lines:
                print(self._app.ui.styles.abilities.spell(line), file=sys.stderr, flush=True)
        return self._watchdog.status or self._app.return_code or int(bool(failures or fault))


def launch(app: PpcaApp, loop: asyncio.AbstractEventLoop) -> NoReturn:
    """Run the app until it ends, and end the process."""
    keep_prompt()
    ending = Ending(app)
    try:
        app.run(loop=loop)
    finally:
        status = ending.finish()
    # A thread may still be compiling, and the interpreter cannot shut down under it.
    os._exit(status)
