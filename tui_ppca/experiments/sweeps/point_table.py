"""A sweep's summary: a table with a row for each point, over its replicates."""

import functools
from collections.abc import Iterator

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.groups import replicates_of
from tui_ppca.experiments.sweeps.plan import BLOCK_RUNS, MEAN, Sweep
from tui_ppca.experiments.sweeps.results import FinishedRuns, Results, cell_text, point_columns
from tui_ppca.files.column_names import ParameterName, SpeciesName, distinct_names

# In the order of the fields of `Risk`.
_RISK_COLUMNS = ("risk", "risk_low", "risk_high", "lifetime", "lifetime_se")


def _headings(sweep: Sweep) -> list[str]:
    names: list[str] = [*(ParameterName(axis.key) for axis in sweep.axes), "runs"]
    for species in sweep.species:
        names += [SpeciesName(species), *(f"{species}_{name}" for name in ("se", *_RISK_COLUMNS))]
    return distinct_names([*names, *_RISK_COLUMNS])


def _blocks(results: Results) -> Iterator[list[Array]]:
    """Yield the columns for a block of points at a time. A point with no finished run has no row."""
    sweep = results.sweep
    all_points = range(sweep.count // sweep.replicates)
    length = max(1, BLOCK_RUNS // sweep.replicates)
    for start in all_points[::length]:
        points = all_points[start : start + length]
        groups = replicates_of(results, points)
        counts = groups.count().astype(np.int64)
        columns = [*point_columns(sweep, np.array(points) * sweep.replicates), counts]
        for species in sweep.species:
            density = functools.partial(FinishedRuns.of_species, species=species, suffix=MEAN)
            columns += [*groups.mean_and_error(density), *groups.risk(species)]
        columns += groups.risk(None)
        yield [column[counts > 0] for column in columns]


def summary_arrays(results: Results) -> dict[str, Array]:
    """Return the summary, by columns."""
    columns = map(np.concatenate, zip(*_blocks(results), strict=True))
    return dict(zip(_headings(results.sweep), columns, strict=True))


def summary_heading(sweep: Sweep) -> str:
    return ",".join(_headings(sweep)) + "\n"


def summary_lines(results: Results) -> Iterator[bytes]:
    """Yield the summary as CSV."""
    yield summary_heading(results.sweep).encode()
    for columns in _blocks(results):
        for row in zip(*columns, strict=True):
            yield (",".join(cell_text(value.item()) for value in row) + "\n").encode()
