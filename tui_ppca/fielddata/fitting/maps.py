"""Fit Lotka-Volterra's map, or the logistic map to one population.

A regression of each row on the one before gives first coefficients. Least squares on the whole trajectory
then refines them, over a horizon that doubles, since a small error throws a long trajectory out of phase.
"""

import functools

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.result import Fit, Report
from tui_ppca.fielddata.fitting.squares import Function, minimise, misfit, r_squared, slopes, standard_errors

_FIRST_HORIZON, _LAST_HORIZON = 32, 4096
# Times that are rounded, such as 0.33 and 0.67, still count as even.
_JITTER = 0.04
# In units of a population's mean. A trajectory is held here when it runs away.
_FAR = 1e3
# An R² under this is as good as none.
_LOST = 0.1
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
    """A row for every step, with NaN for those that the table skips."""
    gaps = np.diff(times) / np.median(np.diff(times))
    whole = np.round(gaps)
    if whole.min() < 1 or np.abs(gaps - whole).max() > _JITTER * whole.min() or whole.sum() > 4 * len(times):
        raise InputError("a map needs evenly spaced times, with no long gaps")
    steps = np.full((int(whole.sum()) + 1, values.shape[1]), np.nan)
    steps[np.append(0, whole.cumsum().astype(int))] = values
    return steps


def _trajectory(numbers: Array, length: int) -> Array:
    """`numbers` has each population's growth as a line in the populations, and then the start."""
    alone = len(numbers) == 3
    padded = [*numbers[:2], 0, 0, 0, 0, numbers[2], 0] if alone else numbers
    k1, a11, a12, k2, a21, a22, x, y = map(float, padded)
    path = []
    for _ in range(length):
        path += [x, y]
        x, y = x + x * (k1 + a11 * x + a12 * y), y + y * (k2 + a21 * x + a22 * y)
        if not (0 <= x <= _FAR and 0 <= y <= _FAR):
            x, y = min(_FAR, max(0.0, x)), min(_FAR, max(0.0, y))
    return np.array(path).reshape(-1, 2)[:, : 1 if alone else 2]


def _coefficients(numbers: Array, scale: Array) -> Array:
    matrix = numbers[: len(scale) * (1 + len(scale))].reshape(len(scale), -1) / [1, *scale]
    if len(scale) == 1:
        return np.array([matrix[0, 0], -matrix[0, 0] / (matrix[0, 1] or -1e-100)])
    return np.asarray((matrix * [[1, -1, -1], [1, 1, -1]]).ravel())


def _errors(residuals: Function, numbers: Array, scale: Array) -> Array:
    gradients = slopes(lambda each: _coefficients(each, scale), numbers)
    return standard_errors(residuals(numbers), slopes(residuals, numbers), gradients)


def _follow(guess: Array, values: Array, report: Report) -> tuple[Array, Function]:
    """The numbers whose trajectory fits best, and the residuals that they were fitted to."""

    def residuals(numbers: Array, horizon: int) -> Array:
        report(min(1.0, horizon / last))
        return misfit(_trajectory(numbers, horizon), values[:horizon])

    last = min(len(values), _LAST_HORIZON)
    horizons = [each for power in range(20) if (each := _FIRST_HORIZON << power) < last] + [last]
    tried = [guess]
    for horizon in horizons:
        own = functools.partial(residuals, horizon=horizon)
        tried.append(minimise(own, tried[-1], max(4, min(60, 8000 // horizon)))[0])
    return min(tried, key=lambda numbers: float((residuals(numbers, len(values)) ** 2).sum())), own


def fit_map(times: Array, values: Array, scale: Array, report: Report) -> Fit:
    """`values` are in units of `scale`, their means."""
    values, count = _on_steps(times, values), len(scale)
    whole = np.isnan(values).sum(axis=1) == 0
    pairs = np.flatnonzero(whole[:-1] & whole[1:])
    if len(pairs) < count + 3:
        raise InputError(f"a map needs at least {count + 3} whole rows that each have a whole row after them")
    now, then = values[pairs], values[pairs + 1]
    terms = np.column_stack([np.ones(len(now)), now])

    def one_step(numbers: Array) -> Array:
        return np.asarray(now * (1 + terms @ numbers[:-count].reshape(count, -1).T))

    lines = [np.linalg.lstsq(terms * now[:, [own]], (then - now)[:, own])[0] for own in range(count)]
    # Nothing grows from a first count of 0.
    first = [level if level > 0 else 1e-3 for level in values[whole.argmax()].tolist()]
    guess = np.array([*np.ravel(lines), *first])
    best, residuals = _follow(guess, values, report)
    curves, to_beat = _trajectory(best, len(values)), min(r_squared(then, one_step(guess))) - 0.05
    # A chaotic trajectory cannot be followed, and trying bends the coefficients.
    if max(min(r_squared(then, one_step(best))), min(r_squared(values, curves))) < to_beat:
        best, curves = guess, _trajectory(guess, len(values))
    shares, stepwise = r_squared(values, curves), r_squared(then, one_step(best))
    if best is guess or min(shares) < _LOST:
        errors = _errors(lambda lines: one_step(np.append(lines, first)) - then, best[:-count], scale)
    else:
        errors = _errors(residuals, best, scale)
    name, equations, keys = _MAPS[count]
    step = (times[-1] - times[0]) / (len(values) - 1)
    start = ", ".join(f"{level:.4g}" for level in curves[0] * scale)
    return Fit(
        name,
        equations,
        dict(zip(keys, _coefficients(best, scale).tolist(), strict=True)),
        dict(zip(keys, errors.tolist(), strict=True)),
        times[0] + step * np.arange(len(values)),
        np.where(np.maximum.accumulate(curves >= _FAR), np.nan, curves) * scale,
        shares,
        stepwise,
        f"The curves start at {start}. The coefficients are per step of {step:.4g}.",
        _verdict(name, curves, shares, stepwise),
    )


def _verdict(
    name: str, curves: Array, shares: tuple[float, ...], stepwise: tuple[float, ...]
) -> tuple[str, ...]:
    if min(shares) >= _LOST:
        return ()
    if min(stepwise) < _LOST:
        return (f"The {name} does not describe the data: it is little or no better than a constant.",)
    fate = "runs away" if curves.max() >= _FAR else "loses the data"
    return (f"The map's trajectory {fate}, so it holds only one step ahead.",)
