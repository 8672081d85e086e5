"""Seeded series whose fate is known. Each maker returns a series, its fate or trend, and its period."""

import numpy as np
import pytest

from tui_ppca.analysis.fate import Fate, Trend


def red_noise(chance, steps, memory):
    """Return noise of variance 1 whose correlation falls by a factor of e in `memory` steps."""
    kernel = np.exp(-np.arange(int(8 * memory) + 1) / memory)
    return smoothed_noise(chance, steps, kernel)


def smoothed_noise(chance, steps, kernel):
    white = chance.normal(size=steps + len(kernel) - 1)
    return np.convolve(white, kernel, "valid") / np.linalg.norm(kernel)


def some_noise(chance, steps):
    return red_noise(chance, steps, chance.choice([0.1, 1, 4]))


def some_period(chance, steps):
    return np.exp(chance.uniform(np.log(6), np.log(steps / 14)))


def phases(chance, steps, period):
    return 2 * np.pi * (np.arange(steps) / period + chance.random())


def noisy_cycle(chance, steps):
    period = some_period(chance, steps)
    noise = chance.uniform(0, 0.7) * some_noise(chance, steps)
    return 0.3 + 0.05 * (np.sin(phases(chance, steps, period)) + noise), Fate.STEADY, period


def wandering_cycle(chance, steps):
    """Its phase wanders by up to 0.5 radians a cycle, and its size wanders too."""
    period = some_period(chance, steps)
    wander = np.cumsum(chance.normal(0, chance.uniform(0.1, 0.5) / np.sqrt(period), steps))
    size = np.exp(0.2 * red_noise(chance, steps, 2 * period))
    wave = size * np.sin(phases(chance, steps, period) + wander) + 0.2 * some_noise(chance, steps)
    return 0.3 + 0.05 * wave, Fate.STEADY, period


def drifting_cycle(chance, steps):
    """Its level moves by one to two times its amplitude."""
    series, _, period = wandering_cycle(chance, steps)
    change = chance.choice([-1, 1]) * chance.uniform(0.05, 0.1)
    return series + np.linspace(0, change, steps), Trend.RISING if change > 0 else Trend.FALLING, period


def growing_cycle(chance, steps):
    period = some_period(chance, steps)
    size = np.exp(chance.uniform(1, 3) * np.linspace(-1, 0, steps))
    noise = chance.choice([0, 0.05]) * some_noise(chance, steps)
    return 0.3 + 0.2 * (size * np.sin(phases(chance, steps, period)) + noise), Trend.GROWING, period


def harmonic_cycle(chance, steps):
    """Its second or third harmonic may be stronger than the cycle itself."""
    period = max(12, some_period(chance, steps))
    angles = phases(chance, steps, period)
    wave = np.sin(angles) + chance.uniform(0, 0.4) * some_noise(chance, steps)
    for harmonic in (2, 3):
        wave += chance.uniform(0.3, 1.5) * np.sin(harmonic * angles + chance.uniform(0, 2 * np.pi))
    return 0.3 + 0.04 * wave, Fate.STEADY, period


def damped_cycle(chance, steps):
    period = some_period(chance, steps)
    size = np.exp(-chance.uniform(1, 4) * np.arange(steps) / steps)
    noise = chance.choice([0, 0.2 * size[-1]]) * some_noise(chance, steps)
    return 0.3 + 0.2 * (size * np.sin(phases(chance, steps, period)) + noise), Trend.DAMPED, period


def slow_trend(chance, steps):
    sign = chance.choice([-1, 1])
    shape = 1 - np.exp(-chance.uniform(0.05, 1.5) * np.arange(steps) / steps)
    noise = chance.uniform(0, 0.1) * some_noise(chance, steps)
    return 0.4 + 0.1 * (sign * shape / shape[-1] + noise), Trend.RISING if sign > 0 else Trend.FALLING, None


def fading_tail(chance, steps):
    decay = -chance.uniform(3, 8) * np.arange(steps) / steps
    return 0.5 * np.exp(decay + chance.uniform(0, 0.1) * some_noise(chance, steps)), Fate.DYING_OUT, None


def false_cycle(chance, steps):
    """Noise with a memory swings up and down as if it had a period (Slutsky 1937)."""
    memory = chance.uniform(2, steps / 80)
    kernels = [
        np.exp(-np.arange(int(8 * memory)) / memory),
        np.ones(int(2 * memory)),
        np.hanning(int(3 * memory)),
    ]
    return 0.3 + 0.02 * smoothed_noise(chance, steps, kernels[chance.integers(3)]), Fate.STEADY, None


def settling(chance, steps):
    transient = chance.uniform(-0.2, 0.4) * np.exp(-chance.uniform(15, 60) * np.arange(steps) / steps)
    return 0.3 + transient + chance.uniform(0, 0.02) * some_noise(chance, steps), Fate.STEADY, None


MAKERS = (
    noisy_cycle,
    wandering_cycle,
    drifting_cycle,
    growing_cycle,
    harmonic_cycle,
    damped_cycle,
    slow_trend,
    fading_tail,
    false_cycle,
    settling,
)


def grade(course, truth, period):
    """Return "right", "unclear" or "wrong"."""
    if course.fate is Fate.TOO_EARLY:
        return "unclear"
    if truth not in (course.fate, course.trend):
        return "wrong"
    if course.period != (None if period is None else pytest.approx(period, rel=0.1)):
        return "wrong"
    return "right"
