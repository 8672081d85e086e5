import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.test_saves import CHANGES
from tests.helpers.live import begin, go, moment, work_until
from tui_ppca.errors import InputError
from tui_ppca.live.probe import Probe
from tui_ppca.models import MODELS
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke


@pytest.fixture(autouse=True)
def _frequent_keyframes(monkeypatch):
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    monkeypatch.setattr(timeline, "KEYFRAME_STEPS", 3)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(["step", "step", "step", "change", "paint"]), min_size=10, max_size=40),
    st.sampled_from([2, 5, 100]),
    st.randoms(),
)
def test_every_moment_comes_back_exactly(model, script, keyframes, chance):
    live = begin(model, 2 * keyframes)
    moments = {0: moment(live.run)}
    for deed in script:
        if deed == "step":
            go(live, live.run.time + 1)
        elif deed == "change":
            live.change(CHANGES.get(model, {"c": chance.random()}))
        else:
            live.paint(Stroke(chance.choice([None, 0, 1]), 3, ((0, 0), (chance.randrange(19), 10))))
        moments[live.run.time] = moment(live.run)
        assert live.player.timeline.nbytes <= live.player.timeline.budget
    for time in chance.choices(list(moments), k=8):
        go(live, time)
        assert moment(live.run) == moments[time]


def test_playing_on_from_the_past_goes_through_the_recorded_edits():
    played, straight = begin(), begin()
    for live in (played, straight):
        go(live, 20)
        live.change({"c": 0.5})
        go(live, 40)
    go(played, 10)
    played.player.pause(False)
    assert played.player.end == 40
    work_until(played, lambda: played.run.time >= 50)
    go(straight, played.run.time)
    assert played.run.params["c"] == 0.5
    assert moment(played.run) == moment(straight.run)


def test_an_edit_in_the_past_forgets_the_old_future():
    branched, straight = begin(), begin()
    go(branched, 20)
    branched.change({"c": 0.5})
    go(branched, 40)
    go(branched, 10)
    go(straight, 10)
    for live in (branched, straight):
        live.paint(Stroke(1, 3, ((0, 5), (3, 5))))
    assert branched.player.end == 10
    for live in (branched, straight):
        go(live, 50)
        go(live, 45)
    assert moment(branched.run) == moment(straight.run)


@pytest.mark.parametrize("model", MODELS)
def test_a_stroke_paints_just_its_species_and_cells(model):
    run = begin(model).run
    Stroke(None)(run)
    Stroke(1, 3, ((0, 5), (3, 5)))(run)
    assert run.populations[0] == 0 < run.populations[1]
    assert np.argwhere(run.cells.reshape(-1, 11, 19).any(axis=0)).tolist() == [
        [y, x] for y in (4, 5, 6) for x in range(5)
    ]


@pytest.mark.parametrize("name", ["simple", "pair", "mixed"])
def test_a_theory_follows_changes_and_rewinds(name):
    live = begin("anisotropic")
    go(live, 5)
    live.player.follow(name)
    assert live.player.theory.run.densities == pytest.approx(live.run.densities, abs=0.05)
    go(live, 20)
    live.change({"c": 0.1})
    go(live, 25)
    passed = moment(live.player.theory.run)
    assert passed[:2] == (25, live.run.params)
    for time in (40, 12, 25):
        go(live, time)
    assert moment(live.player.theory.run) == passed
    go(live, 2)
    assert live.player.theory.run.time == 2
    go(live, 30)
    assert (live.player.theory.run.time, live.player.theory.run.params) == (30, live.run.params)


def test_a_probe_sees_every_step_and_changes_none():
    probed, plain, levels = begin("migration"), begin("migration"), []
    probed.player.probes = [Probe(probed.run, ((4, 7), 1))]
    go(probed, 9)
    for time in range(10):
        go(plain, time)
        levels.append([time, *plain.run.cells[:, 7, 4]])
    assert probed.player.probes[0].history.rows(9, 2).tolist() == levels
    assert moment(probed.run) == moment(plain.run)


def test_a_probe_placed_in_the_past_has_a_column_for_a_later_species():
    live = begin("migration")
    go(live, 5)
    live.change({"species": 3})
    go(live, 2)
    live.player.probes = [Probe(live.run, ((0, 0), 1))]
    assert live.player.probes[0].history.rows(5, 3)[:, 3].tolist() == [0]


@pytest.mark.parametrize("model", MODELS)
def test_a_nudge_recounts_only_when_it_must(model, monkeypatch):
    run = begin(model).run
    for knob in run.model.parameters.knobs(run.params):
        for direction in (1, -1):
            Stroke(len(run.species) - 1, 3, ((0, 0), (5, 5)))(run)
            with contextlib.suppress(InputError):
                run.adopt(
                    run.resolve({knob.parameter.key: knob.parameter.nudge(knob.value, direction, False)})
                )
            assert run.populations == pytest.approx(run.census())
    monkeypatch.setattr(run, "census", None)
    last = run.model.parameters.knobs(run.params)[-1]
    run.adopt(run.resolve({last.parameter.key: last.parameter.nudge(last.value, -1, False)}))
