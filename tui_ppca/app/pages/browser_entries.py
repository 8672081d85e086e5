"""What the browser lists, and what it shows of the entry that is chosen."""

import contextlib
import functools
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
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
SCREENFUL = 40


@dataclass(frozen=True)
class Particulars:
    """What the list says of an entry besides its name and its date."""

    model: str = ""
    time: int | None = None
    note: str = ""
    source: str = ""
    # Why the file cannot be read, if it cannot.
    fault: str = ""


def _briefly(error: InputError, path: Path) -> str:
    """Return an error's message with the file's name in place of its path."""
    return str(error).replace(str(path), path.name)


@dataclass(frozen=True)
class Entry:
    """One row of the browser. A preset has no path and no date."""

    kind: str
    name: str
    path: Path | None = None
    written: float | None = None

    @functools.cached_property
    def particulars(self) -> Particulars:
        """The first lines of its file, which are read only when they are needed."""
        if self.path is None:
            save = presets()[self.name]
            return Particulars(save.model.name, None, save.note or save.model.about.summary, save.source)
        try:
            heading = read_heading(self.path)
        except InputError as error:
            return Particulars(fault=_briefly(error, self.path))
        return Particulars(heading.model, heading.time, heading.note, heading.source)

    @functools.cached_property
    def searchable(self) -> str:
        """The words that the filter looks in."""
        said = self.particulars
        words = [self.kind, self.name, said.model, said.note, said.source]
        if said.fault:
            words.append("broken")
        return " ".join(words)


def read_ahead(entries: list[Entry]) -> list[str]:
    """Read the entries' files, so that the app's thread need not, and return their searchable words."""
    return [entry.searchable for entry in entries]


def file_entries(kind: str, paths: Iterable[Path]) -> list[Entry]:
    """Return the entries of the files that are still there, the newest first."""
    entries = []
    for path in paths:
        with contextlib.suppress(OSError):
            entries.append(Entry(kind, path.stem, path, path.stat().st_mtime))
    return sorted(entries, key=attrgetter("written"), reverse=True)


def list_entries() -> list[Entry]:
    """Return the saves, the autosaves, the user's models and the presets, with the first screenful read."""
    entries = [
        *file_entries(SAVE, folders.toml_files(folders.saves())),
        *file_entries(AUTOSAVE, all_autosaves()),
        *file_entries(MODEL, own_models().values()),
        *(Entry(PRESET, name) for name in presets()),
    ]
    read_ahead(entries[:SCREENFUL])
    return entries


def name_and_note(text: str) -> tuple[str, str | None]:
    """Return the two parts of "name: note". Without a colon the note is None, which keeps the old one."""
    name, colon, note = text.partition(":")
    if not colon:
        return name.strip(), None
    return name.strip(), note.strip()


def rename(path: Path, kind: str, text: str) -> Path:
    """Give a file the name and any note that were typed, and return its path. An autosave becomes a save."""
    name, note = name_and_note(text)
    new_path = save_path(name or path.stem)
    if kind == MODEL:
        if note is not None:
            raise InputError("A model has no note; give just a name")
        new_path = path.with_name(new_path.name)
    if new_path != path and os.path.lexists(new_path):
        raise InputError(f"The name {new_path.stem} is taken")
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
    # The user's own words, and ours on what the save holds.
    notes: list[str]
    account: str
    # Each parameter, as NAME=VALUE.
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
    try:
        save = read_save(entry.path) if entry.path else presets()[entry.name]
        moment = save.snapshot or _trial(save)
    except InputError as error:
        return _briefly(error, entry.path or Path(entry.name))
    rows = moment.rows.copy()
    saved_time = None
    if save.record and save.record.future is not None:
        rows = np.concatenate([rows, save.record.future])
        saved_time = moment.time
    width, height = moment.size
    rows[:, 1:] /= width * height
    skip = math.ceil(max(width, height) / PREVIEW_SIDE)
    knobs = save.model.parameters.knobs(save.params)
    title = ", ".join(part for part in (save.model.name, particulars(save)) if part)
    return Preview(
        model=moment.model,
        params=moment.params,
        cells=moment.arrays["cells"][..., ::skip, ::skip].copy(),
        rows=rows,
        saved_time=saved_time,
        notes=notes(save),
        account=f"Model: {title}. {contents_in_words(save)}".strip(),
        values=" ".join(f"{knob.parameter.name}={show(knob.value, 4)}" for knob in knobs),
    )
