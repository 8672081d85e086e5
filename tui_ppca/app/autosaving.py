"""Autosave on a timer, on quitting, and when the link or the app fails. Any thread may ask."""

import threading
from pathlib import Path

from tui_ppca.app.desk import Desk
from tui_ppca.files.autosaves import Autosave
from tui_ppca.lab.lab import Lab, Label
from tui_ppca.runs.state import State

INTERVAL_SECONDS = 60


class Autosaver:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._file, self._lock = desk, Autosave(), threading.Lock()
        self._saved: object = None

    def save(self, last: bool = False) -> Path | None:
        """Where the run is now kept. A run that nothing has happened to is not worth a file."""

        def take(lab: Lab) -> tuple[object, State | None, Label]:
            if last:
                lab.pause(True)
            moment = (lab.run_number, lab.run.time, lab.edits)
            changed = moment != self._saved and (lab.run.time or lab.edits)
            return moment, lab.run.snapshot() if changed else None, lab.label

        with self._lock:
            moment, state, label = self._desk.worker.submit(take).result()
            if state:
                self._file.write(state, label.note, self._desk.view_of(state.model), label.source)
                self._saved = moment
            return self._file.path if self._saved else None
