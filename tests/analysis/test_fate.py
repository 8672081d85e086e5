"""The one analysis of fate and period, on series whose answer is known and on real runs."""

import collections
import re
from pathlib import Path

import numpy as np
import pytest

from tests.analysis.known_series import MAKERS, grade, red_noise
from tui_ppca import Simulation
from tui_ppca.analysis.fate import Fate, Trend, judge, judge_record, judge_run, judge_series
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import Save
from tui_ppca.models.reactions.model import from_text
from tui_ppca.runs.ramps import Ramp
from tui_ppca.theory import from_run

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


def test_a_random_walk_is_seldom_said_to_cycle_or_to_be_steady():
    walks = 0.5 + np.cumsum(np.random.default_rng(1).normal(0, 0.003, (100, 900)), axis=1)
    courses = [judge_series(walk) for walk in walks]
    assert sum(course.period is not None for course in courses) <= 1
    assert sum(course.fate is Fate.STEADY for course in courses) <= 20


@pytest.mark.parametrize("period", [2, 2.5, 3, 7.3, 230])
def test_a_clean_cycle_shows_from_two_steps_to_a_quarter_of_the_run(period):
    course = judge_series(0.3 + 0.1 * np.cos(2 * np.pi * np.arange(1000) / period))
    assert (course.fate, course.period) == (Fate.STEADY, pytest.approx(period, rel=0.02))


def test_a_fall_towards_a_floor_is_not_dying_out():
    decay = np.exp(-np.arange(600) / 200)
    assert judge_series(0.5 * decay).fate is Fate.DYING_OUT
    assert judge_series(0.5 * decay + 0.05).trend is Trend.FALLING
    assert judge_series(1 / np.arange(2, 600)).trend is Trend.FALLING


def test_a_species_that_comes_and_goes_has_not_died_out():
    sparks = np.tile([0.01, 0.02, 0, 0, 0, 0], 50)
    assert judge_series(sparks).fate is Fate.STEADY
    assert judge_series(np.append(sparks, np.zeros(20))).is_gone


@pytest.mark.parametrize("steps", [1, 2, 20, 54, 60])
def test_a_short_record_is_judged_without_fault(steps):
    noise = 0.3 + 0.01 * np.random.default_rng(1).normal(size=steps)
    assert judge_series(noise).fate in (Fate.TOO_EARLY, Fate.STEADY)


@pytest.mark.parametrize(
    ("model", "steps", "period"), [("wator", 1292, 52), ("migration", 900, 16.4), ("pursuit", 6000, 24)]
)
def test_real_runs_have_the_period_that_their_charts_show(model, steps, period):
    outcome = outcome_of(find_target(model)[1], steps, "92x50")
    assert (outcome.fate, outcome.period) == (Fate.STEADY, pytest.approx(period, rel=0.1))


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
    slow, fast = (judge(swings, model, model.parameters.resolve({"k": k})) for k in (1, 100))
    assert (slow.fate, slow.period) == (Fate.STEADY, pytest.approx(6 * np.pi, abs=0.1))
    assert (fast.fate, fast.period) == (Fate.STEADY, None)


def test_a_record_is_judged_from_the_last_change_and_its_period_without_its_thinned_rows():
    model = find_target("contact")[1]
    times = np.concatenate([np.arange(0, 4000, 4), np.arange(4000, 4600)])
    record = np.column_stack([times, 0.3 + 0.1 * np.sin(2 * np.pi * times / 40)])
    assert judge_record(record, model.model, model.params).period == pytest.approx(40, rel=0.02)
    assert judge_record(record, model.model, model.params, since=4590).fate is Fate.TOO_EARLY


def fates_along(target, size, seed, times, **params):
    simulation = Simulation(target, size, seed, params)
    fates = []
    for time in times:
        simulation.step(time - simulation.time)
        fates.append(simulation.fate()["fate"])
    return fates


def test_the_fate_of_a_steady_run_holds_still_whatever_its_period_does():
    runs = [fates_along("welcome", (92, 56), seed, range(1000, 5001, 100)) for seed in range(500, 508)]
    assert np.mean(np.array(runs) == "steady") >= 0.95


@pytest.mark.parametrize("seed", range(500, 504))
def test_the_slow_decay_at_a_threshold_is_not_steady(seed):
    assert "steady" not in fates_along("isotropic", (160, 120), seed, range(100, 2001, 100), c=0.1908)


@pytest.mark.parametrize(
    ("target", "theory"),
    [("welcome", "simple"), ("food-chain", "pair"), ("seasons", "simple"), ("rock-paper-scissors", "pair")],
)
def test_a_theory_is_not_losing_a_species_that_will_swing_back(target, theory):
    run = from_run(theory, find_target(target)[1].open((92, 56), 1))
    densities = run.series(1500)
    for time in range(50, 400, 3):
        lost = ~np.array(judge(densities[:time], run.model, run.params).survivors)
        comes_back = densities[time:].max(axis=0) > 3 * densities[time - 1]
        assert not (lost & comes_back).any(), time


def test_a_theory_beyond_its_threshold_is_losing_the_predator():
    run = from_run("simple", find_target("isotropic")[1].open((16, 16), 1, {"c": 0.36}))
    assert judge(run.series(200), run.model, run.params).words(run.species) == "is losing the predator"


def test_a_species_that_was_never_there_has_not_died_out():
    assert fates_along("isotropic", (32, 32), 1, [200], start_predator=0) == ["steady"]
    assert fates_along("isotropic", (32, 32), 1, [200], c=0.5) == ["died out"]
    assert fates_along("isotropic", (32, 32), 1, [0], start_predator=0, start_prey=0) == ["died out"]


def test_a_species_that_is_absent_but_can_return_has_not_died_out():
    model = find_target("forest-fire")[1]
    densities = np.column_stack([np.linspace(0.2, 0.6, 300), np.zeros(300)])
    densities[:20, 1] = 0.01
    assert judge(densities, model.model, model.params, 1000).fate is Fate.CHANGING


def test_a_run_under_a_ramp_is_changing_however_little_it_moves():
    run = find_target("isotropic")[1].open((48, 48), 1)
    run.start_ramp(Ramp("c", (0.05, 0.0501), 0, 2000))
    run.step(1500)
    assert judge_run(run).fate is Fate.CHANGING


def test_too_early_says_how_long_a_slow_model_needs(ppca):
    Path("slow.toml").write_text(SLOW.replace("alive -> empty: k", "alive -> empty: k / 4"))
    line = "run slow.toml --set k=0.001 --size 8 --seed 1 --steps "
    said = re.search(r"Fate: too early; run about ([\d,]+) more steps.\n$", ppca(line + "30").err)
    # Ten times the mean wait for its fastest rule, whose rate is at most k / 2.
    assert int(said[1].replace(",", "")) == pytest.approx(10 / 0.0005, rel=0.1)


def test_a_drift_that_only_the_sample_of_a_long_record_shows_is_not_steady():
    save = find_target("contact")[1]
    times = np.concatenate([np.arange(0, 400_000, 64), np.arange(400_000, 416_384)])
    noise = 0.3 + 0.01 * red_noise(np.random.default_rng(1), 416_384, 20)[times]
    for change, fate in ((0, Fate.STEADY), (0.02, Fate.CHANGING)):
        record = np.column_stack([times, noise + change * times / times[-1]])
        assert judge_record(record, save.model, save.params, 5000).fate is fate
