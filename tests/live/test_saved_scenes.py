"""What the app saved opens whole. The fixtures must never be made again."""

import hashlib
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.live import frame_of, go, settle
from tui_ppca import Simulation
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live import comparing, marking
from tui_ppca.live.branches import waypoints
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import open_exploration

FIXTURES = Path(__file__).parents[1] / "fixtures"
BUDGET = 10**8


def opened(name):
    save = read_save(FIXTURES / name)
    exploration = open_exploration("", save, BUDGET)
    assert not exploration.warnings
    live = LiveRun(exploration, BUDGET)
    live.provide_for(save.view)
    return live, save.view


def cells_after(model, *legs):
    """Each leg is a number of steps, or the values to set."""
    sim = Simulation(model, (19, 11), 1)
    for leg in legs:
        sim.set(**leg) if isinstance(leg, dict) else sim.step(leg)
    return sim.cells.tolist()


def cells_of(live):
    return [timeline.run.cells.tolist() for timeline in live.player.timelines]


def test_an_autosave_of_format_3_has_its_twin_its_future_and_its_undo():
    live, view = opened("format-3/twin-and-undo.toml")
    assert (live.player.time, live.steered_index, view) == (40, 1, View(theory="pair", chart="whole"))
    go(live, 60)
    start = ("isotropic", 10, {"a": 0.3}, 10)
    assert cells_of(live) == [cells_after(*start, 40), cells_after(*start, {"c": 0.2}, 40)]
    for _ in range(3):
        live.undo(view)
    assert cells_of(live) == [cells_after("isotropic", 10)]


def test_a_save_of_format_4_has_its_theory_its_probes_its_marks_and_its_marked_branch():
    live, view = opened("format-4/twin-theory-marks.toml")
    assert (view.full_screen, view.differences, view.centre) == (True, True, (2, 3))
    go(live, 60)
    start = ("isotropic", 20, {"a": 0.3})
    assert cells_of(live) == [cells_after(*start, 40), cells_after(*start, {"c": 0.2}, 40)]
    frame = frame_of(live)
    for rows in (frame.theory.record, *(run.probe for run in frame.runs)):
        assert rows[:, 0].tolist() == list(range(4, 61))
    found = waypoints(live)
    listed = [(each.thumbnail.time, each.mark and each.mark.note) for each in found]
    assert listed == [(10, "early"), (35, None), (30, "left behind")]
    marking.go_to_branch(live, found[-1].branch, view)
    go(live, 30)
    assert cells_of(live) == [cells_after("isotropic", 30)] == [found[-1].thumbnail.cells.tolist()]


def test_a_gallery_of_format_4_has_its_tiles_and_the_run_that_they_parted_from():
    live, view = opened("format-4/gallery.toml")
    settings = [{"starve": starve, "fish_breed": breed} for breed in (3, 5) for starve in (2, 4)]
    assert cells_of(live) == [cells_after("wator", 5, setting, 15) for setting in settings]
    assert Simulation.load(FIXTURES / "format-4/gallery.toml").cells.tolist() == cells_of(live)[2]
    comparing.open_gallery(live, {"starve": (5, 6)}, {}, "the change", view)
    settle(live)
    assert cells_of(live) == [cells_after("wator", 5, {"starve": starve}, 15) for starve in (5, 6)]


def test_a_save_of_format_4_with_levels_has_its_view_its_theory_its_edits_and_its_future():
    live, view = opened("format-4/levels.toml")
    assert view == View(channels=(1,), hide_note=True, theory="simple", parameter="spread")
    assert (live.player.time, live.player.end, len(live.player.timeline.edits)) == (25, 30, 2)
    for time in (0, 40):
        go(live, time)
    assert hashlib.sha256(live.run.cells.tobytes()).hexdigest()[:16] == "f91627c796817107"
    assert frame_of(live).theory.record[:, 0].tolist() == list(range(41))


def test_a_mask_of_format_4_is_replayed():
    loaded = Simulation.load(FIXTURES / "format-4/mask.toml")
    loaded.seek(5)
    assert (np.diag(loaded.cells) == 2).all()


def _mangled(value, chance):
    """Return JSON data with one part replaced by something of another kind."""
    if isinstance(value, dict) and value and chance.random() < 0.9:
        key = chance.choice(list(value))
        return {**value, key: _mangled(value[key], chance)}
    if isinstance(value, list) and value and chance.random() < 0.7:
        at = chance.randrange(len(value))
        return [*value[:at], _mangled(value[at], chance), *value[at + 1 :]]
    return chance.choice(
        [None, -1, 0, 3, 10**30, 0.5, float("nan"), "x", "mixed", [], [[]], {}, {"x": [1, 2]}]
    )


@pytest.mark.parametrize("name", ["twin-theory-marks", "gallery"])
def test_damage_to_an_attachment_never_costs_the_run_or_ends_the_app(name):
    save = read_save(FIXTURES / "format-4" / f"{name}.toml")
    chance = random.Random(1)
    warned = 0
    for _ in range(150):
        attachments = list(save.attachments)
        at = chance.choice([0, chance.randrange(len(attachments))])
        damaged = attachments[at]
        if damaged.facts and chance.random() < 0.8:
            key = chance.choice(list(damaged.facts))
            damaged = replace(damaged, facts={**damaged.facts, key: _mangled(damaged.facts[key], chance)})
        else:
            damaged = replace(
                damaged, packed=chance.choice([damaged.packed[:30], chance.choice(attachments).packed])
            )
        attachments[at] = damaged
        exploration = open_exploration("", replace(save, attachments=tuple(attachments)), BUDGET)
        warned += bool(exploration.warnings)
        live = LiveRun(exploration, BUDGET)
        live.provide_for(save.view)
        assert frame_of(live).time == save.time
        assert live.scene.steered_name
        waypoints(live)
    assert warned > 10
