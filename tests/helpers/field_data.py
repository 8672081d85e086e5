"""Tables of counts from known coefficients, by a solver that the fit does not use."""

import math

import numpy as np
from scipy.integrate import solve_ivp


def solved(coefficients, start, times):
    a, b, c, d = coefficients

    def slopes(_, logs):
        return a - b * math.exp(min(logs[1], 30)), d * math.exp(min(logs[0], 30)) - c

    found = solve_ivp(slopes, times[[0, -1]], np.log(start), "DOP853", times, rtol=1e-9, atol=1e-9)
    return np.exp(found.y.T)


def field_table(seed):
    """Times, counts, true curves and coefficients: 3 to 20 cycles, up to 30% noise, zeros and gaps."""
    chance = np.random.default_rng(seed)
    a, c = 10 ** chance.uniform(-0.6, 0.3, 2)
    centre = 10 ** chance.uniform(0, 4, 2)
    coefficients = np.array([a, a / centre[1], c, c / centre[0]])
    start = centre * np.exp(chance.uniform(0.3, 1.5, 2) * chance.choice([-1, 1], 2))
    trial = np.linspace(0, 60 / np.sqrt(a * c), 3000)
    prey = solved(coefficients, start, trial)[:, 0]
    period = np.diff(trial[1:-1][(prey[1:-1] > prey[:-2]) & (prey[1:-1] > prey[2:])]).mean()
    cycles = chance.uniform(3, 20)
    times = np.linspace(0, cycles * period, int(cycles * chance.uniform(5, 16)))
    if seed % 5 == 4:
        times = np.sort(times + chance.uniform(-0.45, 0.45, len(times)) * times[1])
    truth = solved(coefficients, start, times)
    values = truth * chance.lognormal(0, chance.choice([0, 0.1, 0.2, 0.3]), truth.shape)
    if seed % 2:
        values[values < np.quantile(values, 0.1, axis=0)] = 0
        values[0, chance.integers(2)] = 0
    kept = np.ones(len(times), bool)
    if seed % 3:
        values[chance.random(len(times)) < 0.1, chance.integers(2)] = np.nan
        for place in chance.integers(2, len(times), 2):
            kept[place : place + int(len(times) * chance.uniform(0.05, 0.35))] = False
    return times[kept], values[kept], truth[kept], coefficients
