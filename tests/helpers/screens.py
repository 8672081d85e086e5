"""Read what each panel has drawn, once nothing is left to work out."""

import asyncio
import weakref

from rich.text import Text

from tui_ppca.app import caching
from tui_ppca.app.boxes import BoxedPanel
from tui_ppca.app.layout import EDGES
from tui_ppca.drawing.scales import StableScales
from tui_ppca.drawing.shared_axes import SharedAxes


def forget_axes(monkeypatch):
    """A chart's axes follow those that it had before, which depend on how fast the machine is."""
    hold, broken = StableScales.hold, SharedAxes.broken
    monkeypatch.setattr(StableScales, "hold", lambda self, chart, _: hold(self, chart, object()))
    monkeypatch.setattr(
        SharedAxes, "broken", lambda self, charts, _, rows: broken(self, charts, object(), rows)
    )


class Inspector:
    """Watches every cache of an app that is opened after it, and lets none of them rest."""

    def __init__(self, monkeypatch):
        self._caches = caches = weakref.WeakSet()
        begin = caching._LatestResult.__init__

        def watched(cache, *arguments):
            begin(cache, *arguments)
            caches.add(cache)

        monkeypatch.setattr(caching._LatestResult, "__init__", watched)
        monkeypatch.setattr(caching, "MOST_SECONDS", 0)
        forget_axes(monkeypatch)

    def _jobs(self, user):
        return [cache._job for cache in self._caches if cache._ui is user.ui and cache._job]

    async def settled(self, user):
        """Return the rows of each panel of a paused app."""
        app = user.app
        await user.sees(lambda: not (user.frame.seeking or user.frame.waiting))
        while True:
            jobs = self._jobs(user)
            await asyncio.gather(*jobs)
            # A job's result is kept by a callback, which runs a moment after it ends.
            await asyncio.sleep(0)
            async with app._turn:
                await app._take_frame()
                app._draw()
                if set(self._jobs(user)) == set(jobs):
                    return {panel: list(panel._offered) for panel in app._window._drawn_panels}

    async def afresh(self, user):
        """Return the rows of each panel when nothing is taken from a cache."""
        for cache in self._caches:
            cache._form = object()
        return await self.settled(user)


def plain_rows(rows):
    return [row.plain.rstrip() if isinstance(row, Text) else "(dots)" for row in rows]


def cropped_rows(drawn):
    """Return the rows of text that are wider than their panel or their box, and so lose their ends."""
    cropped = []
    for panel, rows in drawn.items():
        width = panel.area.width
        if isinstance(panel, BoxedPanel):
            cropped += [row for row in plain_rows(panel._inside) if Text(row).cell_len > width - EDGES]
        texts = [row for row in rows if isinstance(row, Text)]
        cropped += [row for row in plain_rows(texts) if Text(row).cell_len > width]
    return cropped
