"""`ppca run`."""

from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

import click

from tui_ppca.analysis.measures import columns, read_measures
from tui_ppca.cli import options
from tui_ppca.cli.console import say, theme_named
from tui_ppca.cli.inputs import open_target, protect, read_changes, read_outputs
from tui_ppca.cli.recording import (
    STOPPING,
    CsvLayout,
    Recording,
    densities_in_words,
    measured_now,
    ramp_option,
    read_ramps,
)
from tui_ppca.drawing.painter import Painter
from tui_ppca.engine.bands import check_threads
from tui_ppca.errors import whole
from tui_ppca.exports import export, suffixes
from tui_ppca.imports import read_cells
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.run import Run
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import LAST_TIME

if TYPE_CHECKING:
    from tui_ppca.drawing.images import Film


@click.command("run")
@options.target()
@options.steps
@options.size
@options.seed
@options.changes
@ramp_option
@options.cells
@click.option(
    "--threads",
    type=options.COUNT,
    metavar="N",
    help="Default: all usable cores. Results do not depend on it.",
)
@click.option(
    "--every", type=options.COUNT, default=1, metavar="N", help="Keep every Nth step in a CSV or GIF."
)
@click.option("--counts", is_flag=True, help="Write numbers of cells instead of densities.")
@click.option("--whole-history", is_flag=True, help="Begin a CSV with the steps from before the save.")
@click.option(
    "--measure",
    "measured",
    multiple=True,
    metavar="NAME,...",
    help="Add moran, length or patches to each row of a CSV.",
)
@options.theme
@options.outputs(".csv, .toml, .png, .gif, .rle or .npy")
def run_command(
    target: str,
    steps: int,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    ramps: tuple[str, ...],
    cells: str | None,
    threads: int | None,
    every: int,
    counts: bool,
    whole_history: bool,
    measured: tuple[str, ...],
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    """Run a model without a screen."""
    _, save = open_target(target)
    whole("--steps", steps, 0, LAST_TIME - save.time)
    whole("--every", every, 1, LAST_TIME)
    threads = check_threads(threads)
    colours = theme_named(theme)
    paths = read_outputs(outputs, suffixes(save.model))
    tables = [path for path in paths if paths[path] == ".csv"]
    # The save goes first: a batch system follows its warning with a kill.
    others = sorted(paths.keys() - tables, key=lambda path: (paths[path] != ".toml", path))
    layout = CsvLayout(every, counts, whole_history, read_measures(measured, save.model))

    given_cells = None if cells is None else read_cells(Path(cells), say)
    timeline = save.timeline(0, size, seed, read_changes(changes), given_cells)
    run = timeline.run
    run.threads = threads
    for ramp in read_ramps(run, ramps, steps):
        timeline.edit(ramp)
    if steps:
        timeline.branch()
    if save.record and cells is None and save.record.end > timeline.end:
        say(f"The saved run had gone on to step {save.record.end:,}; this one branches off at {run.time:,}.")
    caution = run.model.about.caution(run.params)
    if caution:
        say(caution)
    film = _film(Painter(colours, run.model, run.params), steps, every) if ".gif" in paths.values() else None

    began = perf_counter()
    with held(*STOPPING) as heard:
        recording = Recording(run, heard, layout)
        for _ in recording.legs(steps, film.stride if film else steps, tables, bool(others)):
            if film:
                film.add(run.cells)
        record = timeline.to_record() if others else None
        painter = Painter(colours, run.model, run.params)
        attachments = save.attachments if cells is None else ()
        for path in others:
            with recording.guard.writing(path):
                protect(path)
                if film and paths[path] == ".gif":
                    film.write(path)
                elif record:
                    export(path, record, painter, save.note, save.view, save.source, attachments)
    _say_outcome(run, perf_counter() - began)
    if layout.measured and not tables:
        _say_measures(run, layout.measured)
    return recording.status


def _film(painter: Painter, steps: int, every: int) -> "Film":
    from tui_ppca.drawing.images import Film

    return Film(painter, steps, every)


def _say_outcome(run: Run, seconds: float) -> None:
    width, height = run.size
    subject = f"{run.model.name} {width}x{height}, seed {run.seed}, time {run.time}"
    say(f"{subject}: {densities_in_words(run)} ({seconds:.1f} s). {extinction_notice(run)}".rstrip())


def _say_measures(run: Run, names: tuple[str, ...]) -> None:
    parts = []
    for column, value in zip(columns(names, run.species), measured_now(run, names), strict=True):
        shown = f"{float(value):.6g}" if value else "undefined"
        parts.append(f"{column} {shown}")
    say(", ".join(parts))
