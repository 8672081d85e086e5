"""No error in the background is lost. Ours ends the real program, and the user's is a message."""

import errno
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import tui_ppca
from tests.app.test_terminal import assert_clean, autosaved
from tests.helpers.pilot import opened
from tests.helpers.terminal import Terminal
from tui_ppca import background
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.experiments import placement

# It breaks a function once the file `break` exists.
PROGRAM = """
import os, pkgutil
owner, name = {broken!r}.rsplit(".", 1)
owner = pkgutil.resolve_name("tui_ppca." + owner)
sound = getattr(owner, name)
def broken(*arguments, **more):
    if os.path.exists("break"):
        raise ZeroDivisionError("injected")
    return sound(*arguments, **more)
setattr(owner, name, broken)
from tui_ppca.cli import main
main(["isotropic", "--paused", "--size", "20x10"])
"""
SMALL_SWEEP = "wec=0.1:0.3:3 size=16 steps=50\r"


@pytest.mark.parametrize(
    ("broken", "keys"),
    [
        ("runs.timeline.Timeline.seek", " "),
        ("live.player.Player.idle_seconds", "?"),
        ("live.long_steps._step_a_copy", "l "),
        ("runs.stepper.Stepper.warm_up", "m"),
        ("experiments.sweeps.summary.SweepJob.__call__", "w"),
        ("experiments.sweeps.live_sweep.predict", "w"),
        ("experiments.thresholds.search.case_table", SMALL_SWEEP + "t"),
        ("app.pages.browser_order.list_entries", "o"),
        ("app.controls.terminal.remember", "t"),
    ],
)
def test_a_fault_autosaves_and_ends_the_app_with_its_traceback(broken, keys):
    with Terminal([sys.executable, "-c", PROGRAM.format(broken=broken)]) as terminal:
        terminal.until("paused")
        terminal.send("T12\r")
        terminal.until("step 12 ")
        Path("break").touch()
        terminal.send(keys)
        assert terminal.finish() == 1
        assert b"ZeroDivisionError" in terminal.output
        assert b"Traceback" in terminal.output
        assert_clean(terminal)
    assert autosaved().time == 12


def test_a_fault_that_comes_as_the_app_quits_still_fails():
    code = (
        "from tui_ppca import background, cli; from tui_ppca.app.launch import Ending;"
        "finish = Ending.finish;"
        "Ending.finish = lambda self: background.start('late', lambda: 1 / 0).exception() and finish(self);"
        "cli.main(['--paused'])"
    )
    with Terminal([sys.executable, "-c", code]) as terminal:
        terminal.until("paused")
        terminal.send("q")
        assert terminal.finish() == 1
        assert b"ZeroDivisionError" in terminal.output


async def test_a_sweep_whose_workers_cannot_start_says_so_and_can_go_on(monkeypatch):
    def refuse(*arguments, **more):
        raise OSError(errno.EMFILE, "Too many open files")

    async with opened() as user:
        with monkeypatch.context() as patch:
            patch.setattr(placement, "_CELLS_WORTH_PROCESSES", 0)
            patch.setattr(subprocess, "Popen", refuse)
            await user.types(SMALL_SWEEP)
            await user.sees("stopped at 0 of 3.*Too many open files")
        await user.types("\x1bW")
        await user.sees("3 runs in")


async def test_an_error_of_the_users_in_the_background_is_a_message():
    def refuse():
        raise InputError("that cannot be")

    async with opened() as user:
        background.start("test", refuse)
        await user.sees("[Tt]hat cannot be")


@pytest.mark.parametrize(
    ("error", "awaited", "is_reported"),
    [
        *[(Cancelled(), awaited, False) for awaited in (False, True)],
        *[(InputError(), False, True), (InputError(), True, False)],
        *[(KeyError(), awaited, True) for awaited in (False, True)],
    ],
)
def test_where_an_error_goes(error, awaited, is_reported, monkeypatch):
    def work():
        raise error

    reported = []
    monkeypatch.setattr(threading, "excepthook", lambda details: reported.append(details.exc_value))
    assert background.start("test", work, awaited).exception(60) is error
    assert reported == [error] * is_reported


def test_only_one_module_starts_threads():
    package = Path(tui_ppca.__file__).parent
    starters = [path.name for path in package.rglob("*.py") if "threading.Thread(" in path.read_text()]
    assert starters == ["background.py"]
