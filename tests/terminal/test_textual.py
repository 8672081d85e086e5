"""What we use of Textual beyond its documented interface. A failure names what a new version has moved."""

import ast
import importlib.metadata
import inspect
from pathlib import Path

import pytest
from textual.app import App
from textual.driver import Driver
from textual.strip import Strip

import tui_ppca
from tests.helpers.pilot import opened
from tui_ppca.terminal import strips
from tui_ppca.terminal.driver import TtyDriver

PACKAGE = Path(tui_ppca.__file__).parent
MOVED = f"Textual {importlib.metadata.version('textual')} has changed this; mend tui_ppca/terminal/"
USED = {"_driver": "host.py", "_handle_exception": "host.py", "_segments": "strips.py"}


def private(name):
    return name.startswith("_") and not name.endswith("__")


def private_uses(path):
    """Private imports from Textual, and private attributes that the file does not give its own classes."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute) and private(node.attr)]
    own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)} - set(USED)
    own |= {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}
    yield from {node.attr for node in attributes} - own - {"_exit", "_replace", "_asdict", "_fields"}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in (f"{getattr(node, 'module', '')}.{each.name}".lstrip(".") for each in node.names):
                if name.startswith("textual") and ("._" in name or ".driver" in name):
                    yield name


def test_only_the_terminal_package_uses_private_parts_and_all_are_listed_here():
    textual = set(dir(App)) | set(vars(App())) | set(dir(Strip)) | {"_compositor"}
    found = {
        (str(path.relative_to(PACKAGE)), name)
        for part in ("app", "terminal")
        for path in (PACKAGE / part).rglob("*.py")
        for name in private_uses(path)
        if name in textual or "." in name
    }
    listed = {(f"terminal/{file}", name) for name, file in USED.items()}
    assert found - listed == {("terminal/driver.py", "textual.driver.Driver")}


@pytest.mark.parametrize(("name", "file"), USED.items())
def test_each_private_part_is_still_there(name, file):
    assert hasattr(Strip([]) if file == "strips.py" else App(), name), f"{name}: {MOVED}{file}"


def test_a_driver_is_still_made_and_called_as_we_expect():
    assert not TtyDriver.__abstractmethods__, MOVED + "driver.py"
    assert {"flush", "process_message", "send_message"} <= set(vars(Driver)), MOVED + "driver.py"
    assert next(iter(inspect.signature(App).parameters)) == "driver_class", MOVED + "host.py"


async def test_a_row_of_dots_passes_the_compositor_with_its_own_escapes():
    async with opened() as user:
        compositor = user.app.screen._compositor
        await user.sees("▀")
        row = next(row for row in user.tile().picture._shown if isinstance(row, strips.DotRow))
        assert row.ansi in compositor.render_full_update().render_segments(user.app.console), (
            MOVED + "strips.py"
        )
