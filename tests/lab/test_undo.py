import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers.lab import begin, go, moment
from tui_ppca.errors import InputError
from tui_ppca.files.library import find_target
from tui_ppca.files.view import View
from tui_ppca.lab.lab import Label
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke

VIEW = View()


@pytest.fixture(autouse=True)
def _frequent_keyframes(monkeypatch):
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    monkeypatch.setattr(timeline, "KEYFRAME_STEPS", 3)


def ends(lab):
    """The present, the start and the end."""
    now, seen = lab.run.time, []
    for time in (0, lab.timeline.end, now):
        go(lab, time)
        seen.append(moment(lab.run))
    return seen


def branch(lab):
    lab.pause(False)


DEEDS = {
    "branch": branch,
    "nudge": lambda lab: lab.change({"c": lab.run.params["c"] / 2}),
    "reset": lambda lab: lab.reset({"c": lab.run.params["c"] / 3}),
    "fill": lambda lab: lab.paint(Stroke(0)),
    "clear": lambda lab: lab.paint(Stroke(None)),
    "stroke": lambda lab: lab.paint(Stroke(1, 3, ((0, 0), (9, 9)))),
    "load": lambda lab: lab.replace(begin("anisotropic").run, Label(), "the load", VIEW),
}


@settings(max_examples=25)
@given(st.lists(st.sampled_from(list(DEEDS)), min_size=1, max_size=6))
def test_every_deed_is_undone_and_redone_with_its_past_and_future(deeds):
    lab, sides = begin(), []
    for deed in deeds:
        go(lab, lab.run.time + 9)
        go(lab, lab.run.time - 4)
        sides.append(ends(lab))
        DEEDS[deed](lab)
        assert lab.timeline.end == lab.run.time
    sides.append(ends(lab))
    for side in sides[-2::-1]:
        lab.undo(VIEW)
        assert lab.paused
        assert ends(lab) == side
    with pytest.raises(InputError, match="nothing more to undo"):
        lab.undo(VIEW)
    for side in sides[1:]:
        lab.undo(VIEW, again=True)
        assert ends(lab) == side


def test_a_drag_is_one_level_and_a_nudge_at_the_end_is_none():
    lab = begin()
    before = moment(lab.run)
    for column in range(5):
        lab.paint(Stroke(1, 1, ((column, 0), (column, 0))), continued=column > 0)
    lab.change({"c": 0.3})
    lab.undo(VIEW)
    assert (moment(lab.run), lab.checkpoints.behind) == (before, [])


def test_a_stray_key_after_an_undo_does_not_lose_what_was_undone():
    lab = begin()
    lab.paint(Stroke(0, 3, ((0, 0), (9, 9))))
    go(lab, 30)
    worked_on = moment(lab.run)
    lab.undo(VIEW)
    lab.paint(Stroke(None))
    lab.undo(VIEW, again=True)
    assert moment(lab.run) == worked_on


def test_a_species_that_is_nudged_away_comes_back():
    lab = begin("migration")
    before = moment(lab.run)
    lab.change({"species": 1})
    assert "u takes" in lab.notice
    lab.undo(VIEW)
    assert moment(lab.run) == before


def test_the_theory_of_the_old_future_returns():
    lab = begin()
    lab.follow("pair")
    go(lab, 30)
    old = moment(lab.theory.run)
    go(lab, 10)
    lab.change({"c": 0.4})
    assert lab.notice == "The 20 steps after this one were discarded; u brings them back"
    lab.undo(VIEW)
    go(lab, 30)
    assert moment(lab.theory.run) == old


@pytest.mark.parametrize("keyframes", [0, 40])
def test_the_levels_stay_within_the_rewind_memory_but_one_is_always_kept(keyframes):
    lab = begin(keyframes=keyframes, size=(100, 100))
    for seed in range(20):
        go(lab, lab.run.time + 40)
        assert not keyframes or lab.timeline.nbytes + lab.checkpoints.nbytes <= keyframes * 10_000
        last = lab.run.cells.copy()
        if seed % 2:
            lab.paint(Stroke(None))
        else:
            lab.replace(find_target("isotropic")[1].open((100, 100), seed), Label(), "the load", VIEW)
    assert len(lab.checkpoints.behind) > 3 if keyframes else len(lab.checkpoints.behind) == 1
    lab.undo(VIEW)
    assert np.array_equal(lab.run.cells, last)
