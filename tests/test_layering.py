"""Imports run one way."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

import tui_ppca
from tui_ppca.models import MODELS

PACKAGE = Path(tui_ppca.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
ENTRANCES = {"tui_ppca", "tui_ppca.__main__"}


@pytest.fixture(scope="module")
def order():
    """The parts as the manual lists them. Each may import only those before it."""
    table = (Path(__file__).parent.parent / "docs/architecture.md").read_text().split("| Part |")[1]
    rows = table.split("\n\n")[0].splitlines()[2:]
    return [name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])]


def imported(path):
    """Those inside functions and those for the type checker count too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in SOURCES else node.module for name in names)


@pytest.fixture(scope="module")
def imports():
    return {name: set(imported(path)) for name, path in SOURCES.items() if name not in ENTRANCES}


def part(module):
    return module.split(".")[1]


def test_every_part_has_its_place(imports, order):
    assert set(map(part, imports)) == set(order)


def test_no_part_imports_a_later_one(imports, order):
    links = [(own, other) for own in imports for other in imports[own] & imports.keys()]
    assert [(own, other) for own, other in links if order.index(part(other)) > order.index(part(own))] == []


def test_no_modules_import_each_other_in_a_circle(imports):
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_only_the_app_and_its_terminal_import_textual(imports):
    importers = {part(own) for own in imports for other in imports[own] if other.startswith("textual")}
    assert importers == {"app", "terminal"}


def test_the_app_and_the_command_line_name_no_model():
    for name, path in SOURCES.items():
        if name not in ENTRANCES and part(name) in ("app", "cli", "live"):
            assert not re.search(f'"({"|".join(MODELS)})"', path.read_text()), path


def test_no_part_imports_the_package_itself(imports):
    assert [own for own in imports if "tui_ppca" in imports[own]] == []


def test_one_name_means_one_class():
    names = Counter(
        node.name.lstrip("_")
        for path in SOURCES.values()
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
