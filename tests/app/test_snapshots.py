"""The main screens, letter for letter. `PPCA_UPDATE_SNAPSHOTS=1 pytest` writes them again, for review."""

import os
import re
import time
from pathlib import Path

import pytest

from tests.helpers.pilot import opened
from tests.helpers.screens import forget_axes
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth

SNAPSHOTS = Path(__file__).parent / "snapshots"
# Without colour the cells are letters, so the text shows the lattice too.
NO_COLOUR = Abilities(Depth.NONE)
# A screen that differs from its snapshot is given this long to catch up with the keys.
PATIENCE_SECONDS = 10

# Each screen's model, terminal size, and the keys that lead to it from step 40.
SCREENS = {
    "main": ("isotropic", (80, 24), ""),
    "wide": ("isotropic", (120, 36), "→"),
    "narrow": ("isotropic", (50, 12), ""),
    "models": ("isotropic", (80, 24), "\t↓"),
    "typing": ("isotropic", (80, 24), "↓\r7\r"),
    "rewound": ("isotropic", (80, 24), ",,,e"),
    "full-screen": ("isotropic", (80, 24), "f"),
    "mean-field": ("isotropic", (100, 30), "{m}"),
    "twin": ("isotropic", (80, 24), "2↓↓\r0.1\r........"),
    "differences": ("isotropic", (120, 36), "2→......#2"),
    "three-tiles": ("isotropic", (120, 36), "m2→......"),
    "help": ("isotropic", (80, 24), "?"),
    "about": ("isotropic", (80, 24), "i"),
    "palette": ("isotropic", (80, 24), ":restart"),
}


def trimmed(text):
    return "".join(line.rstrip() + "\n" for line in text.splitlines())


def stillness(seconds):
    """Return a check that the screen has been the same for so long, with nothing being worked out."""
    last = {}

    def check(text):
        if text != last.get("text") or re.search("Preparing|[Ss]eeking", text):
            last.update(text=text, since=time.monotonic())
        return time.monotonic() > last["since"] + seconds

    return check


@pytest.fixture(autouse=True)
def _fresh_axes(monkeypatch):
    forget_axes(monkeypatch)


@pytest.mark.parametrize("name", SCREENS)
async def test_a_screen_is_as_its_snapshot(name):
    model, size, keys = SCREENS[name]
    path = SNAPSHOTS / f"{name}.txt"
    async with opened(model, size, lattice=(40, 14), abilities=NO_COLOUR) as user:
        await user.goes_to(40)
        await user.types(keys)
        if os.environ.get("PPCA_UPDATE_SNAPSHOTS"):
            is_final = stillness(2)
            await user.sees(lambda: is_final(user.text))
            path.write_text(trimmed(user.text), encoding="utf-8")
        has_stood_still = stillness(PATIENCE_SECONDS)
        wanted = path.read_text(encoding="utf-8")
        await user.sees(lambda: trimmed(user.text) == wanted or has_stood_still(user.text))
        assert trimmed(user.text) == wanted
