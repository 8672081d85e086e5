"""Fit one trajectory of Lotka-Volterra's equations to a whole table, and judge how well it does.

In A, B, C and D the misfit has many minima, since each of them moves the period, and a small error in that
throws the later cycles out of phase. So the search is over an orbit's own six numbers: the logarithms of its
centre and of its amplitudes, its number of cycles, and its phase. Only the cycles then have many minima,
and the periodogram says where they are.
"""

from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.fitting.ahead import (
    EQUATIONS,
    FLOOR,
    coefficient_units,
    fit_ahead,
    rough_coefficients,
)
from tui_ppca.fielddata.fitting.orbits import LARGEST_AMPLITUDE, Orbit, amplitudes_through, orbit
from tui_ppca.fielddata.fitting.periodogram import centred_logs, drifts_in_phase, likely_cycles, most_cycles
from tui_ppca.fielddata.fitting.result import Fit, Report, by_name
from tui_ppca.fielddata.fitting.squares import (
    Minimum,
    is_patterned,
    minimise,
    misfit,
    r_squared,
    rows_per_independent,
    slopes,
    standard_errors,
    whole_rows,
)
from tui_ppca.numerals import typeable

# Where each of an orbit's six numbers is.
_CENTRE = slice(0, 2)
_AMPLITUDES = slice(2, 4)
_CYCLES = 4
_PHASE = 5

_PEAKS = 16
_FINALISTS = 4
# The search runs on a sample of this many rows, and only its winner is refined on them all.
_SEARCH_ROWS = 600
_TRIAL_PHASES = 32
_LEAST_WEIGHT = 0.2

_MOST_CURVE_POINTS = 4000
# An R² under this, where the rest is no mere noise, is a failure of the equations.
_POOR_R_SQUARED = 0.3
_GOOD_R_SQUARED = 0.9
_FEWEST_CYCLES_TO_DRIFT = 3


def _orbit(numbers: Array) -> Orbit:
    return orbit(*np.exp(numbers[_AMPLITUDES]).tolist())


def _curves_of(numbers: Array, clock: Array) -> Array:
    """Return the populations that an orbit's numbers give at these times."""
    levels = _orbit(numbers).levels(numbers[_PHASE] + numbers[_CYCLES] * clock)
    return np.asarray(levels * np.exp(numbers[_CENTRE]))


