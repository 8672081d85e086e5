import numpy as np
import pytest

from tests.helpers.live import begin, frame_of, go, moment, settle, work_until
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.view import View
from tui_ppca.live import comparing, long_steps
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke

VIEW = View()


@pytest.fixture(autouse=True)
def _frequent_keyframes(monkeypatch):
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    monkeypatch.setattr(timeline, "KEYFRAME_STEPS", 3)


def twins(changes, model="isotropic"):
    """The twin is opened and changed at step 5, and both stand at step 30."""
    live = begin(model)
    go(live, 5)
    comparing.open_twin(live)
    live.change(changes)
    go(live, 30)
    return live


def both(live):
    return moment(live.run), moment(live.player.timelines[1].run)


@pytest.mark.parametrize("model", MODELS | EXAMPLES)
def test_an_unchanged_twin_stays_the_same_cell_for_cell(model):
    live = begin(model)
    go(live, 3)
    comparing.open_twin(live)
    go(live, 8)
    live.paint(Stroke(0, 3, ((0, 0), (9, 9))))
    for time in (25, 1, 9, 25):
        go(live, time)
        assert live.run.time == time
        assert moment(live.run) == moment(live.player.timelines[1].run)
        assert frame_of(live).differing_share == 0


@pytest.mark.parametrize("long", [False, True])
def test_each_run_is_the_one_that_its_own_parameters_give(long, monkeypatch):
    if long:
        monkeypatch.setattr(long_steps, "LONG_SECONDS", -1)
    live = twins({"c": 0.3})
    # The two have different keyframes now, so one must catch up after a jump.
    live.player.timelines[1].thin()
    for time in (17, 29, 6, 30):
        go(live, time)
        for run, changes in ((live.run, {}), (live.player.timelines[1].run, {"c": 0.3})):
            sim = Simulation("isotropic", size=(19, 11), seed=1)
            sim.step(5)
            sim.set(**changes)
            sim.step(time - 5)
            assert np.array_equal(run.cells, sim.cells)


def test_a_running_pair_is_never_seen_at_different_steps(monkeypatch):
    monkeypatch.setattr(long_steps, "LONG_SECONDS", -1)
    live = twins({"c": 0.3})
    live.player.pause(False)
    work_until(live, lambda: not live.player.in_step or live.player.time >= 40)
    assert live.player.in_step


def test_the_frame_names_what_differs_and_marks_the_cells():
    live = twins({"c": 0.3})
    frame = frame_of(live, difference=True)
    differing = live.run.cells != live.player.timelines[1].run.cells
    assert frame.differing_values == {
        key: (live.run.params[key], live.player.timelines[1].run.params[key]) for key in "abc"
    }
    assert next(iter(frame.differing_values)) == "c"
    assert frame.steered is frame.twin
    assert frame.differing_share == differing.mean() > 0
    assert np.array_equal(frame.twin.picture.glyphs != ord(" "), differing)


def test_the_keys_steer_one_run_at_a_time_and_the_theory_follows_the_first():
    live = twins({"c": 0.3})
    live.player.follow("simple")
    live.change({"c": 0.35})
    assert live.player.theory.run.params == live.run.params
    comparing.steer(live, 0)
    live.change({"c": 0.2})
    assert [
        each.run.params["c"] for each in (live.player.timeline, live.player.theory, live.player.timelines[1])
    ] == [0.2, 0.2, 0.35]


@pytest.mark.parametrize("keep_first", [False, True])
def test_keeping_either_run_keeps_its_future_and_is_undone(keep_first):
    live = twins({"c": 0.3})
    live.player.follow("simple")
    at_end = both(live)
    go(live, 20)
    before = both(live)
    if keep_first:
        comparing.steer(live, 0)
    comparing.keep_steered(live)
    assert len(live.player.timelines) == 1
    go(live, 30)
    assert moment(live.run) == at_end[0 if keep_first else 1]
    assert live.player.theory.run.params == live.run.params
    with pytest.raises(InputError, match="no twin"):
        comparing.keep_steered(live)
    live.undo(VIEW)
    assert both(live) == before


def test_a_restart_starts_both_from_the_same_cells():
    live = twins({"c": 0.3})
    live.restart(7, None, VIEW)
    assert np.array_equal(live.run.cells, live.player.timelines[1].run.cells)
    assert (
        live.player.time,
        live.player.timelines[1].run.seed,
        live.player.timelines[1].run.params["c"],
    ) == (0, 7, 0.3)


def test_a_twin_may_have_other_species():
    frame = frame_of(twins({"species": 3}, "migration"), difference=True)
    assert (len(frame.species), len(frame.twin.species)) == (2, 3)
    assert frame.differing_values["species"] == (frame.species, frame.twin.species)


def test_when_the_twin_blows_up_both_wait_at_its_last_sound_step():
    live = twins({"matrix": [[9, 1, 0], [9, 0, 1]], "cap": 1e300}, "migration")
    settle(live)
    assert frame_of(live).warning.startswith("Twin: ")
    assert live.player.in_step
    assert 5 < live.player.time < 30
    live.reset(live.run.params)
    assert live.player.timelines[1].run.params == live.run.params


@pytest.mark.parametrize("states", ["abc", "cab"])
def test_a_new_rule_reaches_both_runs_and_each_keeps_its_own_values(states, home):
    def text(order, chance):
        return f'states = {list(order)}\nrules = ["a -> b: p", "b -> c: {chance}"]\n[params]\np = 0.01\n'

    (home / "m.toml").write_text(text("abc", 0.01))
    live = twins({"p": 0.02}, "m.toml")
    before = both(live)
    change_rule(live, ReactionModel("m", text(states, 0.5)), VIEW)
    go(live, live.player.time + 3)
    assert live.run.model == live.player.timelines[1].run.model
    assert frame_of(live).differing_values == {"p": (0.01, 0.02)}
    live.undo(VIEW)
    assert both(live) == before
