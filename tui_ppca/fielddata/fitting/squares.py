"""Least squares over rows with missing values: solving, R² and standard errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array

Function = Callable[[Array], Array]
# In units of a population's mean. No count is more exact, so a perfect fit still has errors to propagate.
_LEAST_NOISE = 1e-9
# A singular value under this stands for a direction in which the curves do not change.
_LEAST_SINGULAR_VALUE = 1e-9


class Minimum(NamedTuple):
    """Holds the best numbers that a search found, and their sum of squares."""

    numbers: Array
    squares: float


def whole_rows(values: Array) -> Array:
    """Return which rows have every population."""
    return np.asarray(~np.isnan(values).any(axis=1))


def misfit(curves: Array, values: Array) -> Array:
    """Return the curves less the values, or 0 where a value is missing."""
    return np.where(np.isnan(values), 0.0, curves - values)


def r_squared(values: Array, curves: Array) -> tuple[float, ...]:
    """Return the share of each population's variance that its curve explains."""
    spread = np.nansum((values - np.nanmean(values, axis=0)) ** 2, axis=0)
    unexplained = (misfit(curves, values) ** 2).sum(axis=0)
    return tuple((1 - unexplained / np.maximum(spread, 1e-24)).tolist())


def slopes(function: Function, numbers: Array, step: float = 1e-7) -> Array:
    """Return the Jacobian, with an axis more than the function's value."""
    here = function(numbers)
    return np.stack([(function(numbers + nudge) - here) / step for nudge in step * np.eye(len(numbers))], -1)


def minimise(
    residuals: Function,
    start: Array,
    most_steps: int,
    jacobian: Function | None = None,
    bounds: tuple[Array | float, Array | float] = (-np.inf, np.inf),
) -> Minimum:
    """Search from a start for the numbers with the least sum of squared residuals."""
    from scipy.optimize import least_squares

    def flat_residuals(numbers: Array) -> Array:
        return residuals(numbers).ravel()

    def flat_jacobian(numbers: Array) -> Array:
        assert jacobian
        return jacobian(numbers).reshape(-1, len(start))

    found = least_squares(
        flat_residuals,
        np.clip(start, *bounds),
        flat_jacobian if jacobian else "2-point",
        bounds,
        max_nfev=most_steps,
        gtol=1e-12,
    )
    return Minimum(found.x, 2 * float(found.cost))


def rows_per_independent(residuals: Array) -> float:
    """Return how many rows make one independent one, going by the likeness of each residual to the next."""
    alike = (residuals[1:] * residuals[:-1]).sum() / max((residuals**2).sum(), 1e-300)
    rows = (1 + alike) / max(1 - alike, 1e-9)
    return float(np.clip(rows, 1, max(1, len(residuals) / 4)))


def is_patterned(residuals: Array) -> bool:
    """Return whether residuals follow those just before by more than three standard deviations of noise."""
    for lag in (1, 2):
        products = residuals[lag:] * residuals[:-lag]
        if (np.abs(products.sum(axis=0)) > 3 * np.linalg.norm(products, axis=0)).any():
            return True
    return False


def standard_errors(residuals: Array, jacobian: Array, gradients: Array) -> Array:
    """Return the standard errors of the quantities with these gradients. `residuals` is [row, population].

    Counts are noisier where they are larger, so each residual stands for its own variance (the HC3
    estimator). That is then widened for runs of residuals that are alike.
    """
    flat = jacobian.reshape(-1, jacobian.shape[-1])
    if not (np.isfinite(flat).all() and np.isfinite(gradients).all()):
        return np.full(len(gradients), np.inf)
    lengths = np.maximum(np.linalg.norm(flat, axis=0), 1e-150)
    left, sizes, right = np.linalg.svd(flat / lengths, full_matrices=False)
    leverage = np.minimum((left**2).sum(axis=1), 0.99)
    noise = np.maximum(np.abs(residuals.ravel()), _LEAST_NOISE) / (1 - leverage)
    along = (gradients / lengths) @ right.T
    by_residual = (left * noise[:, None]) @ (along / np.maximum(sizes, 1e-150)).T
    errors = np.linalg.norm(by_residual, axis=0)
    # Along a direction in which the curves do not change, the residuals say nothing.
    blind = np.abs(along[:, sizes < _LEAST_SINGULAR_VALUE]).sum(axis=1) > 1e-6 * np.linalg.norm(along, axis=1)
    return np.where(blind, np.inf, errors * np.sqrt(rows_per_independent(residuals)))