def _coefficients_of(numbers: Array) -> Array:
    """Return the A, B, C and D of an orbit's numbers, for a clock that spans 1."""
    a, c = _orbit(numbers).rates * numbers[_CYCLES]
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
        highest = np.array(
            [20, 20, np.log(LARGEST_AMPLITUDE), np.log(LARGEST_AMPLITUDE), most_cycles(clock), np.inf]
        )
        return cls(clock, values, (lowest, highest))

    def residuals(self, numbers: Array) -> Array:
        return np.asarray(misfit(_curves_of(numbers, self.clock), self.values) * self.weights)

    def squares(self, numbers: Array) -> float:
        return float((self.residuals(numbers) ** 2).sum())

    def weighted_for(self, numbers: Array) -> "Observations":
        """Return the rows with the noisier population weighted less, lest it bend the other's curve."""
        squares = misfit(_curves_of(numbers, self.clock), self.values) ** 2
        noise = np.sqrt(squares.sum(axis=0) / np.isfinite(self.values).sum(axis=0)) + 1e-12
        return replace(self, weights=np.maximum(noise.min() / noise, _LEAST_WEIGHT))

    def jacobian(self, numbers: Array) -> Array:
        """Return the residuals' slopes by each number. Only those by the amplitudes have no formula."""
        step = 1e-7
        curves = _curves_of(numbers, self.clock)
        by_centre = [curves * [1, 0], curves * [0, 1]]
        nudges = step * np.eye(len(numbers))[_AMPLITUDES]
        by_amplitudes = [(_curves_of(numbers + nudge, self.clock) - curves) / step for nudge in nudges]
        by_phase = curves * _orbit(numbers).speeds(curves / np.exp(numbers[_CENTRE]))
        by_cycles = by_phase * self.clock[:, None]
        weights = np.where(np.isfinite(self.values), self.weights, 0)
        return np.asarray(
            np.stack([*by_centre, *by_amplitudes, by_cycles, by_phase], -1) * weights[..., None]
        )

    def refine(self, numbers: Array, most_steps: int) -> Minimum:
        return minimise(self.residuals, numbers, most_steps, self.jacobian, self.bounds)

    def in_phase(self, shape: Array, cycles: float) -> Array:
        """Return the orbit with this centre, these amplitudes and cycles, at the phase that fits best."""
        numbers = np.clip([*shape[_CENTRE], *shape[_AMPLITUDES], cycles, 0], *self.bounds)
        trials = np.arange(_TRIAL_PHASES) / _TRIAL_PHASES
        phases = trials[:, None] + numbers[_CYCLES] * self.clock
        levels = _orbit(numbers).levels(phases.ravel()).reshape(len(trials), -1, 2)
        curves = levels * np.exp(numbers[_CENTRE])
        squares = (misfit(np.sqrt(curves), np.sqrt(self.values)) ** 2).sum(axis=(1, 2))
        numbers[_PHASE] = trials[squares.argmin()]
        return np.asarray(numbers)

    def first_guess(self, cycles: float) -> Array:
        """Return an orbit with so many cycles, and with the rows' Fourier amplitudes at that period."""
        waves = np.exp(2j * np.pi * cycles * self.clock) @ centred_logs(self.values)
        sizes = 2 * np.abs(waves) / np.isfinite(self.values).sum(axis=0)
        amplitudes = np.clip(1.1 * sizes, 1e-3, 3)
        # Over whole cycles a population's mean is its centre.
        return self.in_phase(np.log([1, 1, *amplitudes]), cycles)


def _regression_guess(whole: Observations, sample: Observations) -> Array | None:
    """Return an orbit from the rows' rates of growth, which serves where they hold less than a cycle."""
    coefficients = rough_coefficients(whole.clock, whole.values)
    if coefficients is None:
        return None
    a, b, c, d = coefficients
    centre = np.array([c / d, a / b])
    points = whole.values[whole_rows(whole.values)]
    amplitudes = amplitudes_through(np.maximum(points, FLOOR) / centre, np.array([a, c]))
    amplitudes = np.clip(amplitudes, 1e-4, LARGEST_AMPLITUDE)
    cycles = float(np.sqrt(a * c / orbit(*amplitudes).rates.prod()))
    return sample.in_phase(np.log([*centre, *amplitudes]), cycles)


def _best_orbits(whole: Observations, report: Report) -> list[Array]:
    """Return the numbers of the best few orbits that differ in their cycles, the best first."""
    picks = np.sort(np.random.default_rng(0).permutation(len(whole.clock))[:_SEARCH_ROWS])
    sample = Observations(whole.clock[picks], whole.values[picks], whole.bounds)
    peaks = likely_cycles(whole.clock, whole.values, 3 * _PEAKS)
    # Sharp peaks may put more power in the second harmonic than in the first.
    trial_cycles = [*peaks[:_PEAKS], *(peak / 2 for peak in peaks[:1]), 0.3, 0.7]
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
        if len(finalists) < _FINALISTS and all(abs(numbers[_CYCLES] - cycles) > 0.1 for cycles in finalists):
            finalists[numbers[_CYCLES]] = sample.refine(numbers, 60).numbers
    return sorted(finalists.values(), key=whole.squares)


