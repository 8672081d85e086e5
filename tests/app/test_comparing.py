"""The twin, the ramp and the period, by keys and on the screen."""

import re

import numpy as np
import pytest
from textual.geometry import Size
from tui_ppca.app.panels.ramp import read_typed_ramp

from tests.helpers.pilot import opened
from tui_ppca import Simulation
from tui_ppca.app.layout import filling_size, lay_out
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.viewport import fitting_zoom
from tui_ppca.errors import InputError


def shown_cells(panel, user):
    """The letters of a panel that a lattice fills from side to side, less blank rows."""
    x, y, width, height = panel.area
    rows = [row[x : x + width] for row in user.text.splitlines()[y : y + height]]
    return [row for row in rows if row.strip()]


def letters(cells, glyphs=" o#"):
    rows = ["".join(glyphs[state] for state in row) for row in cells]
    return [row for row in rows if row.strip()]


@pytest.mark.parametrize("window", [(80, 24), (81, 25), (120, 36), (160, 44), (200, 50)])
def test_a_lattice_that_filled_its_panel_fits_beside_its_twin(window):
    half = lay_out(Size(*window), twin_species=2).lattice
    assert fitting_zoom(filling_size(window, Abilities()), (half.width, 2 * half.height)) == -2


async def test_a_twin_is_steered_compared_and_kept_at_80x24():
    first = Simulation("isotropic", (29, 7), 1)
    twin = Simulation("isotropic", (29, 7), 1)
    twin.set(c=0.1)
    for simulation in (first, twin):
        simulation.step(6)
    async with opened(size=(80, 24), lattice=(29, 7), abilities=Abilities(Depth.NONE)) as user:
        main = user.app.main
        await user.types("2↓↓\r0.1\r......")
        await user.sees(r"─ First: c 0\.05.*━ Twin: c 0\.1")
        await user.sees(r"Steering twin(.*\n)+ c death +0\.1 ")
        await user.sees(lambda: shown_cells(main.twin, user) == letters(twin.cells))
        assert shown_cells(main.lattice, user) == letters(first.cells)
        prey = [f"{np.mean(simulation.cells == 1):.1%}" for simulation in (first, twin)]
        await user.sees(f"prey +{prey[0]} .*prey +{prey[1]} ")

        await user.types("#2")
        differing = (first.cells != twin.cells).astype(int)
        await user.sees(lambda: shown_cells(main.twin, user) == letters(differing, " *"))
        await user.sees(r"Steering first(.*\n)+ c death +0\.05 ")

        await user.types("21")
        assert user.frame.twin is None
        assert np.array_equal(await user.cells(), twin.cells)
        await user.types("u")
        await user.sees("First: c 0.05")


async def test_a_window_with_room_for_one_lattice_shows_the_steered_one():
    async with opened(size=(40, 12), lattice=(40, 8), abilities=Abilities(Depth.NONE)) as user:
        await user.types("2")
        await user.ui.call(lambda live: live.change({"c": 0.9}))
        await user.types("..")
        twin = await user.ui.call(lambda live: live.steered.cells.copy())
        await user.sees(lambda: shown_cells(user.app.main.lattice, user) == letters(twin))
        assert not np.array_equal(twin, await user.cells())


async def test_each_run_has_its_own_outcome_and_both_are_averaged_over_the_same_steps():
    async with opened(size=(120, 36)) as user:
        await user.goes_to(300)
        await user.types("2↓↓\r0.6\r")
        await user.goes_to(900)
        await user.sees(r" It [a-z0-9 %]+\. +predator died out\.")
        first, twin = (run.record[500:, 1].mean() for run in (user.frame, user.frame.twin))
        await user.sees(f"prey .* {first:.1%} .*prey .* {twin:.1%}")


async def test_the_header_gives_the_period_only_while_it_holds():
    async with opened("wator", size=(80, 24), lattice=(92, 50)) as user:
        await user.goes_to(1292)
        period = (await user.sees(r"paused +period (\d+)"))[1]
        assert int(period) == pytest.approx(52, rel=0.1)
        await user.types("→")
        assert "period" not in user.text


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
