"""The twin, the ramp and the period, by keys and on the screen."""

import re

import numpy as np
import pytest

from tests.helpers.pilot import opened
from tui_ppca import Simulation
from tui_ppca.app.panels.ramp_prompt import read_typed_ramp
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.errors import InputError
from tui_ppca.numerals import percent


def shown_cells(user, kind):
    """The letters of a picture that a lattice fills from side to side, less blank rows."""
    return [row for row in user.rows_in(user.tile(kind).picture.area) if row.strip()]


def letters(cells, glyphs=" o#"):
    rows = ["".join(glyphs[state] for state in row) for row in cells]
    return [row for row in rows if row.strip()]


async def test_a_twin_is_steered_compared_and_kept_at_80x24():
    first = Simulation("isotropic", (26, 8), 1)
    twin = Simulation("isotropic", (26, 8), 1)
    twin.set(c=0.1)
    for simulation in (first, twin):
        simulation.step(6)
    async with opened(size=(80, 24), lattice=(26, 8), abilities=Abilities(Depth.NONE)) as user:
        await user.types("2↓↓\r0.1\r......")
        await user.sees(r"╭ First: c 0\.05.*┍ Twin: c 0\.05→0\.1 ")
        await user.sees(r"Parameters: twin(.*\n)+│ c death +0\.1 ")
        await user.sees(lambda: shown_cells(user, "twin") == letters(twin.cells))
        assert shown_cells(user, "first") == letters(first.cells)
        prey = [percent(np.mean(simulation.cells == 1)) for simulation in (first, twin)]
        await user.sees(f"│ o {prey[0]} .*│ o {prey[1]} ")

        await user.types("2#")
        differing = (first.cells != twin.cells).astype(int)
        await user.sees(lambda: shown_cells(user, "twin") == letters(differing, " *"))
        await user.sees(r"Parameters: first(.*\n)+│ c death +0\.05 ")

        await user.types("21")
        assert user.frame.twin is None
        assert np.array_equal(await user.cells(), twin.cells)
        await user.types("u")
        await user.sees("First: c 0.05")


async def test_a_window_with_room_for_one_lattice_shows_the_steered_one():
    async with opened(size=(34, 13), lattice=(32, 6), abilities=Abilities(Depth.NONE)) as user:
        await user.types("2")
        await user.ui.call(lambda live: live.change({"c": 0.9}))
        await user.types("..")
        twin = await user.ui.call(lambda live: live.steered.cells.copy())
        await user.sees(lambda: shown_cells(user, "twin") == letters(twin))
        assert not np.array_equal(twin, await user.cells())


async def test_each_run_has_its_own_outcome_and_both_are_averaged_over_the_same_steps():
    async with opened(size=(120, 36)) as user:
        await user.goes_to(300)
        await user.types("2↓↓\r0.6\r")
        await user.goes_to(900)
        await user.sees(r"╰ (Steady|It|Too early|Changing).*┕ predator died out at step 3\d\d")
        first, twin = (run.record[500:, 1].mean() for run in (user.frame, user.frame.twin))
        await user.sees(f"(?s)means from step 500.* prey +{percent(first)} +{percent(twin)} ")


async def test_the_tile_gives_the_period_only_while_it_holds():
    async with opened("wator", size=(80, 24), lattice=(92, 50)) as user:
        await user.goes_to(1292)
        period = (await user.sees(r"with a cycle every (\d+) steps"))[1]
        assert int(period) == pytest.approx(52, rel=0.1)
        await user.types("→")
        assert "cycle every" not in user.text


async def test_u_takes_back_a_burst_of_nudges():
    async with opened() as user:
        before = user.frame.params
        await user.types("↓↓→→→u")
        assert user.frame.params == before


@pytest.mark.parametrize(
    ("text", "ramp"),
    [
        ("0.2", (["0.2"], 1000)),
        ("0.1:0.3:0.1", (["0.1", "0.3", "0.1"], 2000)),
        ("0.1 : 30% in 5k", (["0.1", "30%"], 5000)),
        ("1:2 OVER 2,500 steps", (["1", "2"], 2500)),
    ],
)
def test_a_ramp_as_people_type_it(text, ramp):
    assert read_typed_ramp(text) == ramp


@pytest.mark.parametrize("text", ["", "0.1:", "0.1::0.2", "0.1:0.2 in 0", "0.1:0.2 in a while"])
def test_a_ramp_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError):
        read_typed_ramp(text)


async def test_a_ramp_is_checked_and_then_moves_the_value_on_show():
    async with opened(size=(80, 24)) as user:
        await user.types("↓↓↓~")
        await user.sees("only shapes the start")
        await user.types("↑~0.1:7\r")
        await user.sees("c must be a number from 0 to 1")
        await user.types("0.05:0.15 in 10000\r ")
        await user.goes_to(2500)
        await user.sees(re.escape("~ 0.075"))
        assert user.frame.params["c"] == pytest.approx(0.075)


async def test_a_theory_that_grows_without_limit_says_so_and_its_keys_go_with_it():
    async with opened("host-parasitoid", (160, 40), lattice=(88, 50)) as user:
        await user.types("m")
        await user.goes_to(24)
        await user.sees(r"wasp +[\d.]+ +gone")
        await user.goes_to(300)
        await user.sees(r"(?s)host grows without limit.*theory lets the host grow without limit")
        await user.types("T2000\r")
        await user.sees("simple theory let the host grow without limit, and overflowed")
        await user.sees("m theory")
        await user.types("m")
        await user.sees("Theory: simple")
