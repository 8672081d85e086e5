"""Search for the orbit that passes closest to a table's rows.

In A, B, C and D the misfit has many minima, since each of them moves the period, and a small error in that
throws the later cycles out of phase. So the search is over an orbit's own six numbers: the logarithms of its
centre and of its swings, its number of cycles, and its phase. Only the cycles then have many minima, and the
periodogram says where they are.
"""

from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.fitting.ahead import FLOOR, rough_coefficients
from tui_ppca.fielddata.fitting.orbits import WIDEST, Orbit, orbit, swings_through
from tui_ppca.fielddata.fitting.periodogram import likely_cycles, most_cycles, softened
from tui_ppca.fielddata.fitting.result import Report
from tui_ppca.fielddata.fitting.squares import Minimum, minimise, misfit, whole_rows

# Where each of an orbit's six numbers is.
_CENTRE = slice(0, 2)
_SWINGS = slice(2, 4)
CYCLES = 4
_PHASE = 5

PEAKS = 16
_FINALISTS = 4
# The search runs on a sample of this many rows, and only its winner is refined on them all.
_SEARCH_ROWS = 600
_TRIAL_PHASES = 32
_LEAST_WEIGHT = 0.2


def _orbit(numbers: Array) -> Orbit:
    return orbit(*np.exp(numbers[_SWINGS]).tolist())


def curves_of(numbers: Array, clock: Array) -> Array:
    """Return the populations that an orbit's numbers give at these times."""
    levels = _orbit(numbers).levels(numbers[_PHASE] + numbers[CYCLES] * clock)
    return np.asarray(levels * np.exp(numbers[_CENTRE]))


def coefficients_of(numbers: Array) -> Array:
    """Return the A, B, C and D of an orbit's numbers, for a clock that spans 1."""
    a, c = _orbit(numbers).rates * numbers[CYCLES]
    prey, predators = np.exp(numbers[_CENTRE])
    return np.array([a, a / predators, c, c / prey])


@dataclass(frozen=True)
class Observations:
    """Holds rows of two populations, each in units of its mean, and measures orbits against them."""

    # From −½ to ½.
    clock: Array
    values: Array
    # The lowest and the highest that an orbit's numbers may be.
    bounds: tuple[Array, Array]
    # For each population.
    weights: Array | float = 1.0

    @classmethod
    def of(cls, clock: Array, values: Array) -> "Observations":
        """Return these rows, with the widest bounds that they can resolve."""
        lowest = np.array([-20, -20, -14, -14, 1e-4, -np.inf])
        highest = np.array([20, 20, np.log(WIDEST), np.log(WIDEST), most_cycles(clock), np.inf])
        return cls(clock, values, (lowest, highest))

    def residuals(self, numbers: Array) -> Array:
        return np.asarray(misfit(curves_of(numbers, self.clock), self.values) * self.weights)

    def squares(self, numbers: Array) -> float:
        return float((self.residuals(numbers) ** 2).sum())

    def weighted_for(self, numbers: Array) -> "Observations":
        """Return the rows with the noisier population weighted less, lest it bend the other's curve."""
        squares = misfit(curves_of(numbers, self.clock), self.values) ** 2
        noise = np.sqrt(squares.sum(axis=0) / np.isfinite(self.values).sum(axis=0)) + 1e-12
        return replace(self, weights=np.maximum(noise.min() / noise, _LEAST_WEIGHT))

    def jacobian(self, numbers: Array) -> Array:
        """Return the residuals' slopes by each number. Only those by the swings have no formula."""
        step = 1e-7
        curves = curves_of(numbers, self.clock)
        by_centre = [curves * [1, 0], curves * [0, 1]]
        nudges = step * np.eye(len(numbers))[_SWINGS]
        by_swings = [(curves_of(numbers + nudge, self.clock) - curves) / step for nudge in nudges]
        by_phase = curves * _orbit(numbers).speeds(curves / np.exp(numbers[_CENTRE]))
        by_cycles = by_phase * self.clock[:, None]
        weights = np.where(np.isfinite(self.values), self.weights, 0)
        return np.asarray(np.stack([*by_centre, *by_swings, by_cycles, by_phase], -1) * weights[..., None])

    def refine(self, numbers: Array, most_steps: int) -> Minimum:
        return minimise(self.residuals, numbers, most_steps, self.jacobian, self.bounds)

    def in_phase(self, shape: Array, cycles: float) -> Array:
        """Return the orbit with this centre, these swings and cycles, at the phase that fits best."""
        numbers = np.clip([*shape[_CENTRE], *shape[_SWINGS], cycles, 0], *self.bounds)
        trials = np.arange(_TRIAL_PHASES) / _TRIAL_PHASES
        phases = trials[:, None] + numbers[CYCLES] * self.clock
        levels = _orbit(numbers).levels(phases.ravel()).reshape(len(trials), -1, 2)
        curves = levels * np.exp(numbers[_CENTRE])
        squares = (misfit(np.sqrt(curves), np.sqrt(self.values)) ** 2).sum(axis=(1, 2))
        numbers[_PHASE] = trials[squares.argmin()]
        return np.asarray(numbers)

    def first_guess(self, cycles: float) -> Array:
        """Return an orbit with so many cycles, whose swings are those of the rows' waves at that period."""
        waves = np.exp(2j * np.pi * cycles * self.clock) @ softened(self.values)
        sizes = 2 * np.abs(waves) / np.isfinite(self.values).sum(axis=0)
        swings = np.clip(1.1 * sizes, 1e-3, 3)
        # Over whole cycles a population's mean is its centre.
        return self.in_phase(np.log([1, 1, *swings]), cycles)


