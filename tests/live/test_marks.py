from pathlib import Path

import numpy as np
import pytest

from tests.helpers.live import begin, frame_of, go, moment, settle, work_until
from tests.helpers.waiting import wait_for
from tui_ppca import Simulation
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live import marking, undo
from tui_ppca.live.branches import waypoints
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import ExplorationCopy, open_exploration
from tui_ppca.live.stops import stops_of
from tui_ppca.runs.brush import Stroke

VIEW = View()
PATH = Path("kept.toml")


def mark(live, note):
    marking.name_mark(live, marking.mark(live).identity, note)


def listed(live):
    return [
        (each.thumbnail.time, each.mark and each.mark.note, bool(each.branch)) for each in waypoints(live)
    ]


def named_save(live, view=VIEW):
    ExplorationCopy(live, view, with_undo=False).write(PATH)
    return LiveRun(open_exploration("kept", read_save(PATH), 10**8), 10**8)


@pytest.fixture
def explored():
    """Marked at 10, nudged at 20, painted at 30, marked at 40, and left at 50."""
    live = begin()
    for time, deed in (
        (10, lambda: mark(live, "early")),
        (20, lambda: live.change({"c": 0.2})),
        (30, lambda: live.paint(Stroke(0, 3, ((0, 0), (9, 9))))),
        (40, lambda: mark(live, "late")),
    ):
        go(live, time)
        deed()
    go(live, 50)
    return live


def test_playing_from_the_past_goes_through_the_edits_and_on_past_the_end(explored):
    levels = len(explored.checkpoints.behind)
    go(explored, 0)
    explored.player.pause(False)
    work_until(explored, lambda: explored.player.time > 60)
    explored.player.pause(True)
    sim = Simulation("isotropic", (19, 11), 1)
    sim.step(20)
    sim.set(c=0.2)
    sim.step(10)
    brushed = np.zeros((11, 19), bool)
    for centre in range(10):
        brushed[max(0, centre - 1) : centre + 2, max(0, centre - 1) : centre + 2] = True
    sim.paint(brushed, "prey")
    sim.step(explored.player.time - 30)
    assert np.array_equal(explored.run.cells, sim.cells)
    assert len(explored.checkpoints.behind) == levels


def test_the_stops_are_the_marks_and_the_edits(explored):
    go(explored, 0)
    stops = [(stop.time, stop.words) for stop in stops_of([frame_of(explored).changes])]
    assert stops == [(10, "early"), (20, "c 0.05→0.2"), (30, "paint"), (40, "late")]


def test_a_marked_branch_outlives_any_number_of_changes_and_a_named_save(explored, monkeypatch):
    monkeypatch.setattr(undo, "MOST_LEVELS", 2)
    at_end = moment(explored.run)
    go(explored, 15)
    explored.change({"c": 0.3})
    explored.budget = 0
    for seed in range(6):
        explored.restart(seed, None, VIEW)
    live = named_save(explored)
    marks = sorted(entry[:2] for entry in listed(live) if entry[1])
    assert marks == [(10, "early"), (40, "late")]
    late = next(each for each in waypoints(live) if each.mark and each.mark.note == "late")
    assert late.thumbnail.params["c"] == 0.2
    before = moment(live.run)
    marking.go_to_branch(live, late.branch, VIEW)
    go(live, 50)
    assert moment(live.run) == at_end
    live.undo(VIEW)
    assert moment(live.run) == before


def test_a_branch_is_listed_with_its_last_step_and_a_named_save_leaves_out_one_without_marks(explored):
    last_cells = explored.run.cells.copy()
    go(explored, 45)
    explored.change({"c": 0.3})
    assert listed(explored) == [(10, "early", False), (40, "late", False), (50, None, True)]
    assert np.array_equal(waypoints(explored)[-1].thumbnail.cells, last_cells)
    assert listed(named_save(explored)) == listed(explored)[:2]


def test_undoing_and_redoing_leaves_no_branch(explored):
    for again in (False, False, True, True):
        explored.undo(VIEW, again)
    assert not any(is_branch for _, _, is_branch in listed(explored))


def test_painting_over_a_marked_moment_keeps_it_and_a_nudge_there_moves_its_values(explored):
    mark(explored, "here")
    cells = explored.run.cells.copy()
    explored.change({"c": 0.3})
    assert waypoints(explored)[2].thumbnail.params["c"] == 0.3
    explored.paint(Stroke(None))
    assert listed(explored)[2:] == [(50, None, True), (50, "here", True)]
    marking.go_to_branch(explored, waypoints(explored)[-1].branch, VIEW)
    assert np.array_equal(explored.run.cells, cells)


def test_a_removed_mark_does_not_come_back_with_undo(explored):
    marking.remove_marks(explored, {waypoints(explored)[0].mark.identity})
    explored.undo(VIEW)
    assert [note for _, note, _ in listed(explored) if note] == ["late"]


def test_marks_of_another_run_are_kept_but_not_put_in_this_ones_save(explored):
    explored.load(open_exploration(*find_target("wator"), 10**8, (9, 6), 1), VIEW)
    assert [note for _, note, _ in listed(explored)] == [None, "early", "late"]
    assert listed(named_save(explored)) == []


def test_a_script_keeps_the_marks_up_to_where_it_branches(explored):
    named_save(explored)
    sim = Simulation.load(PATH)
    sim.step(5)
    sim.save("on.toml")
    sim.seek(25)
    sim.step(30)
    sim.save("branched.toml")
    assert [each.note for each in read_save(Path("on.toml")).record.marks] == ["early", "late"]
    assert [each.note for each in read_save(Path("branched.toml")).record.marks] == ["early"]


@pytest.mark.parametrize(
    ("model", "theory"),
    [("isotropic", "pair"), ("anisotropic", "simple"), ("pursuit", "simple"), ("wator", "mixed")],
)
def test_the_theory_and_the_probe_come_back_with_their_past_and_go_on_alike(model, theory):
    live = begin(model)
    go(live, 4)
    view = View(theory=theory, chart="probe", probe=(3, 4, 3))
    live.provide_for(view)
    go(live, 20)
    knob = live.run.model.parameters.knobs(live.run.params)[0]
    live.change({knob.parameter.key: knob.parameter.nudge(knob.value, 1, False)})
    go(live, 40)
    go(live, 30)
    again = named_save(live, view)
    again.provide_for(read_save(PATH).view)
    for time in (30, 10, 50):
        frames = []
        for each in (live, again):
            go(each, time)
            frames.append(frame_of(each))
        assert frames[0].theory.record[0, 0] == 4
        assert np.array_equal(*(frame.theory.record for frame in frames))
        assert np.array_equal(*(frame.probe for frame in frames))
        assert not again.player.trouble


def test_a_theory_is_not_shown_beside_a_run_that_has_been_changed_since():
    live = begin()
    live.provide_for(View(theory="pair"))
    go(live, 20)
    named_save(live, View(theory="pair"))
    opened = open_exploration("", read_save(PATH), 10**8, changes={"c": 0.3})
    assert opened.scene.theory is None
    assert "theory's past is left out" in opened.warnings[0]


def test_the_middle_row_through_time_is_replayed_where_it_was_passed_over(explored):
    rows = []
    for time in range(51):
        go(explored, time)
        rows.append(explored.run.cells[5].copy())
    explored.provide_for(View(chart="spacetime"))
    for time in (50, 35):
        go(explored, time)
        settle(explored)
        trail = explored.player.trails[0]
        wait_for(lambda trail=trail: len(trail.latest(explored.run, 30)) == 30)
        assert np.array_equal(trail.latest(explored.run, 30), rows[time - 29 : time + 1])
