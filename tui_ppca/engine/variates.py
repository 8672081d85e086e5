"""Random real numbers for traced code. Each cell's number depends on no other cell's."""

import math

import numpy as np

from tui_ppca.engine.control import as_long_as, when
from tui_ppca.engine.elementary import exp, log
from tui_ppca.engine.lanes import Variable, scalar
from tui_ppca.engine.reals import Reals, RealVariable, Words
from tui_ppca.engine.splitmix import GAMMA, mix

# Below this mean, a Poisson number is found by adding up its probabilities.
_LEAST_FOR_REJECTION = 10
# The sum stops at a term this small, since rounding may keep it from ever reaching 1.
_LEAST_PROBABILITY = 1e-20


def uniform(key: Words, counters: Words) -> Reals:
    """Return numbers in [0, 1) from SplitMix64, the same that `splitmix.uniform` gives for these counters."""
    numbers: Reals = (mix(key + counters * GAMMA) >> 11).as_numbers() * 2.0**-53
    return numbers


def _by_inversion(mean: Reals, draw: Reals) -> Reals:
    """Return the least k for which P(0) + ... + P(k) is above a uniform draw."""
    count = RealVariable(0, draw.length)
    k = RealVariable(0)
    term = RealVariable(exp(-mean), draw.length)
    total = RealVariable(term.get())

    def goes_on() -> Reals:
        return ((draw >= total.get()) & (term.get() > _LEAST_PROBABILITY)).where(1, 0)

    with as_long_as(lambda: (goes_on() > 0).any()):
        count.set(count.get() + goes_on())
        k.set(k.get() + 1)
        term.set(term.get() * mean * (1 / k.get()))
        total.set(total.get() + term.get())
    return count.get()


def _log_probability(k: Reals, mean: Reals) -> Reals:
    """Return ln(meanᵏ · e^−mean / k!), by Stirling's series."""
    inverse = 1 / k
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260)))
    return (k == 0).where(-mean, k * log(mean * inverse) + (k - mean) - 0.5 * log(2 * math.pi * k) - series)


def _by_rejection(mean: Reals, draw: Reals) -> Reals:
    """Return Poisson numbers by Hörmann's transformed rejection. A draw's bits are the key of its tries."""
    b = 0.931 + 2.53 * np.sqrt(mean)
    a = -0.059 + 0.02483 * b
    found = RealVariable(-1, draw.length)
    tries = Variable(scalar(0))
    with as_long_as(lambda: (found.get() < 0).any()):
        tries += 2
        counter = Words.counting_from(tries, 1)
        u = uniform(draw.bits, counter) - 0.5
        v = 1 - uniform(draw.bits, counter + 1)
        margin = 0.5 - abs(u)
        k = np.floor((2 * a / margin + b) * u + mean + 0.43)
        is_surely_under = (margin >= 0.07) & (v <= 0.9277 - 3.6224 / (b - 2))
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
        is_under = is_surely_under | (log(height) <= _log_probability(k, mean))
        found.set(((found.get() < 0) & is_under).where(k, found.get()))
    return found.get()


def poisson(mean: Reals, draw: Reals) -> Reals:
    """Return a Poisson number for each uniform draw. It is NaN if the mean is below 0 or not finite."""
    is_valid = (mean >= 0) & mean.is_finite
    is_large = is_valid & (mean >= _LEAST_FOR_REJECTION)
    count = RealVariable(_by_inversion((is_valid & ~is_large).where(mean, 0), draw))
    with when(is_large.any()):
        large = _by_rejection(is_large.where(mean, _LEAST_FOR_REJECTION), draw)
        count.set(is_large.where(large, count.get()))
    return is_valid.where(count.get(), np.nan)
