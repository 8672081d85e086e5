"""Check that populations can be fitted, and fit them."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.equations import fit_equations
from tui_ppca.fielddata.fitting.maps import fit_map
from tui_ppca.fielddata.fitting.result import Fit, Report
from tui_ppca.numerals import readable

FEWEST_ROWS = 6


def _check(values: Array) -> None:
    """Refuse populations from which no coefficients can be had."""
    rows = np.isfinite(values).sum(axis=0).min()
    if rows < FEWEST_ROWS:
        raise InputError(f"a fit needs at least {FEWEST_ROWS} rows of each population, and there are {rows}")
    least = np.nanmin(values, axis=0)
    if least.min() < 0:
        raise InputError(
            f"a population is negative ({readable(least.min(), 6)}); "
            "if that stands for no count, leave it empty"
        )
    if not (np.nanmean(values, axis=0) > 1e-100).all():
        raise InputError("a fit needs populations that are not always 0")
    if (least == np.nanmax(values, axis=0)).any():
        raise InputError("a population that never changes cannot determine any coefficient")


def fit(times: Array, values: Array, method: str, report: Report = lambda _: None) -> Fit:
    """Fit the "equations" or the "map" to a prey and a predator, or the logistic map to one population.

    `times` must rise. `values` has a column for each population, in which NaN is a missing value.
    """
    _check(values)
    scale = np.nanmean(values, axis=0)
    fitter = fit_map if method == "map" or len(scale) == 1 else fit_equations
    breakdown = InputError("the search for coefficients broke down on these numbers, so there is no fit")
    try:
        with np.errstate(all="ignore"):
            found = fitter(np.asarray(times, float), values / scale, scale, report)
    except InputError:
        raise
    except ValueError:
        # numpy and scipy refuse numbers that have overflowed.
        raise breakdown from None
    if not np.isfinite([*found.coefficients.values(), *found.r_squared]).all():
        raise breakdown
    return found
