"""Keys for theory: mean field beside the lattice, and a Lotka-Volterra fit over its chart."""

import threading

import numpy as np

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.messages import PanelsWanted
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.result import Fit, Report
from tui_ppca.live.frames import Frame

# A fit, and the species that it is for.
Fitted = tuple[Fit, list[int]]


class _UnwantedError(Exception):
    """Stops a fit that nobody waits for."""


def _fit(frame: Frame, method: str, report: Report) -> Fitted:
    """To the steps since the last change of parameters, as far back as every one is on record."""
    from tui_ppca.fielddata.fitting.fits import FEWEST_ROWS, fit

    rows = frame.record
    rows = rows[rows[:, 0] - np.arange(len(rows)) == rows[-1, 0] - len(rows) + 1]
    settled = rows[rows[:, 0] >= max(frame.change_times, default=0)]
    rows = settled if len(settled) >= 4 * FEWEST_ROWS else rows
    species = [int(index) for index in np.flatnonzero(rows[:, 1:].any(axis=0))[:2]] or [0]
    return fit(rows[:, 0], rows[:, 1:][:, species], method, report), species


def _caution(found: Fit) -> str:
    ahead = found.ahead and "One step ahead: {1}, {2}.".format(*found.ahead.describe())
    return " ".join([*(found.warnings or found.doubts()), ahead or ""]).strip()


class Comparing(Keyed):
    title = "Theory"
    _method = ""
    _fitted: tuple[object, Fitted] | None = None
    # Set to stop the fit that is under way.
    _dropped: threading.Event | None = None

    @property
    def fit(self) -> Fitted | None:
        """While the run that it was made for is on show."""
        if self._fitted and self._fitted[0] != self._identity():
            self._fitted, self._method = None, ""
        return self._fitted[1] if self._fitted else None

    def _identity(self) -> object:
        return self.ui.frame.run_number, self.ui.frame.species

    def hints(self) -> list[Hint]:
        if self.ui.view.theory == "off":
            return [("m", "mean field")]
        return [("n", "next theory"), ("y", "sync"), ("m", "hide")]

    @action("m", "Show or hide mean-field theory beside the lattice")
    async def toggle(self) -> None:
        await self.ui.show(
            theory=self.ui.frame.model.meanfield.theories[0] if self.ui.view.theory == "off" else "off"
        )

    @action("n", "Next theory")
    async def next_theory(self) -> None:
        names, now = self.ui.frame.model.meanfield.theories, self.ui.view.theory
        await self.ui.show(theory=names[(names.index(now) + 1) % len(names) if now in names else 0])
        if len(names) == 1:
            self.ui.notices.say(f"{self.ui.frame.model.name} has only the {names[0]} theory")

    @action("y", "Sync the theory to the lattice")
    async def sync(self) -> None:
        if self.ui.view.theory == "off":
            raise InputError("No theory is on show; m shows one")
        await self.ui.call(lambda live: live.follow(live.theory_name))
        self.ui.notices.say("The theory starts again from the lattice")

    @action("v", "Fit Lotka-Volterra to the run: the equations, then the map, then no fit")
    async def next_fit(self) -> None:
        ui, identity = self.ui, self._identity()
        alone = np.count_nonzero(ui.frame.record[:, 1:].any(axis=0)) < 2
        self._method = method = {"": "map" if alone else "equations", "equations": "map", "map": ""}[
            self._method
        ]
        if self._dropped:
            self._dropped.set()
            ui.notices.clear()
        self._fitted = None
        self._dropped = dropped = threading.Event()
        if not method:
            return

        def check(_: float) -> None:
            if dropped.is_set():
                raise _UnwantedError

        def attempt(frame: Frame = ui.frame) -> Fitted | Exception:
            try:
                return _fit(frame, method, check)
            except (InputError, _UnwantedError) as error:
                return error

        def arrive(result: Fitted | Exception) -> None:
            if dropped.is_set():
                return
            if isinstance(result, Exception):
                self._method = ""
                raise result
            self._fitted = identity, result
            ui.notices.clear()
            if caution := _caution(result[0]):
                ui.notices.say(caution)

        await ui.tell(PanelsWanted())
        await ui.show(chart="portrait" if ui.view.chart == "portrait" else "whole", big_chart=True)
        ui.notices.say(f"Fitting the {method}…")
        ui.jobs.aside(attempt, arrive)
