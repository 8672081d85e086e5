"""`ppca run --replicates`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter

from tui_ppca.cli.console import say
from tui_ppca.cli.gathering import carry_out, choose_seed, progress_beside
from tui_ppca.cli.inputs import protect
from tui_ppca.cli.outputs import OutputGuard, write_csv
from tui_ppca.cli.recording import CsvLayout, read_ramps, saying_if_slow
from tui_ppca.drawing.figures import on_white, write_figure
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import counted, plain, whole
from tui_ppca.experiments.replicates.mean_curves import MOST_REPLICATES, SUFFIXES, MeanCurves, Statistics
from tui_ppca.experiments.replicates.plan import Replicates
from tui_ppca.experiments.runner import check_workers
from tui_ppca.files.column_names import ParameterName
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.files.saves import Save
from tui_ppca.numerals import typeable
from tui_ppca.runs.run import Run

_ROWS_AT_A_TIME = 10_000


def _with_ramps(plan: Replicates, texts: Iterable[str]) -> Replicates:
    """Return the plan with these ramps, each checked together with those before it."""
    run = plan.open(0)
    for ramp in read_ramps(run, texts, plan.steps):
        ramp(run)
        plan = replace(plan, ramps=(*plan.ramps, ramp))
    return plan


def _heading(first: Run) -> bytes:
    others = [name + suffix for name in first.species for suffix in SUFFIXES]
    return heading("time", first.species, [*others, *(ParameterName(ramp.key) for ramp in first.ramps)])


def _rows(curves: MeanCurves, statistics: Statistics) -> Iterator[bytes]:
    """Yield the table's lines, some at a time."""
    layout = CsvLayout(ramps=curves.first.ramps)
    for start in range(0, len(curves.times), _ROWS_AT_A_TIME):
        span = slice(start, start + _ROWS_AT_A_TIME)
        times = curves.times[span]
        more = [
            ["" if math.isnan(value) else repr(value) for value in column.tolist()]
            for column in statistics.others(span)
        ]
        yield csv_rows(times.tolist(), statistics.mean[span], [*more, *layout.ramp_columns(times)])


def _report(curves: MeanCurves, statistics: Statistics, seconds: float) -> None:
    """Say how the runs stand at the last time."""
    first = curves.first
    runs = counted(statistics.runs, "run")
    if statistics.runs < curves.count:
        runs = f"the first {statistics.runs:,} of {curves.count:,} runs"
    width, height = first.size
    subject = f"{plain(first.model.name)} {width}x{height}, seed {curves.plan.seed}, time {curves.times[-1]}"
    say(f"{subject}, over {runs} ({seconds:.1f} s):")
    for index, name in enumerate(first.species):
        tables = (statistics.mean, statistics.low, statistics.high)
        mean, low, high = (typeable(table[-1, index], 4) for table in tables)
        alive = counted(round(statistics.alive[-1, index] * statistics.runs), "run")
        say(f"  {name} {mean} (middle 90%: {low} to {high}), present in {alive}")


@dataclass(frozen=True)
class ReplicatesCommand:
    """One call of the command, with the outputs that it writes."""

    tables: list[Path]
    figures: list[Path]
    theme: Theme
    as_counts: bool

    @property
    def _progress_at(self) -> Path | None:
        return progress_beside([*self.tables, *self.figures])

    def seed(self, given: int | None, save: Save) -> int:
        return choose_seed(given, save.seed, self._progress_at)

    def run(
        self, plan: Replicates, ramps: Iterable[str], count: int, workers: int | None, scheduler: str | None
    ) -> int:
        """Make the runs under the ramps of `--ramp`, write the outputs, and return the exit status."""
        count = whole("--replicates", count, 1, MOST_REPLICATES)
        workers = check_workers(workers)
        with saying_if_slow("Preparing the lattice"):
            curves = MeanCurves(_with_ramps(plan, ramps), count)
        caution = curves.first.model.about.caution(curves.first.params)
        if caution:
            say(caution)
        began = perf_counter()

        def write(guard: OutputGuard) -> None:
            statistics = curves.statistics(self.as_counts)
            if statistics is None:
                say("The first run has not finished, so nothing is written.")
                return
            self._write(curves, statistics, guard)
            _report(curves, statistics, perf_counter() - began)

        return carry_out(curves, "runs", self._progress_at, workers, scheduler, write)

    def _write(self, curves: MeanCurves, statistics: Statistics, guard: OutputGuard) -> None:
        for path in self.tables:
            with guard.writing(path):
                write_csv(path, _heading(curves.first), _rows(curves, statistics))
        theme = on_white(self.theme)
        for path in self.figures:
            with guard.writing(path):
                protect(path)
                charts = curves.charts(statistics, theme, self.as_counts)
                write_figure(path, curves.caption(statistics.runs), theme, charts)
