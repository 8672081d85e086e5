"""The real program, in a pty."""

import base64
import os
import re
import shlex
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import pytest

from tests.drawing.test_pictures import halves
from tests.helpers.terminal import PATIENCE_SECONDS, PPCA, Terminal
from tests.terminal.test_keyboard import NOISE
from tui_ppca import Simulation
from tui_ppca.app.pages.command import continued_lines
from tui_ppca.files import folders
from tui_ppca.files.saves import read_save
from tui_ppca.models import MODELS

MOVING = r"step [1-9]\d+ +running"
PAUSED = [*PPCA, "pursuit", "--set", "predators=2", "--seed", "1", "--paused"]
# Reading a screen with pyte costs more than drawing it.
SMALL = [*PPCA, "welcome", "--size", "20x10"]
SHELL = ["bash", "--norc", "--noprofile"]


def autosaved():
    (path,) = folders.toml_files(folders.autosaves())
    return read_save(path)


def assert_modes_off(output):
    """Only the cursor and wrapping are on by nature."""
    modes = dict(re.findall(rb"\x1b\[\?(\d+)([hl])", output))
    assert b"1049" in modes
    assert b"\x1b]" not in output
    assert {mode for mode, state in modes.items() if state == b"h"} == {b"7", b"25"}


def assert_clean(terminal):
    assert_modes_off(terminal.output)
    assert termios.tcgetattr(terminal.slave) == terminal.modes
    assert terminal.unread_input() == b""


def test_start_steer_quit_and_resume():
    with Terminal(SMALL) as terminal:
        terminal.until(MOVING)
        terminal.send(" \r0.25\r")
        terminal.until(r"paused(.|\n)*a prey birth +0\.25 ")
        step = terminal.time
        terminal.send("q")
        assert terminal.finish() == 0
        assert_clean(terminal)
    with Terminal(SMALL) as terminal:
        terminal.until("Press b to resume")
        terminal.send("b")
        terminal.until(rf"step {step:,} +paused(.|\n)*a prey birth +0\.25 ")
        # With no shell to return to, suspending must not hang.
        terminal.send("\x1a")
        terminal.arrives(rb"1049h")
        terminal.send(".")
        terminal.until(f"step {step + 1:,} ")


