import asyncio
import csv
import random
import threading
from pathlib import Path

import numpy as np
import pytest
from textual import events

from tests.helpers.pilot import opened
from tui_ppca import Simulation
from tui_ppca.app import ui_state
from tui_ppca.app.actions import Mode
from tui_ppca.app.controls.gallery import GalleryKeys
from tui_ppca.app.controls.general import key_groups
from tui_ppca.app.layout import filling_size
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.fielddata.tables import parse_table
from tui_ppca.files.saves import read_save
from tui_ppca.live import long_steps
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models import MODELS
from tui_ppca.numerals import percent


def plain_run(steps, model="isotropic"):
    simulation = Simulation(model, (60, 40), 1)
    simulation.step(steps)
    return simulation


def test_the_lattice_gets_half_the_rows_of_a_small_screen():
    width, height = filling_size((80, 24), Abilities())
    assert (width, height) == (54, 24)


async def test_looking_never_changes_a_run():
    async with opened(paused=False) as user:
        await user.types("++++++zmnccccffZ")
        await user.sees(lambda: user.frame.time > 300)
        await user.pilot.press("space")
        await user.sees("paused")
        assert np.array_equal(await user.cells(), plain_run(user.frame.time).cells)


async def test_the_screen_shows_the_cells():
    async with opened(abilities=Abilities(Depth.NONE), lattice=None) as user:
        await user.types("\x1b")
        for row in await user.cells():
            await user.sees(lambda row=row: "".join(" o#"[state] for state in row) in user.text)


async def test_parameters_are_nudged_typed_and_reset():
    async with opened("pursuit") as user:
        await user.types("↓→→H")
        assert user.frame.params["dp"] == 0.719
        await user.types("\r1.5\r")
        await user.sees("dp must be a number")
        assert user.frame.params["dp"] == 0.719
        await user.types(".25\r...")
        assert (
            user.frame.params["dp"],
            user.frame.time,
            [change.time for change in user.frame.changes.made],
        ) == (0.25, 3, [0])
        await user.types("d")
        assert user.frame.params == MODELS["pursuit"].parameters.defaults()


async def test_the_matrix_is_edited_cell_by_cell():
    async with opened("migration") as user:
        await user.sees(r"(?s)fixed point is prey.*5,392")
        await user.types("↓\r0.5\r")
        await user.sees("no positive fixed point")
        await user.types("d↑→→Cspecies4 prey\r")
        assert (len(user.frame.species), user.frame.painter.channels) == (4, (3, 0))


async def test_a_blow_up_pauses_with_a_message():
    async with opened("migration") as user:
        await user.ui.call(lambda live: live.change({"matrix": [[9, 1]], "cap": 1e300}))
        await user.types(" ")
        await user.sees("blew up at step")
        assert user.frame.paused
        assert np.isfinite(user.frame.record).all()


async def test_extinction_is_announced_with_advice():
    async with opened("carvalho-absorbing") as user:
        await user.goes_to(2000)
        await user.sees(r"predator died out at step [\d,]+\. From step [\d,]+ on,")
        await user.sees("lower c")


async def test_a_model_switch_can_be_undone():
    async with opened() as user:
        await user.goes_to(50)
        await user.types("\t↓↓\r")
        assert user.frame.model.name == "wator"
        assert user.frame.size == user.app.filling_size
        await user.types(" u,")
        assert (user.frame.model.name, user.frame.time) == ("isotropic", 49)
        assert np.array_equal(await user.cells(), plain_run(49).cells)


async def test_rewind_restart_and_resize():
    async with opened() as user:
        await user.goes_to(250)
        await user.types("[,")
        await user.sees("step 149 of 250")
        await user.types("r")
        assert np.array_equal(await user.cells(), plain_run(0).cells)
        await user.types("Rg0x5\r")
        await user.sees("width must be")
        await user.types("400x300\r")
        await user.sees("all 400×300 cells")
        assert user.frame.seed != 1


