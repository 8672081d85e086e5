import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers.live import begin, go, moment
from tui_ppca.errors import InputError
from tui_ppca.files.library import find_target
from tui_ppca.files.view import View
from tui_ppca.live import live_run, undo
from tui_ppca.live.scene import Label
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke

VIEW = View()


@pytest.fixture(autouse=True)
def _frequent_keyframes(monkeypatch):
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    monkeypatch.setattr(timeline, "KEYFRAME_STEPS", 3)


def ends(live):
    """The present, the start and the end."""
    now, seen = live.run.time, []
    for time in (0, live.player.timeline.end, now):
        go(live, time)
        seen.append(moment(live.run))
    return seen


DEEDS = {
    "nudge": lambda live: live.change({"c": live.run.params["c"] / 2}),
    "reset": lambda live: live.reset({"c": live.run.params["c"] / 3}),
    "fill": lambda live: live.paint(Stroke(0)),
    "clear": lambda live: live.paint(Stroke(None)),
    "stroke": lambda live: live.paint(Stroke(1, 3, ((0, 0), (9, 9)))),
    "restart": lambda live: live.restart(2, None, VIEW),
    "load": lambda live: live.replace(begin("anisotropic").run, Label(), "the load", VIEW),
}


@settings(max_examples=25)
@given(st.lists(st.sampled_from(list(DEEDS)), min_size=1, max_size=6))
def test_every_deed_is_undone_and_redone_with_its_past_and_future(deeds):
    live, sides = begin(), []
    for deed in deeds:
        go(live, live.run.time + 9)
        go(live, live.run.time - 4)
        sides.append(ends(live))
        DEEDS[deed](live)
        assert live.player.timeline.end == live.run.time
    sides.append(ends(live))
    for side in sides[-2::-1]:
        live.undo(VIEW)
        assert live.player.paused
        assert ends(live) == side
    with pytest.raises(InputError, match="nothing more to undo"):
        live.undo(VIEW)
    for side in sides[1:]:
        live.undo(VIEW, again=True)
        assert ends(live) == side


def test_a_drag_is_one_level():
    live = begin()
    before = moment(live.run)
    for column in range(5):
        live.paint(Stroke(1, 1, ((column, 0), (column, 0))), continued=column > 0)
    live.undo(VIEW)
    assert (moment(live.run), live.checkpoints.behind) == (before, [])


def test_a_burst_of_nudges_to_one_parameter_is_one_level(monkeypatch):
    live = begin()
    clock = 0
    monkeypatch.setattr(live_run, "monotonic", lambda: clock)
    before_bursts = []
    for key, pause in (("c", 0), ("c", 2), ("a", 0)):
        clock += pause
        before_bursts.append(moment(live.run))
        for _ in range(3):
            live.change({key: live.run.params[key] * 0.9})
            go(live, live.run.time + 2)
            clock += 1
    for before in reversed(before_bursts):
        live.undo(VIEW)
        assert moment(live.run) == before
    assert not live.checkpoints.behind


def test_nudges_never_crowd_out_a_run_and_a_run_that_must_go_is_named(monkeypatch):
    monkeypatch.setattr(undo, "MOST_LEVELS", 3)
    live = begin("wator")
    live.replace(begin().run, Label(), "the load", VIEW)
    for number in range(8):
        live.change({"ac"[number % 2]: 0.1 + number / 100})
    assert [level.undo_label for level in live.checkpoints.behind] == [
        "the load",
        "the change of a",
        "the change of c",
    ]
    assert not live.notice
    for _ in range(3):
        live.restart(1, None, VIEW)
    assert "no longer reaches back to before the load" in live.notice


def test_a_stray_key_after_an_undo_does_not_lose_what_was_undone():
    live = begin()
    live.paint(Stroke(0, 3, ((0, 0), (9, 9))))
    go(live, 30)
    worked_on = moment(live.run)
    live.undo(VIEW)
    live.paint(Stroke(None))
    live.undo(VIEW, again=True)
    assert moment(live.run) == worked_on


def test_a_species_that_is_nudged_away_comes_back():
    live = begin("migration")
    before = moment(live.run)
    live.change({"species": 1})
    assert "u takes" in live.notice
    live.undo(VIEW)
    assert moment(live.run) == before


def test_the_theory_of_the_old_future_returns():
    live = begin()
    live.player.follow("pair")
    go(live, 30)
    old = moment(live.player.theory.run)
    go(live, 10)
    live.change({"c": 0.4})
    assert live.notice == "This starts a branch; u brings back the 20 steps after this one"
    live.undo(VIEW)
    go(live, 30)
    assert moment(live.player.theory.run) == old


@pytest.mark.parametrize("keyframes", [0, 40])
def test_the_levels_stay_within_the_rewind_memory_but_one_is_always_kept(keyframes):
    live = begin(keyframes=keyframes, size=(100, 100))
    for seed in range(20):
        go(live, live.run.time + 40)
        assert not keyframes or live.player.timeline.nbytes + live.checkpoints.nbytes <= keyframes * 10_000
        last = live.run.cells.copy()
        if seed % 2:
            live.paint(Stroke(None))
        else:
            live.replace(find_target("isotropic")[1].open((100, 100), seed), Label(), "the load", VIEW)
    assert len(live.checkpoints.behind) > 3 if keyframes else len(live.checkpoints.behind) == 1
    live.undo(VIEW)
    assert np.array_equal(live.run.cells, last)
