"""Fit the equations so that each row predicts the next. Cycles that drift in phase do not upset this."""

import math

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.fitting.result import Fit, Report, by_name
from tui_ppca.fielddata.fitting.squares import minimise, r_squared, slopes, standard_errors, whole_rows

EQUATIONS = "dx/dt = Ax − Bxy, dy/dt = −Cy + Dxy"
_FEWEST_PAIRS = 5
_MOST_PAIRS = 1000
_SUBSTEPS = 8
# In units of a population's mean: a count of 0 is taken as this, or nothing could grow from it.
FLOOR = 1e-3
# A logarithm is held under this, so that a wild trial does not overflow.
_HIGHEST_LOG = 10


def coefficient_units(scale: Array) -> Array:
    """Return what A, B, C and D are divided by to go from populations in units of `scale` to plain ones."""
    prey, predators = scale
    return np.array([1, predators, 1, prey])


def _paired_rows(times: Array, values: Array) -> Array:
    """Return the rows that are whole, and are followed by a whole row with no long gap."""
    is_whole = whole_rows(values)
    gaps = np.diff(times)
    return np.flatnonzero(is_whole[:-1] & is_whole[1:] & (gaps <= 2.5 * np.median(gaps)))


def rough_coefficients(times: Array, values: Array) -> Array | None:
    """Return A, B, C and D roughly, by regressing each population's growth on the other, or None."""
    rows = _paired_rows(times, values)
    if len(rows) < 3:
        return None
    before = np.maximum(values[rows], FLOOR)
    after = np.maximum(values[rows + 1], FLOOR)
    growth = np.log(after / before) / np.diff(times)[rows, None]
    middle = (before + after) / 2
    lines = []
    for own, other in ((0, 1), (1, 0)):
        terms = np.column_stack([np.ones(len(rows)), middle[:, other]])
        lines.append(np.linalg.lstsq(terms, growth[:, own])[0])
    return np.asarray(np.abs(lines).ravel() + 1e-3 / np.ptp(times))


def _flow(coefficients: Array, levels: Array, gaps: Array, substeps: int) -> Array:
    """Return where each row of levels is after its gap, by Runge-Kutta on the logarithms."""
    a, b, c, d = coefficients
    substep = gaps[:, None] / substeps
    own_effect = substep * [a, -c]
    others_effect = substep * [-b, d]

    def change(logs: Array) -> Array:
        others = np.exp(np.minimum(logs[:, ::-1], _HIGHEST_LOG))
        return np.asarray(own_effect + others_effect * others)

    logs = np.log(np.maximum(levels, FLOOR))
    for _ in range(substeps):
        first = change(logs)
        second = change(logs + first / 2)
        third = change(logs + second / 2)
        fourth = change(logs + third)
        logs = logs + (first + 2 * (second + third) + fourth) / 6
    return np.asarray(np.exp(np.minimum(logs, _HIGHEST_LOG)))


def fit_ahead(times: Array, values: Array, scale: Array, start: Array, report: Report) -> Fit | None:
    """Return the fit, or None if the rows are too few or too far apart.

    `values` are in units of `scale`, and so are the coefficients to `start` from.
    """
    paired = _paired_rows(times, values)
    if len(paired) < _FEWEST_PAIRS:
        return None
    sample = paired[:: math.ceil(len(paired) / _MOST_PAIRS)]
    gaps = np.diff(times)

    def residuals(logs: Array, substeps: int = _SUBSTEPS) -> Array:
        report(1.0)
        return np.asarray(_flow(np.exp(logs), values[sample], gaps[sample], substeps) - values[sample + 1])

    once_a_row = -np.log(np.median(gaps))
    bounds = (once_a_row - 20, once_a_row + 4)
    starts = [each for each in (rough_coefficients(times, values), start) if each is not None]
    minima = [minimise(residuals, np.log(each), 30, bounds=bounds) for each in starts]
    best = min(minima, key=lambda each: each.squares).numbers
    solver_error = np.abs(residuals(best) - residuals(best, 2 * _SUBSTEPS)).mean()
    if solver_error > 1e-3:
        return None
    coefficients = np.exp(best) / coefficient_units(scale)
    errors = standard_errors(residuals(best), slopes(residuals, best), np.diag(coefficients))
    curves = np.full_like(values, np.nan)
    curves[paired + 1] = _flow(np.exp(best), values[paired], gaps[paired], _SUBSTEPS)
    baseline = ", ".join(f"{share:.3f}" for share in r_squared(values[paired + 1], values[paired]))
    return Fit(
        name="Lotka-Volterra equations, one row ahead",
        equations=EQUATIONS,
        coefficients=by_name("ABCD", coefficients),
        errors=by_name("ABCD", errors),
        times=times,
        curves=curves * scale,
        r_squared=r_squared(values[paired + 1], curves[paired + 1]),
        details=f"Each row is predicted from the one before. Predicting no change would score {baseline}.",
    )
