import numpy as np
import pytest

from tests.helpers.live import begin, frame_of, go
from tui_ppca.analysis.fate import Outcome, judge_series
from tui_ppca.app.panels.comparison import _sentence, beside_a_twin, verdict
from tui_ppca.app.tiles.findings import find
from tui_ppca.app.tiles.subjects import FIRST, THEORY, subjects_of
from tui_ppca.app.tiles.words import fate

SPECIES = ("prey", "predator")
TIME = np.arange(1200.0)
NOISE = np.random.default_rng(1).normal(size=(len(TIME), 2))


def level(prey=0.2, predator=0.3, noise=0.0):
    return np.array([prey, predator]) * (1 + noise * NOISE)


def cycle(period, fading=0.0):
    angles = 2 * np.pi * TIME[:, None] / period + [0, -1]
    return level() * (1 + 0.5 * np.sin(angles) * np.exp(-fading * TIME[:, None]))


def fading():
    return level() * np.exp(-TIME[:, None] * [0, 0.005])


def sentence_on(lattice, theory, by_layer=None):
    outcomes = (Outcome(tuple(map(judge_series, rows.T.copy()))) for rows in (lattice, theory))
    return verdict(*outcomes, (lattice.mean(axis=0), theory.mean(axis=0)), SPECIES, by_layer)


@pytest.mark.parametrize(
    ("lattice", "theory", "sentence"),
    [
        (
            level(noise=0.02),
            cycle(50),
            "Both are steady, but only the theory has a clear cycle.",
        ),
        (
            cycle(80),
            cycle(50, 0.002),
            "The theory swings less and less, while the lattice cycles.",
        ),
        (
            cycle(80),
            cycle(50),
            "Both cycle, the theory every 50 steps and the lattice every 80; their means agree within 3%.",
        ),
        (cycle(50), cycle(50), "Both cycle; their means agree within 3%."),
        (cycle(50, 0.003), cycle(50, 0.002), "Both swing less and less."),
        (level(noise=0.02), level(), "Both are steady; their means agree within 3%."),
        (level(), level(0.21, 0.45), "Both are steady; predator averages 45% in theory, 30% on the lattice."),
        (level(), level(0.1), "Both are steady; prey averages 10% in theory, 20% on the lattice."),
        (level(1, 0), level(), "The theory is steady, while the lattice has no predator left."),
        (
            level(1, 0),
            fading(),
            "The theory is losing the predator, while the lattice has no predator left.",
        ),
        (fading(), fading(), "Both are losing the predator."),
        (level(0, 0), level(0, 0), "Both have nothing left."),
        (level(noise=0.2), level(), "Both are steady; their means agree within 3%."),
        (
            level(),
            level() * (1 + TIME[:, None] / 2000),
            "The theory is still changing, while the lattice is steady.",
        ),
        (cycle(80)[:20], cycle(50)[:20], "It is too early to compare them: wait about 40 steps."),
    ],
)
def test_the_sentence_follows_from_the_numbers(lattice, theory, sentence):
    assert sentence_on(lattice, theory) == sentence


def test_waves_are_noticed_though_the_totals_stand_still():
    by_layer = 0.2 + 0.1 * np.sin(np.arange(200).reshape(2, 100) * np.pi / 10)
    assert "waves, from 10% to 30% prey" in sentence_on(level(), level(), by_layer)


def test_a_species_that_never_had_members_is_not_said_to_be_lost():
    live = begin("pursuit", size=(60, 40))
    live.player.follow("mixed")
    go(live, 3)
    live.change({"predators": 2})
    go(live, 6)
    frame = frame_of(live)
    findings = find(frame)
    assert _sentence(frame, findings) == "Both have no predator2."
    for subject in subjects_of(frame):
        assert "died" not in fate(subject, findings.outcomes[subject.index])[0]


def test_a_lost_species_is_named_before_waves():
    by_layer = np.array([[0.1, 0.3]] * 2)
    assert sentence_on(level(1, 0), level(), by_layer).endswith("the lattice has no predator left.")


def test_a_cycle_is_named_before_the_waves_that_go_with_it():
    by_layer = np.array([[0.1, 0.3]] * 2)
    assert (
        sentence_on(level(), cycle(50), by_layer) == "Both are steady, but only the theory has a clear cycle."
    )


@pytest.mark.parametrize(("theory_from", "changed", "since"), [(30, 90, 120), (120, 90, 140)])
def test_only_the_same_steps_under_the_present_parameters_are_compared(theory_from, changed, since):
    live = begin()
    actions = {theory_from: lambda: live.player.follow("simple"), changed: lambda: live.change({"c": 0.06})}
    for time in sorted(actions):
        go(live, time)
        actions[time]()
    go(live, 180)
    frame = frame_of(live)
    findings = find(frame)
    assert findings.means_since == since
    for index, record in ((FIRST, frame.record), (THEORY, frame.theory.record)):
        assert findings.means[index] == pytest.approx(record[since - 181 :, 1:].mean(axis=0))


def test_a_wait_is_stated_only_while_it_counts_down():
    subject, *_ = subjects_of(frame_of(begin()))
    slow_wave = 0.3 + 0.1 * np.sin(TIME / 30) + 0.03 * NOISE[:, 0]
    said = [fate(subject, Outcome((judge_series(slow_wave[:time]),) * 2))[0] for time in (10, 40, 400)]
    assert said == [
        "Too early to judge: wait about 50 steps",
        "Too early to judge: wait about 20 steps",
        "Too early to tell if it has settled",
    ]
    assert sentence_on(np.column_stack([slow_wave[:400]] * 2), level()).endswith(
        "lattice may not have settled."
    )


def test_findings_are_dropped_once_the_run_is_before_them_or_far_beyond_them():
    live = begin()
    go(live, 10)
    findings = find(frame_of(live))
    assert [findings.holds_at(time) for time in (9, 10, 60, 350)] == [False, True, True, False]


def test_beside_a_twin_the_verdict_names_the_two_that_it_compares():
    assert beside_a_twin(sentence_on(cycle(50), level())) == (
        "The first run and the theory are steady, but only the first run has a clear cycle."
    )
