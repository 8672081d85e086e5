"""`ppca run`."""

import math
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import click

from tui_ppca.analysis.fate import Fate, judge_run
from tui_ppca.analysis.measures import columns, read_measures
from tui_ppca.cli import options
from tui_ppca.cli.console import say, theme_named
from tui_ppca.cli.inputs import open_target, protect, read_changes, read_outputs, warn_of_unused_start
from tui_ppca.cli.recording import (
    STOPPING,
    CsvLayout,
    Recording,
    densities_in_words,
    figure_option,
    ramp_option,
    read_figure_paths,
    read_ramps,
    saying_if_slow,
)
from tui_ppca.drawing.figures import FIGURE_SUFFIXES, figure_theme, save_figure
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.bands import check_threads
from tui_ppca.errors import InputError, listed, plain, whole
from tui_ppca.exports import export, figure_of, suffixes
from tui_ppca.files.saves import Save
from tui_ppca.imports import read_cells
from tui_ppca.numerals import typeable
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.run import Run
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import LAST_TIME
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.drawing.images import GifWriter
    from tui_ppca.drawing.spacetime import SpaceTime

# Why `--replicates` refuses each option, by the name of its argument.
_FOR_ONE_RUN = {
    "threads": "--threads is for one run; give --workers, which makes several runs at a time",
    "whole_history": "--whole-history is for one run, since a save's past happened only once",
    "measured": "--measure is for one run; `ppca sweep --replicates` takes measures of many",
    "spacetimes": "--spacetime is for one run",
}


@click.command("run")
@options.target()
@options.steps
@options.size
@options.seed
@options.changes
@ramp_option
@options.cells
@options.maps
@click.option(
    "--threads",
    type=options.COUNT,
    metavar="N",
    help="Default: all usable cores. Results do not depend on it.",
)
@click.option(
    "--every",
    type=options.COUNT,
    default=1,
    metavar="N",
    help="Keep every Nth step in a CSV, a GIF or --spacetime.",
)
@click.option("--counts", is_flag=True, help="Write numbers of cells instead of densities.")
@click.option("--whole-history", is_flag=True, help="Begin a CSV with the steps from before the save.")
@click.option(
    "--measure",
    "measured",
    multiple=True,
    metavar="NAME,...",
    help="Add moran, length, patches, front or traits to each row of a CSV.",
)
@click.option(
    "--replicates", type=options.COUNT, metavar="N", help="Write the mean curves of N runs, and their spread."
)
@options.workers
@options.scheduler
@options.theme
@figure_option
@click.option(
    "--spacetime",
    "spacetimes",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Write the middle row against time, as .png, .svg, .pdf or .npy. May be repeated.",
)
@options.outputs(".csv, .toml, .png, .gif, .rle or .npy")
def run_command(
    target: str,
    steps: int,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    ramps: tuple[str, ...],
    cells: str | None,
    maps: tuple[str, ...],
    threads: int | None,
    every: int,
    counts: bool,
    whole_history: bool,
    measured: tuple[str, ...],
    replicates: int | None,
    workers: int | None,
    scheduler: str | None,
    theme: str | None,
    figures: tuple[str, ...],
    spacetimes: tuple[str, ...],
    outputs: tuple[str, ...],
) -> int:
    """Run a model without a screen."""
    _, save = open_target(target, maps)
    whole("--steps", steps, 0, LAST_TIME - save.time)
    whole("--every", every, 1, LAST_TIME)
    _refuse_unsuited_options(click.get_current_context().params)
    threads = check_threads(threads)
    colours = theme_named(theme)
    paths = read_outputs(outputs, suffixes(save.model))
    figure_paths = read_figure_paths(figures, paths)
    spacetime_paths = read_figure_paths(
        spacetimes, [*paths, *figure_paths], "--spacetime", (*FIGURE_SUFFIXES, ".npy"), "another option"
    )
    tables = [path for path in paths if paths[path] == ".csv"]
    # The save goes first: a batch system follows its warning with a kill.
    files = sorted(paths.keys() - tables, key=lambda path: (paths[path] != ".toml", path))
    layout = CsvLayout(every, counts, whole_history, read_measures(measured, save.model))

    given = read_changes(changes, save)
    if save.snapshot or cells is not None:
        warn_of_unused_start(save, given)
    given_cells = None
    if cells is not None:
        given_cells = read_cells(Path(cells), say)
        save = replace(save, record=None, attachments=())
    if replicates is not None:
        from tui_ppca.cli.replicates import ReplicatesCommand
        from tui_ppca.experiments.replicates.plan import Replicates

        if files:
            raise InputError(
                f"{plain(str(files[0]))} would hold one run; --replicates writes .csv and --figure"
            )
        command = ReplicatesCommand(tables, figure_paths, colours, counts)
        # Workers need only the saved moment.
        moment = replace(save, record=None, attachments=())
        plan = Replicates(moment, size, given, given_cells, command.seed(seed, save), steps, every)
        return command.run(plan, ramps, replicates, workers, scheduler)
    with saying_if_slow("Preparing the lattice"):
        timeline = save.timeline(0, size, seed, given, given_cells)
    run = timeline.run
    run.threads = threads
    for ramp in read_ramps(run, ramps, steps):
        timeline.edit(ramp)
    if steps:
        timeline.branch()
    spacetime = _spacetime(timeline, steps, every) if spacetime_paths else None
    _say_cautions(save, timeline)
    if steps:
        # Before signals are held, so that Ctrl+C need not wait for the compiler.
        run.warm_up()
    film = _film(run, colours, steps, every) if ".gif" in paths.values() else None

    first = run.time
    leg = film.stride if film else steps
    if spacetime:
        # The film's frames count from the start, and the rows from step 0.
        leg = math.gcd(film.stride if film else 0, every, first)

    began = perf_counter()
    with held(*STOPPING) as heard:
        recording = Recording(run, heard, layout, timeline)
        for _ in recording.legs(steps, leg, tables, bool(files or figure_paths or spacetime)):
            done = run.time - first
            if film and (done % film.stride == 0 or done == steps):
                film.add(run.cells, run.model.ground(run.params))
            if spacetime:
                spacetime.note_present()
        for path in files:
            with recording.guard.writing(path):
                _write_file(path, timeline, save, colours, film)
        for path in figure_paths:
            with recording.guard.writing(path):
                protect(path)
                save_figure(path, figure_of(timeline.to_record(), colours))
        if spacetime:
            for path in spacetime_paths:
                with recording.guard.writing(path):
                    protect(path)
                    spacetime.write(path, figure_theme(colours, is_asked_for=theme is not None))
    _say_outcome(timeline, perf_counter() - began)
    if layout.measured and not tables:
        _say_measures(run, layout)
    if not recording.blew_up:
        _say_fate(run)
    return recording.status


