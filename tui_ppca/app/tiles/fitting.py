"""A Lotka-Volterra fit to the live run, made on another thread, for the chart to show."""

import threading
from dataclasses import dataclass

import numpy as np

from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.run_charts import Trajectory
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.fielddata.fitting.result import Fit
from tui_ppca.live.frames import Frame

_NEXT_METHOD = {"": "equations", "equations": "map", "map": ""}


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


def _fit(frame: Frame, method: str, cancel: threading.Event) -> FittedRun:
    """Fit the steps since the last change of parameters, as far back as every one is on record."""
    from tui_ppca.fielddata.fitting.fits import FEWEST_ROWS, fit

    def check(share_done: float) -> None:
        if cancel.is_set():
            raise Cancelled

    gaps = np.flatnonzero(np.diff(frame.record[:, 0]) != 1)
    rows = frame.record[gaps.max(initial=-1) + 1 :]
    since_change = rows[rows[:, 0] >= frame.changes.latest_time]
    if len(since_change) >= 4 * FEWEST_ROWS:
        rows = since_change
    densities = rows[:, 1:]
    species = np.flatnonzero(densities.any(axis=0))[:2].tolist() or [0]
    found = fit(rows[:, 0], densities[:, species], method, check)
    curves = np.column_stack([found.times, found.curves])
    return FittedRun(found, Trajectory("fit", curves, "faint", tuple(species)))


class RunFitter:
    """Goes through the methods of fitting, and keeps the fit for as long as its run is on show."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._method = ""
        self._fitted: FittedRun | None = None
        self._run: object = None
        self._cancel = threading.Event()

    def _drop(self) -> None:
        """Forget the fit, and stop any that is under way."""
        self._cancel.set()
        self._fitted = None

    def _follow_run(self) -> None:
        """Start afresh if another run is on show than the one that was fitted."""
        run = (self._ui.frame.run_number, self._ui.frame.species)
        if run != self._run:
            self._drop()
            self._run = run
            self._method = ""

    @property
    def fitted(self) -> FittedRun | None:
        self._follow_run()
        return self._fitted

    def next_method(self) -> str:
        """Start a fit by the next method and return its name, which is empty for no fit."""
        self._follow_run()
        self._drop()
        frame = self._ui.frame
        self._method = _NEXT_METHOD[self._method]
        # The equations need two species.
        if self._method == "equations" and np.count_nonzero(frame.record[:, 1:].any(axis=0)) < 2:
            self._method = "map"
        if self._method:
            self._start(frame, self._method)
        return self._method

    def _start(self, frame: Frame, method: str) -> None:
        """Make a fit on another thread, and keep it unless it has been dropped by then."""
        notices = self._ui.notices
        cancel = self._cancel = threading.Event()

        def attempt() -> FittedRun | InputError:
            try:
                return _fit(frame, method, cancel)
            except InputError as error:
                return error

        def arrive(result: FittedRun | InputError) -> None:
            if cancel.is_set():
                return
            if isinstance(result, InputError):
                self._method = ""
                raise result
            self._fitted = result
            notices.clear()
            if result.caution:
                notices.say(result.caution)

        notices.say(f"Fitting the {method}…")
        self._ui.jobs.aside(attempt, arrive)