@pytest.mark.parametrize(
    "env",
    [{"COLORTERM": "truecolor"}, {}, {"TERM": "screen"}, {"TERM": "linux"}],
    ids=["true", "256", "basic", "linux"],
)
def test_each_state_has_a_colour_of_its_own(env):
    cells = Simulation("pursuit", (54, 24), 1, {"predators": 2}).cells
    with Terminal([*PAUSED, "--size", "54x24"], env=env) as terminal:

        def one_for_each():
            # A notice may cover the last rows.
            pairs = {
                (cells[row, column], halves(terminal.screen.buffer[2 + row // 2][25 + column])[row % 2])
                for row in range(18)
                for column in range(54)
            }
            return len(pairs) == len({colour for _, colour in pairs}) == 4

        terminal.until("quit")
        terminal.until(one_for_each)
        assert all(cell.fg != cell.bg for cell in terminal.screen.buffer[0].values())
        assert (b";2;" in terminal.output, b"8;5;" in terminal.output) == ("COLORTERM" in env, not env)


@pytest.mark.parametrize("env", [{"NO_COLOR": "1"}, {"LANG": "C"}], ids=["no colour", "C locale"])
def test_characters_tell_the_species_apart(env):
    cells = Simulation("pursuit", (54, 12), 1, {"predators": 2}).cells
    with Terminal(PAUSED, env=env) as terminal:
        terminal.until(re.escape("".join(" o#x"[state] for state in cells[0])))
        terminal.until("o prey.*# predator.*x predator2")
        if "NO_COLOR" in env:
            assert not re.search(rb"\x1b\[[\d;]*\b[34]\d\b[\d;]*m", terminal.output)
        else:
            assert terminal.output.isascii()


@pytest.mark.parametrize(
    ("ending", "blocked"),
    [(signal.SIGTERM, False), (signal.SIGHUP, True), (None, True)],
    ids=["term", "hup while blocked", "closed while blocked"],
)
def test_a_dropped_link_autosaves_and_ends(ending, blocked):
    with Terminal(SMALL, answers=not blocked) as terminal:
        terminal.until(MOVING)
        seen = terminal.time
        if blocked:
            termios.tcflow(terminal.slave, termios.TCOOFF)
            terminal.settle(0.2)
        if ending:
            terminal.process.send_signal(ending)
            assert terminal.finish() == 128 + ending
        else:
            terminal.hang_up()
            assert terminal.process.wait(PATIENCE_SECONDS) == 128 + signal.SIGHUP
        if not blocked:
            assert_clean(terminal)
    assert autosaved().time >= seen


@pytest.mark.parametrize(
    "broken", ["app.controls.playback.new_seed", "live.live_run.LiveRun._edit_parameters"]
)
def test_a_crash_autosaves_and_leaves_the_terminal_clean(broken):
    code = (
        f"from unittest.mock import patch; patch('tui_ppca.{broken}', side_effect=ZeroDivisionError).start();"
    )
    code += "from tui_ppca.cli import main; main(['--paused'])"
    with Terminal([sys.executable, "-c", code]) as terminal:
        terminal.until("paused")
        terminal.send("T12\r")
        terminal.until("step 12 ")
        terminal.send("R" if "seed" in broken else "l")
        assert terminal.finish() == 1
        assert b"ZeroDivisionError" in terminal.output
        assert_clean(terminal)
    assert autosaved().time == 12


def test_a_slow_link_drops_frames_not_steps_and_builds_no_backlog():
    link = {"rate": 100_000, "round_trip": 0.05, "emulate": False}
    with Terminal([*PPCA, "dong-fig8"], (200, 50), {"COLORTERM": "truecolor"}, **link) as terminal:
        terminal.arrives(rb"link [\d.]+ fps")
        terminal.arrives(rb"8;5;\d+m\xe2\x96")
        terminal.until(lambda: len(terminal.output) > 300_000)
        before = len(terminal.output)
        terminal.send(" ")
        terminal.arrives(rb"paused")
        # Half a second's worth.
        assert len(terminal.output) - before < 50_000
        terminal.send(" ")
        terminal.arrives(rb"running")
        terminal.send("q")
        assert terminal.finish() == 0
        assert_clean(terminal)
    assert autosaved().time > 2 * len(set(re.findall(rb"mstep (\d+)", terminal.output)))


def test_stray_bytes_and_any_size_do_no_harm():
    with Terminal([*PPCA, "welcome", "--seed", "1", "--paused"]) as terminal:
        terminal.until("paused")
        terminal.send(b"\xe9\xff\x80\xc3")
        terminal.resize(20, 5)
        terminal.until("Too small")
        terminal.send(" ")
        for size in ((1, 1), (300, 2), (40, 12)):
            terminal.resize(*size)
            terminal.watch(0.15)
        terminal.until(lambda: "running" in terminal.text and "Parameters" not in terminal.text)
        terminal.send("?\x1bT500\r")
        terminal.resize(80, 24)
        terminal.until(r"step 500 .*paused +54×24")
        terminal.send("\x03")
        assert terminal.finish() == 0
    save = autosaved()
    plain = Simulation("anisotropic", (54, 24), 1, save.params)
    plain.step(500)
    assert (plain.cells == save.snapshot.arrays["cells"]).all()


def test_the_mouse_picks_a_model_and_paints_and_a_paste_is_text():
    def mouse(button, column, row, end="M"):
        return f"\x1b[<{button};{column + 1};{row + 1}{end}"

    with Terminal([*PPCA, "welcome", "--ascii", "--paused"], (80, 27)) as terminal:
        terminal.until("paused")
        terminal.send("\t")
        row = terminal.until(r"(?s)\A(.*?)wator")[1].count("\n")
        terminal.send(mouse(0, 4, row) + mouse(0, 4, row, "m") + " eX2<")
        terminal.send(mouse(0, 30, 8) + mouse(32, 39, 8) + mouse(0, 39, 8, "m") + "\x1b")
        terminal.until(r"^ wator(.|\n)* #{10} ")
        terminal.send("s\x1b[200~quiet sea\x1b[201~\rq")
        assert terminal.finish() == 0
        assert terminal.output.isascii()
    assert read_save(folders.saves() / "quiet sea.toml").snapshot.populations.tolist() == [0, 10]


def test_suspend_and_fg():
    with Terminal(SHELL, env={"PS1": "ready> "}, round_trip=0.3) as terminal:
        terminal.send(shlex.join(SMALL) + "\r")
        terminal.until(MOVING)
        terminal.send("\x1a")
        terminal.until(lambda: b"ready> " in terminal.output.partition(b"Stopped")[2])
        assert_modes_off(terminal.output.partition(b"Stopped")[0])
        terminal.send("bg; echo is $?\r")
        terminal.until("is 0")
        terminal.screen.reset()
        terminal.send("fg\r")
        terminal.until(r"running(.|\n)*Parameters(.|\n)*quit")
        terminal.send(" ")
        terminal.until("paused")
        terminal.send("q")
        terminal.until(lambda: b"ready> " in terminal.output.partition(b"Autosaved")[2])
        # The random name of a temporary folder may look like the end of a terminal's reply.
        assert not re.search(rb"not found|\dR(?!\w*/)", terminal.output)


@pytest.mark.parametrize("stall", [0, 3])
def test_no_reply_is_left_for_the_shell_on_a_distant_or_stalled_link(stall):
    with Terminal(SMALL, round_trip=0 if stall else 2, emulate=False) as terminal:
        terminal.arrives(rb"running" if stall else rb"6n")
        terminal.send("q")
        time.sleep(stall)
        assert terminal.finish() == 0
        terminal.until(lambda: not terminal.travelling)
        assert_clean(terminal)


def test_an_editor_gets_a_clean_terminal_and_its_ctrl_c_and_may_leave_a_mess(home):
    (home / "editor").write_text("trap 'stty raw -echo; exit 7' INT; stty -a; echo editing; read line")
    command, env = [*PPCA, "forest-fire", "--size", "20x10"], {"VISUAL": "sh editor"}
    with Terminal(command, env=env, round_trip=0.3) as terminal:
        terminal.until(MOVING)
        terminal.send("E")
        terminal.arrives(rb"editing")
        assert_modes_off(terminal.output)
        assert re.search(rb" icanon .* echo ", terminal.output)
        terminal.screen.reset()
        terminal.send("\x03")
        terminal.until(r"(?s)running.*Parameters.*with status 7.*quit")
        terminal.send("q")
        assert terminal.finish() == 0
        assert b"^[" not in terminal.output
        assert_clean(terminal)


def test_no_noise_touches_the_run_and_a_paused_app_is_silent():
    with Terminal([*SMALL, "--seed", "41", "--paused"]) as terminal:
        terminal.until("paused")
        terminal.send("T300\r")
        terminal.until("step 300 +paused")
        terminal.settle(0.6)
        for noise in NOISE:
            if b"[M" not in noise and b"[<" not in noise:
                terminal.send(noise[:2])
                terminal.watch(0.08)
                terminal.send(noise[2:])
        # Alt+Right, which is not esc and then a nudge; then Alt and keys that would do harm.
        terminal.send(b"\x1b[1;3C\x1bR\x1br\x1bq\x1bb\x1bD")
        terminal.until(r"may have been Alt\+D")
        terminal.send(b"\x1b.")
        terminal.until(r"(?s)step 301 +paused.*seed 41.*a prey birth +0\.3 ")
        terminal.send(b"slong word\x1bbnew \x1b[F\x1bOr\r")
        terminal.until((folders.saves() / "long new word2.toml").exists)


def test_the_cap_by_setting_flag_and_key(home):
    folders.settings().parent.mkdir(parents=True)
    folders.settings().write_text("max_rate_kb = 20")
    with Terminal([*PAUSED, "--max-rate", "0"]) as terminal:
        terminal.until("paused")
        terminal.send("B")
        terminal.until("kB a second 0 ")
    with Terminal([*PPCA, "isotropic"], (200, 50), emulate=False) as terminal:
        terminal.arrives(rb"running")
        began, before = time.monotonic(), len(terminal.output)
        terminal.until(lambda: len(terminal.output) > before + 30_000)
        assert len(terminal.output) - before < 20_000 * (time.monotonic() - began + 0.75)
        terminal.send("B1M\r")
        terminal.arrives(rb"at most 1,000 kB")


@pytest.mark.parametrize("page", "?iow")
def test_a_pages_key_that_comes_with_a_quit_does_no_harm(page):
    with Terminal(PAUSED) as terminal:
        terminal.until("paused")
        terminal.send(f"q{page}")
        assert terminal.finish() == 0
        assert b"Error" not in terminal.output


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGTERM])
def test_a_save_that_is_typed_behind_a_page_survives_a_hang_up(ending):
    # The first key holds the others up until the app has been told to exit.
    code = """
import asyncio, pathlib
from tui_ppca.app.routing import InputRouter
from tui_ppca.cli import main
press = InputRouter._press
async def held(router, key):
    if key == "?":
        await asyncio.sleep(0.3)
        pathlib.Path("held").touch()
        router._ui.host.exit()
        await asyncio.sleep(0.3)
    return await press(router, key)
InputRouter._press = held
main(["isotropic", "--paused"])
"""
    with Terminal([sys.executable, "-c", code]) as terminal:
        terminal.until("paused")
        terminal.send("?qs\x15kept\r")
        terminal.until(lambda: os.path.exists("held"))
        terminal.process.send_signal(ending)
        terminal.finish()
        assert b"Error" not in terminal.output
    assert read_save(folders.saves() / "kept.toml").model.name == "isotropic"


def test_escape_codes_in_a_files_name_never_reach_the_terminal():
    name = "a\x1b]0;owned\x07\x1b[35mb'.toml"
    Path(name).write_text(MODELS["isotropic"].text)
    with Terminal([*PPCA, name, "--paused"], (100, 30)) as terminal:
        terminal.until("paused")
        terminal.send("Y")
        terminal.until("To repeat")
        terminal.send("qs\r")
        terminal.until("Saved")
        assert b"\x1b]0;owned" not in terminal.output
        copied = base64.b64decode(re.search(rb"\x1b\]52;c;([\w+/=]+)", terminal.output)[1]).decode()
    assert copied.isprintable()
    for command in (
        copied,
        "\n".join(continued_lines(shlex.join(["ppca", "run", os.path.abspath(name)]), 30)),
    ):
        said = subprocess.check_output(["bash", "-c", f'ppca() {{ printf %s "$2"; }}; {command}'], text=True)
        assert said == os.path.abspath(name)
