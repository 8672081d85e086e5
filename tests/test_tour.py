"""The README's tour, key by key in the real app."""

import re

import pytest

from tests.helpers.terminal import PPCA, Terminal
from tools.reference import ROOT

BYTES_OF_KEY = {"esc": "\x1b", "enter": "\r", "→": "\x1b[C"}
# A step may have to wait for a kernel.
PATIENCE_SECONDS = 90


def tour():
    """Each row of the tour's table, as its keys and the words that it promises in bold."""
    table = re.search(r"(?s)\| Press \| What happens \|\n[-|]+\n(.*?)\n\n", (ROOT / "README.md").read_text())[
        1
    ]
    rows = [line.split(" | ") for line in table.splitlines()]
    return [(re.findall("`(.*?)`", keys), re.findall(r"\*\*(.*?)\*\*", words)) for keys, words in rows]


def test_every_step_of_the_tour_promises_something():
    assert len(tour()) >= 10
    assert all(promised for _, promised in tour())


@pytest.mark.parametrize("size", [(80, 24), (120, 40)], ids=str)
def test_the_screen_shows_what_each_step_of_the_tour_says(size):
    with Terminal(PPCA, size) as terminal:
        for keys, promised in tour():
            for key in keys:
                terminal.send(BYTES_OF_KEY.get(key, key))
                # A key that comes right after esc would be taken for Alt and that key.
                terminal.watch(0.3 if key == "esc" else 0)
            for words in promised:
                terminal.until(re.escape(words), PATIENCE_SECONDS)
        terminal.send("qq")
        assert terminal.finish() == 0
