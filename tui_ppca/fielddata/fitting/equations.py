"""Fit one trajectory of Lotka-Volterra's equations to a whole table.

In A, B, C and D the misfit has many minima, since each of them moves the period, and a small error in that
throws the later cycles out of phase. So the search is over an orbit's own six numbers: the logarithms of its
centre and of its swings, its number of cycles, and its phase. Only the cycles then have many minima, and the
periodogram says where they are.
"""

from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.fitting.ahead import EQUATIONS, fit_ahead, growth_rates
from tui_ppca.fielddata.fitting.orbits import WIDEST, Orbit, orbit, swings_through
from tui_ppca.fielddata.fitting.periods import drifts_in_phase, likely_cycles, most_cycles, softened
from tui_ppca.fielddata.fitting.result import Fit, Report
from tui_ppca.fielddata.fitting.squares import (
    is_patterned,
    memory,
    minimise,
    misfit,
    r_squared,
    slopes,
    standard_errors,
)

_SWINGS, _CYCLES, _PHASE = slice(2, 4), 4, 5
_PEAKS = 16
_FINALISTS = 4
# The search runs on a sample of this many rows, and only its winner is refined on them all.
_SEARCH_ROWS = 600
_TRIAL_PHASES = 32
_MOST_CURVE_POINTS = 4000
# An R² under this, where the rest is no mere noise, is a failure of the equations.
_POOR = 0.3
_GOOD = 0.9
_LEAST_WEIGHT = 0.2
_FEWEST_TO_DRIFT = 3


def _orbit(numbers: Array) -> Orbit:
    return orbit(*np.exp(numbers[_SWINGS]).tolist())


def _curves(numbers: Array, clock: Array) -> Array:
    return np.asarray(
        _orbit(numbers).levels(numbers[_PHASE] + numbers[_CYCLES] * clock) * np.exp(numbers[:2])
    )


def _coefficients(numbers: Array) -> Array:
    """A, B, C and D, for a clock that spans 1."""
    (a, c), (prey, predators) = _orbit(numbers).rates * numbers[_CYCLES], np.exp(numbers[:2])
    return np.array([a, a / predators, c, c / prey])


@dataclass(frozen=True)
class _Observations:
    # From −½ to ½.
    clock: Array
    values: Array
    bounds: tuple[Array, Array]
    # For each population.
    weights: Array | float = 1.0

    def residuals(self, numbers: Array) -> Array:
        return np.asarray(misfit(_curves(numbers, self.clock), self.values) * self.weights)

    def weighted_for(self, numbers: Array) -> "_Observations":
        """The noisier population counts for less, so that it cannot bend the curve of the other."""
        squares = misfit(_curves(numbers, self.clock), self.values) ** 2
        noise = np.sqrt(squares.sum(axis=0) / np.isfinite(self.values).sum(axis=0)) + 1e-12
        return replace(self, weights=np.maximum(noise.min() / noise, _LEAST_WEIGHT))

    def jacobian(self, numbers: Array) -> Array:
        curves, step = _curves(numbers, self.clock), 1e-7
        by_phase = curves * _orbit(numbers).speeds(curves / np.exp(numbers[:2]))
        by_swing = [
            (_curves(numbers + nudge, self.clock) - curves) / step for nudge in step * np.eye(6)[_SWINGS]
        ]
        columns = [curves * [1, 0], curves * [0, 1], *by_swing, by_phase * self.clock[:, None], by_phase]
        return np.asarray(np.stack(columns, -1) * (np.isfinite(self.values) * self.weights)[..., None])

    def refine(self, numbers: Array, most_steps: int) -> tuple[Array, float]:
        return minimise(self.residuals, numbers, most_steps, self.jacobian, self.bounds)

    def in_phase(self, shape: Array, cycles: float) -> Array:
        """The orbit with this centre and these swings, at the phase that suits the rows best."""
        numbers = np.clip([*shape[:4], cycles, 0], *self.bounds)
        trials = np.arange(_TRIAL_PHASES) / _TRIAL_PHASES
        levels = _orbit(numbers).levels((trials[:, None] + numbers[_CYCLES] * self.clock).ravel())
        curves = levels.reshape(len(trials), -1, 2) * np.exp(numbers[:2])
        numbers[_PHASE] = trials[
            (misfit(np.sqrt(curves), np.sqrt(self.values)) ** 2).sum(axis=(1, 2)).argmin()
        ]
        return np.asarray(numbers)

    def first_guess(self, cycles: float) -> Array:
        """Over whole cycles a population's mean is its centre, and the values are in units of that mean."""
        logs = softened(self.values)
        waves = 2 * np.abs(np.exp(2j * np.pi * cycles * self.clock) @ logs) / np.isfinite(self.values).sum(0)
        return self.in_phase(np.append([0, 0], np.log(np.clip(1.1 * waves, 1e-3, 3))), cycles)


def _regression_guess(whole: _Observations, sample: _Observations) -> list[Array]:
    """This serves where the table holds less than a cycle."""
    if (rates := growth_rates(whole.clock, whole.values)) is None:
        return []
    a, b, c, d = rates
    centre, points = np.array([c / d, a / b]), whole.values[~np.isnan(whole.values).any(axis=1)]
    swings = np.clip(swings_through(np.maximum(points, 1e-3) / centre, np.array([a, c])), 1e-4, WIDEST)
    return [sample.in_phase(np.log([*centre, *swings]), float(np.sqrt(a * c / orbit(*swings).rates.prod())))]


