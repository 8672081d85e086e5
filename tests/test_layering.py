"""Imports run one way."""

import ast
import re
from pathlib import Path

import tui_ppca
from tui_ppca.models import MODELS

PACKAGE = Path(tui_ppca.__file__).parent
# Each may import only those before it.
ORDER = ["errors", "values", "engine", "models", "runs", "files", "theory", "fitting", "measures", "look"]
ORDER += ["descriptions", "exports", "simulation", "sweeps", "thresholds", "reproduce", "lab", "app", "cli"]


def imports():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if own in ORDER else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else [alias.name for alias in node.names]
                )
                yield from ((own, name.split(".")) for name in names)


def test_every_part_has_its_place():
    parts = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert parts - {"__init__", "__main__"} <= set(ORDER)


def test_no_part_imports_a_later_one():
    links = {(own, parts[1]) for own, parts in imports() if parts[0] == "tui_ppca" and len(parts) > 1}
    assert {(own, other) for own, other in links if ORDER.index(other) > ORDER.index(own)} == set()


def test_only_the_app_imports_textual():
    assert {own for own, parts in imports() if parts[0] == "textual"} == {"app"}


def test_the_app_and_the_command_line_name_no_model():
    for path in (path for folder in ("app", "cli", "lab") for path in (PACKAGE / folder).rglob("*.py")):
        assert not re.search(f'"({"|".join(MODELS)})"', path.read_text()), path
