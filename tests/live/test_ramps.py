import numpy as np
import pytest

from tests.helpers.live import begin, frame_of, go, moment
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.view import View
from tui_ppca.live import comparing, long_steps


def ramped():
    """`c` goes from 0.1 at step 5 up to 0.3, and back by step 25."""
    live = begin()
    live.player.follow("simple")
    go(live, 5)
    live.ramp("c", ["0.1", "0.3", "0.1"], 20)
    return live


@pytest.mark.parametrize("long", [False, True])
def test_a_ramp_is_a_loop_of_set_and_step_and_rewinds(long, monkeypatch):
    if long:
        monkeypatch.setattr(long_steps, "LONG_SECONDS", -1)
    sim = Simulation("isotropic", size=(19, 11), seed=1)
    sim.step(5)
    expected = {}
    for time in range(5, 31):
        expected[time] = sim.cells.copy()
        sim.set(c=np.interp(time, [5, 15, 25], [0.1, 0.3, 0.1]))
        sim.step()
    live = ramped()
    assert not live.player.paused
    for time in (30, 12, 26, 6):
        go(live, time)
        assert np.array_equal(live.run.cells, expected[time])
        assert (live.player.theory.start, live.player.theory.run.params) == (0, live.run.params)
    assert frame_of(live).ramps["c"].tolist()[-4:] == [[5, 0.1], [15, 0.3], [25, 0.1], [30, 0.1]]


def test_a_theory_that_starts_in_mid_ramp_follows_the_rest():
    live = ramped()
    go(live, 10)
    live.player.follow("pair")
    go(live, 15)
    assert live.player.theory.run.params["c"] == 0.3


def test_a_theory_goes_through_the_changes_of_a_replay_that_it_never_saw():
    live = ramped()
    go(live, 27)
    live.change({"a": 0.2})
    go(live, 40)
    watched = moment(live.player.theory.run)
    go(live, 0)
    live.player.follow("simple")
    go(live, 40)
    assert moment(live.player.theory.run) == watched


def test_a_nudge_ends_a_ramp_and_undo_takes_back_first_the_one_and_then_the_other():
    live = ramped()
    go(live, 10)
    live.change({"c": 0.4})
    assert "ended the ramp of c" in live.notice
    assert not live.run.ramps
    live.undo(View())
    assert frame_of(live).ramping
    live.undo(View())
    assert (live.player.time, live.run.params["c"], frame_of(live).ramps) == (5, 0.05, {})


def test_only_the_steered_run_is_ramped_and_one_value_is_where_it_ends():
    live = begin()
    comparing.open_twin(live)
    live.ramp("c", ["0.25"], 10)
    go(live, 5)
    assert frame_of(live).differing_values["c"] == pytest.approx((0.05, 0.15))


def test_a_ramp_out_of_range_is_refused_and_discards_nothing():
    live = begin()
    go(live, 20)
    go(live, 5)
    with pytest.raises(InputError, match="c must be"):
        live.ramp("c", [0.1, 2], 10)
    assert (live.player.end, live.checkpoints.behind) == (20, [])
