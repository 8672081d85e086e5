"""Neither a long step nor the compiler holds up a command. Both are held at a gate here, not timed."""

import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from tests.helpers.live import begin, frame_of, go, moment, settle, work_until
from tests.helpers.waiting import wait_for
from tui_ppca.engine import cache, stopping
from tui_ppca.live import comparing, compiling, long_steps, player
from tui_ppca.models import MODELS
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper


def make_steps_long(monkeypatch):
    monkeypatch.setattr(long_steps, "LONG_SECONDS", -1)


def hold(monkeypatch, kind, method):
    """Calls wait until the second event is set. The first says that one has come."""
    entered, gate, original = threading.Event(), threading.Event(), getattr(kind, method)

    def held(*arguments):
        entered.set()
        assert gate.wait(60)
        return original(*arguments)

    monkeypatch.setattr(kind, method, held)
    return entered, gate


@pytest.mark.parametrize("model", MODELS)
def test_long_steps_give_the_same_run(model, monkeypatch):
    def story(live):
        go(live, 4)
        live.paint(Stroke(1, 5, ((0, 0), (6, 0))))
        go(live, 8)
        go(live, 2)
        go(live, 9)
        return moment(live.run)

    plain = story(begin(model))
    make_steps_long(monkeypatch)
    assert story(begin(model)) == plain


@pytest.mark.parametrize("name", ["simple", "pair", "mixed"])
def test_long_steps_give_the_same_theory(name, monkeypatch):
    def story(live):
        live.player.follow(name)
        go(live, 4)
        live.change({"c": 0.3})
        for time in (20, 2, 9):
            go(live, time)
        return moment(live.player.theory.run)

    plain = story(begin())
    make_steps_long(monkeypatch)
    assert story(begin()) == plain


def test_long_steps_leave_keyframes_to_go_back_to(monkeypatch):
    make_steps_long(monkeypatch)
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    live = begin()
    go(live, 16)
    live.paint(Stroke(1, 5, ((0, 0), (6, 0))))
    painted = moment(live.run)
    go(live, 40)
    assert [state.time for state in live.player.timeline.keyframes] == [0, 16, 32]
    go(live, 16)
    assert moment(live.run) == painted


@pytest.mark.parametrize(
    "action", [lambda live: live.change({"starve": 1}), lambda live: live.paint(Stroke(0))]
)
def test_during_a_long_step_the_run_is_whole_and_takes_changes(action, monkeypatch):
    plain, live = begin("wator"), begin("wator")
    for each in (plain, live):
        go(each, 3)
        # However quick the steps were, the first under new parameters may be long.
        each.change({"starve": 2})
    entered, gate = hold(monkeypatch, type(live.run.engine), "advance")
    live.player.pause(False)
    live.player.work()
    assert entered.wait(60)
    assert moment(live.run) == moment(plain.run)
    action(live)
    action(plain)
    gate.set()
    work_until(live, lambda: live.run.time >= 6)
    plain.run.step(live.run.time - 3)
    assert moment(live.run) == moment(plain.run)


def test_a_blow_up_in_a_long_step_leaves_the_last_sound_one(monkeypatch):
    def story(live):
        live.change({"matrix": [[9, 1]], "cap": 1e300})
        go(live, 1000)
        assert "blew up" in live.player.trouble
        return moment(live.run)

    plain = story(begin("migration"))
    make_steps_long(monkeypatch)
    assert story(begin("migration")) == plain


def test_the_lattice_runs_while_a_theory_compiles_and_the_theory_catches_up(monkeypatch):
    plain, live = begin(), begin()
    plain.player.follow("simple")
    go(plain, 50)
    go(live, 1)
    go(live, 0)
    _, gate = hold(monkeypatch, Stepper, "warm_up")
    live.player.follow("simple")
    live.player.travel(50, past_end=True)
    work_until(live, lambda: live.run.time == 50)
    assert live.player.theory_compiling
    gate.set()
    settle(live)
    assert moment(live.player.theory.run) == moment(plain.player.theory.run)


