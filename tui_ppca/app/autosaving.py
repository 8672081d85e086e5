"""Autosave on a timer, on quitting, and when the link or the app fails."""

import os
import threading

from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import explain, plain
from tui_ppca.files.autosaves import Autosave
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import ExplorationCopy

INTERVAL_SECONDS = 60


def _is_worth_keeping(live: LiveRun) -> bool:
    """Return whether anything has happened that opening the same target would not give again."""
    has_several_runs = len(live.player.timelines) > 1
    return bool(live.player.end or live.edits or has_several_runs or live.sweep or live.checkpoints.behind)


class Autosaver:
    """Keeps all of the live run in this start's autosave. Any thread may ask it to."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._file = Autosave()
        self._lock = threading.Lock()
        self._saved_state: object = None
        self._is_demonstration = False
        self._has_halted = False
        # What to tell the user on leaving, once the last autosave has been made.
        self.farewell = ""

    def _whereabouts(self) -> str:
        """Return where the run was last autosaved, and why there if that is unusual."""
        place = f"Autosaved to {plain(str(self._file.path))}"
        if self._file.detour:
            return f"{place}, as the usual folder cannot be written ({explain(self._file.detour)})"
        return place

    def _state(self, live: LiveRun) -> object:
        """Return a value that differs whenever there is something new to save."""
        sweep = live.sweep and (live.sweep, live.sweep.revision)
        return (
            live.run_number,
            live.run.time,
            live.player.end,
            live.edits,
            live.steered_index,
            sweep,
            self._ui.view,
            self._is_demonstration,
        )

    def save(self, last: bool = False) -> None:
        """Write the autosave, unless it is up to date. Before the `last` one, all work stops where it is."""

        def take(live: LiveRun) -> tuple[object, ExplorationCopy | None]:
            if not self._has_halted:
                self._is_demonstration = live.is_untouched_demonstration
            if last:
                live.halt()
                self._has_halted = True
            state = self._state(live)
            # The user may have renamed or deleted the file.
            is_kept = state == self._saved_state and self._file.path and os.path.exists(self._file.path)
            if is_kept or not _is_worth_keeping(live):
                return state, None
            return state, ExplorationCopy(live, self._ui.view, with_undo=True)

        with self._lock:
            state, exploration = self._ui.worker.submit(take).result()
            before = self._file.path
            if exploration:
                self._file.write(exploration.write, self._is_demonstration)
                self._saved_state = state
            if last and self._file.path:
                advice = "." if self._is_demonstration else "; start ppca and press b to resume."
                self.farewell = self._whereabouts() + advice
            elif self._file.detour and self._file.path != before:
                self._ui.jobs.soon(self._ui.notices.say, self._whereabouts(), True)