def _errors(rows: Observations, best: Array, rivals: list[Array]) -> Array:
    """Return the standard errors of A, B, C and D, widened to take in any rival that fits nearly as well."""
    residuals = rows.residuals(best)
    errors = standard_errors(residuals, rows.jacobian(best), slopes(_coefficients_of, best))
    # Another minimum that is within two standard errors' worth of misfit must be within two of them.
    freedom = residuals.size - len(best)
    nearly_as_good = rows.squares(best) * (1 + 4 * rows_per_independent(residuals) / freedom)
    for rival in rivals:
        if rows.squares(rival) < nearly_as_good:
            errors = np.maximum(errors, np.abs(_coefficients_of(rival) - _coefficients_of(best)) / 2)
    return errors


def _failures(rows: Observations, shares: tuple[float, ...], patterned: bool) -> list[str]:
    """Return a sentence if the equations do not describe the rows, given each population's R²."""
    # What four more numbers than a constant has, one of them a period picked from many, gain on pure noise.
    by_chance = 1 - np.exp(-(10 + 2 * np.log(len(rows.clock))) / np.isfinite(rows.values).sum())
    failure = "Lotka-Volterra does not describe the data"
    if np.mean(shares) < by_chance:
        return [f"{failure}: the fit is no better than a constant."]
    if patterned and np.mean(shares) < _POOR_R_SQUARED:
        return [f"{failure}: the fit is little better than a constant, and what it misses is not noise."]
    least_for_one = _POOR_R_SQUARED / 3 if patterned else 0.01
    if min(shares) < least_for_one:
        worse = ("prey", "predator")[np.argmin(shares)]
        return [f"{failure}: for the {worse}, the fit is little or no better than a constant."]
    return []


def _drifts(rows: Observations, fitted_cycles: float) -> bool:
    """Return whether the rows have cycles that drift in phase."""
    # A fit that has given up on the cycles no longer has their period, which the periodogram then gives.
    for cycles in (fitted_cycles, *likely_cycles(rows.clock, rows.values, _PEAKS)):
        if cycles >= _FEWEST_CYCLES_TO_DRIFT:
            return drifts_in_phase(rows.clock, rows.values, cycles)
    return False


def fit_equations(times: Array, values: Array, scale: Array, report: Report) -> Fit:
    """Return the fit of the equations to two populations. `values` are in units of `scale`, their means."""
    span = times[-1] - times[0]
    clock = (times - times[0]) / span - 0.5
    rows = Observations.of(clock, values)
    best, *rivals = _best_orbits(rows, report)
    most_steps = max(4, min(100, 100_000 // len(times)))
    for done in (0.85, 0.9, 0.95):
        rows = rows.weighted_for(best)
        best = rows.refine(best, most_steps).numbers
        report(done)

    curves = _curves_of(best, clock)
    cycles = best[_CYCLES]
    shares = r_squared(values, curves)
    patterned = min(shares) < _GOOD_R_SQUARED and is_patterned(misfit(curves, values))
    warnings = _failures(rows, shares, patterned)
    ahead = None
    if patterned and _drifts(rows, cycles):
        warnings.append("The cycles drift in phase, which no single trajectory can follow.")
        ahead = fit_ahead(times, values, scale, _coefficients_of(best) / span, report)

    start = ", ".join(typeable(level, 4) for level in curves[0] * scale)
    points = min(_MOST_CURVE_POINTS, int(40 * cycles) + 200)
    if len(times) < points:
        # The rows are too few for a smooth curve.
        clock = np.linspace(-0.5, 0.5, points)
        times = times[0] + span * (clock + 0.5)
    units = span * coefficient_units(scale)
    return Fit(
        name="Lotka-Volterra equations",
        equations=EQUATIONS,
        coefficients=by_name("ABCD", _coefficients_of(best) / units),
        errors=by_name("ABCD", _errors(rows, best, rivals) / units),
        times=times,
        curves=_curves_of(best, clock) * scale,
        r_squared=shares,
        details=f"The curves start at {start} and have a period of {typeable(span / cycles, 5)}.",
        warnings=tuple(warnings),
        ahead=ahead,
    )
