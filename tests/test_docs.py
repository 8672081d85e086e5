import re
import shlex
from pathlib import Path

import pytest

from tools.reference import PAGES, ROOT, refreshed
from tui_ppca.cli.group import SUMMARIES
from tui_ppca.drawing.themes import read_theme
from tui_ppca.files.saves import read_save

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
    for name, text in re.findall(r"(?s)Save this as `(.*?)`.*?```toml\n(.*?)```", page.read_text()):
        Path(name).write_text(text)
    for words in command_lines(page):
        if words and words[0] in SUMMARIES:
            ppca("", *words, *["--seconds", 1] * ("--seconds" in words))
        else:
            # The app checks everything it is given before it looks for a terminal.
            assert "needs a terminal" in ppca("", *words, status=2).err


def test_the_example_files_load():
    for page, read in (("files.md", read_save), ("themes.md", read_theme)):
        Path("example.toml").write_text(blocks(ROOT / "docs" / page, "toml")[-1])
        assert read(Path("example.toml"))


def test_every_link_leads_somewhere_and_every_page_is_listed():
    links = {
        (page.parent / target).resolve()
        for page in MANUAL
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    }
    assert [link for link in links if not link.exists()] == []
    assert all(f"(docs/{page.name})" in MANUAL[0].read_text() for page in MANUAL[1:])
