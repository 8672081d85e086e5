"""Check that populations can be fitted, and fit them."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.equations import fit_equations
from tui_ppca.fielddata.fitting.maps import fit_map
from tui_ppca.fielddata.fitting.result import Fit, Report

FEWEST_ROWS = 6


def fit(times: Array, values: Array, method: str, report: Report = lambda _: None) -> Fit:
    """`values` has a column for the prey, and maybe one for the predator. One gets the logistic map.

    `times` must rise. NaN is a missing value.
    """
    if (rows := np.isfinite(values).sum(axis=0).min()) < FEWEST_ROWS:
        raise InputError(f"a fit needs at least {FEWEST_ROWS} rows of each population, and there are {rows}")
    scale = np.nanmean(values, axis=0)
    if (least := np.nanmin(values)) < 0:
        raise InputError(f"a population is negative ({least:g}); if that stands for no count, leave it empty")
    if not (scale > 1e-100).all():
        raise InputError("a fit needs populations that are not always 0")
    if (np.nanmin(values, axis=0) == np.nanmax(values, axis=0)).any():
        raise InputError("a population that never changes cannot determine any coefficient")
    fitter = fit_map if method == "map" or len(scale) == 1 else fit_equations
    try:
        with np.errstate(all="ignore"):
            found = fitter(np.asarray(times, float), values / scale, scale, report)
        if np.isfinite([*found.coefficients.values(), *found.r_squared]).all():
            return found
    except InputError:
        raise
    except ValueError:  # numpy and scipy refuse numbers that have overflowed.
        pass
    raise InputError("the search for coefficients broke down on these numbers, so there is no fit")