def _regression_guess(whole: Observations, sample: Observations) -> Array | None:
    """Return an orbit from the rows' rates of growth, which serves where they hold less than a cycle."""
    coefficients = rough_coefficients(whole.clock, whole.values)
    if coefficients is None:
        return None
    a, b, c, d = coefficients
    centre = np.array([c / d, a / b])
    points = whole.values[whole_rows(whole.values)]
    swings = swings_through(np.maximum(points, FLOOR) / centre, np.array([a, c]))
    swings = np.clip(swings, 1e-4, WIDEST)
    cycles = float(np.sqrt(a * c / orbit(*swings).rates.prod()))
    return sample.in_phase(np.log([*centre, *swings]), cycles)


def best_orbits(whole: Observations, report: Report) -> list[Array]:
    """Return the numbers of the best few orbits that differ in their cycles, the best first."""
    picks = np.sort(np.random.default_rng(0).permutation(len(whole.clock))[:_SEARCH_ROWS])
    sample = Observations(whole.clock[picks], whole.values[picks], whole.bounds)
    peaks = likely_cycles(whole.clock, whole.values, 3 * PEAKS)
    # Sharp peaks may put more power in the second harmonic than in the first.
    trial_cycles = [*peaks[:PEAKS], *(peak / 2 for peak in peaks[:1]), 0.3, 0.7]
    starts = [sample.first_guess(cycles) for cycles in trial_cycles]
    by_regression = _regression_guess(whole, sample)
    if by_regression is not None:
        starts.append(by_regression)
    minima = []
    for done, start in enumerate(starts):
        report(0.5 * done / len(starts))
        minima.append(sample.refine(start, 8))

    # Long gaps split each peak into many, which only the right shape can tell apart.
    shape = min(minima, key=lambda each: each.squares).numbers
    with_that_shape = sorted((sample.in_phase(shape, peak) for peak in peaks), key=sample.squares)
    minima += [sample.refine(start, 8) for start in with_that_shape[:_FINALISTS]]

    # By the cycles that each started from.
    finalists: dict[float, Array] = {}
    for numbers, _ in sorted(minima, key=lambda each: each.squares):
        report(0.5 + 0.3 * len(finalists) / _FINALISTS)
        if len(finalists) < _FINALISTS and all(abs(numbers[CYCLES] - cycles) > 0.1 for cycles in finalists):
            finalists[numbers[CYCLES]] = sample.refine(numbers, 60).numbers
    return sorted(finalists.values(), key=whole.squares)
