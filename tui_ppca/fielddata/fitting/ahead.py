"""Fit the equations so that each row predicts the next. Cycles that drift in phase do not upset this."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.fitting.result import Fit, Report
from tui_ppca.fielddata.fitting.squares import minimise, r_squared, slopes, standard_errors

EQUATIONS = "dx/dt = Ax − Bxy, dy/dt = −Cy + Dxy"
_FEWEST_PAIRS = 5
_MOST_PAIRS = 1000
_SUBSTEPS = 8
# In units of a population's mean: a count of 0 is taken as this, or nothing could grow from it.
_FLOOR = 1e-3


def _pairs(times: Array, values: Array) -> Array:
    """The rows that are whole, and are followed by a whole row with no long gap."""
    whole, gaps = np.isnan(values).sum(axis=1) == 0, np.diff(times)
    return np.flatnonzero(whole[:-1] & whole[1:] & (gaps <= 2.5 * np.median(gaps)))


def growth_rates(times: Array, values: Array) -> Array | None:
    """A, B, C and D roughly, by regressing each population's growth on the other."""
    if len(rows := _pairs(times, values)) < 3:
        return None
    now, then = (np.maximum(values[at], _FLOOR) for at in (rows, rows + 1))
    growth, middle = np.log(then / now) / np.diff(times)[rows, None], (now + then) / 2
    lines = [
        np.linalg.lstsq(np.column_stack([np.ones(len(rows)), middle[:, 1 - own]]), growth[:, own])[0]
        for own in (0, 1)
    ]
    return np.asarray(np.abs(lines).ravel() + 1e-3 / np.ptp(times))


def _flow(rates: Array, levels: Array, gaps: Array, substeps: int) -> Array:
    """Every row at once, by Runge-Kutta on the logarithms."""
    a, b, c, d = rates
    own, other = (gaps[:, None] / substeps * each for each in ([a, -c], [-b, d]))

    def change(logs: Array) -> Array:
        return np.asarray(own + other * np.exp(np.minimum(logs[:, ::-1], 10)))

    logs = np.log(np.maximum(levels, _FLOOR))
    for _ in range(substeps):
        first = change(logs)
        second = change(logs + first / 2)
        third = change(logs + second / 2)
        logs = logs + (first + 2 * (second + third) + change(logs + third)) / 6
    return np.asarray(np.exp(np.minimum(logs, 10)))


def fit_ahead(times: Array, values: Array, scale: Array, start: Array, report: Report) -> Fit | None:
    """`values` are in units of `scale`, and so are the coefficients to `start` from."""
    every = _pairs(times, values)
    if len(every) < _FEWEST_PAIRS:
        return None
    rows, gaps = every[:: -(-len(every) // _MOST_PAIRS)], np.diff(times)

    def residuals(logs: Array, substeps: int = _SUBSTEPS) -> Array:
        report(1.0)
        return np.asarray(_flow(np.exp(logs), values[rows], gaps[rows], substeps) - values[rows + 1])

    usual = -np.log(np.median(gaps))
    starts = [each for each in (growth_rates(times, values), start) if each is not None]
    tried = (minimise(residuals, np.log(each), 30, bounds=(usual - 20, usual + 4)) for each in starts)
    best = min(tried, key=lambda each: each[1])[0]
    if np.abs(residuals(best) - residuals(best, 2 * _SUBSTEPS)).mean() > 1e-3:
        return None
    coefficients = np.exp(best) / [1, scale[1], 1, scale[0]]
    errors = standard_errors(residuals(best), slopes(residuals, best), np.diag(coefficients))
    curves = np.full_like(values, np.nan)
    curves[every + 1] = _flow(np.exp(best), values[every], gaps[every], _SUBSTEPS)
    idle = ", ".join(f"{share:.3f}" for share in r_squared(values[every + 1], values[every]))
    return Fit(
        "Lotka-Volterra equations, one row ahead",
        EQUATIONS,
        dict(zip("ABCD", coefficients.tolist(), strict=True)),
        dict(zip("ABCD", errors.tolist(), strict=True)),
        times,
        curves * scale,
        r_squared(values[every + 1], curves[every + 1]),
        details=f"Each row is predicted from the one before. Predicting no change would score {idle}.",
    )
