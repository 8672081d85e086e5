import contextlib
import random
from dataclasses import replace
from pathlib import Path

import pytest

from tests.helpers.live import begin, frame_of, go, moment, settle, whole_story, work_until
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live import comparing, frames, long_steps, marking, player
from tui_ppca.live.branches import waypoints
from tui_ppca.live.gallery import OPENING, read_gallery
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import ExplorationCopy, open_exploration
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke

PATH = Path("kept.toml")
BUDGET = 10**8


def both_runs(live):
    return moment(live.run), moment(live.player.timelines[1].run)


def reopened(**overrides):
    return LiveRun(open_exploration("kept", read_save(PATH), BUDGET, **overrides), BUDGET)


@pytest.fixture
def saved():
    """A run and its twin, saved at step 40 of 60."""
    live = begin()
    go(live, 10)
    comparing.open_twin(live)
    live.change({"c": 0.2})
    go(live, 60)
    go(live, 40)
    ExplorationCopy(live, View(), with_undo=True).write(PATH)
    return live


def test_a_long_replay_shows_progress_and_cancelling_it_returns_to_the_saved_step(saved, monkeypatch):
    monkeypatch.setattr(player, "SHORT_SECONDS", -1)
    monkeypatch.setattr(frames, "PATIENCE_SECONDS", 0)
    live = reopened()
    live.player.pace.took = lambda steps, seconds: None
    live.player.travel(-1)
    work_until(live, lambda: live.player.time == 13)
    assert frame_of(live).waiting == "Replaying: step 13 of 39 (33%). esc stops."
    live.player.pause(True)
    assert (moment(live.run), moment(live.player.timelines[1].run)) == (
        moment(saved.run),
        moment(saved.player.timelines[1].run),
    )
    settle(live)
    assert not frame_of(live).waiting


def test_a_replay_that_misses_the_saved_cells_says_so_and_keeps_them(saved):
    save = read_save(PATH)
    altered = replace(save.record, start=replace(save.record.start, seed=2))
    live = LiveRun(open_exploration("", replace(save, record=altered), BUDGET), BUDGET)
    go(live, 20)
    assert "saved cells are kept" in frame_of(live).warning
    assert (moment(live.run), moment(live.player.timelines[1].run)) == (
        moment(saved.run),
        moment(saved.player.timelines[1].run),
    )
    assert live.player.start == 40


@pytest.mark.parametrize("time", [5, 90])
def test_a_twin_joins_a_run_that_a_script_has_moved(saved, time):
    sim = Simulation.load(PATH)
    sim.seek(time) if time < 40 else (sim.seek(60), sim.step(time - 60))
    sim.save(PATH)
    live = reopened()
    settle(live)
    go(saved, time)
    assert (moment(live.run), moment(live.player.timelines[1].run)) == (
        moment(saved.run),
        moment(saved.player.timelines[1].run),
    )


def test_a_twin_that_no_longer_shares_the_luck_is_left_out_with_a_word(saved):
    opened = open_exploration("", read_save(PATH), BUDGET, seed=2)
    assert len(opened.scene.runs) == 1
    assert "its twin is left out" in opened.warnings[0]


def test_a_damaged_level_of_undo_costs_nothing_else(saved):
    save = read_save(PATH)
    *sound, last = save.attachments
    damaged = replace(save, attachments=(*sound, replace(last, packed=last.packed[:40])))
    live = LiveRun(open_exploration("", damaged, BUDGET), BUDGET)
    with pytest.raises(InputError, match="the change of c in the twin is lost"):
        live.undo(View())
    assert moment(live.player.timelines[1].run) == moment(saved.player.timelines[1].run)
    live.undo(View())
    assert (live.player.time, len(live.player.timelines)) == (10, 1)


# For each model, a parameter and some values of it.
KNOBS = {
    "isotropic": ("c", [0.1, 0.2, 0.3]),
    "wator": ("starve", [1, 3, 9]),
    "contact": ("lambda", [1.5, 2, 3]),
    "migration": ("species", [1, 2, 3]),
}


def nudge(live, chance):
    key, values = KNOBS[live.run.model.name]
    live.change({key: chance.choice(values)})


def ramp(live, chance):
    live.ramp(*KNOBS[live.run.model.name], chance.randint(2, 9))


def load(live, chance):
    target = chance.choice(list(KNOBS))
    live.load(open_exploration(*find_target(target), BUDGET, (9, 6), chance.randrange(99)), View())


def gallery(live, chance):
    key, values = KNOBS[live.run.model.name]
    axes = read_gallery([f"{key}={values[0]},{values[1]}"], live.run.model, live.steered.params)
    comparing.open_gallery(live, axes, {}, OPENING, View())


def mark(live, chance):
    marking.name_mark(live, marking.mark(live).identity, chance.choice(["", "here"]))


def visit(live, chance):
    for waypoint in chance.sample(found := waypoints(live), min(1, len(found))):
        if waypoint.branch:
            marking.go_to_branch(live, waypoint.branch, View())
        elif chance.random() < 0.3:
            marking.remove_marks(live, {waypoint.mark.identity})


COMMANDS = [
    *[gallery, mark, mark, visit],
    *[lambda live, chance: live.player.travel(chance.randint(1, 7), past_end=True)] * 4,
    *[lambda live, chance: live.player.travel(chance.randint(-7, 3))] * 2,
    *[nudge] * 2,
    ramp,
    load,
    lambda live, chance: live.player.pause(False),
    lambda live, chance: live.paint(Stroke(chance.choice([None, 0]), 3, ((0, 0), (chance.randrange(9), 4)))),
    lambda live, chance: (
        comparing.steer(live, chance.randrange(2)) if live.player.timelines[1:] else comparing.open_twin(live)
    ),
    lambda live, chance: comparing.keep_steered(live),
    lambda live, chance: live.restart(chance.randrange(99), None, View()),
    lambda live, chance: live.provide_for(View(theory=chance.choice(["off", "mixed"]))),
    lambda live, chance: live.undo(View(), again=chance.random() < 0.3),
]


@pytest.mark.parametrize("seed", range(12))
def test_any_commands_survive_any_number_of_autosaves(seed, monkeypatch):
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    monkeypatch.setattr(timeline, "KEYFRAME_STEPS", 2 + seed % 3)
    if seed % 4 == 3:
        monkeypatch.setattr(long_steps, "LONG_SECONDS", -1)
    chance = random.Random(seed)
    live = begin(size=(9, 6))
    for _ in range(2):
        for command in chance.choices(COMMANDS, k=14):
            with contextlib.suppress(InputError):
                command(live, chance)
            settle(live)
            frame_of(live, difference=True)
        ExplorationCopy(live, View(), with_undo=True).write(PATH)
        assert whole_story(reopened()) == whole_story(live)
        assert not live.player.trouble
        live = reopened()
