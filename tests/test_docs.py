import re
import shlex
from pathlib import Path

import pytest

from tools.reference import PAGES, ROOT, refreshed
from tui_ppca import Simulation
from tui_ppca.cli.commands import ppca as commands
from tui_ppca.files.saves import read_save
from tui_ppca.look.themes import read_theme
from tui_ppca.models import MODELS

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text())


def command_lines(page):
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ppca")]


@pytest.mark.parametrize("name", PAGES)
def test_the_tables_match_the_code(name):
    assert (ROOT / "docs" / name).read_text() == refreshed(name), "run python -m tools.reference"


@pytest.mark.parametrize("page", [page for page in MANUAL if command_lines(page)], ids=lambda page: page.name)
def test_the_commands_run(ppca, page):
    for words in command_lines(page):
        if words and words[0] in commands.commands:
            ppca("", *words)
        else:
            # The app checks everything it is given before it looks for a terminal.
            assert "needs a terminal" in ppca("", *words, status=2).err


def test_the_python_example_runs():
    (example,) = blocks(ROOT / "docs/python.md", "python")
    exec(example, names := {})
    assert names["again"].time == 100


def test_the_worked_example_is_a_whole_model(ppca, monkeypatch):
    (example,) = blocks(ROOT / "docs/architecture.md", "python")
    exec(example, names := {"__name__": __name__})
    monkeypatch.setitem(MODELS, "forest", names["Forest"]())
    simulation = Simulation("forest", params={"growth": 0, "lightning": 0}, cells=[[2, 1, 1, 0]])
    simulation.step()
    assert simulation.cells.tolist() == [[0, 2, 1, 0]]
    assert "tree" in ppca("sweep forest --vary growth=0.01,0.1 --steps 50 --size 20x20").out


def test_the_example_files_load():
    for page, read in (("files.md", read_save), ("themes.md", read_theme)):
        Path("example.toml").write_text(blocks(ROOT / "docs" / page, "toml")[-1])
        assert read(Path("example.toml"))


def test_every_link_leads_somewhere_and_every_page_is_listed():
    links = {
        (page.parent / target).resolve()
        for page in MANUAL
        for target in re.findall(r"\]\(([^)#]+)", page.read_text())
    }
    assert [link for link in links if not link.exists()] == []
    assert all(f"(docs/{page.name})" in MANUAL[0].read_text() for page in MANUAL[1:])
