"""Drive the app with Textual's pilot, and read its screen."""

import asyncio
import contextlib
import re
import time

from textual import events

from tui_ppca.app.app import PpcaApp
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.files.library import find_target
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import open_exploration

BUDGET = 10**8
NAMED = {
    " ": "space",
    "\r": "enter",
    "\t": "tab",
    "\x1b": "escape",
    "↑": "up",
    "↓": "down",
    "←": "left",
    "→": "right",
}


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.ui = pilot, pilot.app, pilot.app.ui

    @property
    def frame(self):
        return self.ui.frame

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def types(self, keys):
        """As fast as a paste: the pilot's own `press` waits for the process to fall idle after each key."""
        for key in keys:
            await self.app.on_event(events.Key(NAMED.get(key, key), key if key not in "↑↓←→" else None))

    async def sees(self, wanted, seconds=90):
        """A pattern on the screen, or a condition."""
        end = time.monotonic() + seconds
        while not (found := wanted() if callable(wanted) else re.search(wanted, self.text)):
            assert time.monotonic() < end, f"never saw {wanted}:\n{self.text}"
            assert self.app.is_running
            await asyncio.sleep(0.02)
        return found

    async def goes_to(self, step):
        await self.types(f"T{step}\r")
        await self.sees(lambda: self.frame.time == step and not self.frame.seeking)

    async def cells(self):
        return await self.ui.call(lambda live: live.run.cells.copy())


@contextlib.asynccontextmanager
async def opened(
    target="isotropic", size=(120, 40), lattice=(60, 40), paused=True, table=None, abilities=None
):
    name, save = find_target(target)
    live = LiveRun(open_exploration(name, save, BUDGET, save.size or lattice, 1), BUDGET)
    live.player.paused = paused
    styles = Styles(choose_theme()[0], abilities or Abilities())
    app = PpcaApp(live, save.view, styles, asyncio.get_running_loop(), table)
    app.greet("", [])
    try:
        async with app.run_test(size=size) as pilot:
            user = User(pilot)
            await user.sees(lambda: not user.frame.compiling)
            yield user
    finally:
        app.ui.worker.stop()
        app.ui.jobs.close()
