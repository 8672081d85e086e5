"""The panels as Textual sees them."""

import ast
import asyncio
import importlib
from pathlib import Path

import pytest
from textual.widget import Widget

import tui_ppca.app
from tests.helpers.pilot import opened
from tui_ppca.app.tiles.tile import Tile, TileBox
from tui_ppca.app.widgets import Panel
from tui_ppca.app.window import AppWindow

FOLDER = Path(tui_ppca.app.__file__).parent
MEANT_TO_BE_OVERRIDDEN = {"__init__", "compose", "DEFAULT_CSS"}


def names_given(definition):
    """A class's members, and the attributes that its methods set on `self`."""
    for node in definition.body:
        yield getattr(node, "name", None)
        yield from (target.id for target in getattr(node, "targets", ()))
    for node in ast.walk(definition):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and getattr(node.value, "id", "") == "self":
            yield node.attr


def test_no_panel_takes_a_name_that_textual_uses():
    taken = set(dir(Widget())) - MEANT_TO_BE_OVERRIDDEN
    clashes = {}
    for path in FOLDER.rglob("*.py"):
        module = importlib.import_module(
            ".".join(("tui_ppca.app", *path.relative_to(FOLDER).with_suffix("").parts))
        )
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef) and issubclass(getattr(module, node.name), Widget):
                clashes[node.name] = taken.intersection(names_given(node))
    assert "ParameterPanel" in clashes
    assert {name: found for name, found in clashes.items() if found} == {}


@pytest.mark.parametrize("size", [(80, 24), (131, 41)])
async def test_panels_are_drawn_for_the_places_that_textual_gives_them(size):
    async with opened(size=size) as user:
        for keys in ("", "m", "F", "F\t", "f", "fo", "\x1bm", "G", "\t", "Gtype\ra=0.1:0.5:5\r"):
            await user.types(keys)
            panels = [panel for panel in user.app.screen.query(Panel) if panel.area]
            await user.sees(lambda panels=panels: all(panel.area == panel.region for panel in panels))
            lowest = [panel for panel in panels if panel.parent is not user.app.screen]
            lowest = [
                panel for panel in lowest if isinstance(panel, TileBox) or not isinstance(panel.parent, Tile)
            ]
            covered = sum(panel.area.area for panel in lowest)
            assert covered == size[0] * size[1]
            main = user.app.main
            assert user.ui.modes or main._grid.tiles[0].picture.area.size == main.sizes.picture.size


async def test_opening_and_closing_a_page_paints_no_layout_in_between(monkeypatch):
    mount_pages = AppWindow.mount_pages

    async def as_on_a_busy_machine(window):
        await mount_pages(window)
        await asyncio.sleep(0.05)

    monkeypatch.setattr(AppWindow, "mount_pages", as_on_a_busy_machine)
    async with opened(size=(80, 24)) as user:
        footer = user.app.screen.query_one("FooterBar")
        picture = user.tile().picture
        seen = set()

        def note(screen):
            seen.add((picture.region.height, footer.region.y))

        user.app.screen.screen_layout_refresh_signal.subscribe(user.app, note, immediate=True)
        for _ in range(2):
            await user.types("?")
            await user.sees("Pause, or run on")
            await user.types("q")
            await user.sees(lambda: picture.region and not user.app.screen.query("HelpPage"))
        assert seen == {(0, 23), (12, 23)}
