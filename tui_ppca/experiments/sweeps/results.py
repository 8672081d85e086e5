"""What a sweep has found so far, and its rows as CSV."""

import math
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from tui_ppca.analysis.fronts import edge_advice
from tui_ppca.engine.base import Array
from tui_ppca.errors import counted, explain
from tui_ppca.experiments.batches import Batch
from tui_ppca.experiments.sweeps.plan import EXTINCTION, MEAN, Sweep
from tui_ppca.experiments.sweeps.summary import FATES, RunSummary

# So many skipped points, and so many failed runs, are named with their reasons.
NAMED_RUNS = 5
# The results of a larger sweep are kept in a temporary file. Those of the app's sweeps seldom are.
_MOST_BYTES_IN_MEMORY = 4_000_000

SweepBatch = Batch[RunSummary | None]


def cell_text(value: object) -> str:
    """Return a value as a cell of CSV. NaN is an empty one."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value)
    return str(value)


def point_columns(sweep: Sweep, indices: Array) -> list[Array]:
    """Return the varied values of some runs, as a column for each axis."""
    axes = zip(sweep.axes, sweep.places(indices), strict=True)
    return [np.array([axis.values[place] for place in places.tolist()]) for axis, places in axes]


def _point_cells(sweep: Sweep, index: int) -> list[str]:
    return [cell_text(value) for value in sweep.values(index).values()]


class FinishedRuns:
    """The summaries of some runs that are done. Each array has a row for each of them."""

    def __init__(self, sweep: Sweep, indices: Array, records: Array) -> None:
        findings = len(sweep.findings)
        self.sweep = sweep
        self.indices = indices
        self.numbers = records[:, :findings]
        # Diagrams show these two, and the table does not.
        self.rhythm = records[:, findings]
        self.lasting = records[:, findings + 1 :]

    @property
    def settled(self) -> Array:
        """For each run, 1 if more steps would have shown more of the same, and 0 if not."""
        return self.numbers[:, -2]

    def column(self, heading: str) -> Array:
        return self.numbers[:, self.sweep.findings.index(heading)]

    def of_species(self, species: str, suffix: str) -> Array:
        """Return a species' column with this suffix."""
        return self.column(self.sweep.heading_for(species, suffix))

    def by_species(self, suffix: str) -> Array:
        """Return the [run, species] values of the columns with this suffix."""
        return np.column_stack([self.of_species(name, suffix) for name in self.sweep.species])

    def arrays(self) -> dict[str, Array]:
        """Return the table, by columns."""
        sweep = self.sweep
        columns = point_columns(sweep, self.indices)
        columns.append(self.indices % sweep.replicates)
        columns.append(sweep.seeds(self.indices))
        columns.extend(self.numbers[:, :-2].T.copy())
        columns.append(self.settled.astype(np.int64))
        columns.append(np.array(FATES)[self.numbers[:, -1].astype(int)])
        return dict(zip(sweep.columns, columns, strict=True))

    def rows(self, findings: int) -> Iterator[str]:
        """Yield each run's line of the CSV, with so many of its findings."""
        sweep = self.sweep
        whole_columns = [*(name + EXTINCTION for name in sweep.species), "settled"]
        whole_places = {sweep.findings.index(sweep.heading_of(name)) for name in whole_columns}
        seeds = sweep.seeds(self.indices).tolist()
        for index, seed, numbers in zip(self.indices.tolist(), seeds, self.numbers, strict=True):
            cells = [*_point_cells(sweep, index), str(index % sweep.replicates), str(seed)]
            for place, number in enumerate(numbers[:findings].tolist()):
                if place == len(numbers) - 1:
                    cells.append(FATES[int(number)])
                elif place in whole_places and not math.isnan(number):
                    cells.append(str(int(number)))
                else:
                    cells.append(cell_text(number))
            yield ",".join(cells) + "\n"

    def side_notes(self) -> Iterator[str]:
        """Yield a line for each run with what diagrams show of it, and its row lacks."""
        for index, rhythm, lasting in zip(self.indices.tolist(), self.rhythm, self.lasting, strict=True):
            yield " ".join([str(index), *(f"{number:g}" for number in (rhythm, *lasting))]) + "\n"


