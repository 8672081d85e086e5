"""What the browser lists, and what it shows of the entry that is chosen."""

import contextlib
import functools
import math
import os
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

import numpy as np

from tui_ppca.descriptions import notes, particulars
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.autosaves import all_autosaves
from tui_ppca.files.headings import read_heading, rename_save
from tui_ppca.files.library import presets, save_path
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save, read_save
from tui_ppca.live.saving import contents_in_words
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, show
from tui_ppca.runs.snapshot import Snapshot
from tui_ppca.runs.stepper import BlowUp

# The kinds of entries.
SAVE = "save"
AUTOSAVE = "autosave"
MODEL = "model"
PRESET = "preset"
# A preset or a model has no cells, so its preview is of a short, small run.
TRIAL_STEPS = 300
TRIAL_SECONDS = 1
TRIAL_SIDE = 256
USUAL_TRIAL_SIZE = (96, 96)
# A preview of a larger lattice keeps only every so many cells.
PREVIEW_SIDE = 512


@dataclass(frozen=True)
class Entry:
    """One row of the browser. A preset has no path and no date."""

    kind: str
    name: str
    path: Path | None = None
    written: float | None = None
    model: str = ""
    time: int | None = None
    note: str = ""
    source: str = ""
    # Why the file cannot be read, if it cannot.
    fault: str = ""

    @functools.cached_property
    def searchable(self) -> str:
        """The words that the filter looks in."""
        kind = f"{self.kind} broken" if self.fault else self.kind
        return f"{kind} {self.name} {self.model} {self.note} {self.source}"


def _briefly(error: InputError, path: Path | None) -> str:
    """Return an error's message with the file's name in place of its path."""
    return str(error).replace(str(path), path.name) if path else str(error)


def _file_entry(kind: str, path: Path) -> Entry:
    try:
        heading = read_heading(path)
    except InputError as error:
        written = None
        with contextlib.suppress(OSError):
            written = path.stat().st_mtime
        return Entry(kind, path.stem, path, written, fault=_briefly(error, path))
    return Entry(
        kind, path.stem, path, heading.written, heading.model, heading.time, heading.note, heading.source
    )


def list_entries() -> list[Entry]:
    """Return the saves, the autosaves and the user's models, each the newest first, and then the presets."""
    files = {
        SAVE: folders.toml_files(folders.saves()),
        AUTOSAVE: all_autosaves(),
        MODEL: list(own_models().values()),
    }
    entries = []
    for kind, paths in files.items():
        found = [_file_entry(kind, path) for path in paths]
        entries += sorted(found, key=lambda entry: entry.written or 0, reverse=True)
    for name, save in presets().items():
        note = save.note or save.model.about.summary
        entries.append(Entry(PRESET, name, model=save.model.name, note=note, source=save.source))
    return entries


def name_and_note(text: str) -> tuple[str, str | None]:
    """Return the two parts of "name: note". Without a colon the note is None, which keeps the old one."""
    name, colon, note = text.partition(":")
    return name.strip(), note.strip() if colon else None


def rename(path: Path, kind: str, text: str) -> Path:
    """Give a file the name and any note that were typed, and return its path. An autosave becomes a save."""
    name, note = name_and_note(text)
    new_path = save_path(name or path.stem)
    if kind == MODEL:
        if note is not None:
            raise InputError("A model has no note; give just a name")
        new_path = path.with_name(new_path.name)
    if new_path != path and os.path.lexists(new_path):
        raise InputError(f"There is already a {MODEL if kind == MODEL else SAVE} named {new_path.stem}")
    rename_save(path, new_path, note)
    return new_path


@dataclass(frozen=True, eq=False)
class Preview:
    """A glimpse of a save: its cells, its populations through time, and some words."""

    model: Model
    params: Params
    cells: Array
    # Rows of time and densities, as far as the run ever went.
    rows: Array
    # The saved step, if the rows go on after it.
    saved_time: int | None
    paragraphs: list[str]
    values: str


def _trial(save: Save) -> Snapshot:
    """Return the end of a short run of a preset or a model."""
    width, height = save.size or USUAL_TRIAL_SIZE
    run = save.open((min(width, TRIAL_SIDE), min(height, TRIAL_SIDE)), save.seed or 1)
    run.warm_up()
    deadline = monotonic() + TRIAL_SECONDS
    with contextlib.suppress(BlowUp):
        for _ in run.chunks(TRIAL_STEPS):
            if monotonic() > deadline:
                break
    return run.snapshot()


def make_preview(entry: Entry) -> Preview | str:
    """Return an entry's preview, or why it cannot be opened."""
    if entry.fault:
        return entry.fault
    try:
        save = read_save(entry.path) if entry.path else presets()[entry.name]
        moment = save.snapshot or _trial(save)
    except InputError as error:
        return _briefly(error, entry.path)
    future = save.record.future if save.record else None
    rows = moment.rows.copy() if future is None else np.concatenate([moment.rows, future])
    width, height = moment.size
    rows[:, 1:] /= width * height
    skip = math.ceil(max(width, height) / PREVIEW_SIDE)
    parameters = [each for each in save.model.parameters if each.applies(save.params)]
    title = ", ".join(part for part in (save.model.name, particulars(save)) if part)
    return Preview(
        model=moment.model,
        params=moment.params,
        cells=moment.layers["cells"][..., ::skip, ::skip].copy(),
        rows=rows,
        saved_time=None if future is None else moment.time,
        paragraphs=[*notes(save), f"{title}. {contents_in_words(save)}"],
        values=" ".join(f"{each.key}={show(save.params[each.key], 4)}" for each in parameters),
    )
