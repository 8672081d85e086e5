"""Nothing is lost without a word: saves, exports, autosaves and the ways in which the app ends."""

import base64
import gc
import os
import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.live import whole_story
from tests.helpers.pilot import opened
from tests.helpers.terminal import PATIENCE_SECONDS, PPCA, Terminal
from tui_ppca import Simulation, cli
from tui_ppca.app import app
from tui_ppca.app.pages.command import continued_lines
from tui_ppca.files import folders
from tui_ppca.files.autosaves import all_autosaves
from tui_ppca.files.saves import read_save

SMALL = (12, 8)
# Steps, going back, nudges, paint, a twin, a gallery, marks, a ramp, restarts, another model, undo and redo.
KEYS = [
    *[".....", "..."] * 3,
    *[",,", "{", "}", "→", "←←", "↓", "d", "e2d→d\x1b", "2", "2→", "1", "r", "R", "u", "u", "U"],
    *["G", "G", "G\r", "z", "Z", "\r", "M\r", "Mhere\r", "M\r", "(", ")", "'↓\r", "'dy", "  "],
    "~0.3 in 9\r ",
    ":open wator\r ",
]


def patched_app(preamble, *arguments):
    return [sys.executable, "-c", f"{preamble}\nfrom tui_ppca.cli import main; main({list(arguments)})"]


@pytest.mark.parametrize("seed", range(3))
async def test_any_keys_then_a_hang_up_then_a_resume_give_every_step_again(seed):
    chance = random.Random(seed)
    async with opened(size=(64, 20), lattice=SMALL) as user:
        await user.ui.show(speed=1)
        for keys in chance.choices(KEYS, k=32):
            await user.types(keys)
            user.ui.modes.clear()
        user.app.autosaver.save(last=True)
        before = await user.ui.call(whole_story)
    async with opened("welcome", (64, 20), SMALL) as user:
        await user.types("b")
        *after, the_run_before_resuming = await user.ui.call(whole_story)
    assert len(before) > 1
    assert after == before
    assert the_run_before_resuming[0].startswith("Undid the load")


async def test_a_sweep_outlives_another_model_a_hang_up_and_a_save_that_has_its_own():
    async with opened(lattice=SMALL) as user:
        await user.types("w")
        await user.sees(lambda: user.frame.sweep and user.frame.sweep.revision)
        await user.types("\x1b:open wator\r")
        user.app.autosaver.save(last=True)
    async with opened(lattice=SMALL) as user:
        await user.types("↓w\x1b")
        own = user.frame.sweep
        await user.types("b")
        assert user.frame.sweep.revision
        assert user.frame.sweep.request != own.request
        await user.types("uu")
        assert user.frame.sweep is own


def test_a_real_hang_up_keeps_the_future_and_an_untouched_demonstration_does_not_displace_it():
    with Terminal([*PPCA, "isotropic", "--seed", "1", "--paused", "--twin", "c=0.2"]) as terminal:
        terminal.until(r"(?s)size follows the window.*--size\s.*\d+x\d+")
        terminal.send("T30\r")
        terminal.until("step 30 ")
        terminal.send("T10\r")
        terminal.until("step 10 ")
        terminal.hang_up()
        assert terminal.process.wait(PATIENCE_SECONDS) == 128 + signal.SIGHUP
    with Terminal(PPCA) as terminal:
        terminal.until(r"step [1-9]\d* +running")
        terminal.send("q")
        assert terminal.finish() == 0
    assert len(all_autosaves()) == 2
    with Terminal(PPCA) as terminal:
        terminal.until(r"(?s)isotropic\s+at\s.*10\.")
        terminal.send("b")
        terminal.until(r"(?s)Paused at step 10 of 30")
        terminal.until(r"Twin: c 0\.05→0\.2 ")
        terminal.send("u")
        terminal.until("nothing more to undo")


def test_a_save_that_is_being_written_when_the_link_drops_is_finished():
    slow_writing = """
import time
from tui_ppca.live import saving
write = saving.write_save
def slowly(path, *rest):
    time.sleep(2 * (path.stem == "mine"))
    write(path, *rest)
saving.write_save = slowly
"""
    with Terminal(patched_app(slow_writing, "--paused")) as terminal:
        terminal.until("paused")
        terminal.send("smine: wanted\r")
        terminal.until("Writing")
        terminal.hang_up()
        terminal.process.wait(PATIENCE_SECONDS)
    assert read_save(folders.saves() / "mine.toml").note == "wanted"


