"""What a sweep has found so far, and its rows as CSV."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.splitmix import run_seeds
from tui_ppca.errors import explain
from tui_ppca.experiments.batches import Batch
from tui_ppca.experiments.sweeps.plan import EXTINCTION, MEAN, Sweep
from tui_ppca.experiments.sweeps.summary import FATES, RunSummary

# So many skipped points, and so many failed runs, are named with their reasons.
NAMED_RUNS = 5

SweepBatch = Batch[RunSummary | None]


def _text(value: object) -> str:
    return repr(value) if isinstance(value, float) else str(value)


class Results:
    """The summaries of a sweep's runs. Each array has a row for each run, which is NaN until it is done."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.numbers = np.full((sweep.count, len(sweep.findings)), np.nan)
        # Diagrams show these two, and the table does not.
        self.rhythm = np.full(sweep.count, np.nan)
        self.lasting = np.full((sweep.count, len(sweep.species)), np.nan)
        self.done = np.zeros(sweep.count, bool)
        self.impossible = np.zeros(sweep.count, bool)
        self.failures: dict[int, str] = {}
        self._written_findings = len(sweep.findings)
        whole_columns = [*(name + EXTINCTION for name in sweep.species), "settled"]
        self._fate_place = len(sweep.findings) - 1
        self._whole_places = {sweep.findings.index(sweep.heading_of(name)) for name in whole_columns}

    def leave_out(self, columns: int) -> None:
        """Write rows without their last few columns, to go on with a table that an earlier version began."""
        self._written_findings = len(self.sweep.findings) - columns

    def forget_undated_losses(self) -> None:
        """Mark as not done the runs that lost a species, yet give no step at which it died out.

        Up to version 0.3, that step was left empty where a population spans several states.
        """
        is_lost = (self.lasting == 0) | (self.by_species(MEAN) == 0)
        doubtful = (is_lost & np.isnan(self.by_species(EXTINCTION))).any(axis=1)
        self.done[doubtful] = False
        for table in (self.numbers, self.rhythm, self.lasting):
            table[doubtful] = np.nan

    @property
    def settled(self) -> Array:
        """For each run, 1 if more steps would have shown more of the same, and 0 if not."""
        return self.numbers[:, -2]

    @property
    def finished(self) -> int:
        """The number of runs that are done, have failed or have turned out to be impossible."""
        return int(self.done.sum() + self.impossible.sum()) + len(self.failures)

    def missing(self) -> list[int]:
        """Return the runs that are not done, and not known to be impossible."""
        return list(np.flatnonzero(~self.impossible & ~self.done).tolist())

    def add(self, batch: SweepBatch) -> None:
        for index, error in batch.failures.items():
            self.failures[index] = explain(error)
        for index, summary in batch.results.items():
            if summary is None:
                self.impossible[index] = True
                continue
            self.numbers[index] = summary.findings
            self.rhythm[index] = summary.rhythm
            self.lasting[index] = summary.lasting
            self.done[index] = True

    def column(self, heading: str) -> Array:
        return self.numbers[:, self.sweep.findings.index(heading)]

    def of_species(self, species: str, suffix: str) -> Array:
        """Return a species' column with this suffix."""
        if suffix == MEAN:
            return self.column(species)
        return self.column(self.sweep.heading_of(species + suffix))

    def by_species(self, suffix: str) -> Array:
        """Return the [run, species] values of the columns with this suffix."""
        return np.column_stack([self.of_species(name, suffix) for name in self.sweep.species])

    def omissions(self) -> list[str]:
        """Return sentences on why points were skipped and runs failed, for the first few of each."""
        sweep = self.sweep
        lines = []
        skipped = np.flatnonzero(self.impossible[:: sweep.replicates]) * sweep.replicates
        for index in skipped[:NAMED_RUNS].tolist():
            lines.append(f"Skipped {sweep.name(index)}: {sweep.objection(index)}")
        if len(skipped) > NAMED_RUNS:
            lines.append(f"Skipped {len(skipped) - NAMED_RUNS:,} more.")
        for index, cause in sorted(self.failures.items())[:NAMED_RUNS]:
            lines.append(f"The run at {sweep.name(index)} with seed {sweep.seed_of(index)} failed: {cause}")
        if len(self.failures) > NAMED_RUNS:
            lines.append(f"{len(self.failures) - NAMED_RUNS:,} more failed.")
        return lines

    def arrays(self) -> dict[str, Array]:
        """Return the table, by columns."""
        sweep = self.sweep
        done = np.flatnonzero(self.done)
        columns = []
        for axis, places in zip(sweep.axes, sweep.places(done), strict=True):
            columns.append(np.array([axis.values[place] for place in places]))
        columns.append(done % sweep.replicates)
        columns.append(run_seeds(sweep.seed, done.astype(np.uint64)).astype(np.int64))
        columns.extend(self.numbers[done, :-2].T.copy())
        columns.append(self.settled[done].astype(np.int64))
        columns.append(np.array(FATES)[self.numbers[done, -1].astype(int)])
        return dict(zip(sweep.columns, columns, strict=True))

    def heading(self) -> str:
        leading = len(self.sweep.columns) - len(self.sweep.findings)
        return ",".join(self.sweep.columns[: leading + self._written_findings]) + "\n"

    def _point(self, index: int) -> str:
        return ",".join(map(_text, self.sweep.values(index).values()))

    def row(self, index: int) -> str:
        """Return a run's line of the CSV."""
        cells = [self._point(index), index % self.sweep.replicates, self.sweep.seed_of(index)]
        for place, number in enumerate(self.numbers[index, : self._written_findings].tolist()):
            if math.isnan(number):
                cells.append("")
            elif place == self._fate_place:
                cells.append(FATES[int(number)])
            elif place in self._whole_places:
                cells.append(int(number))
            else:
                cells.append(number)
        return ",".join(map(_text, cells)) + "\n"

    def lines(self) -> Iterator[bytes]:
        """Yield the whole CSV, in order."""
        yield self.heading().encode()
        for index in np.flatnonzero(self.done).tolist():
            yield self.row(index).encode()

    def side_note(self, index: int) -> str:
        """Return a line with what diagrams show of a run, and its row lacks."""
        numbers = [self.rhythm[index], *self.lasting[index]]
        return " ".join([str(index), *(f"{number:g}" for number in numbers)]) + "\n"

    @cached_property
    def _runs_by_seed(self) -> dict[int, int]:
        seeds = run_seeds(self.sweep.seed, np.arange(self.sweep.count, dtype=np.uint64)).tolist()
        return dict(zip(seeds, range(self.sweep.count), strict=True))

    def read_row(self, line: str) -> None:
        """Take back a line that `row` wrote, and raise `ValueError` for any other."""
        point, replicate, seed, *cells = line.rstrip("\n").rsplit(",", self._written_findings + 2)
        index = self._runs_by_seed.get(int(seed))
        if index is None or len(cells) != self._written_findings:
            raise ValueError(line)
        if point != self._point(index) or int(replicate) != index % self.sweep.replicates:
            raise ValueError(line)
        for place, cell in enumerate(cells):
            self.numbers[index, place] = (
                FATES.index(cell) if place == self._fate_place else float(cell or "nan")
            )
        # Until a side note says more, a species lasts if it had not died out by the end.
        for species, name in enumerate(self.sweep.species):
            if not math.isnan(self.of_species(name, MEAN)[index]):
                self.lasting[index, species] = math.isnan(self.of_species(name, EXTINCTION)[index])
        self.done[index] = True

    def read_side_note(self, line: str) -> None:
        """Take back a line that `side_note` wrote, and raise `ValueError` for any other.

        Version 0.2 wrote only the index and the rhythm.
        """
        index, rhythm, *lasting = line.split()
        if not 0 <= int(index) < self.sweep.count:
            raise ValueError(line)
        if not self.done[int(index)]:
            return
        self.rhythm[int(index)] = float(rhythm)
        if lasting:
            self.lasting[int(index)] = list(map(float, lasting))
