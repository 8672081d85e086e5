"""`ppca sweep`."""

import contextlib
import math
import os
import shlex
import signal
import sys
from collections.abc import Callable, Collection, Generator, Iterable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import TextIO

import click
from click.core import ParameterSource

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
from tui_ppca.cli.recording import STOPPING, saying_if_slow
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.figures import FIGURE_SUFFIXES, figure_theme
from tui_ppca.drawing.phase_plot import PhasePlot
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError, counted, plain, quoted
from tui_ppca.experiments.placement import dealer
from tui_ppca.experiments.runner import check_workers
from tui_ppca.experiments.sweeps import plots
from tui_ppca.experiments.sweeps.axes import split_range
from tui_ppca.experiments.sweeps.groups import absences_in_words, risk_in_words
from tui_ppca.experiments.sweeps.journal import RowWriter, journal
from tui_ppca.experiments.sweeps.label import SweepLabel
from tui_ppca.experiments.sweeps.plan import BLOCK_RUNS, plan_sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.point_table import summary_heading, summary_lines
from tui_ppca.experiments.sweeps.quantities import Quantity
from tui_ppca.experiments.sweeps.results import Results, SweepBatch
from tui_ppca.experiments.sweeps.summary import workload_of
from tui_ppca.experiments.sweeps.theories import Prediction, closest_theory, predict
from tui_ppca.files.atomic import replacing
from tui_ppca.imports import read_cells
from tui_ppca.runs.signals import held
from tui_ppca.theory import check_theory

CURVE_WIDTH = 100
DIAGRAM_WIDTH = 80
PLOT_HEIGHT = 20
# A theory that is not awaited may take this long, or else a quarter as long as the sweep did.
THEORY_SECONDS = 5.0
NO_THEORY = "none"

Dealer = Callable[[Collection[int]], Generator[SweepBatch, None, None]]


@dataclass(frozen=True)
class _Wishes:
    """What the command is to make of a sweep's results."""

    # Each path with its suffix. The first table that is a file keeps the runs as they finish.
    outputs: dict[Path, str]
    summary: Path | None
    plots_extinction: bool
    # None unless `--theory` gave one.
    theory: str | None
    theme: Theme
    file_theme: Theme
    workers: int
    # The command line, for the tables' labels.
    line: str