def test_the_first_notice_names_warnings_in_the_model_file_and_the_settings(monkeypatch):
    Path("m.toml").write_text('states = ["a", "b"]\nrules = ["a -> b: p"]\n[params]\np = 0.1\nspare = 1\n')
    folders.settings().parent.mkdir(parents=True)
    folders.settings().write_text('theme = "ligth"\n')
    started = []
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(os, "get_terminal_size", lambda *_: os.terminal_size((80, 24)))
    monkeypatch.setattr("tui_ppca.cli.app._require_terminal", lambda name: None)
    monkeypatch.setattr("tui_ppca.app.launch.launch", lambda *made: started.extend(made))
    with pytest.raises(SystemExit):
        cli.main(["m.toml", "--paused"])
    made, loop = started
    made.ui.worker.stop()
    loop.close()
    assert re.search("ligth.*Line 5.*spare", made.ui.notices.text)
    assert gc.isenabled()


def test_with_no_folder_of_its_own_it_autosaves_to_a_temporary_one_and_says_so(home):
    (home / "file").touch()
    names = ["HOME", *(f"XDG_{kind}_HOME" for kind in ("DATA", "STATE", "CONFIG", "CACHE"))]
    env = dict.fromkeys(names, str(home / "file" / "nowhere")) | {"TMPDIR": str(home)}
    with Terminal([*PPCA, "isotropic", "--size", "20x10"], env=env) as terminal:
        terminal.until(r"step [1-9]\d* +running")
        terminal.send("q")
        assert terminal.finish() == 0
    (path,) = home.glob("tui-ppca-*/auto-*.toml")
    assert f"Autosaved to {path}, as the usual folder cannot be written".encode() in terminal.output


def test_when_nothing_can_be_written_quitting_names_each_loss_and_fails(home):
    full_disk = """
from unittest.mock import patch
patch("tui_ppca.live.saving.write_save", side_effect=OSError(28, "No space left on device")).start()
"""
    with Terminal(patched_app(full_disk, "--paused"), env={"TMPDIR": str(home)}) as terminal:
        terminal.until("paused")
        terminal.send("T3\r")
        terminal.until("step 3 ")
        terminal.send("smine\rq")
        assert terminal.finish() == 1
    assert b"could not be autosaved anywhere: No space left" in terminal.output
    assert b"a file could not be written: No space left" in terminal.output


async def test_the_timer_autosaves_each_app_to_its_own_file(monkeypatch):
    monkeypatch.setattr(app, "INTERVAL_SECONDS", 0.1)
    async with opened() as first, opened("wator") as second:
        await first.types("..")
        await second.types(".")
        await first.sees(lambda: {read_save(path).time for path in all_autosaves()} == {1, 2})


async def test_saving_asks_before_it_overwrites_and_a_failure_leaves_the_app_running():
    path = folders.saves() / "isotropic-1-t2.toml"
    async with opened() as user:
        await user.types("..s\r")
        await user.sees("Saved")
        await user.types(".sisotropic-1-t2\r")
        await user.sees("Overwrite it")
        await user.types("\r")
        assert read_save(path).time == 2
        await user.types("sisotropic-1-t2: [b]my note\ry")
        await user.sees("Saved")
        assert (read_save(path).time, read_save(path).note) == (3, "[b]my note")
        path.unlink()
        folders.saves().rmdir()
        folders.saves().touch()
        await user.types("s\r")
        await user.sees("exists")
        await user.types(".")
        assert user.frame.time == 4


async def test_every_export_by_its_format_or_by_a_name():
    async with opened(lattice=SMALL) as user:
        await user.types("...")
        cells = await user.cells()
        for suffix in ("png", "gif", "py", "csv", "toml", "npy", "rle"):
            await user.types(f"x.{suffix}\r\r")
            await user.sees("Wrote")
            steps = "3-203" if suffix == "gif" else "3"
            assert Path(f"isotropic-1-t{steps}.{suffix}").stat().st_size > 50
        await user.types("xMine.NPY\r")
        await user.sees("Wrote")
        assert np.array_equal(np.load("Mine.NPY"), cells)
        assert np.array_equal(await user.cells(), cells)


