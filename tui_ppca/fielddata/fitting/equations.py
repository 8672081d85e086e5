"""Fit one trajectory of Lotka-Volterra's equations to a whole table, and judge how well it does."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.fitting.ahead import EQUATIONS, coefficient_units, fit_ahead
from tui_ppca.fielddata.fitting.periodogram import drifts_in_phase, likely_cycles
from tui_ppca.fielddata.fitting.result import Fit, Report, by_name
from tui_ppca.fielddata.fitting.search import (
    CYCLES,
    PEAKS,
    Observations,
    best_orbits,
    coefficients_of,
    curves_of,
)
from tui_ppca.fielddata.fitting.squares import (
    is_patterned,
    misfit,
    r_squared,
    rows_per_independent,
    slopes,
    standard_errors,
)

_MOST_CURVE_POINTS = 4000
# An R² under this, where the rest is no mere noise, is a failure of the equations.
_POOR = 0.3
_GOOD = 0.9
_FEWEST_CYCLES_TO_DRIFT = 3


def _errors(rows: Observations, best: Array, rivals: list[Array]) -> Array:
    """Return the standard errors of A, B, C and D, widened to take in any rival that fits nearly as well."""
    residuals = rows.residuals(best)
    errors = standard_errors(residuals, rows.jacobian(best), slopes(coefficients_of, best))
    # Another minimum that is within two standard errors' worth of misfit must be within two of them.
    freedom = residuals.size - len(best)
    nearly_as_good = rows.squares(best) * (1 + 4 * rows_per_independent(residuals) / freedom)
    for rival in rivals:
        if rows.squares(rival) < nearly_as_good:
            errors = np.maximum(errors, np.abs(coefficients_of(rival) - coefficients_of(best)) / 2)
    return errors


def _failures(rows: Observations, shares: tuple[float, ...], patterned: bool) -> list[str]:
    """Return a sentence if the equations do not describe the rows, given each population's R²."""
    # What four more numbers than a constant has, one of them a period picked from many, gain on pure noise.
    luck = 1 - np.exp(-(10 + 2 * np.log(len(rows.clock))) / np.isfinite(rows.values).sum())
    failure = "Lotka-Volterra does not describe the data"
    if np.mean(shares) < luck:
        return [f"{failure}: the fit is no better than a constant."]
    if patterned and np.mean(shares) < _POOR:
        return [f"{failure}: the fit is little better than a constant, and what it misses is not noise."]
    least_for_one = _POOR / 3 if patterned else 0.01
    if min(shares) < least_for_one:
        worse = ("prey", "predator")[np.argmin(shares)]
        return [f"{failure}: for the {worse}, the fit is little or no better than a constant."]
    return []


def _drifts(rows: Observations, fitted_cycles: float) -> bool:
    """Return whether the rows have cycles that drift in phase."""
    # A fit that has given up on the cycles no longer has their period, which the periodogram then gives.
    for cycles in (fitted_cycles, *likely_cycles(rows.clock, rows.values, PEAKS)):
        if cycles >= _FEWEST_CYCLES_TO_DRIFT:
            return drifts_in_phase(rows.clock, rows.values, cycles)
    return False


def fit_equations(times: Array, values: Array, scale: Array, report: Report) -> Fit:
    """Return the fit of the equations to two populations. `values` are in units of `scale`, their means."""
    span = times[-1] - times[0]
    clock = (times - times[0]) / span - 0.5
    rows = Observations.of(clock, values)
    best, *rivals = best_orbits(rows, report)
    most_steps = max(4, min(100, 100_000 // len(times)))
    for done in (0.85, 0.9, 0.95):
        rows = rows.weighted_for(best)
        best = rows.refine(best, most_steps).numbers
        report(done)

    curves = curves_of(best, clock)
    cycles = best[CYCLES]
    shares = r_squared(values, curves)
    patterned = min(shares) < _GOOD and is_patterned(misfit(curves, values))
    warnings = _failures(rows, shares, patterned)
    ahead = None
    if patterned and _drifts(rows, cycles):
        warnings.append("The cycles drift in phase, which no single trajectory can follow.")
        ahead = fit_ahead(times, values, scale, coefficients_of(best) / span, report)

    start = ", ".join(f"{level:.4g}" for level in curves[0] * scale)
    points = min(_MOST_CURVE_POINTS, int(40 * cycles) + 200)
    if len(times) < points:
        # The rows are too few for a smooth curve.
        clock = np.linspace(-0.5, 0.5, points)
        times = times[0] + span * (clock + 0.5)
    units = span * coefficient_units(scale)
    return Fit(
        name="Lotka-Volterra equations",
        equations=EQUATIONS,
        coefficients=by_name("ABCD", coefficients_of(best) / units),
        errors=by_name("ABCD", _errors(rows, best, rivals) / units),
        times=times,
        curves=curves_of(best, clock) * scale,
        r_squared=shares,
        details=f"The curves start at {start} and have a period of {span / cycles:.5g}.",
        warnings=tuple(warnings),
        ahead=ahead,
    )
