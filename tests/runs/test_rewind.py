import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.test_saves import CHANGES
from tui_ppca.files.library import find_target
from tui_ppca.lab.experiment import Experiment, Label
from tui_ppca.lab.lab import Lab
from tui_ppca.lab.probe import Probe
from tui_ppca.models import MODELS
from tui_ppca.runs import timeline
from tui_ppca.runs.brush import Stroke


@pytest.fixture(autouse=True)
def _frequent_keyframes(monkeypatch):
    monkeypatch.setattr(timeline, "KEYFRAME_SECONDS", 0)
    monkeypatch.setattr(timeline, "KEYFRAME_STEPS", 3)


def begin(model="isotropic", keyframes=100):
    run = find_target(model)[1].open((19, 11), 1)
    return Experiment(run, Label(), keyframes * run.snapshot().nbytes)


def go(experiment, time):
    while not experiment.seek(time, 4):
        pass


def moment(run):
    return (
        run.time,
        run.params,
        run.snapshot().changes,
        run.record().tolist(),
        [layer.tolist() for layer in run.world.layers.values()],
    )


@pytest.mark.parametrize("model", MODELS)
@given(
    st.lists(st.sampled_from(["step", "step", "step", "change", "paint"]), min_size=10, max_size=40),
    st.sampled_from([2, 5, 100]),
    st.randoms(),
)
def test_every_moment_comes_back_exactly(model, script, keyframes, chance):
    experiment = begin(model, 2 * keyframes)
    moments = {0: moment(experiment.run)}
    for deed in script:
        if deed == "step":
            go(experiment, experiment.run.time + 1)
        elif deed == "change":
            experiment.change(CHANGES.get(model, {"c": chance.random()}))
        else:
            experiment.edit(Stroke(chance.choice([None, 0, 1]), 3, ((0, 0), (chance.randrange(19), 10))))
        moments[experiment.run.time] = moment(experiment.run)
        assert experiment.timeline.nbytes <= experiment.timeline.budget
    for time in chance.choices(list(moments), k=8):
        go(experiment, time)
        assert moment(experiment.run) == moments[time]


def test_going_on_from_the_past_forgets_the_old_future():
    branched, straight = begin(), begin()
    go(branched, 20)
    branched.change({"c": 0.5})
    go(branched, 40)
    go(branched, 10)
    branched.branch()
    assert branched.timeline.end == 10
    for experiment in (branched, straight):
        go(experiment, 50)
        go(experiment, 45)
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


def test_a_stroke_can_be_taken_back():
    experiment = begin()
    go(experiment, 7)
    before = moment(experiment.run)
    experiment.edit(Stroke(None))
    assert experiment.retract()
    assert (moment(experiment.run), experiment.run.died_out) == (before, {})
    assert not experiment.retract()


@pytest.mark.parametrize("name", ["simple", "pair", "mixed"])
def test_a_theory_follows_changes_and_rewinds(name):
    experiment = begin("anisotropic")
    go(experiment, 5)
    experiment.follow(name)
    assert experiment.theory.run.densities == pytest.approx(experiment.run.densities, abs=0.05)
    go(experiment, 20)
    experiment.change({"c": 0.1})
    go(experiment, 25)
    passed = moment(experiment.theory.run)
    assert passed[:2] == (25, experiment.run.params)
    for time in (40, 12, 25):
        go(experiment, time)
    assert moment(experiment.theory.run) == passed
    go(experiment, 2)
    assert experiment.theory.run.time == 2
    go(experiment, 30)
    assert (experiment.theory.run.time, experiment.theory.run.params) == (30, experiment.run.params)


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
    experiment = begin("migration")
    go(experiment, 5)
    experiment.change({"species": 3})
    go(experiment, 2)
    experiment.probe = Probe(experiment.run, (0, 0), 1)
    assert experiment.probe.history.rows(5, 3)[:, 3].tolist() == [0]


def test_replaced_runs_come_back_and_stay_within_the_budget():
    runs = [find_target("isotropic")[1].open((100, 100), seed) for seed in range(30)]
    lab = Lab(runs[0], Label(), 200_000)
    for run in runs[1:]:
        go(lab.experiment, 200)
        assert sum(each.timeline.nbytes for each in (lab.experiment, *lab._replaced)) <= 200_000
        last = lab.run.cells.copy()
        lab.replace(run, Label())
    lab.undo()
    assert (lab.run.seed, lab.run.time) == (28, 200)
    assert np.array_equal(lab.run.cells, last)
