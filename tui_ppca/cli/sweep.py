"""`ppca sweep`."""

import contextlib
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import TextIO

import click

from tui_ppca.analysis import measures
from tui_ppca.cli import options
from tui_ppca.cli.console import abilities_of, console_for, progress, say, theme_named
from tui_ppca.cli.inputs import (
    STANDARD_OUTPUT,
    open_target,
    protect,
    read_changes,
    read_outputs,
    warn_of_unused_start,
)
from tui_ppca.cli.outputs import OutputGuard
from tui_ppca.cli.recording import STOPPING
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.figures import FIGURE_SUFFIXES, write_figure
from tui_ppca.drawing.phase_diagram import PhaseDiagram
from tui_ppca.drawing.phase_plot import PhasePlot
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError
from tui_ppca.experiments.runner import check_workers
from tui_ppca.experiments.sweeps.axes import split_range
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import OUTCOME, diagram
from tui_ppca.experiments.sweeps.journal import journal, recorded_seed, write_table
from tui_ppca.experiments.sweeps.placement import Dealer, dealer
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction, closest_theory, predict
from tui_ppca.runs.signals import held

CURVE_WIDTH = 100
DIAGRAM_WIDTH = 80
PLOT_HEIGHT = 20
# The theory in a plot may take this long, or else a quarter as long as the sweep did.
THEORY_SECONDS = 5.0

# A function that writes the rows of the runs that have just been done.
RowWriter = Callable[[list[int]], None]