def test_the_lattice_runs_while_the_pair_theory_compiles_after_the_simple_one(monkeypatch):
    live = begin()
    live.player.follow("simple")
    go(live, 3)
    entered, gate = hold(monkeypatch, Stepper, "warm_up")
    live.player.follow("pair")
    live.player.travel(47, past_end=True)
    work_until(live, lambda: live.run.time == 50)
    assert entered.wait(60)
    assert live.player.theory_compiling
    gate.set()


def test_the_lattice_follows_a_ramp_while_the_kernel_for_ramps_compiles(monkeypatch):
    plain, live = begin(), begin()
    plain.ramp("c", [0.1, 0.2], 80)
    go(plain, 50)
    go(live, 1)
    go(live, 0)
    entered, gate = hold(monkeypatch, Stepper, "warm_up")
    monkeypatch.setattr(Run, "_schedule", lambda run, steps: steps > 1 and pytest.fail("it would compile"))
    live.ramp("c", [0.1, 0.2], 80)
    go(live, 50)
    assert entered.wait(60)
    gate.set()
    assert moment(live.run) == moment(plain.run)


@pytest.fixture
def marker(monkeypatch, tmp_path):
    monkeypatch.setenv(compiling.SWITCH, "1")
    monkeypatch.setattr(cache, "marker", lambda name: tmp_path / name)
    return tmp_path / "precompiled"


def test_the_rest_is_compiled_once_by_one_helper_at_low_priority(marker, monkeypatch):
    with monkeypatch.context() as patch:
        # At its own priority it would never end on a busy machine.
        patch.setattr(os, "setpriority", lambda *arguments: priorities.append(arguments))
        priorities = []
        helper = compiling.compile_the_rest()
    assert priorities == [(os.PRIO_PROCESS, helper.pid, 19)]
    assert compiling.compile_the_rest() is None
    assert helper.wait(300) == 0
    assert marker.read_bytes()
    assert compiling.compile_the_rest() is None
    # A later process runs every kernel without the compiler's libraries.
    script = "import sys; from tui_ppca.live.compiling import _compile_all; _compile_all(); "
    script += "sys.exit('numba.np.arraymath' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_helper_ends_with_an_app_that_is_killed(tmp_path):
    script = (
        "import os, sys; from tui_ppca.live.compiling import compile_the_rest; os.setpriority = print; "
        "print(compile_the_rest().pid, file=sys.stderr, flush=True); os.kill(os.getpid(), 9)"
    )
    env = os.environ | {compiling.SWITCH: "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    pid = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True).stderr

    def ended():
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(int(pid))], capture_output=True).stdout
        return state.strip()[:1] in (b"", b"Z")

    wait_for(ended)
    assert [path.read_bytes() for path in tmp_path.rglob("precompiled*")] == [b""]


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("in_twin", [False, True])
def test_a_chance_that_leaves_its_range_pauses_the_run_with_its_rule(long, in_twin, monkeypatch):
    if long:
        make_steps_long(monkeypatch)
    Path("rising.toml").write_text('states = ["a", "b"]\nrules = ["a -> b: k * time"]\n[params]\nk = 0.0\n')
    live = begin("rising.toml")
    if in_twin:
        comparing.open_twin(live)
    live.change({"k": 0.03})
    for _ in range(2):
        live.player.pause(False)
        work_until(live, lambda: live.player.paused and live.player.goal is None)
        assert (live.player.time, live.player.in_step) == (34, True)
        assert re.search(r"k \* time.*1\.02.*step 34", frame_of(live).warning)
        assert frame_of(live).warning.startswith("Twin: ") == in_twin
    live.change({"k": 0.01})
    go(live, 50)
    assert live.player.time == 50


def test_a_long_step_is_given_up_when_the_run_changes(monkeypatch):
    live = begin("contact")
    go(live, 1)
    live.change({"lambda": 3})
    advance = type(live.run.engine).advance
    began = threading.Event()

    def endless(*arguments):
        if not began.is_set():
            began.set()
            wait_for(stopping.is_wanted)
        return advance(*arguments)

    monkeypatch.setattr(type(live.run.engine), "advance", endless)
    monkeypatch.setattr(player, "SHORT_SECONDS", -1)
    live.player.pause(False)
    live.player.work()
    assert began.wait(60)
    live.change({"lambda": 2})
    live.player.pause(True)
    wait_for(lambda: not live.player._steps.busy, 10)
    go(live, 3)
    assert live.player.time == 3
