"""The gallery, the bar of time, the marks, and saves that open as they were left."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from textual import events
from textual.geometry import Size

from tests.helpers.pilot import opened
from tests.helpers.terminal import PPCA, Terminal
from tui_ppca import Simulation
from tui_ppca.app.layout import BAR_ROWS, Contents, lay_out, readable_grid
from tui_ppca.drawing.plotting import SMALLEST
from tui_ppca.files import folders

SMALL = (24, 16)


def tiles_in(user):
    return [
        re.search(r"\w[^─━]*\w", user.rows_in(user.tile(index).area)[0])[0]
        for index in range(len(user.frame.runs))
    ]


@pytest.mark.parametrize(("window", "count"), [((80, 24), 4), ((120, 28), 6), ((200, 50), 9)])
async def test_every_tile_shows_its_value_its_picture_its_curve_and_its_fate(window, count):
    async with opened(size=window, lattice=SMALL) as user:
        await user.types("↓↓G")
        await user.goes_to(60)
        values = [run.params["c"] for run in user.frame.runs]
        assert len(set(values)) == count
        await user.sees(lambda: tiles_in(user) == [f"c {value:g}" for value in values])
        for index in range(count):
            await user.sees(lambda index=index: re.search("[⠁-⣿]", user.chart(index)))
            await user.sees(lambda index=index: re.search("[a-z]", user.rows_in(user.tile(index).area)[-1]))
            assert user.tile(index).picture.area.width >= 8


def test_a_gallery_fills_any_window_and_a_new_one_is_all_on_show():
    for width in (24, 40, 63, 80, 81, 107, 108, 200):
        for height in (6, 12, 24, 25, 33, 34, 70):
            window = Size(width, height)
            new = (readable_grid(window).area,)
            for shape in (new, (2,), (5,), (9,), (3, 3), (1, 9)):
                layout = lay_out(window, Contents(9, shape, wants_sidebar=False, note="A note."))
                tile, shown, spare = layout.tile, layout.shown, layout.spare
                assert shown.width * tile.width + spare.width == width
                assert (
                    shown.height * tile.height + spare.height + layout.rows.around_tiles + BAR_ROWS == height
                )
                assert layout.picture
                if width >= 80 and height >= 24:
                    assert layout.chart.width >= SMALLEST[0]
                    assert shape != new or shown == layout.grid


async def test_choosing_zooming_a_second_parameter_keeping_and_undoing():
    async with opened(size=(120, 40), lattice=SMALL) as user:
        await user.types("↓↓...G")
        await user.goes_to(20)
        await user.types("↓→←z")
        await user.sees(
            lambda: user.frame.time == 20 and tiles_in(user)[3:6] == ["c 0.18", "c 0.2", "c 0.22"]
        )
        await user.types("Ga\r↓")
        await user.sees(lambda: user.frame.time == 20 and all(", a " in title for title in tiles_in(user)))
        setting = {key: user.frame.params[key] for key in "ca"}
        assert setting["c"] == 0.2
        await user.types("\r")
        sim = Simulation("isotropic", SMALL, 1)
        sim.step(3)
        sim.set(**setting)
        sim.step(17)
        assert np.array_equal(await user.cells(), sim.cells)
        await user.types("u")
        assert len(user.frame.runs) == 9
        corner = user.tile(0).area
        await user.mouse(events.MouseDown, corner.x + 3, corner.y + 3)
        assert user.frame.steered_index == 0


async def test_a_small_window_shows_the_part_around_the_chosen_tile():
    async with opened(size=(120, 40), lattice=SMALL) as user:
        await user.types("↓↓G")
        await user.resizes(60, 16)
        await user.types("→" * 8)
        await user.sees(r"(?s)tile 9 of 9.*┍ c 0\.4 ")
        assert " c 0.05 " not in user.text


async def test_the_bar_shows_marks_and_edits_and_the_keys_and_a_click_go_there():
    async with opened(lattice=SMALL) as user:
        await user.goes_to(20)
        await user.types("M[b]crash\r")
        await user.goes_to(60)
        await user.types("↓↓→M\x1b")
        await user.goes_to(100)
        bar = await user.sees(r"(?m)^ 0 ━+◆ \[b\]crash ━+┃ c 0\.05→0\.06 ━+● 100 $")
        for keys, time in (("(", 60), ("(", 20), ("(", 20), (")", 60)):
            await user.types(keys)
            await user.sees(lambda time=time: user.frame.time == time)
        await user.mouse(events.MouseDown, bar[0].index("◆"), user.app.main._time_bar.area.y)
        await user.sees(lambda: user.frame.time == 20)
        await user.types("←'")
        await user.sees(r"(?s)Mark at step 20: \[b\]crash.*Branch that reached step 100.*c 0\.06")
        await user.types("↓\r")
        await user.sees(lambda: (user.frame.time, user.frame.params["c"]) == (100, 0.06))


@pytest.mark.parametrize("keys", ["m", "2→#p→→\r", "G↓cc", "mfzz", "vv"])
async def test_a_save_opens_with_the_screen_that_was_left(keys):
    def body(user):
        user.ui.notices.clear()
        user.app.redraw_soon()
        # The scale of an axis holds still while it can, and so depends on what was on show before.
        drawn = [row for row in user.text.splitlines()[1:-1] if not re.search("[⠁-⣿┤]", row)]
        return drawn, user.ui.view, user.frame.steered_index

    async with opened("cattaneo-both", lattice=(40, 30)) as user:
        await user.types("\x1b" + ("T30\r" if keys == "vv" else keys))
        await user.goes_to(300)
        await user.types("Mend\r" + (keys if keys == "vv" else "") + "sleft:\r")
        await user.sees("Saved")
        await user.sees(lambda: "Too early" in user.text or "Steady" in user.text)
        await user.sees(lambda: keys != "vv" or "Dotted" in user.text)
        async with opened("left", lattice=None, paused=False) as again:
            assert again.frame.paused
            await again.sees(lambda: body(again) == body(user))
            assert [run.record.tolist() for run in again.frame.runs] == [
                run.record.tolist() for run in user.frame.runs
            ]


async def test_the_saves_are_stepped_through_in_the_browsers_order_past_a_broken_one():
    folders.saves().mkdir(parents=True)
    for name in ("class-10", "Class-2", "class-1"):
        sim = Simulation("isotropic", SMALL, 1)
        sim.step(3)
        sim.save(folders.saves() / f"{name}.toml")
    (folders.saves() / "class-3.toml").write_text("format = 1\nmodel =")
    async with opened() as user:
        await user.types("on\r")
        names = [user.frame.label.name]
        for key in ">>>><":
            await user.types(key)
            names.append(user.frame.label.name)
        assert names == ["class-1", "Class-2", "Class-2", "class-10", "class-10", "class-10"]
        await user.types("<o")
        assert user.ui.mode._saves.chosen.name == "Class-2"
        await user.sees(lambda: folders.settings().exists())
    async with opened("class-1", lattice=None) as user:
        await user.types(">")
        await user.sees("Class-2 is save 2 of 4 by name")


async def test_the_script_the_figure_the_animation_and_the_command_of_a_gallery():
    async with opened(size=(80, 24), lattice=SMALL) as user:
        await user.types("↓↓..G→...Ma\r....Mb\r.")
        cells = await user.ui.call(lambda live: live.steered.cells.copy())
        for keys in ("xrun.py\r", "xall.svg\r", "xpart.gif↓↓\r", "e1\r\x1bxpainted.py\r"):
            await user.types(keys)
            await user.sees("Wrote")
        painted = await user.ui.call(lambda live: live.steered.cells.copy())
        await user.types("Y")
        await user.sees(r"To repeat the tile with c 0\.15 up to step 10")
    assert np.array_equal(runpy.run_path("run.py")["sim"].cells, cells)
    assert np.array_equal(runpy.run_path("painted.py")["sim"].cells, painted)
    assert all(re.search(f"c {value}[ <]", Path("all.svg").read_text()) for value in (0.05, 0.15, 0.25, 0.35))
    with Image.open("part.gif") as film:
        assert film.n_frames == 5


def test_the_flag_opens_a_gallery_and_a_save_opens_paused_from_the_shell(ppca):
    assert "cannot be used together" in ppca("isotropic --gallery c=0,1 --twin c=0", status=2).err
    assert "from 2 to 9 tiles" in ppca("isotropic --gallery c=0:1:10", status=2).err
    with Terminal([*PPCA, "isotropic", "--gallery", "c=0.1:0.3:3"]) as terminal:
        terminal.until(r"(?s)step [1-9]\d* +running.* c 0\.1 .* c 0\.2 .* c 0\.3 ")
        terminal.send("lsmine\rq")
        assert terminal.finish() == 0
    assert Simulation("mine").params["c"] == 0.2
    with Terminal([*PPCA, "mine"]) as terminal:
        terminal.until(r"(?s)paused +tile 2 of 3.*space runs on")
        assert "to resume" not in terminal.text


async def test_esc_leaves_a_gallery_and_the_help_there_gives_its_keys():
    async with opened(lattice=SMALL) as user:
        await user.types("↓↓...")
        before = await user.cells()
        await user.types("G→....?")
        await user.sees(r"(?s)matter most.*Choose a tile.*esc +Leave the gallery.*All the keys follow")
        await user.types("\x1b\x1b")
        assert (user.frame.gallery, user.frame.time, user.frame.params["c"]) == (None, 3, 0.05)
        assert np.array_equal(await user.cells(), before)
        await user.types("u")
        assert (len(user.frame.runs), user.frame.time) == (9, 7)


@pytest.mark.parametrize("edited_at", [50, 52, 58])
async def test_a_marks_note_never_hides_an_edit(edited_at):
    async with opened(lattice=SMALL) as user:
        await user.goes_to(50)
        await user.types("Mthe first long crash\r")
        await user.goes_to(edited_at)
        await user.types("↓↓→")
        await user.goes_to(100)
        await user.sees(r"(?m)^ 0 (?=.*the first).*◆.*┃ c 0\.05→0\.06 ━+● 100 $")


async def test_a_film_between_marks_is_in_sight_is_named_by_its_steps_and_labels_edits(monkeypatch):
    written = []
    monkeypatch.setattr(ImageDraw.ImageDraw, "text", lambda pen, place, text, *_: written.append(text))
    async with opened(size=(80, 24), lattice=SMALL) as user:
        await user.types("..Ma\r..↓↓→..Mb\rx")
        await user.sees(r"(?s)from a \(2\) to b \(6\).*↓ \d+ more")
        await user.types("from a\r\r")
        await user.sees("Wrote")
    assert Path("isotropic-1-t2-6.gif").exists()
    remarks = [text.partition("   ")[2] for text in written if text.startswith("step")]
    assert remarks == [*["mark at 2: a"] * 2, *["edit at 4: c 0.05→0.06"] * 2, "mark at 6: b"]


async def test_a_gallerys_figure_gives_the_period_and_the_shared_edits():
    async with opened("plankton", size=(80, 24), lattice=(2, 2)) as user:
        await user.types(".↓→↑.G")
        await user.goes_to(300)
        await user.types("xall.svg\r")
        await user.sees("Wrote")
    assert re.search(r"(?s)steady, period \d+.*1 edit", Path("all.svg").read_text())


async def test_saving_tells_of_the_branches_that_it_leaves_out():
    async with opened(lattice=SMALL) as user:
        await user.types("....s")
        await user.sees("Enter saves the run")
        assert "branch" not in user.text
        await user.types("\x1b,,→s")
        await user.sees(r"(?s)1 branch has.*no mark, and is left out")
        await user.types("\x1bxkept.toml\r")
        await user.sees(r"(?s)Wrote.*left\s")


async def test_a_save_keeps_the_chosen_parameter_and_hides_a_hidden_note_unless_that_is_replaced():
    async with opened("tipping-point", lattice=SMALL) as user:
        await user.types("\x1b↓")
        chosen = user.app.main.sidebar.parameters.chosen_name
        for name in ("same", "other: Look here"):
            await user.types(f"s{name}\r")
            await user.sees(lambda name=name: (folders.saves() / f"{name.split(':')[0]}.toml").exists())
    for name, note in (("same", ""), ("other", "Look here")):
        async with opened(name, lattice=None) as user:
            assert (user.app.main.sidebar.parameters.chosen_name, user.ui.note) == (chosen, note)


@pytest.mark.parametrize(
    ("model", "hint"), [("plankton", "V one level"), ("reserve", "V map"), ("wator", "")]
)
async def test_the_key_row_offers_one_level_or_map_alone_where_there_is_one(model, hint):
    async with opened(model, (80, 24), SMALL) as user:
        await user.sees("m theory")
        assert "".join(re.findall(r"V \w+(?: \w+)?", user.text.splitlines()[-1])) == hint
