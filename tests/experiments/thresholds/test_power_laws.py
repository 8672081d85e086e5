"""The threshold from made-up spreading curves, whose correction to scaling is known."""

from dataclasses import replace

import numpy as np
import pytest

from tui_ppca.experiments.thresholds import Answer
from tui_ppca.experiments.thresholds.answers import between
from tui_ppca.experiments.thresholds.power_laws import PooledCurves, critical_point
from tui_ppca.experiments.thresholds.rounds import TIMES, Round

TRUE = 2.0
GROUPS = 32


def made_up_round(seed, exponents=(-0.45, 0.23), correction=lambda times: 0 * times, steps=2048):
    random = np.random.default_rng(seed)
    value = TRUE + 1e-4 * random.normal()
    times = TIMES[: np.searchsorted(TIMES, steps) + 1]
    sensitivities = np.outer(times**0.77, [0.3, 0.6])
    logs = (
        np.outer(np.log(times), exponents)
        + correction(times).reshape(len(times), -1)
        + (value - TRUE) * sensitivities
    )
    alive = 100 * (times / steps) ** min(exponents[0], 0)
    spreads = np.sqrt(np.diff(np.log(times), prepend=0) / alive / 2)
    wander = np.cumsum(spreads[:, None] * random.normal(size=(GROUPS, len(times), 2)), axis=1)
    sums = alive[0] * np.exp(logs) * (1 + wander)
    return Round(
        value, GROUPS * int(alive[0]), 1.0, 1.0, sums, sensitivities, times**1.68 / 20, 0, frozenset()
    )


def point_from(*arguments, **options):
    made = made_up_round(*arguments, **options)
    return critical_point(PooledCurves([made], made.value))


@pytest.mark.parametrize("exponents", [(-0.45, 0.23), (-0.09, 0.59), (-0.9, 0.05)])
def test_no_exponent_is_assumed(exponents):
    point = point_from(1, exponents)
    assert point.low < TRUE < point.high < point.low + 0.003
    assert (-point.delta.value, point.eta.value) == pytest.approx(exponents, abs=0.03)


@pytest.mark.parametrize(
    "correction",
    [
        lambda times: 0 * times,
        lambda times: -2 / times,
        lambda times: 0.5 / np.sqrt(times),
        # A slow rule, such as a loss of immunity, changes the slope after 30 lifetimes.
        lambda times: 0.3 * np.log(times / (times + 30)),
    ],
)
def test_the_interval_allows_for_a_correction_to_scaling(correction):
    points = [point_from(seed, correction=correction) for seed in range(40)]
    assert sum(point is not None and point.low < TRUE < point.high for point in points) >= 36


def test_a_slow_recovery_of_cells_puts_the_start_of_the_fit_off():
    # This correction is too faint to be seen in the curves, so only the model's rates can tell of it.
    rounds = [
        made_up_round(seed, correction=lambda times: 0.05 * np.log(times / (times + 100)))
        for seed in range(20)
    ]
    points = [critical_point(PooledCurves([replace(made, recovery=100)], made.value)) for made in rounds]
    assert sum(point is not None and point.low < TRUE < point.high for point in points) >= 18


def test_curves_that_are_never_straight_together_give_no_threshold():
    assert point_from(1, correction=lambda times: np.outer(times / 2048, [1, -0.6])) is None


def test_an_interval_is_rounded_outwards():
    assert Answer.found("lattice", "c", 0.190849, 0.19159, 0.19).words() == "c = 0.1908 (0.19 to 0.1916)"
    assert Answer.found("lattice", "k", 12345.6, 12001, 13001).words() == "k = 12,300 (12,000 to 13,100)"
    assert between(1.64996, 1.64881) == "between 1.6488 and 1.65"
