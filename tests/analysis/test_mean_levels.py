"""What is said of the mean of a level is true of its curve."""

import numpy as np
import pytest

from tui_ppca.analysis.fate import Fate, Trend, judge
from tui_ppca.analysis.mean_levels import grows_without_limit, judge_mean_level
from tui_ppca.files.library import find_target
from tui_ppca.theory import from_run

TIME = np.arange(900.0)
WAVE = np.sin(2 * np.pi * TIME / 11)


def on_lattice(series):
    return judge_mean_level(series, 1.0, is_lattice=True)


@pytest.mark.parametrize("size", [1e-8, 1e-3, 1e-3 * TIME / 900])
def test_a_ripple_on_a_flat_curve_is_no_cycle(size):
    course = on_lattice(2 + size * WAVE)
    assert (course.fate, course.trend, course.period) == (Fate.STEADY, None, None)


def test_a_theory_whose_ripple_grows_is_not_steady():
    course = judge_mean_level(2 + 1e-6 * np.exp(TIME / 200) * WAVE, 1.0, is_lattice=False)
    assert course.trend is Trend.GROWING


def test_bands_of_plants_that_creep_have_no_cycle_and_get_a_verdict():
    run = find_target("banded-vegetation-drought")[1].open((40, 30), 1, {"rain": 0.7})
    densities = run.series(800)
    outcomes = [judge(densities[:time], run.model, run.params, run.area) for time in range(300, 801, 50)]
    assert {(outcome.fate, outcome.period) for outcome in outcomes} == {(Fate.STEADY, None)}


@pytest.mark.parametrize(
    ("size", "trend"),
    [
        (np.exp(-TIME / 300), Trend.DAMPED),
        (np.exp(TIME / 300 - 3), Trend.GROWING),
        (1 - TIME / 4000, None),
        (0.2 + np.exp(-TIME / 60) * 200, None),
    ],
    ids=["dies away", "grows", "hardly changes", "has stopped shrinking"],
)
def test_a_lattices_swings_have_a_trend_only_if_it_is_large_and_goes_on(size, trend):
    assert on_lattice(300 + 20 * size * WAVE).trend is trend


@pytest.mark.parametrize(
    "series",
    [-2 + 0 * TIME, -2 + WAVE, 2 * np.exp(-TIME / 9) - 1, 33.2 + 1e13 * np.exp(-TIME)],
    ids=["below 0", "cycles below 0", "falls through 0", "after a spike"],
)
def test_a_level_that_is_far_from_zero_is_not_dying_out(series):
    assert on_lattice(series).fate is Fate.STEADY


@pytest.mark.parametrize("sign", [1, -1])
def test_a_level_that_has_faded_is_gone(sign):
    assert on_lattice(sign * np.exp(-TIME / 10)).is_gone


@pytest.mark.parametrize("theory", ["simple", "mixed"])
def test_hosts_that_crash_are_never_lost_and_then_grow_without_limit(theory):
    run = find_target("host-parasitoid")[1].open((40, 30), 1)
    run.step(200)
    densities = from_run(theory, run).series(400)
    outcomes = [judge(densities[:time], run.model, run.params) for time in range(1, 401)]
    assert all(outcome.survivors[0] for outcome in outcomes)
    assert outcomes[-1].growth_words(run.species) == "host grows without limit"


def test_growth_that_levels_off_or_is_still_small_is_not_without_limit():
    doubling = 2 ** TIME[:100]
    assert grows_without_limit(doubling)
    assert not grows_without_limit(1e-25 * doubling)
    assert not grows_without_limit(doubling / (1 + doubling / 1e28))
