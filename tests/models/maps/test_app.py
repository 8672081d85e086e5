"""Maps in the app: following rasters, showing them, and steering their parameters."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.live import begin, go, settle
from tests.helpers.pilot import opened
from tui_ppca import Simulation
from tui_ppca.app.controls import editing
from tui_ppca.experiments.sweeps.live_sweep import LiveSweep
from tui_ppca.files.view import View
from tui_ppca.live import comparing

MODEL = """states = ["empty", "prey"]
rules = ["empty -> prey: soil", "prey -> empty: 1 - soil"]
maps.soil = { file = "soil.txt" }
"""
LEFT = np.tile(np.arange(30) < 10, (20, 1)).astype(int)


@pytest.fixture(autouse=True)
def model(home, monkeypatch):
    monkeypatch.setattr(editing, "LOOK_SECONDS", 0.01)
    monkeypatch.setattr(editing, "STEADY_SECONDS", 0.01)
    Path("m.toml").write_text(MODEL)
    write_soil(LEFT)


def write_soil(values, name="soil.txt"):
    np.savetxt("next.txt", values)
    Path("next.txt").replace(name)


async def cells_a_step_on(user):
    """Under `MODEL` these are the soil."""
    await user.goes_to(user.frame.time + 1)
    return await user.cells()


def habitat(run):
    return run.model.ground(run.params)["habitat"]


async def test_an_edited_raster_is_followed_and_rewinding_goes_back_through_the_edit():
    async with opened("m.toml") as user:
        await user.goes_to(3)
        write_soil(1 - LEFT)
        await user.sees("new map soil of m is in effect")
        assert np.array_equal(await cells_a_step_on(user), 1 - LEFT)
        await user.goes_to(2)
        assert np.array_equal(await user.cells(), LEFT)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: write_soil(LEFT.T), "cannot be 30x20"),
        (lambda: write_soil(2 * LEFT), "Line 2: "),
        (lambda: Path("soil.txt").write_text("1 2\n3 four\n5 6\n"), "not a number"),
        (lambda: Path("soil.txt").unlink(), "No such file"),
    ],
)
async def test_a_bad_raster_leaves_the_run_as_it_was_until_it_is_mended(spoil, message):
    async with opened("m.toml", size=(250, 40)) as user:
        await user.goes_to(3)
        spoil()
        await user.sees(f"(?s){message}.*old\\s.*map\\s.*stays")
        assert np.array_equal(await cells_a_step_on(user), LEFT)
        write_soil(1 - LEFT)
        await user.sees("new map soil of m is in effect")
        assert np.array_equal(await cells_a_step_on(user), 1 - LEFT)


async def test_a_rule_that_names_a_missing_raster_is_taken_up_once_that_is_there():
    async with opened("m.toml", size=(250, 40)) as user:
        Path("m.toml").write_text(MODEL.replace("soil.txt", "later.txt"))
        await user.sees("Line 3: cannot read")
        assert "later.txt" in user.frame.mistake
        assert np.array_equal(await cells_a_step_on(user), LEFT)
        write_soil(1 - LEFT, "later.txt")
        await user.sees("new rule of m is in effect")
        assert np.array_equal(await cells_a_step_on(user), 1 - LEFT)


async def test_a_sweep_has_the_size_of_the_rasters_and_is_saved_with_them():
    Path("m.toml").write_text(MODEL.replace("prey: soil", "prey: b * soil") + "params.b = 0.5")
    async with opened("m.toml") as user:
        await user.types("w")
        await user.sees(lambda: user.frame.sweep and user.frame.sweep.results.done.all())
        made = user.frame.sweep
    Path("soil.txt").unlink()
    again = LiveSweep.from_data(json.loads(json.dumps(made.as_data())))
    assert made.sweep.size == again.sweep.size == (30, 20)
    assert again.results.done.all()
    assert again.sweep.target.model == made.sweep.target.model


async def test_a_key_shows_each_map_alone_in_turn():
    async with opened("reserve") as user:
        for shown in ("habitat", "reserve"):
            await user.types("V")
            await user.sees(
                lambda shown=shown: (
                    (painter := user.frame.painter).shows_map and painter.names[painter.alone] == shown
                )
            )
        await user.types("V")
        await user.sees(lambda: not user.frame.painter.shows_map)


async def test_a_nudge_and_a_ramp_wear_away_the_landscape_as_setting_it_does():
    sim = Simulation("reserve", (60, 40), 1)
    sim.set(lost=0.25)
    sim.step(2)
    for lost in (0.25, 0.375, 0.5, 0.625):
        sim.set(lost=lost)
        sim.step()
    async with opened("reserve") as user:
        await user.types("↓→")
        await user.goes_to(2)
        await user.types("~0.25:0.75 in 4\r")
        await user.goes_to(6)
        assert np.array_equal(await user.cells(), sim.cells)


def test_the_tiles_of_a_gallery_lose_more_and_more_of_one_landscape():
    live = begin("reserve", size=(20, 10))
    comparing.open_gallery(live, {"lost": (0.1, 0.4, 0.7)}, {}, "the gallery", View())
    settle(live)
    go(live, 5)
    runs = [timeline.run for timeline in live.player.timelines]
    assert [(habitat(run) == 0).sum() for run in runs] == [20, 80, 140]
    assert (np.diff([habitat(run) for run in runs], axis=0) <= 0).all()
    alone = Simulation("reserve", (20, 10), 1)
    alone.set(lost=0.7)
    alone.step(5)
    assert np.array_equal(runs[-1].cells, alone.cells)