async def test_u_takes_back_a_fill_a_reset_and_a_branch_in_turn():
    async with opened() as user:
        await user.goes_to(250)
        await user.types("[→")
        await user.sees("u brings back the 100 steps after this one")
        nudged = user.frame.params
        await user.types("D")
        await user.sees("u takes that back")
        await user.types("eF")
        await user.sees("u brings them back")
        await user.types("u")
        assert np.array_equal(await user.cells(), plain_run(150).cells)
        await user.types("\x1bu")
        assert user.frame.params == nudged
        await user.types("u}")
        await user.sees(lambda: user.frame.time == 250)
        assert np.array_equal(await user.cells(), plain_run(250).cells)
        await user.types("UUU")
        assert (await user.cells() == 1).all()


async def test_prompts_take_values_as_people_type_them(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    async with opened() as user:
        await user.types("g0.1k x 2e1\rS10,000\r↓↓\r7%\rT1,5\r")
        await user.sees("not a whole number")
        await user.types("1k\r")
        await user.sees(lambda: user.frame.time == 1000)
        assert (user.frame.size, user.frame.seed, user.frame.params["c"]) == ((100, 20), 10_000, 0.07)
        await user.types("x.csv\r~/far.csv\r")
        await user.sees("Wrote")
        assert (tmp_path / "home" / "far.csv").exists()
        await user.types("s~/far: a note\r")
        await user.sees("Saved")
        assert read_save(tmp_path / "home" / "far.toml").note == "a note"


async def test_slow_work_says_what_it_is(monkeypatch):
    gate, real = threading.Event(), LiveRun.restart
    monkeypatch.setattr(LiveRun, "restart", lambda *arguments: gate.wait(60) and real(*arguments))
    async with opened() as user:
        restart = asyncio.ensure_future(user.types("r"))
        await user.sees("Making the lattice")
        gate.set()
        await restart
        await user.sees("Restarted")


async def test_painting_by_keys_and_by_mouse():
    async with opened() as user:
        await user.types("eX2<d→→d")
        assert np.argwhere(await user.cells() == 2).tolist() == [[20, 30], [20, 31], [20, 32]]
        await user.types("1")
        picture = user.tile().picture.area
        margin = (picture.width - user.frame.viewport.used[0]) // 2
        await user.mouse(events.MouseDown, picture.x + margin, picture.y)
        await user.mouse(events.MouseDown, picture.x + margin + user.frame.viewport.used[0] - 1, picture.y)
        assert np.argwhere(await user.cells() == 1).tolist() == [[0, 0], [0, 59]]
        await user.types("Fu")
        assert np.count_nonzero(await user.cells()) == 5


async def test_escape_stops_a_long_journey():
    async with opened() as user:
        await user.types("T1e12\r")
        await user.sees(r"(?s)seeking.*step [\d,]+ of 1,000,000,000,000 \(0%\)\. esc stops")
        await user.types("\x1b")
        assert (user.frame.paused, user.frame.seeking) == (True, False)


@pytest.mark.parametrize("model", MODELS)
async def test_every_theory_and_chart_at_80x24(model):
    async with opened(model, (80, 24)) as user:
        for name in MODELS[model].meanfield.theories:
            await user.types("n")
            await user.goes_to(user.frame.time + 20)
            await user.sees(f"Theory: {name}")
            await user.sees(r"Means +lattice +theory")
            assert user.frame.theory.record[[0, -1], 0].tolist() == [user.frame.time - 20, user.frame.time]
        portrait = r"(?s)↑ {1} +{0} →".format(*user.frame.species)
        for caption in ("whole run", portrait, r"(?s)step →.*probe", portrait + ".*probe"):
            await user.types("c")
            await user.sees(caption)


async def test_a_theory_gives_its_fixed_point_and_a_fit_its_coefficients():
    async with opened("logistic-growth") as user:
        await user.goes_to(60)
        await user.types("v")
        await user.sees(r"k=0\.23 +L=20 +R² 1\.000")
        await user.types("Fm")
        await user.sees(lambda: user.app.main._tiling.finder.latest.goals == (pytest.approx((20,)),))
        await user.sees(r"(?s)Here every place is alike.*\b20\b.*step →")


async def test_a_table_shows_beside_the_run():
    async with opened(table=parse_table("year,Lynx,Hare\n1900,4,30\n1920,8,24")) as user:
        await user.sees("(?s)Field data, 1900 to 1920.*■ Hare +■ Lynx")


async def test_a_point_of_a_sweep_opens_that_very_run():
    async with opened() as user:
        await user.types("wwdies\r")
        await user.sees(r"\d{3} runs in")
        await user.types("→→→→→↑↑↑↑")
        prey = (await user.sees(r"a=\S+ c=\S+: prey ([\d.]+%)"))[1]
        await user.types("x\r")
        await user.sees("Wrote")
        await user.types("\r")
        await user.goes_to(1000)
        mean = user.frame.record[501:, 1].mean()
        rows = csv.DictReader(Path("isotropic-a-c.csv").read_text().splitlines())
        (row,) = (row for row in rows if row["seed"] == str(user.frame.seed))
        assert percent(mean) == prey
        assert mean == pytest.approx(float(row["prey"]), abs=0.0006)


async def test_escape_cancels_a_sweep():
    async with opened() as user:
        await user.types("wec=0.03:0.06:9 size=512x512 steps=9000000\r\x1b")
        await user.sees(lambda: all(each.name not in ("sweep", "runner") for each in threading.enumerate()))
        await user.types("W")
        await user.sees("0 of 9")
        assert not user.frame.sweep.stopped


async def test_the_palette_the_help_and_the_themes():
    async with opened() as user:
        await user.types(":next theme\r")
        await user.sees(lambda: choose_theme()[0].name == "light")
        await user.types(":open hodgepodge\r?")
        await user.sees("Pause, or run on")
        assert user.frame.model.name == "hodgepodge"


async def test_no_key_has_two_meanings():
    async with opened() as user:
        owners = [type(owner) for owner in user.app.general.owners]
    modes = [group for group in key_groups() if issubclass(group, Mode)]
    assert {*owners, *modes} == set(key_groups())

    def keys_of(group, needs_focus):
        return [key for each in group.actions() if each.needs_focus == needs_focus for key in each.keys]

    shared = [key for owner in owners for key in keys_of(owner, False)]
    together = [shared + keys_of(owner, True) for owner in owners] + [keys_of(mode, False) for mode in modes]
    # On purpose, these zoom a gallery's range in place of its pictures.
    for key in "zZ":
        together[owners.index(GalleryKeys)].remove(key)
    for keys in together:
        assert [key for key in keys if keys.count(key) > 1] == []


async def storm(user, chance, count):
    keys = {key for group in key_groups() for each in group.actions() for key in each.keys if len(key) == 1}
    keys = [*sorted(keys - set("q/")), *"\r\r\r\r\t\t\x1b\x1b\x1b\x1b\x1b\x1b  ↑↓↓↓←→→é"]
    for _ in range(count):
        if chance.random() < 0.03:
            await user.pilot.resize_terminal(
                chance.choice([1, 9, 24, 31, 64, 80, 131, 200]), chance.choice([1, 6, 9, 14, 16, 24, 50])
            )
        elif chance.random() < 0.05:
            kind = chance.choice(
                [events.MouseDown, events.MouseMove, events.MouseScrollUp, events.MouseScrollDown]
            )
            place = [chance.randrange(side) for side in user.app.size]
            await user.mouse(kind, *place, chance.choice([1, 3]))
        else:
            await user.types(chance.choice(keys))
        await asyncio.sleep(0)


@pytest.mark.parametrize(("seed", "model"), list(enumerate(MODELS)))
async def test_a_storm_of_keys_and_resizes(seed, model, monkeypatch):
    monkeypatch.setenv("VISUAL", "true")
    if seed % 2:
        # As on a huge lattice: steps are made on a copy, and the screen is drawn in the middle of keys.
        monkeypatch.setattr(long_steps, "LONG_SECONDS", -1)
        monkeypatch.setattr(ui_state, "PATIENCE_SECONDS", 0)
    async with opened(model, paused=False) as user:
        await storm(user, random.Random(seed), 300)
        await user.pilot.resize_terminal(80, 24)
        await user.types("\x1b\x1b\x1b\x1b?")
        await user.sees("Pause, or run on")
