"""Run the app in this terminal, and see to it that no way of ending loses the run."""

import asyncio
import contextlib
import os
import sys
from typing import NoReturn

from tui_ppca.app.app import PpcaApp
from tui_ppca.app.jobs import ERRORS_TO_REPORT
from tui_ppca.errors import explain
from tui_ppca.live.python_tuning import keep_prompt
from tui_ppca.terminal.watchdog import Watchdog

# How long a file that is being written may hold up an ending that was forced on us.
HURRIED_SECONDS = 0.5


def launch(app: PpcaApp, loop: asyncio.AbstractEventLoop) -> NoReturn:
    keep_prompt()
    ui = app.ui

    def rescue() -> str:
        try:
            path = app.autosaver.save(last=True)
        except ERRORS_TO_REPORT as error:
            return f"ppca: the run could not be autosaved: {explain(error)}"
        finally:
            for writer in ui.jobs.writers:
                writer.join(HURRIED_SECONDS if watchdog.status else None)
        return f"Autosaved to {path}; start ppca and press b to resume." if path else ""

    watchdog = Watchdog(app.tty, rescue, lambda: ui.jobs.soon(app.exit))
    try:
        app.run(loop=loop)
    finally:
        farewell = rescue()
    ui.worker.stop()
    with contextlib.suppress(OSError):
        print(ui.styles.abilities.spell(farewell), end="\n" * bool(farewell), file=sys.stderr, flush=True)
    # A thread may still be compiling, and the interpreter cannot shut down under it.
    os._exit(watchdog.status or app.return_code or 0)
