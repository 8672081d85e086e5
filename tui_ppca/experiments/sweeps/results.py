"""What a sweep has found so far, and its rows as CSV."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.measure import Batch
from tui_ppca.experiments.sweeps.plan import EXTINCTION, Sweep

NAMED_RUNS = 5


def _text(value: object) -> str:
    return repr(value) if isinstance(value, float) else str(value)


class Results:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.numbers = np.full((sweep.count, len(sweep.findings)), np.nan)
        # Of each run, from 0 to 1. Diagrams show it, and the table does not.
        self.rhythm = np.full(sweep.count, np.nan)
        self.done = np.zeros(sweep.count, bool)
        self.failures: dict[int, str] = {}
        self._whole = {sweep.findings.index(name + EXTINCTION) for name in sweep.species}

    def missing(self) -> Array:
        return np.flatnonzero(self.sweep.possible & ~self.done)

    def add(self, batch: Batch) -> None:
        for index, result in batch.results.items():
            if isinstance(result, str):
                self.failures[index] = result
            else:
                self.numbers[index], self.rhythm[index], self.done[index] = result[:-1], result[-1], True

    def column(self, name: str) -> Array:
        return self.numbers[:, self.sweep.findings.index(name)]

    def by_species(self, suffix: str) -> Array:
        """[run, species]"""
        return np.column_stack([self.column(name + suffix) for name in self.sweep.species])

    def omissions(self) -> list[str]:
        """Why points were skipped and runs failed, for the first few of each."""
        sweep = self.sweep
        skipped = np.flatnonzero(~sweep.possible[:: sweep.replicates]) * sweep.replicates
        lines = [f"Skipped {sweep.name(at)}: {sweep.objection(at)}" for at in skipped[:NAMED_RUNS].tolist()]
        if len(skipped) > NAMED_RUNS:
            lines.append(f"Skipped {len(skipped) - NAMED_RUNS:,} more.")
        for index, cause in sorted(self.failures.items())[:NAMED_RUNS]:
            lines.append(f"The run at {sweep.name(index)} with seed {sweep.seed_of(index)} failed: {cause}")
        if len(self.failures) > NAMED_RUNS:
            lines.append(f"{len(self.failures) - NAMED_RUNS:,} more failed.")
        return lines

    def arrays(self) -> dict[str, Array]:
        """The table, by columns."""
        sweep, done = self.sweep, np.flatnonzero(self.done)
        kept = zip(sweep.axes, sweep.places(done), strict=True)
        varied = [np.array([axis.values[place] for place in places]) for axis, places in kept]
        seeds = np.array([sweep.seed_of(index) for index in done.tolist()], np.int64)
        columns = [*varied, done % sweep.replicates, seeds, *self.numbers[done].T.copy()]
        return dict(zip(sweep.columns, columns, strict=True))

    def heading(self) -> str:
        return ",".join(self.sweep.columns) + "\n"

    def _point(self, index: int) -> str:
        return ",".join(map(_text, self.sweep.values(index).values()))

    def row(self, index: int) -> str:
        cells = [self._point(index), index % self.sweep.replicates, self.sweep.seed_of(index)]
        for column, number in enumerate(self.numbers[index].tolist()):
            cells.append("" if math.isnan(number) else int(number) if column in self._whole else number)
        return ",".join(map(_text, cells)) + "\n"

    def lines(self) -> Iterator[bytes]:
        yield self.heading().encode()
        for index in np.flatnonzero(self.done):
            yield self.row(int(index)).encode()

    @cached_property
    def _first_runs(self) -> dict[str, list[int]]:
        """By the text of a point. A table of points may list one several times."""
        found: dict[str, list[int]] = {}
        for index in range(0, self.sweep.count, self.sweep.replicates):
            found.setdefault(self._point(index), []).append(index)
        return found

    def read_row(self, line: str) -> None:
        """Take back a row that `row` wrote. Raises `ValueError` for any other."""
        point, replicate, seed, *cells = line.rstrip("\n").rsplit(",", len(self.sweep.findings) + 2)
        if len(cells) == len(self.sweep.findings) and 0 <= int(replicate) < self.sweep.replicates:
            for index in (first + int(replicate) for first in self._first_runs.get(point, ())):
                if self.sweep.seed_of(index) == int(seed):
                    self.numbers[index], self.done[index] = [float(cell or "nan") for cell in cells], True
                    return
        raise ValueError(line)
