"""The public function `tui_ppca.sweep`."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tui_ppca.errors import InputError, quoted
from tui_ppca.experiments.placement import dealer
from tui_ppca.experiments.runner import check_workers
from tui_ppca.experiments.sweeps.groups import absences_in_words
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.point_table import summary_arrays
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.summary import workload_of
from tui_ppca.files.library import find_target
from tui_ppca.runs.snapshot import check_cells


def sweep(
    target: str | os.PathLike[str],
    vary: Mapping[str, Any] | None = None,
    *,
    steps: int,
    size: tuple[int, int] | None = None,
    seed: int | None = None,
    burn_in: int | None = None,
    replicates: int = 1,
    params: Mapping[str, Any] | None = None,
    measure: str | Iterable[str] = (),
    points: Any = None,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    summary: bool = False,
    cells: ArrayLike | None = None,
    maps: Mapping[str, ArrayLike | str | os.PathLike[str]] | None = None,
) -> dict[str, NDArray[Any]]:
    """Run a grid of parameter values, and return the columns of `ppca sweep` as arrays.

    `vary` maps parameters, or `size`, to their values. Instead, `points` lists whole sets of them: a file, a
    data frame or a mapping of columns. `params` sets the others, and `cells` starts every run from an array.
    `maps` gives arrays or raster files in place of maps that the model declares.
    With `summary` the table is that of `--summary`, which has a row for each point and not for each run.

    An empty cell is NaN. A point that is impossible and a run that fails have no row, and a warning says why.
    Bad input raises `ValueError`.
    """
    for name, given in (("vary", vary), ("params", params)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must map names to values, not be {quoted(given)}")
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"the target must be a model, a preset or a file, not {quoted(target)}")
    if not isinstance(summary, bool | np.bool_):
        raise InputError(f"summary must be True or False, not {quoted(summary)}")
    if not vary and points is None and not summary and replicates == 1:
        raise InputError("give the parameters to vary, a table of points, or a number of replicates")
    workers = check_workers(workers)
    _, save = find_target(target, maps)
    plan = plan_sweep(
        save,
        list((vary or {}).items()),
        steps,
        points=points,
        size=size,
        seed=seed,
        burn_in=burn_in,
        replicates=replicates,
        fixed=params,
        measure=[measure] if isinstance(measure, str) else measure,
        cells=None if cells is None else check_cells(cells),
    )
    for warning in plan.target.warnings:
        warnings.warn(warning, stacklevel=2)
    results = Results(plan)
    address = None if scheduler is None else os.fspath(scheduler)
    with (
        dealer(workload_of(plan), workers, address, _say) as deal,
        contextlib.closing(deal(results.missing())) as batches,
    ):
        for batch in batches:
            results.add(batch)
    omissions = results.omissions()
    if summary:
        omissions += absences_in_words(results)
    if omissions:
        warnings.warn("\n".join(omissions), stacklevel=2)
    return summary_arrays(results) if summary else results.whole().arrays()


def _say(message: str) -> None:
    print(message, file=sys.stderr)
