"""`ppca run`."""

from pathlib import Path
from time import perf_counter

import click

from tui_ppca.analysis.measures import columns, read_measures
from tui_ppca.cli import options
from tui_ppca.cli.console import say, theme_named
from tui_ppca.cli.inputs import protect, read_changes, read_outputs
from tui_ppca.cli.recording import STOPPING, CsvLayout, Recording, densities_in_words, measured_now
from tui_ppca.drawing.painter import Painter
from tui_ppca.engine.bands import check_threads
from tui_ppca.errors import whole
from tui_ppca.exports import export, suffixes
from tui_ppca.files.cells import read_cells
from tui_ppca.files.library import find_target
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import LAST_TIME


@click.command("run")
@options.target()
@options.steps
@options.size
@options.seed
@options.changes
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
    _, save = find_target(target)
    whole("--steps", steps, 0, LAST_TIME - save.time)
    whole("--every", every, 1, LAST_TIME)
    threads, colours = check_threads(threads), theme_named(theme)
    paths = read_outputs(outputs, suffixes(save.model))
    layout = CsvLayout(every, counts, whole_history, read_measures(measured, save.model))
    run = save.open(
        size, seed, read_changes(changes), None if cells is None else read_cells(Path(cells), say)
    )
    run.threads, note, source, view = threads, save.note, save.source, save.view
    del save  # Its cells are one more copy of the lattice.
    if caution := run.model.about.caution(run.params):
        say(caution)
    painter, film = Painter(colours, run.model, run.params), None
    if ".gif" in paths.values():
        from tui_ppca.drawing.images import Film

        film = Film(painter, steps, every)
    began = perf_counter()
    with held(*STOPPING) as heard:
        recording = Recording(run, heard, layout)
        tables = [path for path in paths if paths[path] == ".csv"]
        for _ in recording.legs(steps, film.stride if film else steps, tables, len(paths) > len(tables)):
            if film:
                film.add(run.cells)
        # The save goes first: a batch system follows its warning with a kill.
        for path in sorted(paths.keys() - tables, key=lambda path: (paths[path] != ".toml", path)):
            with recording.attempt():
                protect(path)
                if film and paths[path] == ".gif":
                    film.write(path)
                else:
                    export(path, run, painter, note, view, source)
    what = "{} {}x{}, seed {}, time {}".format(run.model.name, *run.size, run.seed, run.time)
    outcome = f"{what}: {densities_in_words(run)} ({perf_counter() - began:.1f} s)."
    say(f"{outcome} {extinction_notice(run)}".rstrip())
    if layout.measured and not tables:
        values = zip(columns(layout.measured, run.species), measured_now(run, layout.measured), strict=True)
        say(", ".join(f"{name} {f'{float(value):.6g}' if value else 'undefined'}" for name, value in values))
    return recording.status
