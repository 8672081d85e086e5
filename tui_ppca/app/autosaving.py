"""Autosave on a timer, on quitting, and when the link or the app fails. Any thread may ask."""

import threading
from pathlib import Path

from tui_ppca.app.ui_state import UiState
from tui_ppca.files.autosaves import Autosave
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import Label
from tui_ppca.runs.snapshot import Snapshot

INTERVAL_SECONDS = 60


class Autosaver:
    def __init__(self, ui: UiState) -> None:
        self._ui, self._file, self._lock = ui, Autosave(), threading.Lock()
        self._saved: object = None

    def save(self, last: bool = False) -> Path | None:
        """Where the run is now kept. A run that nothing has happened to is not worth a file."""

        def take(live: LiveRun) -> tuple[object, Snapshot | None, Label]:
            if last:
                live.pause(True)
            moment = (live.run_number, live.run.time, live.edits)
            changed = moment != self._saved and (live.run.time or live.edits)
            return moment, live.run.snapshot() if changed else None, live.label

        with self._lock:
            moment, snapshot, label = self._ui.worker.submit(take).result()
            if snapshot:
                self._file.write(snapshot, label.note, self._ui.view_of(snapshot.model), label.source)
                self._saved = moment
            return self._file.path if self._saved else None
