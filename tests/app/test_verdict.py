import numpy as np
import pytest

from tui_ppca.analysis.fate import Outcome, judge_series
from tui_ppca.app.panels.comparison import compared_rows, verdict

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


def sentence_on(lattice, theory, profiles=None):
    outcomes = (Outcome(tuple(map(judge_series, rows.T.copy()))) for rows in (lattice, theory))
    return verdict(*outcomes, (lattice.mean(axis=0), theory.mean(axis=0)), SPECIES, profiles)


@pytest.mark.parametrize(
    ("lattice", "theory", "sentence"),
    [
        (
            level(noise=0.02),
            cycle(50),
            "Both are steady: the theory has period 50, the lattice no clear period.",
        ),
        (
            cycle(80),
            cycle(50, 0.002),
            "The theory swings less and less, with period 50, while the lattice is steady, with period 80.",
        ),
        (cycle(80), cycle(50), "Both are steady: the theory has period 50, the lattice period 80."),
        (cycle(50), cycle(50), "Both are steady, with period 50; their means agree within 3%."),
        (cycle(50, 0.003), cycle(50, 0.002), "Both swing less and less, with period 50."),
        (level(noise=0.02), level(), "Both are steady; their means agree within 3%."),
        (level(), level(0.21, 0.45), "Both are steady; the theory's predator mean is 50% too high."),
        (level(), level(0.1), "Both are steady; the theory's prey mean is 50% too low."),
        (level(1, 0), level(), "The theory is steady, while the lattice has no predator."),
        (level(1, 0), fading(), "The theory is losing the predator, while the lattice has no predator."),
        (fading(), fading(), "Both are losing the predator."),
        (level(0, 0), level(0, 0), "Both have nothing left."),
        (level(noise=0.2), level(), "Both are steady; their means agree within 3%."),
        (
            level(),
            level() * (1 + TIME[:, None] / 2000),
            "The theory is still changing, while the lattice is steady.",
        ),
        (cycle(80)[:20], cycle(50)[:20], "Too early to compare them: wait about 40 steps."),
    ],
)
def test_the_sentence_follows_from_the_numbers(lattice, theory, sentence):
    assert sentence_on(lattice, theory) == sentence


def test_waves_are_noticed_though_the_totals_stand_still():
    profiles = np.full((2, 100), 0.2), 0.2 + 0.1 * np.sin(np.arange(200).reshape(2, 100) * np.pi / 10)
    words = sentence_on(level(), level(), profiles)
    assert "waves: prey varies by ±0.071 across its layers, ±0.000 on" in words


def test_a_cycle_is_named_before_the_waves_that_go_with_it():
    profiles = np.full((2, 2), 0.2), np.array([[0.1, 0.3]] * 2)
    assert sentence_on(level(), cycle(50), profiles).startswith("Both are steady: the theory has period 50")


def test_only_the_same_steps_under_the_present_parameters_are_compared():
    record = np.column_stack([TIME, TIME, TIME])
    own, other = compared_rows(record, record[300:1100], changed=799)
    assert own[:, 0].tolist() == other[:, 0].tolist() == list(range(899, 1100))