async def test_a_figure_holds_the_twin_and_the_theory(monkeypatch):
    from tui_ppca.live import exhibit

    figures = {}
    monkeypatch.setattr(exhibit, "save_figure", lambda path, figure: figures.update({path.name: figure}))
    async with opened(lattice=SMALL) as user:
        await user.types("m2→")
        await user.goes_to(9)
        await user.types("xfig.png↓\r")
        await user.sees("Wrote")
    texts = " ".join(
        each.get_text() for each in figures["fig.png"].findobj(lambda it: hasattr(it, "get_text"))
    )
    assert "Twin" in texts
    assert "simple theory" in texts


async def test_an_export_keeps_a_foreign_file_and_replaces_its_own():
    Path("field.csv").write_text("year,hare\n1900,30\n")
    async with opened() as user:
        for step in (1, 2):
            await user.types(".xfield.csv\ry")
            await user.sees("Wrote")
            assert len(Path("field.csv").read_text().splitlines()) == step + 2
    assert [path.read_text() for path in Path().glob("field.csv.*")] == ["year,hare\n1900,30\n"]


async def test_the_copied_command_repeats_the_run_and_a_painted_run_is_saved_for_it(ppca, monkeypatch):
    for name in ("TMUX", "STY"):
        monkeypatch.delenv(name, raising=False)
    sent = []

    def copied():
        return base64.b64decode(re.fullmatch("\x1b]52;c;(.*)\a", sent.pop())[1]).decode()

    async with opened(lattice=SMALL) as user:
        monkeypatch.setattr(user.app, "send_to_terminal", sent.append)
        await user.types("...→..Y")
        await user.sees("ppca run isotropic --size 12x8")
        cells = await user.cells()
        chain = copied()
        await user.types("\x1be2d\x1bY")
        assert copied() == f"ppca {folders.saves() / 'isotropic-1-t5.toml'}"
    for command in chain.split(" && "):
        ppca(command.removeprefix("ppca "))
    assert np.array_equal(Simulation.load("again-1.toml").cells, cells)
    assert len(read_save(folders.saves() / "isotropic-1-t5.toml").record.edits) > 1


@pytest.mark.parametrize("width", [24, 40, 200])
def test_a_shell_reads_the_shown_command_as_it_was_copied(width):
    command = "printf '%s\\n' '/a long/$path/with spaces/and more of it/that goes on.toml' x=1 && echo done"
    lines = continued_lines(command, width)
    assert max(map(len, lines)) <= width
    outputs = [subprocess.check_output(["sh", "-c", text]) for text in (command, "\n".join(lines))]
    assert outputs[0] == outputs[1]


async def test_the_browser_lists_filters_renames_opens_and_deletes():
    folders.saves().mkdir(parents=True)
    for date, (name, model, note) in enumerate(
        [("shoal", "wator", "[red]odd\x1b[2J"), ("aa", "pursuit", "")]
    ):
        sim = Simulation(model, SMALL, 1)
        sim.step(7)
        sim.save(folders.saves() / f"{name}.toml", note)
        os.utime(folders.saves() / f"{name}.toml", (1e9 - date * 1e8,) * 2)
    (folders.saves() / "torn.toml").write_text("format = 1\nmodel =")
    async with opened() as user:
        await user.types("o")
        await user.sees(
            r"torn .* broken .*\n shoal +2001-09-\d+ \S+ +wator +7 +\[red\]odd\?\[2J *\n aa +1998"
        )
        await user.sees("cannot be opened")
        await user.types("dy/odd wator\r")
        await user.sees("(?s)1 found.*fish.*steps 0 to 7")
        # The small lattice is enlarged until it fills the preview's height.
        area = user.ui.mode._preview._lattice.area
        for strip in user.app.screen._compositor.render_strips()[area.y : area.bottom]:
            assert len({segment.style.bgcolor for segment in strip.crop(area.x, area.right)}) > 1
        await user.types("r../up\r")
        await user.sees("A name needs letters")
        await user.types("aa\r")
        await user.sees("name aa is taken")
        await user.types("fish: a new note\r")
        await user.sees(r"fish +2001-09.* a new note")
        await user.types("\r")
        await user.sees("wator +fish +step 7 +paused")
    assert sorted(os.listdir(folders.saves())) == ["aa.toml", "fish.toml"]


def test_bad_twin_values_are_refused_before_the_app_starts(ppca):
    assert "--twin needs KEY=VALUE" in ppca("isotropic --twin c", status=2).err
    assert "c must be" in ppca("isotropic --twin c=7", status=2).err
