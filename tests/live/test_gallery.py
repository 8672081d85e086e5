import numpy as np
import pytest

from tests.helpers.live import begin, frame_of, go, moment, settle
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.view import View
from tui_ppca.live import comparing, long_steps
from tui_ppca.live.gallery import OPENING, RangeChooser, check_axes, read_gallery, settings_of
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models import EXAMPLES, MODELS, model_of_text
from tui_ppca.models.parameters import Choice, Number
from tui_ppca.runs.brush import Stroke

VIEW = View()
AXES = {"c": (0.02, 0.05, 0.2)}
SHIPPED = MODELS | EXAMPLES


def gallery(axes=AXES, model="isotropic"):
    """It opens at step 5, and stands at step 30."""
    live = begin(model)
    go(live, 5)
    comparing.open_gallery(live, axes, {}, OPENING, VIEW)
    go(live, 30)
    return live


def alone(setting, time=30, model="isotropic"):
    sim = Simulation(model, size=(19, 11), seed=1)
    sim.step(min(time, 5))
    if time >= 5:
        sim.set(**setting)
        sim.step(time - 5)
    return sim


def assert_tiles_are_their_runs(live, time):
    for timeline, setting in zip(live.player.timelines, live.gallery.settings, strict=True):
        sim = alone(setting, time)
        assert (timeline.run.time, timeline.run.params) == (time, sim.params)
        assert np.array_equal(timeline.run.cells, sim.cells)


@pytest.mark.parametrize("axes", [AXES, {"c": (0.1, 0.2), "a": (0.2, 0.3, 0.4)}])
def test_each_tile_is_the_run_that_setting_its_values_gives_at_every_step(axes):
    live = gallery(axes)
    for time in (30, 2, 17, 5):
        go(live, time)
        assert_tiles_are_their_runs(live, time)


def test_the_first_parameter_goes_across():
    assert settings_of({"c": (1, 2), "a": (3, 4)})[:3] == [
        {"c": 1, "a": 3},
        {"c": 2, "a": 3},
        {"c": 1, "a": 4},
    ]


def test_a_tile_kept_from_a_later_range_has_only_its_own_value_in_its_record_and_undo_returns():
    live = gallery()
    assert live.steered_index == 1
    comparing.open_gallery(live, {"c": (0.15, 0.2, 0.25)}, {"c": 0.2}, "the change", VIEW)
    settle(live)
    assert_tiles_are_their_runs(live, 30)
    comparing.steer(live, 2)
    tiles = [moment(timeline.run) for timeline in live.player.timelines]
    comparing.keep_steered(live)
    assert [(time, edit.changes) for time, edit in live.player.timeline.edits] == [(5, {"c": 0.25})]
    go(live, 40)
    assert np.array_equal(live.run.cells, alone({"c": 0.25}, 40).cells)
    live.undo(VIEW)
    assert [moment(timeline.run) for timeline in live.player.timelines] == tiles
    assert live.steered_index == 2


def test_other_edits_reach_every_tile_and_a_new_range_keeps_them():
    live = gallery({"starve": (2, 3, 4)}, "wator")
    live.change({"fish_breed": 7})
    live.paint(Stroke(1, 3, ((0, 0), (5, 5))))
    go(live, 33)
    assert [(each.run.params["starve"], each.run.params["fish_breed"]) for each in live.player.timelines] == [
        (2, 7),
        (3, 7),
        (4, 7),
    ]
    chosen = live.steered.cells.copy()
    comparing.open_gallery(live, {"starve": (3, 9)}, {}, "the change", VIEW)
    assert "have been edited" in live.notice
    assert live.gallery.opened_at == 33
    assert all(np.array_equal(each.run.cells, chosen) for each in live.player.timelines)


def test_nothing_may_give_the_tiles_one_value_of_what_they_vary():
    live = gallery()
    for deed in (
        lambda: live.change({"C": 0.3}),
        lambda: live.ramp("c", [0.3], 9),
        lambda: live.reset({"c": 0}),
    ):
        with pytest.raises(InputError, match="The gallery varies c"):
            deed()
    go(live, 3)
    with pytest.raises(InputError, match="part at step 5"):
        live.paint(Stroke(0))
    go(live, 30)
    assert_tiles_are_their_runs(live, 30)


def test_a_parameter_of_the_start_gives_each_tile_its_own_start_also_after_a_restart():
    live = gallery({"start_prey": (0.1, 0.6)})
    assert "start again from step 0" in live.notice
    for seed in (1, 8):
        for timeline, share in zip(live.player.timelines, (0.1, 0.6), strict=True):
            sim = Simulation("isotropic", (19, 11), seed, {"start_prey": share})
            sim.step(timeline.run.time)
            assert np.array_equal(timeline.run.cells, sim.cells)
        live.restart(8, None, VIEW)


