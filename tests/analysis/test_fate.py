"""The one analysis of fate and period, on series whose answer is known and on real runs."""

import collections

import numpy as np
import pytest

from tests.analysis.known_series import MAKERS, grade
from tui_ppca.analysis.fate import Fate, Trend, judge, judge_record, judge_series
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import Save
from tui_ppca.models.reactions.model import from_text

EPIDEMIC = """
states = ["healthy", "ill", "immune"]
rules = ["healthy -> ill: 1 - (1 - catch) ^ ill", "ill -> immune: recover", "immune -> healthy: fade"]
params = { catch = { default = 0.3, max = 1 }, recover = 0.2, fade = 0.02 }
start = { ill = 0.01 }
"""
SLOW = """
states = ["empty", "alive"]
update = "sequential"
rules = ["empty -> alive: k * alive / 8", "alive -> empty: k"]
params = { k = 1 }
"""


def outcome_of(save, steps, size, **changes):
    run = save.open(size, 1, changes)
    return judge(run.series(steps), run.model, run.params, run.area)


def test_95_in_100_known_series_are_judged_right_and_at_most_1_wrong():
    grades = collections.Counter()
    for seed in range(600):
        chance = np.random.default_rng(seed)
        series, truth, period = MAKERS[seed % len(MAKERS)](chance, int(chance.integers(600, 3000)))
        grades[grade(judge_series(series), truth, period)] += 1
    assert grades["right"] >= 570
    assert grades["wrong"] <= 6


def test_a_random_walk_is_seldom_said_to_cycle_or_to_have_settled():
    walks = 0.5 + np.cumsum(np.random.default_rng(1).normal(0, 0.003, (100, 900)), axis=1)
    fates = collections.Counter(judge_series(walk).fate for walk in walks)
    assert fates[Fate.CYCLES] <= 1
    assert fates[Fate.SETTLED] <= 20


@pytest.mark.parametrize("period", [2, 2.5, 3, 7.3, 230])
def test_a_clean_cycle_shows_from_two_steps_to_a_quarter_of_the_run(period):
    course = judge_series(0.3 + 0.1 * np.cos(2 * np.pi * np.arange(1000) / period))
    assert (course.fate, course.period) == (Fate.CYCLES, pytest.approx(period, rel=0.02))


def test_a_fall_towards_a_floor_is_not_dying_out():
    decay = np.exp(-np.arange(600) / 200)
    assert judge_series(0.5 * decay).trend is Trend.VANISHING
    assert judge_series(0.5 * decay + 0.05).trend is Trend.FALLING
    assert judge_series(1 / np.arange(2, 600)).trend is Trend.FALLING


def test_a_species_that_comes_and_goes_has_not_died_out():
    sparks = np.tile([0.01, 0.02, 0, 0, 0, 0], 50)
    assert judge_series(sparks).fate is Fate.CYCLES
    assert judge_series(np.append(sparks, np.zeros(20))).fate is Fate.DIED_OUT


@pytest.mark.parametrize("steps", [1, 2, 20, 54, 60])
def test_a_short_record_is_judged_without_fault(steps):
    noise = 0.3 + 0.01 * np.random.default_rng(1).normal(size=steps)
    assert judge_series(noise).fate in (Fate.UNCLEAR, Fate.SETTLED)


@pytest.mark.parametrize(
    ("model", "steps", "period"), [("wator", 1292, 52), ("migration", 900, 16.4), ("pursuit", 6000, 24)]
)
def test_real_runs_have_the_period_that_their_charts_show(model, steps, period):
    outcome = outcome_of(find_target(model)[1], steps, "92x50")
    assert (outcome.fate, outcome.period) == (Fate.CYCLES, pytest.approx(period, rel=0.1))


@pytest.mark.parametrize("fade", [0.02, 0.001])
@pytest.mark.parametrize("catch", [0.02, 0.08, 0.14])
def test_the_immune_are_a_fading_tail_once_an_epidemic_is_over(catch, fade):
    save = Save.of_model(from_text("epidemic", EPIDEMIC))
    assert outcome_of(save, 300, "48x48", catch=catch, recover=0.6, fade=fade).survivors == (False, False)


@pytest.mark.parametrize("rate", [1e-7, 1e-5, 1e-3])
def test_a_slow_model_is_not_said_to_last_before_it_has_had_time_to_die(rate):
    outcome = outcome_of(Save.of_model(from_text("slow", SLOW)), 300, "32x32", k=rate)
    assert not outcome.settled
    assert not outcome.courses[0].lasts


def test_no_period_is_given_for_a_model_that_may_cycle_between_two_steps():
    model = from_text("fast", SLOW)
    swings = 0.3 + 0.1 * np.sin(np.arange(500) / 3)[:, None]
    assert judge(swings, model, model.parameters.resolve({"k": 1})).fate is Fate.CYCLES
    assert judge(swings, model, model.parameters.resolve({"k": 100})).fate is Fate.UNCLEAR


def test_a_record_is_judged_from_the_last_change_and_without_its_thinned_rows():
    model = find_target("contact")[1]
    times = np.concatenate([np.arange(0, 4000, 4), np.arange(4000, 4600)])
    record = np.column_stack([times, 0.3 + 0.1 * np.sin(2 * np.pi * times / 40)])
    assert judge_record(record, model.model, model.params).period == pytest.approx(40, rel=0.02)
    assert judge_record(record, model.model, model.params, since=4590).fate is Fate.UNCLEAR
