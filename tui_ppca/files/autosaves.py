"""Each start of the app has an autosave file of its own, so that two apps cannot clobber each other."""

import contextlib
import time
import uuid

from tui_ppca.files import folders
from tui_ppca.files.saves import write_save
from tui_ppca.files.view import View
from tui_ppca.runs.snapshot import Snapshot

KEPT = 10


class Autosave:
    def __init__(self) -> None:
        self.path = folders.autosaves() / f"auto-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}.toml"

    def write(self, snapshot: Snapshot, note: str, view: View, source: str = "") -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_save(self.path, snapshot, note, view, source)
        own = [
            path
            for path in folders.newest_first(folders.autosaves())
            if path.name.startswith("auto-") and path != self.path
        ]
        for path in own[KEPT - 1 :]:
            with contextlib.suppress(OSError):
                path.unlink()