class _RowPrinter:
    """Prints the table on standard output. A pipe cannot be sorted, so each row waits for those before it."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._next_run = 0
        self._lines = [results.heading()]

    def __call__(self, _: list[int]) -> None:
        results = self._results
        while self._next_run < len(results.done):
            if results.done[self._next_run]:
                self._lines.append(results.row(self._next_run))
            elif not results.impossible[self._next_run] and self._next_run not in results.failures:
                break
            self._next_run += 1
        sys.stdout.write("".join(self._lines))
        self._lines.clear()


class _SweepCommand:
    """One call of the command: it gathers the results, writes its outputs, and reports."""

    def __init__(self, results: Results, outputs: dict[Path, str], theme: Theme, workers: int) -> None:
        self._results = results
        self._outputs = outputs
        self._tables = _table_files(outputs)
        self._theme = theme
        self._workers = workers
        self._guard = OutputGuard()
        self._already_done = 0
        self._seconds = 0.0

    def run(self, deal: Dealer) -> int:
        """Carry the sweep out, and return the exit status."""
        with held(*STOPPING) as heard, contextlib.ExitStack() as open_files:
            self._gather(deal, self._open_writers(open_files), heard)
            for path in self._tables[:1]:
                with self._guard.writing(path):
                    open_files.close()
        for path in self._tables[1:]:
            with self._guard.writing(path):
                protect(path, self._results.heading().encode())
                write_table(path, self._results)
        if heard:
            self._report()
            advice = " The same command does what is missing." if self._tables else ""
            say(f"Stopped by {signal.Signals(heard[0]).name}.{advice}")
            return self._guard.exit_status(heard)
        if self._has_no_output_left():
            return self._guard.status or 128 + signal.SIGPIPE
        self._draw()
        self._report()
        return 1 if self._results.failures else self._guard.status

    def _has_no_output_left(self) -> bool:
        return bool(self._outputs) and self._guard.failed >= self._outputs.keys()

    def _open_writers(self, open_files: contextlib.ExitStack) -> dict[Path, RowWriter]:
        """Return the outputs that take rows as they come. The first table may hold some already."""
        writers: dict[Path, RowWriter] = {}
        for path in self._tables[:1]:
            try:
                writers[path] = open_files.enter_context(journal(path, self._results))
            except OSError as error:
                self._guard.report(path, error)
        if STANDARD_OUTPUT in self._outputs:
            writers[STANDARD_OUTPUT] = _RowPrinter(self._results)
        self._already_done = int(self._results.done.sum())
        return writers

    def _write_rows(self, writers: dict[Path, RowWriter], indices: list[int]) -> None:
        for path, write in writers.items():
            if path not in self._guard.failed:
                with self._guard.writing(path):
                    write(indices)

    def _gather(self, deal: Dealer, writers: dict[Path, RowWriter], heard: list[int]) -> None:
        """Make the missing runs and write their rows, until a signal is heard or no output is left."""
        results = self._results
        began = perf_counter()
        finished = self._already_done
        self._write_rows(writers, [])
        batches = deal(results.missing())
        with progress("sweep", results.sweep.count) as report, contextlib.closing(batches):
            for batch in batches:
                results.add(batch)
                self._write_rows(writers, [index for index in batch.results if results.done[index]])
                finished += len(batch)
                report(finished)
                if heard or self._has_no_output_left():
                    break
        self._seconds = perf_counter() - began

    def _draw(self) -> None:
        """Write the pictures, and show the first panel in the terminal."""
        sweep = self._results.sweep
        plane = Plane(sweep)
        prediction = self._prediction(plane)
        for path, suffix in self._outputs.items():
            if suffix != ".csv":
                with self._guard.writing(path):
                    protect(path)
                    panels = _panels(self._results, plane, self._theme, prediction)
                    write_figure(path, sweep.title, self._theme, panels)
        if STANDARD_OUTPUT in self._outputs:
            with contextlib.suppress(OSError):
                _plot(self._results, plane, self._theme, prediction, sys.stderr)
        else:
            with self._guard.writing(STANDARD_OUTPUT):
                _plot(self._results, plane, self._theme, prediction, sys.stdout)

    def _prediction(self, plane: Plane) -> Prediction | None:
        """Return what the closest theory expects, unless finding that would cost as much as the sweep."""
        sweep = self._results.sweep
        theory = closest_theory(sweep.target.model)
        if theory == "mixed" or len(sweep.axes) > 2:
            return None
        seconds = max(THEORY_SECONDS, self._seconds / 4)
        prediction = predict(sweep, plane, theory, seconds=seconds, workers=self._workers)
        if prediction is None:
            say(f"The plot goes without the {theory} theory, which takes too long here.")
        return prediction

    def _report(self) -> None:
        """Say what was left out and what has not settled, and count the runs."""
        results = self._results
        for line in results.omissions():
            say(line)
        unsettled = int((results.settled == 0).sum())
        if unsettled:
            say(f"{unsettled:,} of {results.done.sum():,} runs had not clearly settled; try more --steps.")
        counts = {
            "already done": self._already_done,
            "skipped as impossible": int(results.impossible.sum()),
            "failed": len(results.failures),
            "still to do": results.sweep.count - results.finished,
        }
        others = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
        made = f"{results.done.sum() - self._already_done:,} runs in {self._seconds:.1f} s"
        say(f"{results.sweep.title}, seed {results.sweep.seed}: {made}{others}.")


def _table_files(outputs: dict[Path, str]) -> list[Path]:
    return [path for path, suffix in outputs.items() if suffix == ".csv" and path != STANDARD_OUTPUT]


def _panels(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None
) -> list[Chart | PhaseDiagram]:
    """Return a panel of the densities or the outcome, and then one for each measure.

    In a phase diagram, a measure is that of the last species.
    """
    sweep = results.sweep
    if len(plane.sides) == 1:
        suffixes = ("", *measures.suffixes(sweep.measures))
        return [curve(results, plane, theme, prediction, suffix) for suffix in suffixes]
    measured = measures.columns(sweep.measures, sweep.species[-1:])
    colourings = (OUTCOME, *map(sweep.heading_of, measured))
    return [diagram(results, plane, theme, prediction, colouring) for colouring in colourings]


def _plot(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None, stream: TextIO
) -> None:
    """Print the first panel on a stream."""
    console = console_for(stream)
    styles = Styles(theme, abilities_of(stream))
    panel = _panels(results, plane, styles.theme, prediction)[0]
    if isinstance(panel, Chart):
        width = min(console.width, CURVE_WIDTH)
        rows = [*styles.chart(panel, width, PLOT_HEIGHT), *styles.legend(panel, width)]
    else:
        plot = PhasePlot(panel, styles, min(console.width, DIAGRAM_WIDTH), PLOT_HEIGHT)
        rows = [*plot.rows(), *plot.legend()]
    console.print(*rows, sep="\n", no_wrap=True)


@click.command("sweep")
@options.target()
@click.option("--vary", multiple=True, metavar="KEY=FROM:TO:COUNT|KEY=V1,V2", help="May be repeated.")
@click.option(
    "--points",
    type=options.FILE,
    metavar="FILE",
    help="A table with a row for each set of parameters, instead of --vary.",
)
@options.steps
@click.option(
    "--burn-in", type=options.COUNT, metavar="N", help="First steps left out of the means. Default: half."
)
@click.option("--replicates", type=options.COUNT, default=1, metavar="N", help="Runs at each point.")
@click.option(
    "--measure", multiple=True, metavar="NAME[,NAME]", help="Add columns: moran, length, patches or error."
)
@options.size
@options.seed
@options.changes
@click.option("--workers", type=options.COUNT, metavar="N", help="Default: all usable cores.")
@click.option(
    "--scheduler", metavar="ADDRESS|FILE", help="Run on a Dask cluster: tcp://, tls:// or a scheduler file."
)
@options.theme
@options.outputs(".csv, .png, .svg or .pdf")
def sweep_command(
    target: str,
    vary: tuple[str, ...],
    points: str | None,
    steps: int,
    burn_in: int | None,
    replicates: int,
    measure: tuple[str, ...],
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    """Run a grid or a table of parameter values."""
    if bool(vary) == (points is not None):
        raise InputError("give either --vary KEY=FROM:TO:COUNT or --points FILE")
    _, save = open_target(target)
    workers = check_workers(workers)
    paths = read_outputs(outputs, [".csv", *FIGURE_SUFFIXES])
    colours = theme_named(theme)
    # A sweep that goes on with a table takes that table's seed, unless it has one of its own.
    seeds = [seed, save.seed, *map(recorded_seed, _table_files(paths)[:1])]
    plan = plan_sweep(
        save,
        [split_range(text) for text in vary],
        steps,
        points=points,
        size=size,
        seed=next((each for each in seeds if each is not None), None),
        burn_in=burn_in,
        replicates=replicates,
        fixed=read_changes(changes, save),
        measure=measure,
    )
    if save.snapshot:
        warn_of_unused_start(save, plan.fixed)
    caution = plan.caution()
    if caution:
        say(caution)
    with dealer(plan, workers, scheduler, say) as deal:
        return _SweepCommand(Results(plan), paths, colours, workers).run(deal)
