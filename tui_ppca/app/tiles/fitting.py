"""A Lotka-Volterra fit to the live run, made on another thread, for the chart to show."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.run_charts import Trajectory
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.fielddata.fitting.result import Fit
from tui_ppca.live.frames import Frame

_NEXT_METHOD = {"off": "equations", "equations": "map", "map": "off"}


@dataclass(frozen=True, eq=False)
class FittedRun:
    """A fit, and its curves for the species that it was made for."""

    fit: Fit
    trajectory: Trajectory

    @property
    def caution(self) -> str:
        """Return its doubts and how well it predicts one step ahead, or nothing if there is neither."""
        sentences = list(self.fit.warnings or self.fit.doubts())
        if self.fit.ahead:
            sentences.append("One step ahead: {1}, {2}.".format(*self.fit.ahead.describe()))
        return " ".join(sentences)


def _steps_to_fit(frame: Frame) -> tuple[int, int]:
    """Return the first and last of the steps since the last change, as far back as every one is on record."""
    from tui_ppca.fielddata.fitting.fits import FEWEST_ROWS

    times = frame.record[:, 0]
    first = int(times[np.flatnonzero(np.diff(times) != 1).max(initial=-1) + 1])
    changed = frame.changes.latest_time
    if frame.time - changed + 1 >= 4 * FEWEST_ROWS:
        first = max(first, changed)
    return first, frame.time


def _fit(frame: Frame, method: str, steps: Sequence[int], cancel: threading.Event) -> FittedRun:
    """Fit the record from the first of two steps to the last."""
    from tui_ppca.fielddata.fitting.fits import fit

    def check(share_done: float) -> None:
        if cancel.is_set():
            raise Cancelled

    first, last = steps
    rows = Trajectory("", np.concatenate([frame.record, frame.future])).between(first, last).rows
    if len(rows) != last - first + 1:
        raise InputError("The record no longer has every step that was fitted; v makes a new fit")
    densities = rows[:, 1:]
    species = np.flatnonzero(densities.any(axis=0))[:2].tolist() or [0]
    found = fit(rows[:, 0], densities[:, species], method, check)
    curves = np.column_stack([found.times, found.curves])
    return FittedRun(found, Trajectory("fit", curves, "faint", tuple(species)))


class RunFitter:
    """Makes the fit that the view asks for, and keeps it for as long as its run is on show."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._fitted: FittedRun | None = None
        self._made_for: object = None
        self._cancel = threading.Event()

    @property
    def fitted(self) -> FittedRun | None:
        """The fit, once it is ready. Asking starts the work, if the view or the run is new."""
        frame = self._ui.frame
        view = self._ui.view
        wanted = (frame.run_number, frame.species, view.fit, view.fit_steps)
        if wanted != self._made_for:
            self._made_for = wanted
            self._cancel.set()
            self._fitted = None
            if view.fit != "off" and view.fit_steps and not frame.gallery:
                self._start(frame, view.fit, view.fit_steps)
        return self._fitted

    def next_method(self) -> bool:
        """Have the view ask for a fit by the next method, and return whether there is one."""
        frame = self._ui.frame
        method = _NEXT_METHOD[self._ui.view.fit]
        # The equations need two species.
        if method == "equations" and np.count_nonzero(frame.record[:, 1:].any(axis=0)) < 2:
            method = "map"
        if method == "off":
            self._ui.look(fit=method, fit_steps=())
            return False
        self._ui.look(fit=method, fit_steps=_steps_to_fit(frame))
        self._ui.notices.say(f"Fitting the {method}…")
        return True

    def _start(self, frame: Frame, method: str, steps: Sequence[int]) -> None:
        """Make a fit on another thread, and keep it unless it has been dropped by then."""
        notices = self._ui.notices
        cancel = self._cancel = threading.Event()

        def attempt() -> FittedRun | InputError:
            try:
                return _fit(frame, method, steps, cancel)
            except InputError as error:
                return error

        def arrive(result: FittedRun | InputError) -> None:
            if cancel.is_set():
                return
            if isinstance(result, InputError):
                self._ui.look(fit="off", fit_steps=())
                raise result
            self._fitted = result
            if notices.text.startswith("Fitting"):
                notices.clear()
            if result.caution and not notices.text:
                notices.say(result.caution)

        self._ui.jobs.aside(attempt, arrive)
