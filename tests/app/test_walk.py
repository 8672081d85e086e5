"""A seeded walk over the keys of the main screen, which must never crash, crop a word or show stale rows."""

import asyncio
import itertools
import random
import re
from pathlib import Path

import pytest
from textual import events

from tests.helpers.pilot import opened
from tests.helpers.screens import Inspector, cropped_rows, plain_rows
from tui_ppca.app.jobs import Jobs
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.fielddata.tables import parse_table

MOVES = [
    *"22221#mmnnyccccFafzZ0+-uuUr{},[→→→←←↓↓↑LdD\t\t\x1b",
    *["...", "T40\r", "T150\r", "T400\r", "~\r", "~\r", "vv", "ccc", "g30x11\r", "g\r"],
    *["G", "G", "G\r", "\r", "Ma note\r", "(", ")", "'↓\r", "ccccccc"],
    *["p→↓\r", "p>\r", "e1\r\x1b", "e2F\x1b", "eX\x1b", ":", "x"],
]
WINDOWS = [
    (24, 6),
    (30, 9),
    (45, 30),
    (64, 14),
    (70, 18),
    (80, 24),
    (80, 24),
    (100, 30),
    (120, 40),
    (250, 70),
]
TERMINALS = [
    Abilities(),
    Abilities(Depth.INDEXED),
    Abilities(Depth.BASIC),
    Abilities(Depth.BASIC, "ascii"),
    Abilities(Depth.NONE),
]
MOUSE = [events.MouseDown, events.MouseMove, events.MouseScrollUp, events.MouseScrollDown]
# The states of a user's model, in which each invades the one before.
STATES = {
    "one": ["empty", "moss"],
    "eight": ["rock", *(f"grass{number}" for number in range(8))],
    "long": ["nothing_at_all_lives_here", "snowshoe_hare_of_the_north", "canada_lynx_of_the_boreal_forest"],
    "wide": ["空地", "野兎野兎野兎野兎", "狐"],
}


class JobInspector(Inspector):
    """Also waits for the jobs that no cache owns, such as a fit, whose notice then covers some rows."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self._started = []
        aside = Jobs.aside

        def watched(*arguments, **options):
            job = aside(*arguments, **options)
            # A fit that is given up ends in an error. The app itself hears of any fault.
            self._started.append(asyncio.gather(job, return_exceptions=True))
            return job

        monkeypatch.setattr(Jobs, "aside", watched)

    def _jobs(self, user):
        return list(self._started)


def written_model(name):
    states = STATES[name]
    rules = [f"{old} -> {new}: rate * {new} / 4" for old, new in itertools.pairwise(states)]
    rules.append(f"{states[-1]} -> {states[0]}: death")
    text = f"states = {states}\nrules = {rules}\n[params]\nrate = 0.6\ndeath = 0.1\n"
    Path(f"{name}.toml").write_text(text, encoding="utf-8")
    return f"{name}.toml"


async def move(user, chance):
    """Make one move, leave the run paused, and return what the move was."""
    luck = chance.random()
    if luck < 0.08:
        made = chance.choice(WINDOWS)
        await user.resizes(*made)
    elif luck < 0.14:
        made = (chance.choice(MOUSE), *(chance.randrange(side) for side in user.app.size))
        await user.mouse(*made)
    else:
        made = chance.choice(MOVES)
        await user.types(made)
    if not user.frame.paused:
        await user.ui.call(lambda live: live.player.pause(True))
    return made


async def walk(target, seed, count, monkeypatch):
    chance = random.Random(seed)
    inspector = JobInspector(monkeypatch)
    table = parse_table("year,Lynx,Hare\n1900,4,30\n1920,8,24") if seed % 3 == 2 else None
    target = written_model(target) if target in STATES else target
    made = []
    async with opened(target, (100, 30), (40, 24), table=table, abilities=TERMINALS[seed % 5]) as user:
        for _ in range(count):
            made.append(await move(user, chance))
            if chance.random() < 0.5:
                drawn = await inspector.settled(user)
                fresh = await inspector.afresh(user)
                assert cropped_rows(fresh) == [], made
                for panel in drawn.keys() & fresh.keys():
                    if drawn[panel] != fresh[panel]:
                        assert plain_rows(drawn[panel]) == plain_rows(fresh[panel]), (panel, made)
                words = " ".join(row for rows in fresh.values() for row in plain_rows(rows))
                assert not re.search(r"\bnan\b|\binf\b|\de[+-]0\d|matrix\.\d", words), (words, made)
            user.ui.modes.clear()


@pytest.mark.parametrize(("seed", "target"), list(enumerate(["cycles", "migration", *STATES])))
async def test_a_walk_over_the_main_screen(target, seed, monkeypatch):
    await walk(target, seed, 20, monkeypatch)