def test_a_new_rule_that_lacks_the_varied_parameter_keeps_the_chosen_tile(home):
    text = 'states = ["a", "b"]\nrules = ["a -> b: {0}"]\n[params]\n{0} = 0.01\n'
    (home / "m.toml").write_text(text.format("p"))
    live = gallery({"p": (0.02, 0.03)}, "m.toml")
    change_rule(live, model_of_text("m", text.format("p") + "# Edited."), VIEW)
    assert [each.run.params["p"] for each in live.player.timelines] == [0.02, 0.03]
    change_rule(live, model_of_text("m", text.format("q")), VIEW)
    assert (live.gallery, len(frame_of(live).runs)) == (None, 1)


def test_too_many_tiles_for_the_memory_are_refused_with_the_number_that_fit(monkeypatch):
    live = begin()
    each = 3 * live.run.area * live.run.model.lattice.bytes_per_cell(live.run.params)
    monkeypatch.setattr(long_steps, "usable_memory", lambda: 5.5 * each)
    with pytest.raises(InputError, match="5 tiles of 19x11 cells would not fit in memory; 4 would"):
        comparing.open_gallery(live, {"c": (0, 0.1, 0.2, 0.3, 0.4)}, {}, OPENING, VIEW)
    assert (live.gallery, live.checkpoints.behind) == (None, [])
    comparing.open_gallery(live, {"c": (0, 0.1, 0.2, 0.3)}, {}, OPENING, VIEW)


@pytest.mark.parametrize("name", SHIPPED)
def test_every_parameter_gets_valid_ranges_that_keep_the_chosen_value(name):
    model = SHIPPED[name]
    params = model.parameters.defaults()
    chooser = RangeChooser(model, params)
    for knob in model.parameters.knobs(params):
        key = knob.parameter.key
        if not isinstance(knob.parameter, Number | Choice):
            continue
        axes = {key: chooser.first_range(key, 4, {})}
        assert knob.value in axes[key]
        chosen = {key: axes[key][-1]}
        for is_closer in (True, True, False, False, False):
            check_axes(axes, model, params)
            assert len(set(axes[key])) == len(axes[key])
            try:
                before, axes = axes[key], chooser.zoomed(axes, chosen, is_closer)
            except InputError:
                continue
            assert chosen[key] in axes[key]
            assert (np.ptp(axes[key]) < np.ptp(before)) == is_closer
            assert not is_closer or min(before) <= min(axes[key]) <= max(axes[key]) <= max(before)


def test_a_parameter_without_a_maximum_stays_near_its_value_and_two_narrow_within_their_ranges():
    model = EXAMPLES["banded-vegetation"]
    chooser = RangeChooser(model, model.parameters.defaults())
    assert chooser.first_range("rain", 9, {}) == (0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5)
    axes = {"rain": (0.7, 1.1, 1.5), "loss": (0.25, 0.45, 0.65)}
    narrowed = chooser.zoomed(axes, {"rain": 0.7, "loss": 0.65}, True)
    assert narrowed == {"rain": (0.7, 0.9, 1.1), "loss": (0.45, 0.55, 0.65)}


def test_values_are_round():
    model = MODELS["isotropic"]
    chooser = RangeChooser(model, model.parameters.defaults())
    axes = {"c": chooser.first_range("c", 9, {})}
    assert axes["c"] == (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4)
    assert chooser.zoomed(axes, {"c": 0.2}, True)["c"] == (
        0.12,
        0.14,
        0.16,
        0.18,
        0.2,
        0.22,
        0.24,
        0.26,
        0.28,
    )


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["c=0:1:10"], "from 2 to 9 tiles, not 10"),
        (["c=0.1"], "not 1"),
        (["c=0,0.1", "C=0,0.2"], "twice"),
        (["c=0,0.9", "a=0,0.9"], "no tile can have c 0.9, a 0.9"),
        (["c=0,0.1", "a=0,0.1", "b=0,0.1"], "one parameter or two"),
        (["size=8,16"], "unknown isotropic parameter"),
        (["c"], "KEY=FROM:TO:COUNT"),
    ],
)
def test_a_bad_gallery_is_refused_with_its_cause(texts, cause):
    model = MODELS["isotropic"]
    with pytest.raises(InputError, match=cause):
        read_gallery(texts, model, model.parameters.defaults())
