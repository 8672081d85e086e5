"""`ppca sweep`."""

import contextlib
import signal
import sys
from collections.abc import Callable, Generator
from pathlib import Path
from time import perf_counter
from typing import TextIO

import click

from tui_ppca.analysis import measures
from tui_ppca.cli import options
from tui_ppca.cli.console import abilities_of, console_for, drop_standard_output, progress, say, theme_named
from tui_ppca.cli.inputs import STANDARD_OUTPUT, protect, read_changes, read_outputs
from tui_ppca.cli.recording import STOPPING
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.axes import split_range
from tui_ppca.experiments.sweeps.cluster import connect, on_cluster
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import OUTCOME, Diagram, diagram
from tui_ppca.experiments.sweeps.figures import write_figure
from tui_ppca.experiments.sweeps.journal import journal, recorded_seed, write_table
from tui_ppca.experiments.sweeps.measure import Batch
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.plots import DiagramPlot
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction, closest_theory, predict
from tui_ppca.experiments.sweeps.workers import check_workers, on_this_machine
from tui_ppca.files.library import find_target
from tui_ppca.runs.signals import held

PLOT_SIZE = (100, 20)
# The theory in a plot may take this long, or else a quarter as long as the sweep did.
THEORY_SECONDS = 5.0


def _printer(results: Results, is_alone: bool) -> Callable[[list[int]], None]:
    """A pipe cannot be sorted afterwards, so each row waits for those before it."""
    place, lines = 0, [results.heading()]

    def catch_up(_: list[int]) -> None:
        nonlocal place
        while place < len(results.done):
            if results.done[place]:
                lines.append(results.row(place))
            elif results.sweep.possible[place] and place not in results.failures:
                break
            place += 1
        try:
            print("".join(lines), end="", flush=True)
        except BrokenPipeError:
            drop_standard_output()
            if is_alone:
                raise SystemExit(128 + signal.SIGPIPE) from None
        lines.clear()

    catch_up([])
    return catch_up


def _gather(
    results: Results,
    batches: Generator[Batch, None, None],
    writers: list[Callable[[list[int]], None]],
    heard: list[int],
) -> None:
    done = int(results.done.sum())
    with progress("sweep", int(results.sweep.possible.sum())) as report, contextlib.closing(batches):
        for batch in batches:
            results.add(batch)
            for write in writers:
                write([index for index in batch.results if results.done[index]])
            report(done := done + len(batch.results))
            if heard:
                break


def _prediction(results: Results, plane: Plane, seconds: float) -> Prediction | None:
    """A shuffled lattice would cost as much as the sweep, and on this machine alone."""
    sweep = results.sweep
    if (theory := closest_theory(sweep.target.model)) == "mixed" or len(sweep.axes) > 2:
        return None
    if (prediction := predict(sweep, plane, theory, seconds=max(THEORY_SECONDS, seconds / 4))) is None:
        say(f"The plot goes without the {theory} theory, which takes too long here.")
    return prediction


def _panels(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None
) -> list[Chart | Diagram]:
    """The densities or the outcome, and then each measure: in a diagram, that of the last species."""
    suffixes = measures.suffixes(results.sweep.measures)
    if len(plane.sides) == 1:
        return [curve(results, plane, theme, prediction, measure) for measure in ("", *suffixes)]
    columns = measures.columns(results.sweep.measures, results.sweep.species[-1:])
    return [diagram(results, plane, theme, prediction, colouring) for colouring in (OUTCOME, *columns)]


def _plot(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None, stream: TextIO
) -> None:
    console, styles = console_for(stream), Styles(theme, abilities_of(stream))
    width, height = min(console.width, PLOT_SIZE[0]), PLOT_SIZE[1]
    panel = _panels(results, plane, styles.theme, prediction)[0]
    if isinstance(panel, Chart):
        rows = [*styles.chart(panel, width, height), *styles.legend(panel, width)]
    else:
        plot = DiagramPlot(panel, styles, min(width, 80), height)
        rows = [*plot.rows(), *plot.legend()]
    console.print(*rows, sep="\n", no_wrap=True)


def _report(results: Results, kept: int, seconds: float) -> None:
    sweep = results.sweep
    for line in results.omissions():
        say(line)
    counts = {
        "already done": kept,
        "skipped as impossible": int((~sweep.possible).sum()),
        "failed": len(results.failures),
        "still to do": len(results.missing()) - len(results.failures),
    }
    others = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    done = f"{results.done.sum() - kept:,} runs in {seconds:.1f} s"
    say(f"{sweep.title}, seed {sweep.seed}: {done}{others}.")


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
@options.outputs(".csv or .png")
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
    save, workers = find_target(target)[1], check_workers(workers)
    paths, colours = read_outputs(outputs, [".csv", ".png"]), theme_named(theme)
    tables: list[Path] = [path for path in paths if paths[path] == ".csv" and path != STANDARD_OUTPUT]
    seeds = (seed, save.seed, recorded_seed(tables[0]) if tables else None)
    plan = plan_sweep(
        save,
        [split_range(text) for text in vary],
        steps,
        points=points,
        size=size,
        seed=next((each for each in seeds if each is not None), None),
        burn_in=burn_in,
        replicates=replicates,
        fixed=read_changes(changes),
        measure=measure,
    )
    results, began = Results(plan), perf_counter()
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        heard = stack.enter_context(held(*STOPPING))
        writers = [stack.enter_context(journal(path, results)) for path in tables[:1]]
        writers += [_printer(results, len(paths) == 1)] if STANDARD_OUTPUT in paths else []
        kept, missing = int(results.done.sum()), results.missing()
        batches = (
            on_cluster(plan, missing, client, say) if client else on_this_machine(plan, missing, workers)
        )
        _gather(results, batches, writers, heard)
    seconds = perf_counter() - began
    for path in tables[1:]:
        protect(path, results.heading().encode())
        write_table(path, results)
    if heard:
        _report(results, kept, seconds)
        say(
            f"Stopped by {signal.Signals(heard[0]).name}."
            + " The same command does what is missing." * bool(tables)
        )
        return 128 + heard[0]
    plane = Plane(plan)
    prediction = _prediction(results, plane, seconds)
    for path in (path for path in paths if paths[path] == ".png"):
        protect(path)
        write_figure(path, plan.title, colours, _panels(results, plane, colours, prediction))
    _plot(results, plane, colours, prediction, sys.stderr if STANDARD_OUTPUT in paths else sys.stdout)
    _report(results, kept, seconds)
    return 1 if results.failures else 0
