"""Fit Lotka-Volterra's map, or the logistic map to one population.

A regression of each row on the one before gives first coefficients. Least squares on the whole trajectory
then refines them, over a horizon that doubles, since a small error throws a long trajectory out of phase.

The numbers that are fitted give each population's growth as a line in the populations, and then the start.
"""

import functools

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.ahead import FLOOR
from tui_ppca.fielddata.fitting.result import Fit, Report, by_name
from tui_ppca.fielddata.fitting.squares import (
    Function,
    minimise,
    misfit,
    r_squared,
    slopes,
    standard_errors,
    whole_rows,
)
from tui_ppca.numerals import typeable

_FIRST_HORIZON = 32
_LAST_HORIZON = 4096
# Times that are rounded, such as 0.33 and 0.67, still count as even.
_SPACING_TOLERANCE = 0.04
# In units of a population's mean. A trajectory is held here when it runs away.
_HIGHEST_LEVEL = 1e3
# An R² under this is as good as none.
_USELESS_R_SQUARED = 0.1
# By the number of populations: the name, the equations and the coefficients.
_MAPS = {
    1: ("logistic map", "x' = x + kx(1 − x/L)", ["k", "L"]),
    2: (
        "Lotka-Volterra map",
        "x' = x + x(k1 − a11 x − a12 y), y' = y + y(k2 + a21 x − a22 y)",
        ["k1", "a11", "a12", "k2", "a21", "a22"],
    ),
}


def _on_steps(times: Array, values: Array) -> Array:
    """Return the values with a row for every step, and NaN in those that the table skips."""
    gaps = np.diff(times) / np.median(np.diff(times))
    steps = np.round(gaps)
    is_even = steps.min() >= 1 and np.abs(gaps - steps).max() <= _SPACING_TOLERANCE * steps.min()
    if not is_even or steps.sum() > 4 * len(times):
        raise InputError("a map needs evenly spaced times, with no long gaps")
    stepped = np.full((int(steps.sum()) + 1, values.shape[1]), np.nan)
    stepped[np.append(0, steps.cumsum().astype(int))] = values
    return stepped


def _trajectory(numbers: Array, length: int) -> Array:
    """Return so many steps of the map, as [step, population]."""
    if len(numbers) == 3:
        growth, crowding, start = numbers
        without_predators = np.array([growth, crowding, 0, 0, 0, 0, start, 0])
        return _trajectory(without_predators, length)[:, :1]
    k1, a11, a12, k2, a21, a22, x, y = map(float, numbers)
    path = []
    for _ in range(length):
        path += [x, y]
        x, y = x + x * (k1 + a11 * x + a12 * y), y + y * (k2 + a21 * x + a22 * y)
        if not (0 <= x <= _HIGHEST_LEVEL and 0 <= y <= _HIGHEST_LEVEL):
            x = min(_HIGHEST_LEVEL, max(0.0, x))
            y = min(_HIGHEST_LEVEL, max(0.0, y))
    return np.array(path).reshape(-1, 2)


def _growth_lines(numbers: Array, populations: int) -> Array:
    """Return a row for each population: its growth when all are rare, and then each one's effect on it."""
    return numbers[: populations * (1 + populations)].reshape(populations, -1)


def _coefficients(numbers: Array, scale: Array) -> Array:
    """Return the coefficients of `_MAPS`, for populations in plain units."""
    lines = _growth_lines(numbers, len(scale)) / [1, *scale]
    if len(scale) == 1:
        growth, crowding = lines[0]
        return np.array([growth, -growth / (crowding or -1e-100)])
    return np.asarray((lines * [[1, -1, -1], [1, 1, -1]]).ravel())


def _errors(residuals: Function, numbers: Array, scale: Array) -> Array:
    """Return the coefficients' standard errors, for numbers that were fitted to these residuals."""
    gradients = slopes(lambda each: _coefficients(each, scale), numbers)
    return standard_errors(residuals(numbers), slopes(residuals, numbers), gradients)