class Results:
    """The summaries of a sweep's runs, which are read back a block at a time. Any thread may read them."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.done = np.zeros(sweep.count, bool)
        self.impossible = np.zeros(sweep.count, bool)
        self.failures: dict[int, str] = {}
        self._written_findings = len(sweep.findings)
        # A run's record has its findings, its rhythm, and whether each species lasts.
        self._record_length = len(sweep.findings) + 1 + len(sweep.species)
        self._record_bytes = 8 * self._record_length
        self._records = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._records.close)
        self._records.truncate(sweep.count * self._record_bytes)
        self._lock = threading.Lock()

    def _write(self, index: int, record: Sequence[float] | Array) -> None:
        with self._lock:
            self._records.seek(index * self._record_bytes)
            self._records.write(np.asarray(record, float).tobytes())
        self.done[index] = True

    def _read(self, index: int, count: int = 1) -> Array:
        """Return the [run, number] records of so many neighbouring runs, of which the last is done."""
        with self._lock:
            self._records.seek(index * self._record_bytes)
            content = self._records.read(count * self._record_bytes)
        return np.frombuffer(content).reshape(count, self._record_length)

    def among(self, indices: Iterable[int]) -> FinishedRuns:
        """Return those of some runs that are done."""
        chosen = [index for index in indices if self.done[index]]
        records = np.reshape([self._read(index) for index in chosen], (-1, self._record_length))
        return FinishedRuns(self.sweep, np.array(chosen, int), records)

    def within(self, block: range) -> FinishedRuns:
        """Return those of some neighbouring runs that are done. They are read at once."""
        places = np.flatnonzero(self.done[block.start : block.stop])
        records = self._read(block.start, int(places.max(initial=-1)) + 1)
        return FinishedRuns(self.sweep, block.start + places, records[places])

    def blocks(self) -> Iterator[FinishedRuns]:
        """Yield all the runs that are done, in order."""
        return map(self.within, self.sweep.blocks())

    def whole(self) -> FinishedRuns:
        """Return all the runs that are done at once."""
        return self.within(range(self.sweep.count))

    def leave_out(self, columns: int) -> None:
        """Write rows without their last few columns, to go on with a table that an earlier version began."""
        self._written_findings = len(self.sweep.findings) - columns

    def forget_undated_losses(self) -> None:
        """Mark as not done the runs that lost a species, yet give no step at which it died out.

        Up to version 0.3, that step was left empty where a population spans several states.
        """
        for runs in self.blocks():
            is_lost = (runs.lasting == 0) | (runs.by_species(MEAN) == 0)
            is_doubtful = (is_lost & np.isnan(runs.by_species(EXTINCTION))).any(axis=1)
            self.done[runs.indices[is_doubtful]] = False

    @property
    def finished(self) -> int:
        """The number of runs that are done, have failed or have turned out to be impossible."""
        return int(self.done.sum() + self.impossible.sum()) + len(self.failures)

    def missing(self) -> Sequence[int]:
        """Return the runs that are not done, and not known to be impossible."""
        is_missing = ~self.impossible & ~self.done
        return array("i", np.arange(self.sweep.count, dtype=np.intc)[is_missing].tobytes())

    def add(self, batch: SweepBatch) -> None:
        for index, error in batch.failures.items():
            self.failures[index] = explain(error)
        for index, summary in batch.results.items():
            if summary is None:
                self.impossible[index] = True
            else:
                self._write(index, [*summary.findings, summary.rhythm, *summary.lasting])

    def take_over(self, fewer: "Results") -> None:
        """Add the runs of the same sweep from when it had fewer replicates."""
        for index in np.flatnonzero(fewer.done).tolist():
            self._write(self._index_now(index, fewer.sweep.replicates), fewer._read(index)[0])

    def _index_now(self, index: int, replicates: int) -> int:
        """Return the index of a run, from the one that it had when the sweep had so many replicates."""
        point, replicate = divmod(index, replicates)
        return point * self.sweep.replicates + replicate

    def omissions(self) -> list[str]:
        """Return sentences on the first few skipped points and failed runs, and on missing fronts."""
        sweep = self.sweep
        lines = []
        skipped = np.flatnonzero(self.impossible[:: sweep.replicates]) * sweep.replicates
        for index in skipped[:NAMED_RUNS].tolist():
            lines.append(f"Skipped {sweep.name(index)}: {sweep.objection(index)}")
        if len(skipped) > NAMED_RUNS:
            lines.append(f"Skipped {len(skipped) - NAMED_RUNS:,} more.")
        for index, cause in sorted(self.failures.items())[:NAMED_RUNS]:
            where = f" at {sweep.name(index)}" if sweep.axes else ""
            lines.append(f"The run{where} with seed {sweep.seed_of(index)} failed: {cause}")
        if len(self.failures) > NAMED_RUNS:
            lines.append(f"{len(self.failures) - NAMED_RUNS:,} more failed.")
        if "front" in sweep.measures:
            lines += self._missing_fronts()
        return lines

    def _missing_fronts(self) -> Iterator[str]:
        """Yield a sentence for each species that has no front in some runs in which it has not died out."""
        sweep = self.sweep
        counts = np.zeros(len(sweep.species), int)
        for runs in self.blocks():
            is_alive = (runs.by_species(MEAN) > 0) & np.isnan(runs.by_species(EXTINCTION))
            counts += (is_alive & np.isnan(runs.by_species("_front"))).sum(axis=0)
        advice = edge_advice(sweep.target.model.lattice.wraps(sweep.fullest_params))
        done = counted(int(self.done.sum()), "run")
        for name, count in zip(sweep.species, counts.tolist(), strict=True):
            if count:
                yield (
                    f"{name} has no front or speed in {count:,} of {done}, since it had "
                    f"met the right edge or was absent at the end; {advice}."
                )

    def heading(self) -> str:
        leading = len(self.sweep.columns) - len(self.sweep.findings)
        return ",".join(self.sweep.columns[: leading + self._written_findings]) + "\n"

    def rows(self, runs: FinishedRuns) -> Iterator[str]:
        """Yield the lines of the CSV for some runs."""
        return runs.rows(self._written_findings)

    def lines(self) -> Iterator[bytes]:
        """Yield the whole CSV, in order."""
        yield self.heading().encode()
        for runs in self.blocks():
            yield from map(str.encode, self.rows(runs))

    @cached_property
    def _by_seed(self) -> tuple[Array, Array]:
        """The seeds of all the runs in rising order, and the run that has each."""
        seeds = np.empty(self.sweep.count, np.int64)
        for block in self.sweep.blocks():
            seeds[block.start : block.stop] = self.sweep.seeds(np.array(block))
        indices = seeds.argsort().astype(np.int32)
        seeds.sort()
        return seeds, indices

    def _run_of(self, point: list[str], replicate: int, seed: int) -> int:
        """Return the index of a run from the first cells of its row, or raise `ValueError`."""
        seeds, indices = self._by_seed
        # Among a million runs, two have the same seed about once in 500 sweeps.
        for index in indices[seeds.searchsorted(seed) : seeds.searchsorted(seed, "right")].tolist():
            if replicate == index % self.sweep.replicates and point == _point_cells(self.sweep, index):
                return int(index)
        raise ValueError(seed)

    def read_row(self, line: str) -> None:
        """Take back a line that `rows` wrote, and raise `ValueError` for any other."""
        sweep = self.sweep
        cells = line.rstrip("\n").split(",")
        replicate, seed, *found = cells[len(sweep.axes) :]
        if len(found) != self._written_findings:
            raise ValueError(line)
        index = self._run_of(cells[: len(sweep.axes)], int(replicate), int(seed))
        record = [math.nan] * self._record_length
        for place, cell in enumerate(found):
            is_fate = place == len(sweep.findings) - 1
            record[place] = FATES.index(cell) if is_fate else float(cell or "nan")
        # Until a side note says more, a species lasts if it had not died out by the end.
        for species in range(len(sweep.species)):
            mean, _, extinction = record[3 * species : 3 * species + 3]
            if not math.isnan(mean):
                record[len(sweep.findings) + 1 + species] = math.isnan(extinction)
        self._write(index, record)

    def read_side_note(self, line: str, replicates: int | None = None) -> None:
        """Take back a line that `side_notes` wrote, and raise `ValueError` for any other.

        `replicates` is what the sweep had then, if it has more now. Version 0.2 wrote only the index and the
        rhythm.
        """
        first, rhythm, *lasting = line.split()
        index = self._index_now(int(first), replicates or self.sweep.replicates)
        if not 0 <= index < self.sweep.count or len(lasting) not in (0, len(self.sweep.species)):
            raise ValueError(line)
        if not self.done[index]:
            return
        record = self._read(index)[0].copy()
        start = len(self.sweep.findings)
        record[start : start + 1 + len(lasting)] = [float(rhythm), *map(float, lasting)]
        self._write(index, record)
