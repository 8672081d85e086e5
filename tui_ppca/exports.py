"""Write a run in the format that a file's suffix names."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files.atomic import check_writable, replacing
from tui_ppca.files.attachments import Attachment
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.files.rle import write_rle
from tui_ppca.files.saves import write_save
from tui_ppca.files.view import View
from tui_ppca.models.model import Model
from tui_ppca.runs.record import RandomStart, RunRecord, Start, ramp_tracks
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot
from tui_ppca.runs.stepper import Stepper

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = {
    ".png": "a picture of the lattice",
    ".gif": "an animation",
    ".csv": "the population history",
    ".toml": "a save of the whole run",
    ".npy": "the cells, for numpy",
    ".rle": "the cells, for Golly",
}


def suffixes(model: Model) -> list[str]:
    """Return the suffixes of the formats that can hold this model's cells."""
    return [suffix for suffix in FORMATS if model.lattice.counts_cells or suffix != ".rle"]


def check_output(path: Path, allowed: Iterable[str]) -> str:
    """Return the path's suffix, or refuse a file that has another one or cannot be written."""
    suffix = path.suffix.lower()
    if suffix not in allowed:
        raise InputError(f"cannot write {plain(str(path))}: the name must end in {listed(allowed)}")
    check_writable(path)
    return suffix


def figure_of(record: RunRecord, theme: Theme | None = None) -> "Figure":
    """Return a figure for a paper, of a run up to its moment."""
    from tui_ppca.drawing.run_figure import run_figure

    run = Run(record.moment.copy())
    return run_figure(run, ramps=record.tracks(), start=record.start, theme=theme)


def figure_of_theory(name: str, theory: Stepper, first: Snapshot, is_random: bool) -> "Figure":
    """Return a figure for a paper, of a theory that has run on from its first moment with no further edit.

    `is_random` says that it began as a random start would, and not from a save's cells.
    """
    from tui_ppca.drawing.run_figure import run_figure

    ramps = ramp_tracks(first, (), theory.time)
    start: Start = first
    if is_random:
        start = RandomStart(first.model, first.params, first.size, first.seed)
    return run_figure(None, (name, theory), ramps=ramps, start=start)


def _write_history(path: Path, moment: Snapshot) -> None:
    """Write the densities up to a moment as CSV."""
    width, height = moment.size
    times = moment.rows[:, 0].astype(np.int64).tolist()
    densities = moment.rows[:, 1:] / (width * height)
    with replacing(path) as file:
        file.write(heading("time", moment.model.lattice.species(moment.params)))
        file.write(csv_rows(times, densities))


def export(
    path: Path,
    record: RunRecord,
    painter: Painter,
    note: str = "",
    view: View | None = None,
    source: str = "",
    attachments: Iterable[Attachment] = (),
) -> None:
    """Write a record's moment to a file, or for a save the whole record. It cannot be an animation."""
    moment = record.moment
    cells = moment.arrays["cells"]
    match check_output(path, [suffix for suffix in suffixes(moment.model) if suffix != ".gif"]):
        case ".toml":
            write_save(path, record, note, view, source, attachments)
        case ".png":
            from tui_ppca.drawing.images import write_png

            write_png(path, cells, painter)
        case ".csv":
            _write_history(path, moment)
        case ".npy":
            with replacing(path) as file:
                np.save(file, np.ascontiguousarray(cells))
        case ".rle":
            with replacing(path) as file:
                write_rle(file, cells, f"{moment.model.name}, seed {moment.seed}, time {moment.time}")