def _refuse_unsuited_options(given: dict[str, Any]) -> None:
    """Refuse the options that need `--replicates` without it, and those that need one run with it."""
    if given["replicates"] is None:
        for name in ("workers", "scheduler"):
            if given[name] is not None:
                raise InputError(f"--{name} needs --replicates; one run uses --threads")
        return
    for name, why in _FOR_ONE_RUN.items():
        if given[name] not in (None, ()) and given[name] is not False:
            raise InputError(f"--replicates makes many runs, and {why}")


def _spacetime(timeline: Timeline[Run], steps: int, every: int) -> "SpaceTime":
    from tui_ppca.drawing.spacetime import SpaceTime

    return SpaceTime(timeline, steps, every)


def _film(run: Run, theme: Theme, steps: int, every: int) -> "GifWriter":
    from tui_ppca.drawing.images import GifWriter

    return GifWriter(Painter(theme, run.model, run.params), steps, every)


def _write_file(
    path: Path, timeline: Timeline[Run], save: Save, theme: Theme, film: "GifWriter | None"
) -> None:
    """Write the run as it has ended, with the note and the view of the save that it came from."""
    protect(path)
    if film and path.suffix.lower() == ".gif":
        film.write(path)
        return
    painter = Painter(theme, timeline.run.model, timeline.run.params)
    export(path, timeline.to_record(), painter, save.note, save.view, save.source, save.attachments)


def _say_cautions(save: Save, timeline: Timeline[Run]) -> None:
    """Say what the user should know before the run begins."""
    run = timeline.run
    if save.record and save.record.end > timeline.end:
        say(f"The saved run had gone on to step {save.record.end:,}; this one branches off at {run.time:,}.")
    caution = run.model.about.caution(run.params)
    if caution:
        say(caution)


def _say_outcome(timeline: Timeline[Run], seconds: float) -> None:
    """Say where the run stands, and who has died out."""
    run = timeline.run
    width, height = run.size
    subject = f"{run.model.name} {width}x{height}, seed {run.seed}, time {run.time}"
    deaths = extinction_notice(run, timeline.tracks())
    say(f"{subject}: {densities_in_words(run)} ({seconds:.1f} s). {deaths}".rstrip())


def _say_fate(run: Run) -> None:
    """Say the run's fate, with the species that it concerns, the period, or the steps to wait."""
    outcome = judge_run(run)
    words = f"Fate: {outcome.fate.value}"
    names = outcome.names(outcome.fate, run.species)
    if outcome.fate in (Fate.DIED_OUT, Fate.DYING_OUT) and names:
        words += f" ({listed(names, 'and')})"
    if growth := outcome.growth_words(run.species):
        words += f"; {growth}"
    if outcome.period:
        words += f", with {outcome.period_words}"
    if outcome.fate is Fate.TOO_EARLY:
        words += f"; run about {outcome.wait:,} more steps"
        if run.changes:
            words += f" (the parameters last changed at step {run.changes[-1].time:,})"
    say(f"{words}.")


def _say_measures(run: Run, layout: CsvLayout) -> None:
    """Say the measures of the last step, when there is no table to hold them."""
    parts = []
    for column, value in zip(
        columns(layout.measured, run.model, run.species), layout.measured_now(run), strict=True
    ):
        shown = typeable(float(value), 6) if value else "undefined"
        parts.append(f"{column} {shown}")
    say(", ".join(parts))
