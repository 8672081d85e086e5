"""What the browser lists, and a thumbnail of each."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.library import presets
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save, read_save, read_summary
from tui_ppca.runs.stepper import BlowUp

# A preset has no cells, so its thumbnail is of a short, small run.
THUMBNAIL_STEPS = 300
THUMBNAIL_SIDE = 256
# A user's model may have steps of any length.
THUMBNAIL_SECONDS = 1
MODEL = "model"


@dataclass(frozen=True)
class Entry:
    kind: str
    name: str
    path: Path | None
    # Or why it cannot be read.
    save: Save | str

    @property
    def searchable(self) -> str:
        if isinstance(save := self.save, str):
            return f"{self.kind} {self.name} broken"
        about = save.note or save.model.about.summary
        return f"{self.kind} {self.name} {save.model.name} {about} {save.source}"


def _entry(kind: str, path: Path) -> Entry:
    try:
        return Entry(kind, path.stem, path, read_summary(path))
    except InputError as error:
        return Entry(kind, path.stem, path, str(error).replace(str(path), path.name))


def list_entries() -> list[Entry]:
    own = [_entry("save", path) for path in folders.newest_first(folders.saves())]
    own += [_entry(MODEL, path) for path in own_models().values()]
    own += [_entry("auto", path) for path in folders.newest_first(folders.autosaves())]
    return own + [Entry("preset", name, None, save) for name, save in presets().items()]


def thumbnail(entry: Entry) -> tuple[Save, Array] | str:
    """Its cells, cut down to a size that is cheap to keep; or why it has none."""
    try:
        save = read_save(entry.path) if entry.path else entry.save
        if isinstance(save, str):
            return save
        width, height = save.size or (96, 96)
        run = (
            save.open()
            if save.snapshot
            else save.open((min(width, THUMBNAIL_SIDE), min(height, THUMBNAIL_SIDE)), save.seed or 1)
        )
        if not save.snapshot:
            run.warm_up()
            end = monotonic() + THUMBNAIL_SECONDS
            with contextlib.suppress(BlowUp):
                for _ in run.chunks(THUMBNAIL_STEPS):
                    if monotonic() > end:
                        break
    except InputError as error:
        return str(error).replace(str(entry.path), entry.name)
    skip = -(-max(run.size) // (2 * THUMBNAIL_SIDE))
    return replace(save, snapshot=None), run.cells[..., ::skip, ::skip].copy()