class _RowPrinter:
    """Prints the table on standard output. A pipe cannot be sorted, so each row waits for those before it."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._next_run = 0
        self._heading = results.heading()

    def __call__(self, _: Iterable[int]) -> None:
        results = self._results
        first = self._next_run
        while self._next_run < len(results.done) and self._is_finished(self._next_run):
            self._next_run += 1
        sys.stdout.write(self._heading)
        self._heading = ""
        for start in range(first, self._next_run, BLOCK_RUNS):
            runs = results.within(range(start, min(self._next_run, start + BLOCK_RUNS)))
            sys.stdout.writelines(results.rows(runs))

    def _is_finished(self, index: int) -> bool:
        results = self._results
        return bool(results.done[index] or results.impossible[index] or index in results.failures)


class _SweepCommand:
    """One call of the command: it gathers the results, writes its outputs, and reports."""

    def __init__(self, results: Results, wishes: _Wishes) -> None:
        self._results = results
        self._wishes = wishes
        self._outputs = wishes.outputs
        self._tables = _table_files(wishes.outputs)
        self._guard = OutputGuard()
        self._already_done = 0
        self._seconds = 0.0

    def run(self, deal: Dealer) -> int:
        """Carry the sweep out, and return the exit status."""
        results = self._results
        with held(*STOPPING) as heard, contextlib.ExitStack() as open_files:
            self._gather(deal, self._open_writers(open_files), heard)
            for path in self._tables[:1]:
                with self._guard.writing(path):
                    open_files.close()
        for path in self._tables[1:]:
            self._write_whole(path, results.heading(), results.lines())
        if self._wishes.summary:
            self._write_whole(self._wishes.summary, summary_heading(results.sweep), summary_lines(results))
        if heard:
            self._report()
            advice = " The same command does what is missing." if self._tables else ""
            say(f"Stopped by {signal.Signals(heard[0]).name}.{advice}")
            return self._guard.exit_status(heard)
        if self._has_no_output_left():
            return self._guard.status or 128 + signal.SIGPIPE
        self._draw()
        self._report()
        return 1 if results.failures else self._guard.status

    def _write_whole(self, path: Path, heading: str, lines: Iterable[bytes]) -> None:
        """Write a table in one go. A file gets the label of the table that keeps the runs."""
        with self._guard.writing(path):
            if path == STANDARD_OUTPUT:
                sys.stdout.writelines(map(bytes.decode, lines))
                return
            protect(path, heading.encode())
            with replacing(path) as file:
                file.writelines(lines)
            label = None if self._tables[0] in self._guard.failed else SweepLabel.read(self._tables[0])
            (label or SweepLabel.of(self._results.sweep, self._wishes.line)).write_beside(path)

    def _has_no_output_left(self) -> bool:
        is_all_failed = bool(self._outputs) and self._guard.failed >= self._outputs.keys()
        return is_all_failed and self._wishes.summary in (None, *self._guard.failed)

    def _open_writers(self, open_files: contextlib.ExitStack) -> dict[Path, RowWriter]:
        """Return the outputs that take rows as they come. The first table may hold some already."""
        writers: dict[Path, RowWriter] = {}
        for path in self._tables[:1]:
            try:
                writers[path] = open_files.enter_context(journal(path, self._results, self._wishes.line))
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
                self._write_rows(writers, list(batch.results))
                finished += len(batch)
                report(finished)
                if heard or self._has_no_output_left():
                    break
        self._seconds = perf_counter() - began

    def _draw(self) -> None:
        """Write the pictures, and show the plot without its measures in the terminal."""
        results = self._results
        sweep = results.sweep
        plane = Plane(sweep)
        pictures = [path for path, suffix in self._outputs.items() if suffix != ".csv"]
        prediction = self._prediction(plane, is_awaited=bool(pictures or self._wishes.theory))
        shown = (
            [*plots.EXTINCTION_PLOT] if self._wishes.plots_extinction else plots.density_plot(sweep, plane)
        )
        for path in pictures:
            with self._guard.writing(path):
                protect(path)
                theme = self._wishes.file_theme
                in_file = [*shown, *plots.measured(sweep, plane)]
                panels = list(plots.panels(results, plane, theme, prediction, in_file))
                plots.write_plot(path, results, plane, theme, in_file, panels)
        if STANDARD_OUTPUT in (*self._outputs, self._wishes.summary):
            with contextlib.suppress(OSError):
                self._print_plot(plane, prediction, shown, sys.stderr)
        else:
            with self._guard.writing(STANDARD_OUTPUT):
                self._print_plot(plane, prediction, shown, sys.stdout)

    def _print_plot(
        self, plane: Plane, prediction: Prediction | None, shown: list[Quantity], stream: TextIO
    ) -> None:
        console = console_for(stream)
        styles = Styles(self._wishes.theme, abilities_of(stream))
        for panel in plots.panels(self._results, plane, styles.theme, prediction, shown):
            if isinstance(panel, Chart):
                width = min(console.width, CURVE_WIDTH)
                rows = [*styles.chart(panel, width, PLOT_HEIGHT), *styles.legend(panel, width)]
            else:
                plot = PhasePlot(panel, styles, min(console.width, DIAGRAM_WIDTH), PLOT_HEIGHT)
                rows = [*plot.rows(), *plot.legend()]
            console.print(*rows, sep="\n", no_wrap=True)

    def _prediction(self, plane: Plane, is_awaited: bool) -> Prediction | None:
        """Return what the theory expects. Unless it is awaited, it may not cost as much as the sweep."""
        sweep = self._results.sweep
        asked = self._wishes.theory
        theory = asked or closest_theory(sweep.target.model)
        if theory == NO_THEORY or (theory == "mixed" and not asked):
            return None
        if plane.hidden or (plane.is_curve and self._wishes.plots_extinction):
            if asked:
                cause = "averages over a third parameter" if plane.hidden else "is a curve of extinction"
                say(f"The plot goes without the {theory} theory, since it {cause}.")
            return None
        seconds = math.inf if is_awaited else max(THEORY_SECONDS, self._seconds / 4)
        with saying_if_slow(f"Working out the {theory} theory") if is_awaited else contextlib.nullcontext():
            prediction = predict(sweep, plane, theory, seconds=seconds, workers=self._wishes.workers)
        if prediction is None:
            say(f"The plot goes without the {theory} theory, which is slow; --theory {theory} waits for it.")
        return prediction

    def _report(self) -> None:
        """Say what was left out and what has not settled, and count the runs."""
        results = self._results
        for line in results.omissions():
            say(line)
        if self._wishes.summary or self._wishes.plots_extinction:
            for line in absences_in_words(results):
                say(line)
        unsettled = sum(int((runs.settled == 0).sum()) for runs in results.blocks())
        if unsettled and not self._wishes.plots_extinction:
            done = counted(int(results.done.sum()), "run")
            say(f"{unsettled:,} of {done} had not clearly settled; try more --steps.")
        if not results.sweep.axes and results.done.any():
            say(f"{risk_in_words(results, 0)}.")
        counts = {
            "already done": self._already_done,
            "skipped as impossible": int(results.impossible.sum()),
            "failed": len(results.failures),
            "still to do": results.sweep.count - results.finished,
        }
        others = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
        made = counted(int(results.done.sum()) - self._already_done, "run")
        say(f"{results.sweep.title}, seed {results.sweep.seed}: {made} in {self._seconds:.1f} s{others}.")


def _table_files(outputs: dict[Path, str]) -> list[Path]:
    return [path for path, suffix in outputs.items() if suffix == ".csv" and path != STANDARD_OUTPUT]


def _read_summary_path(name: str | None, outputs: dict[Path, str]) -> Path | None:
    """Return the path that `--summary` gives, having checked that it can be written beside the outputs."""
    if name is None:
        return None
    (path,) = read_outputs([name], [".csv"])
    if os.path.realpath(path) in map(os.path.realpath, outputs):
        raise InputError(f"--summary and -o both name {quoted(name)}; give each a file of its own")
    return path


def _command_line(seed: int) -> str:
    """Return the command being run, with its seed, and without the options that only choose the machines."""
    context = click.get_current_context()
    words = ["ppca", "sweep"]
    for option in context.command.params:
        name = option.name or ""
        is_typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not is_typed or name in ("seed", "workers", "scheduler"):
            continue
        given = context.params[name]
        for value in given if option.multiple else [given]:
            words += [option.opts[0], str(value)] if isinstance(option, click.Option) else [value]
    return shlex.join([*words, "--seed", str(seed)])


@click.command("sweep")
@options.target()
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=FROM:TO:COUNT[:log]|KEY=V1,V2",
    help="A parameter, or size. May be repeated.",
)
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
    "--measure",
    multiple=True,
    metavar="NAME[,NAME]",
    help="Add columns: moran, length, patches, front, traits or error.",
)
@options.size
@options.seed
@options.changes
@options.cells
@options.maps
@click.option("--workers", type=options.COUNT, metavar="N", help="Default: all usable cores.")
@click.option(
    "--scheduler", metavar="ADDRESS|FILE", help="Run on a Dask cluster: tcp://, tls:// or a scheduler file."
)
@click.option(
    "--summary",
    type=options.FILE,
    metavar="FILE.csv",
    help="Write a row for each point: mean densities, risks of extinction and lifetimes.",
)
@click.option(
    "--plot",
    type=click.Choice(["density", "extinction"], case_sensitive=False),
    default="density",
    help="What the plots show. Default: density.",
)
@click.option("--theory", metavar="NAME|none", help="The theory in the plots. Default: pair, or else simple.")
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
    cells: str | None,
    maps: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    summary: str | None,
    plot: str,
    theory: str | None,
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    """Run a grid or a table of parameter values."""
    if vary and points is not None:
        raise InputError("give either --vary KEY=FROM:TO:COUNT or --points FILE")
    if not vary and points is None and summary is None and replicates == 1:
        raise InputError("give either --vary KEY=FROM:TO:COUNT or --points FILE, or else --replicates N")
    _, save = open_target(target, maps)
    workers = check_workers(workers)
    paths = read_outputs(outputs, [".csv", *FIGURE_SUFFIXES])
    summary_path = _read_summary_path(summary, paths)
    keeps_runs_aside = summary_path not in (None, STANDARD_OUTPUT) and not _table_files(paths)
    if summary_path and keeps_runs_aside:
        paths |= read_outputs([str(summary_path.with_suffix(".runs.csv"))], [".csv"])
    colours = theme_named(theme)
    if theory is not None:
        theory = NO_THEORY if theory.lower() == NO_THEORY else check_theory(save.model, theory)
    label = next(map(SweepLabel.read, _table_files(paths)), None)
    # A sweep that goes on with a table takes that table's seed, unless it has one of its own.
    seeds = [seed, save.seed, label.first.get("seed") if label else None]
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
        cells=None if cells is None else read_cells(Path(cells), say),
        earlier_replicates=label.replicates if label else (),
    )
    if save.snapshot or cells is not None:
        warn_of_unused_start(save, plan.fixed)
    caution = plan.caution()
    if caution:
        say(caution)
    if keeps_runs_aside:
        say(f"The runs are kept in {plain(str(_table_files(paths)[0]))}, so that the sweep can go on.")
    file_theme = figure_theme(colours, theme is not None)
    line = _command_line(plan.seed)
    wishes = _Wishes(paths, summary_path, plot == "extinction", theory, colours, file_theme, workers, line)
    with dealer(workload_of(plan), workers, scheduler, say) as deal:
        return _SweepCommand(Results(plan), wishes).run(deal)
