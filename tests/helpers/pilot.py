"""Drive the app with Textual's pilot, and read its screen."""

import asyncio
import contextlib
import os
import re
import time
from unittest.mock import patch

from textual import events
from textual.geometry import Size

from tui_ppca.app.starting import FirstRun, make_app
from tui_ppca.app.tiles.subjects import FIRST, THEORY, TWIN
from tui_ppca.app.tiles.tile import Tile
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.files.library import find_target

PATIENCE_SECONDS = 90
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

    def tile(self, kind="first"):
        """By its kind, or in a gallery by its index."""
        index = {"first": FIRST, "twin": TWIN, "theory": THEORY}.get(kind, kind)
        return next(tile for tile in self.app.query(Tile) if tile.area and tile.subject.index == index)

    def rows_in(self, area):
        """The text in a part of the screen."""
        strips = self.app.screen._compositor.render_strips()[area.y : area.bottom]
        return [strip.crop(area.x, area.right).text for strip in strips]

    def chart(self, kind="first"):
        return "\n".join(self.rows_in(self.tile(kind)._chart.area))

    async def mouse(self, kind, x, y, button=1):
        """The pilot hands clicks to the screen, which is not the way that a terminal's come."""
        await self.app.on_event(kind(None, x, y, 0, 0, button, False, False, False))

    async def resizes(self, width, height):
        """Without waiting, as the pilot does, for the process to fall idle."""
        size = Size(width, height)
        self.app._driver._size = size
        self.app.post_message(events.Resize(size, size))
        await self.sees(lambda: self.app.size == size)

    async def types(self, keys):
        """As fast as a paste: the pilot's own `press` waits for the process to fall idle after each key."""
        for key in keys:
            await self.app.on_event(events.Key(NAMED.get(key, key), key if key not in "↑↓←→" else None))

    async def sees(self, wanted):
        """A pattern on the screen, or a condition."""
        end = time.monotonic() + PATIENCE_SECONDS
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
    """Start the app as `ppca TARGET --seed 1 --size LATTICE` does. With no lattice, it fills the window.

    A preset keeps a size of its own.
    """
    name, save = find_target(target)
    chosen = "{}x{}".format(*lattice) if lattice and not save.size else None
    first = FirstRun(name, save, chosen, 1, {}, {}, None, paused, is_demonstration=False)
    styles = Styles(choose_theme()[0], abilities or Abilities())
    with patch.dict(os.environ), patch("os.get_terminal_size", return_value=os.terminal_size(size)):
        app = make_app(first, styles, table, None, [], asyncio.get_running_loop())
    try:
        async with app.run_test(size=size) as pilot:
            user = User(pilot)
            await user.sees(lambda: not user.frame.compiling)
            yield user
    finally:
        app.ui.worker.stop()
        app.ui.jobs.close()
