"""The public function `tui_ppca.sweep`."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import NDArray

from tui_ppca.errors import InputError, quoted
from tui_ppca.experiments.runner import check_workers
from tui_ppca.experiments.sweeps.placement import dealer
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.files.library import find_target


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
) -> dict[str, NDArray[Any]]:
    """Run a grid of parameter values, and return the columns of `ppca sweep` as arrays.

    `vary` maps parameters to their values. Instead, `points` lists whole sets of them: a file, a data frame
    or a mapping of columns. `params` sets the others. An empty cell is NaN. A point that is impossible and a
    run that fails have no row, and a warning says why. Bad input raises `ValueError`.
    """
    for name, given in (("vary", vary), ("params", params)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must map names to values, not be {quoted(given)}")
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"the target must be a model, a preset or a file, not {quoted(target)}")
    workers = check_workers(workers)
    _, save = find_target(target)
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
    )
    for warning in plan.target.warnings:
        warnings.warn(warning, stacklevel=2)
    results = Results(plan)
    address = None if scheduler is None else os.fspath(scheduler)
    with dealer(plan, workers, address, _say) as deal, contextlib.closing(deal(results.missing())) as batches:
        for batch in batches:
            results.add(batch)
    omissions = results.omissions()
    if omissions:
        warnings.warn("\n".join(omissions), stacklevel=2)
    return results.arrays()


def _say(message: str) -> None:
    print(message, file=sys.stderr)
