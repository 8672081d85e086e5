"""The search by decay, on made-up decay curves whose threshold is known."""

import itertools
import re

import numpy as np
import pytest

from tui_ppca.experiments.thresholds import ThresholdQuestion
from tui_ppca.experiments.thresholds.decay import Decay, DecayRun
from tui_ppca.experiments.thresholds.decay_search import RUNS_PER_VALUE, lengths, stages
from tui_ppca.files.library import find_target

TRUE = 0.1908


def critical(power=0.4505, sign=1, at=TRUE):
    """A power of time at the threshold, which levels off on one side and plunges on the other."""

    def density(value, times):
        rate = 30 * sign * np.sign(at - value) * abs(at - value) ** 1.295 or 1e-12
        faded = np.exp(np.minimum(-rate * times / 10, 300))
        return ((1 - faded) / rate + faded) ** -power * (faded < 1e50)

    return density


def search(
    density,
    steps=8192,
    seed=0,
    span=(0.1, 0.3),
    noise=1,
    lost=lambda value: (),
    of=("isotropic", "c"),
    scale=1,
):
    random = np.random.default_rng(seed)

    def simulate(values, steps, size):
        times = Decay(0, steps, []).times
        spread = noise * np.sqrt(times**1.13 / np.prod(size)) / 4

        def run(value):
            wander = np.cumsum(spread * random.normal(size=len(times))) / 2
            return DecayRun(density(value, times) * np.exp(wander), frozenset(lost(value)), time_scale=scale)

        return [Decay(value, steps, [run(value) for _ in range(RUNS_PER_VALUE)]) for value in values]

    question = ThresholdQuestion.of(find_target(of[0])[1], of[1], *span, steps=steps)
    made = itertools.takewhile(lambda stage: stage.steps <= 20000, stages(question, simulate))
    return [(stage, stage.answer) for stage in made]


def last(*arguments, **options):
    return search(*arguments, **options)[-1][1]


@pytest.mark.parametrize("sign", [1, -1])
def test_every_interval_holds_the_threshold_and_they_narrow(sign):
    for seed in range(10):
        answers = [answer for _, answer in search(critical(sign=sign), seed=seed)]
        found = [each for each in answers if each.threshold is not None]
        assert all(each.low <= TRUE <= each.high and each.dies_above == (sign > 0) for each in found)
        assert answers[-1].threshold == pytest.approx(TRUE, rel=0.005)
        assert answers[-1].high - answers[-1].low < (found[0].high - found[0].low) / 4


@pytest.mark.parametrize("power", [0.3, 0.73, 1])
def test_the_interval_does_not_rest_on_the_exponent(power):
    for seed in range(3):
        answer = last(critical(power), seed=seed)
        assert answer.low <= TRUE <= answer.high


@pytest.mark.parametrize("span", [(0, 1), (0.19, 0.9), (0.01, 0.195)])
def test_the_threshold_may_be_anywhere_in_the_range(span):
    assert last(critical(), span=span, steps=16384).threshold == pytest.approx(TRUE, rel=0.005)


def test_it_follows_a_threshold_that_short_runs_misplace():
    def misleading(value, times):
        return critical(at=0.17 if times[-1] < 1000 else TRUE)(value, times)

    answers = [answer for _, answer in search(misleading)]
    assert answers[4].high < TRUE
    assert answers[-1].low <= TRUE <= answers[-1].high


@pytest.mark.parametrize(("span", "fate"), [((0.05, 0.15), "lasts"), ((0.25, 0.3), "dies out")])
def test_a_range_with_no_threshold_ends_early(span, fate):
    stage, answer = search(critical(), steps=None, span=span)[-1]
    assert (stage.steps, answer.threshold) == (4096, None)
    assert answer.words() == f"no threshold in the range: it {fate} at all 9 values tried"


@pytest.mark.parametrize(
    ("density", "cause"),
    [
        (lambda value, times: 0.3 * np.exp(-times / 20 * (value > TRUE)), "no curve there falls as a power"),
        # Every value is doomed, but some of them slowly.
        (lambda value, times: 0.3 * np.exp(-times * 10 ** (20 * value - 7)), "cannot tell"),
        (lambda value, times: 1e-9 * times, "no curve has levelled off"),
        (lambda value, times: np.nan * times, "no curve has levelled off"),
    ],
)
def test_it_invents_none(density, cause):
    answers = [answer for _, answer in search(density, noise=0.01)]
    assert [each.threshold for each in answers] == [None] * len(answers)
    assert cause in answers[-1].words()


def test_a_crash_of_another_species_is_no_threshold():
    def both(value, times):
        return critical()(value, times) * np.exp(-times / 20 * (value < 0.03))

    options = {"lost": lambda value: [0] * (value < 0.03), "steps": 2048}
    assert "another species crashes" in last(both, span=(0, 0.1), **options).words()
    answer = last(both, span=(0, 0.4), **options)
    assert answer.low <= TRUE <= answer.high
    assert "its fate also changes between 0 and" in answer.remark


def test_a_whole_number_lies_between_two_values():
    answer = last(critical(at=37.4, sign=-1), 1024, span=(0, 200), of=("wator", "starve"))
    assert (answer.low, answer.threshold, answer.high, answer.dies_above) == (37, 37.5, 38, False)


def test_shorter_searches_are_the_start_of_longer_ones():
    assert lengths(1024) == [64, 128, 256, 384, 512, 768, 1024] == lengths(None)[:7]
    assert lengths(300) == [64, 128, 256, 300]


def test_slow_rates_are_not_taken_for_lasting():
    answer = last(lambda value, times: 0.3 * np.exp(-times * 1e-7), 4096, noise=0.01, scale=1e7)
    assert "too short for the model's rates" in answer.words()


def test_a_range_that_it_gives_in_doubt_holds_the_threshold():
    ranges = [
        re.search(r"between (\S+) and ([\d.]+)", answer.words())
        for seed in range(10)
        for _, answer in search(critical(), 1024, seed, noise=30)
        if answer.threshold is None
    ]
    ends = [(float(found[1]), float(found[2])) for found in ranges if found]
    assert len(ends) > 5
    assert all(low <= TRUE <= high for low, high in ends)


def test_runs_under_256_steps_say_what_they_show_and_what_is_needed():
    def level(value, times):
        return np.full(len(times), 0.3)

    assert "so far it lasts at all 9 values tried, but" in last(level, 64).words()
    assert "needs runs of 256 steps" in last(level, 128).words()
    assert last(level, 256).words().startswith("no threshold in the range: it lasts")