def _fit_trajectory(guess: Array, values: Array, report: Report) -> tuple[Array, Function]:
    """Return the numbers whose trajectory fits best, and the residuals over the last horizon."""
    last = min(len(values), _LAST_HORIZON)

    def residuals(horizon: int, numbers: Array) -> Array:
        report(min(1.0, horizon / last))
        return misfit(_trajectory(numbers, horizon), values[:horizon])

    horizons = [min(_FIRST_HORIZON, last)]
    while horizons[-1] < last:
        horizons.append(min(2 * horizons[-1], last))
    tried = [guess]
    for horizon in horizons:
        most_steps = max(4, min(60, 8000 // horizon))
        tried.append(minimise(functools.partial(residuals, horizon), tried[-1], most_steps).numbers)
    best = min(tried, key=lambda numbers: float((residuals(len(values), numbers) ** 2).sum()))
    return best, functools.partial(residuals, last)


def _failures(
    name: str, curves: Array, shares: tuple[float, ...], stepwise: tuple[float, ...]
) -> tuple[str, ...]:
    """Return a sentence if the map fails, given R² for its trajectory and for one step ahead."""
    if min(shares) >= _USELESS_R_SQUARED:
        return ()
    if min(stepwise) < _USELESS_R_SQUARED:
        return (f"The {name} does not describe the data: it is little or no better than a constant.",)
    fate = "runs away" if curves.max() >= _HIGHEST_LEVEL else "loses the data"
    return (f"The map's trajectory {fate}, so it holds only one step ahead.",)


def fit_map(times: Array, values: Array, scale: Array, report: Report) -> Fit:
    """Return the fit of a map to one or two populations. `values` are in units of `scale`, their means."""
    values = _on_steps(times, values)
    count = len(scale)
    is_whole = whole_rows(values)
    paired = np.flatnonzero(is_whole[:-1] & is_whole[1:])
    if len(paired) < count + 3:
        raise InputError(f"a map needs at least {count + 3} whole rows that each have a whole row after them")
    before = values[paired]
    after = values[paired + 1]
    terms = np.column_stack([np.ones(len(before)), before])

    def one_step(numbers: Array) -> Array:
        return np.asarray(before * (1 + terms @ _growth_lines(numbers, count).T))

    lines = [np.linalg.lstsq(terms * before[:, [own]], (after - before)[:, own])[0] for own in range(count)]
    first_row = values[is_whole.argmax()]
    guess = np.append(lines, np.where(first_row > 0, first_row, FLOOR))
    best, residuals = _fit_trajectory(guess, values, report)

    # A chaotic trajectory cannot be followed, and trying bends the coefficients.
    to_beat = min(r_squared(after, one_step(guess))) - 0.05
    by_steps = min(r_squared(after, one_step(best)))
    by_trajectory = min(r_squared(values, _trajectory(best, len(values))))
    if max(by_steps, by_trajectory) < to_beat:
        best = guess
    curves = _trajectory(best, len(values))
    shares = r_squared(values, curves)
    stepwise = r_squared(after, one_step(best))
    if best is guess or min(shares) < _USELESS_R_SQUARED:
        errors = _errors(lambda numbers: one_step(numbers) - after, best[:-count], scale)
    else:
        errors = _errors(residuals, best, scale)

    name, equations, keys = _MAPS[count]
    step = (times[-1] - times[0]) / (len(values) - 1)
    start = ", ".join(typeable(level, 4) for level in curves[0] * scale)
    has_run_away = np.maximum.accumulate(curves >= _HIGHEST_LEVEL)
    return Fit(
        name=name,
        equations=equations,
        coefficients=by_name(keys, _coefficients(best, scale)),
        errors=by_name(keys, errors),
        times=times[0] + step * np.arange(len(values)),
        curves=np.where(has_run_away, np.nan, curves) * scale,
        r_squared=shares,
        stepwise=stepwise,
        details=f"The curves start at {start}. The coefficients are per step of {typeable(step, 4)}.",
        warnings=_failures(name, curves, shares, stepwise),
    )
