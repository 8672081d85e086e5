"""Fit Lotka-Volterra's equations or map to populations over time.

A regression on growth rates gives first coefficients. Least squares on the whole trajectory then refines
them, over a window that doubles, since a small error in the period throws a long trajectory out of phase.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from tui_ppca.engine.world import Array
from tui_ppca.errors import InputError

FEWEST_ROWS = 6
# Refining stops after this many evaluations of the equations: a few seconds.
MOST_WORK = 1_500_000
# In units of a population's mean. A trajectory is held here when it runs away.
_FAR = 1e3


@dataclass(frozen=True)
class Fit:
    name: str
    equations: str
    coefficients: dict[str, float]
    times: Array
    curves: Array
    # The share of each population's variance that the fitted trajectory explains.
    r_squared: tuple[float, ...]
    # The same for a map's prediction one step ahead, which is the fair test when it is chaotic.
    stepwise: tuple[float, ...] = ()

    def describe(self) -> list[str]:
        quality = "R² " + ", ".join(f"{value:.3f}" for value in self.r_squared)
        if self.stepwise:
            quality += "; one step ahead " + ", ".join(f"{value:.3f}" for value in self.stepwise)
        return [
            self.equations,
            "  ".join(f"{key}={value:.4g}" for key, value in self.coefficients.items()),
            quality,
        ]


def _r_squared(values: Array, curves: Array) -> tuple[float, ...]:
    spread = np.maximum(((values - values.mean(axis=0)) ** 2).sum(axis=0), 1e-24)
    return tuple((1 - ((values - curves) ** 2).sum(axis=0) / spread).tolist())


def _refine(
    guess: Array,
    trajectory: Callable[[Array, int], Array],
    values: Array,
    work: list[int],
    least: Any = -np.inf,
) -> Array:
    def misfit(numbers: Array, count: int) -> Array:
        return np.asarray(trajectory(numbers, count) - values[:count]).ravel()

    tried, count = [guess], min(len(values), 32)
    while work[0] < MOST_WORK:
        tried.append(
            least_squares(
                misfit,
                tried[-1],
                bounds=(least, np.inf),
                args=(count,),
                max_nfev=max(4, min(60, 8000 // count)),
            ).x
        )
        if count == len(values):
            break
        count = min(len(values), 2 * count)
    return min(tried, key=lambda numbers: float((misfit(numbers, len(values)) ** 2).sum()))


def _fit_equations(times: Array, values: Array, scale: Array) -> Fit:
    span = (times[-1] - times[0]) / (len(times) - 1)
    clock, work = (times - times[0]) / span, [0]
    floored = np.maximum(values, 1e-3)
    growth = np.diff(np.log(floored), axis=0) / np.diff(clock)[:, None]
    middle = (floored[1:] + floored[:-1]) / 2
    (a, b), (c, d) = (
        np.linalg.lstsq(np.column_stack([np.ones(len(middle)), middle[:, 1 - own]]), growth[:, own])[0]
        for own in (0, 1)
    )

    def slopes(logs: Array, _: float, a: float, b: float, c: float, d: float) -> tuple[float, float]:
        work[0] += 1
        return a - b * math.exp(min(logs[1], 20)), d * math.exp(min(logs[0], 20)) - c

    def trajectory(numbers: Array, count: int) -> Array:
        logs = odeint(slopes, numbers[4:], clock[:count], tuple(numbers[:4].tolist()), rtol=1e-9, atol=1e-9)
        return np.asarray(np.exp(np.clip(np.nan_to_num(logs), -50, math.log(_FAR))))

    guess = np.array([*np.abs([a, b, c, d]) + 1e-6, *np.log(floored[0])])
    best = _refine(guess, trajectory, values, work, [0] * 4 + [-np.inf] * 2)
    curves = trajectory(best, len(values))
    coefficients = dict(zip("ABCD", (best[:4] / span / [1, scale[1], 1, scale[0]]).tolist(), strict=True))
    equations = "dx/dt = Ax − Bxy, dy/dt = −Cy + Dxy"
    return Fit(
        "Lotka-Volterra equations", equations, coefficients, times, curves * scale, _r_squared(values, curves)
    )


def _fit_map(times: Array, values: Array, scale: Array) -> Fit:
    if np.ptp(np.diff(times)) > 1e-6 * np.diff(times).mean():
        raise InputError("a map needs evenly spaced times, with no missing rows")
    count, work = values.shape[1], [0]
    terms = np.column_stack([np.ones(len(values) - 1), values[:-1]])
    rows = [np.linalg.lstsq(terms * values[:-1, [own]], np.diff(values[:, own]))[0] for own in range(count)]

    def trajectory(numbers: Array, length: int) -> Array:
        work[0] += 2 * length
        matrix, levels = numbers[:-count].reshape(count, -1).tolist(), numbers[-count:].tolist()
        path = [levels]
        for _ in range(length - 1):
            factors = (1 + row[0] + sum(map(float.__mul__, row[1:], levels)) for row in matrix)
            path.append(
                levels := [min(_FAR, max(0.0, own * by)) for own, by in zip(levels, factors, strict=True)]
            )
        return np.array(path)

    def stepwise(numbers: Array) -> tuple[float, ...]:
        return _r_squared(values[1:], values[:-1] * (1 + terms @ numbers[:-count].reshape(count, -1).T))

    guess = np.array([*np.ravel(rows), *values[0]])
    best = _refine(guess, trajectory, values, work)
    # A chaotic trajectory cannot be followed, and trying bends the coefficients.
    if min(stepwise(best)) < min(stepwise(guess)) - 0.05:
        best = guess
    matrix = best[:-count].reshape(count, -1) / [1, *scale]
    if count == 1:
        name, equations = "logistic map", "x' = x + kx(1 − x/L)"
        coefficients: dict[str, Any] = {"k": matrix[0, 0], "L": -matrix[0, 0] / (matrix[0, 1] or -1e-100)}
    else:
        name, equations = (
            "Lotka-Volterra map",
            "x' = x + x(k1 − a11 x − a12 y), y' = y + y(k2 + a21 x − a22 y)",
        )
        signed = (matrix * [[1, -1, -1], [1, 1, -1]]).ravel()
        coefficients = dict(zip(("k1", "a11", "a12", "k2", "a21", "a22"), signed, strict=True))
    curves = trajectory(best, len(values))
    return Fit(
        name, equations, coefficients, times, curves * scale, _r_squared(values, curves), stepwise(best)
    )


def fit(times: Array, values: Array, method: str) -> Fit:
    """`values` has a column for the prey, and maybe one for the predator. One gets the logistic map."""
    if len(times) < FEWEST_ROWS:
        raise InputError(f"a fit needs at least {FEWEST_ROWS} rows, and there are {len(times)}")
    scale = values.mean(axis=0)
    if values.min() < 0 or not (scale > 1e-100).all():
        raise InputError("a fit needs populations that are never negative and not always 0")
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return (_fit_map if method == "map" or len(scale) == 1 else _fit_equations)(
            times, values / scale, scale
        )
