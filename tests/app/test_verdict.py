import numpy as np
import pytest
from scipy.signal import lfilter

from tui_ppca.app.panels.verdict import compared_rows, verdict

SPECIES = ("prey", "predator")
TIME = np.arange(1200.0)
NOISE = np.random.default_rng(1).normal(size=(len(TIME), 2))


def level(prey=0.2, predator=0.3, noise=0.0):
    return np.array([prey, predator]) * (1 + noise * NOISE)


def cycle(period, fading=0.0):
    angles = 2 * np.pi * TIME[:, None] / period + [0, -1]
    return level() * (1 + 0.5 * np.sin(angles) * np.exp(-fading * TIME[:, None]))


@pytest.mark.parametrize(
    ("lattice", "theory", "sentence"),
    [
        (level(noise=0.02), cycle(50), "The theory cycles every 50 steps, while the lattice has settled."),
        (cycle(80), cycle(50, 0.002), "The theory spirals in, while the lattice cycles every 80 steps."),
        (cycle(80), cycle(50), "Both cycle: the theory every 50 steps, the lattice every 80."),
        (level(noise=0.02), level(), "Both have settled; their means agree within 3%."),
        (level(), level(0.21, 0.45), "Both have settled; the theory's predator mean is 50% too high."),
        (level(), level(0.1), "Both have settled; the theory's prey mean is 50% too low."),
        (level(1, 0), level(), "The theory has settled, while the lattice has no predator."),
        (level(0, 0), level(1e-30, 0), "Both have nothing left."),
        (level(noise=0.2), level(), "The theory has settled, while the lattice fluctuates by 20%."),
        (
            level(),
            level() * (1 + TIME[:, None] / 2000),
            "The theory is still changing, while the lattice has settled.",
        ),
        (cycle(80), cycle(50, 0.0003), "The theory spirals in, while the lattice cycles every 80 steps."),
        (level(), cycle(400), "The theory swings widely, while the lattice has settled."),
        (level()[:20], level()[:20], "Too few steps yet to compare them."),
    ],
)
def test_the_sentence_follows_from_the_numbers(lattice, theory, sentence):
    assert verdict(lattice, theory, SPECIES) == sentence


def test_waves_are_noticed_though_the_totals_stand_still():
    profiles = np.full((2, 100), 0.2), 0.2 + 0.1 * np.sin(np.arange(200).reshape(2, 100) * np.pi / 10)
    assert "waves: prey varies by ±0.071 across its layers, ±0.000 on" in verdict(
        level(), level(), SPECIES, profiles
    )


def test_a_cycle_is_named_before_the_waves_that_go_with_it():
    profiles = np.full((2, 2), 0.2), np.array([[0.1, 0.3]] * 2)
    assert verdict(level(), cycle(50), SPECIES, profiles).startswith("The theory cycles every 50")


def test_slow_noise_is_not_taken_for_a_spiral():
    for seed in range(50):
        noise = lfilter([1], [1, -0.97], np.random.default_rng(seed).normal(size=(600, 2)), axis=0)[-300:]
        assert "spirals" not in verdict(0.2 + 0.004 * noise, level(), SPECIES)


def test_only_steps_under_the_present_parameters_are_compared():
    record = np.column_stack([TIME, TIME, TIME])
    own, other = compared_rows(record, record[300:], changed=899)
    assert (own[0, 0], other[0, 0], own[-1, 0]) == (999, 999, 1199)
