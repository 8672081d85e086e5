import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.test_saves import CHANGES
from tests.helpers.lab import begin, go, moment
from tui_ppca.errors import InputError
from tui_ppca.lab.probe import Probe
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
    lab = begin(model, 2 * keyframes)
    moments = {0: moment(lab.run)}
    for deed in script:
        if deed == "step":
            go(lab, lab.run.time + 1)
        elif deed == "change":
            lab.change(CHANGES.get(model, {"c": chance.random()}))
        else:
            lab.paint(Stroke(chance.choice([None, 0, 1]), 3, ((0, 0), (chance.randrange(19), 10))))
        moments[lab.run.time] = moment(lab.run)
        assert lab.timeline.nbytes <= lab.timeline.budget
    for time in chance.choices(list(moments), k=8):
        go(lab, time)
        assert moment(lab.run) == moments[time]


def test_going_on_from_the_past_forgets_the_old_future():
    branched, straight = begin(), begin()
    go(branched, 20)
    branched.change({"c": 0.5})
    go(branched, 40)
    go(branched, 10)
    branched.pause(False)
    assert branched.timeline.end == 10
    for lab in (branched, straight):
        go(lab, 50)
        go(lab, 45)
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
    lab = begin("anisotropic")
    go(lab, 5)
    lab.follow(name)
    assert lab.theory.run.densities == pytest.approx(lab.run.densities, abs=0.05)
    go(lab, 20)
    lab.change({"c": 0.1})
    go(lab, 25)
    passed = moment(lab.theory.run)
    assert passed[:2] == (25, lab.run.params)
    for time in (40, 12, 25):
        go(lab, time)
    assert moment(lab.theory.run) == passed
    go(lab, 2)
    assert lab.theory.run.time == 2
    go(lab, 30)
    assert (lab.theory.run.time, lab.theory.run.params) == (30, lab.run.params)


def test_a_probe_sees_every_step_and_changes_none():
    probed, plain, levels = begin("migration"), begin("migration"), []
    probed.probe = Probe(probed.run, (4, 7), 1)
    go(probed, 9)
    for time in range(10):
        go(plain, time)
        levels.append([time, *plain.run.cells[:, 7, 4]])
    assert probed.probe.history.rows(9, 2).tolist() == levels
    assert moment(probed.run) == moment(plain.run)


def test_a_probe_placed_in_the_past_has_a_column_for_a_later_species():
    lab = begin("migration")
    go(lab, 5)
    lab.change({"species": 3})
    go(lab, 2)
    lab.probe = Probe(lab.run, (0, 0), 1)
    assert lab.probe.history.rows(5, 3)[:, 3].tolist() == [0]


@pytest.mark.parametrize("model", MODELS)
def test_a_nudge_recounts_only_when_it_must(model, monkeypatch):
    run = begin(model).run
    for knob in run.model.knobs(run.params):
        for direction in (1, -1):
            Stroke(len(run.species) - 1, 3, ((0, 0), (5, 5)))(run)
            with contextlib.suppress(InputError):
                run.adopt(
                    run.resolve({knob.parameter.key: knob.parameter.nudge(knob.value, direction, False)})
                )
            assert run.populations == pytest.approx(run.census())
    monkeypatch.setattr(run, "census", None)
    last = run.model.knobs(run.params)[-1]
    run.adopt(run.resolve({last.parameter.key: last.parameter.nudge(last.value, -1, False)}))
