"""Write a run in the format that a file's suffix names."""

from pathlib import Path

import numpy as np

from tui_ppca.drawing.painter import Painter
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files.atomic import check_writable, replacing
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.files.rle import write_rle
from tui_ppca.files.saves import write_save
from tui_ppca.files.view import View
from tui_ppca.models.model import Model
from tui_ppca.runs.run import Run

FORMATS = {
    ".png": "a picture of the lattice",
    ".gif": "an animation",
    ".csv": "the population history",
    ".toml": "a save of the whole run",
    ".npy": "the cells, for numpy",
    ".rle": "the cells, for Golly",
}
APP_GIF_STEPS = 200


def suffixes(model: Model) -> list[str]:
    return [suffix for suffix in FORMATS if model.lattice.counts_cells or suffix != ".rle"]


def check_output(path: Path, allowed: list[str]) -> str:
    """The suffix, if the file can be written."""
    if (suffix := path.suffix.lower()) not in allowed:
        raise InputError(f"cannot write {plain(str(path))}: the name must end in {listed(allowed)}")
    check_writable(path)
    return suffix


def export(
    path: Path, run: Run, painter: Painter, note: str = "", view: View | None = None, source: str = ""
) -> None:
    """A GIF films the steps to come, and so moves the run on."""
    match check_output(path, suffixes(run.model)):
        case ".toml":
            write_save(path, run.snapshot(), note, view, source)
        case ".png":
            from tui_ppca.drawing.images import write_png

            write_png(path, run.cells, painter)
        case ".gif":
            from tui_ppca.drawing.images import Film

            film = Film(painter, APP_GIF_STEPS)
            film.add(run.cells)
            for _ in range(APP_GIF_STEPS):
                run.advance(1)
                film.add(run.cells)
            film.write(path)
        case ".csv":
            rows = run.record()
            with replacing(path) as file:
                file.write(heading("time", run.species) + csv_rows(map(int, rows[:, 0]), rows[:, 1:]))
        case ".npy":
            with replacing(path) as file:
                np.save(file, np.ascontiguousarray(run.cells))
        case ".rle":
            with replacing(path) as file:
                write_rle(file, run.cells, f"{run.model.name}, seed {run.seed}, time {run.time}")