def _search(whole: _Observations, report: Report) -> list[Array]:
    """The best minima, the lowest first."""
    picks = np.sort(np.random.default_rng(0).permutation(len(whole.clock))[:_SEARCH_ROWS])
    sample = _Observations(whole.clock[picks], whole.values[picks], whole.bounds)
    peaks = likely_cycles(whole.clock, whole.values, 3 * _PEAKS)
    # Sharp peaks may put more power in the second harmonic than in the first.
    cycles = [*peaks[:_PEAKS], *(peak / 2 for peak in peaks[:1]), 0.3, 0.7]
    starts = [*map(sample.first_guess, cycles), *_regression_guess(whole, sample)]
    found = []
    for at, start in enumerate(starts):
        report(0.5 * at / len(starts))
        found.append(sample.refine(start, 8))
    # Long gaps split each peak into many, which only the right shape can tell apart.
    shape = min(found, key=lambda each: each[1])[0]
    again = sorted(
        (sample.in_phase(shape, peak) for peak in peaks), key=lambda each: (sample.residuals(each) ** 2).sum()
    )
    found += [sample.refine(start, 8) for start in again[:_FINALISTS]]
    finalists: dict[float, tuple[Array, float]] = {}
    for numbers, _ in sorted(found, key=lambda each: each[1]):
        report(0.5 + 0.3 * len(finalists) / _FINALISTS)
        if len(finalists) < _FINALISTS and all(abs(numbers[_CYCLES] - other) > 0.1 for other in finalists):
            finalists[numbers[_CYCLES]] = sample.refine(numbers, 60)
    return sorted(
        (numbers for numbers, _ in finalists.values()), key=lambda each: (whole.residuals(each) ** 2).sum()
    )


def _errors(rows: _Observations, best: Array, rivals: list[Array]) -> Array:
    residuals = rows.residuals(best)
    errors = standard_errors(residuals, rows.jacobian(best), slopes(_coefficients, best))
    # Another minimum that is within two standard errors' worth of misfit must be within two of them.
    least = (residuals**2).sum()
    for rival in rivals:
        if (rows.residuals(rival) ** 2).sum() < least * (1 + 4 * memory(residuals) / (residuals.size - 6)):
            errors = np.maximum(errors, np.abs(_coefficients(rival) - _coefficients(best)) / 2)
    return errors


def _verdict(rows: _Observations, shares: tuple[float, ...], patterned: bool) -> list[str]:
    # What four more numbers than a constant has, one of them a period picked from many, gain on pure noise.
    luck = 1 - np.exp(-(10 + 2 * np.log(len(rows.clock))) / np.isfinite(rows.values).sum())
    failure = "Lotka-Volterra does not describe the data"
    if np.mean(shares) < luck:
        return [f"{failure}: the fit is no better than a constant."]
    if patterned and np.mean(shares) < _POOR:
        return [f"{failure}: the fit is little better than a constant, and what it misses is not noise."]
    if min(shares) < (_POOR / 3 if patterned else 0.01):
        worse = ("prey", "predator")[np.argmin(shares)]
        return [f"{failure}: for the {worse}, the fit is little or no better than a constant."]
    return []


def _drifts(rows: _Observations, fitted: float) -> bool:
    """A fit that has given up on the cycles no longer has their period."""
    peaks = likely_cycles(rows.clock, rows.values, _PEAKS)
    cycles = next((each for each in (fitted, *peaks) if each >= _FEWEST_TO_DRIFT), None)
    return cycles is not None and drifts_in_phase(rows.clock, rows.values, cycles)


def fit_equations(times: Array, values: Array, scale: Array, report: Report) -> Fit:
    """`values` are in units of `scale`, their means."""
    span = times[-1] - times[0]
    clock = (times - times[0]) / span - 0.5
    lowest = np.array([-20, -20, -14, -14, 1e-4, -np.inf])
    highest = np.array([20, 20, np.log(WIDEST), np.log(WIDEST), most_cycles(clock), np.inf])
    rows = _Observations(clock, values, (lowest, highest))
    best, *rivals = _search(rows, report)
    for done in (0.85, 0.9, 0.95):
        rows = rows.weighted_for(best)
        best = rows.refine(best, max(4, min(100, 100_000 // len(times))))[0]
        report(done)
    curves, cycles = _curves(best, clock), best[_CYCLES]
    shares, units = r_squared(values, curves), span * np.array([1, scale[1], 1, scale[0]])
    patterned = min(shares) < _GOOD and is_patterned(misfit(curves, values))
    warnings, ahead = _verdict(rows, shares, patterned), None
    if patterned and _drifts(rows, cycles):
        warnings.append("The cycles drift in phase, which no single trajectory can follow.")
        ahead = fit_ahead(times, values, scale, _coefficients(best) / span, report)
    first = ", ".join(f"{level:.4g}" for level in curves[0] * scale)
    if len(times) < (points := min(_MOST_CURVE_POINTS, int(40 * cycles) + 200)):
        clock = np.linspace(-0.5, 0.5, points)
    return Fit(
        "Lotka-Volterra equations",
        EQUATIONS,
        dict(zip("ABCD", (_coefficients(best) / units).tolist(), strict=True)),
        dict(zip("ABCD", (_errors(rows, best, rivals) / units).tolist(), strict=True)),
        times if len(clock) == len(times) else times[0] + span * (clock + 0.5),
        _curves(best, clock) * scale,
        shares,
        details=f"The curves start at {first} and have a period of {span / cycles:.5g}.",
        warnings=tuple(warnings),
        ahead=ahead,
    )
