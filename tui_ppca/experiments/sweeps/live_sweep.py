"""The sweep that the app shows. It fills in from coarse to fine, and can be saved and go on."""

import contextlib
import functools
import threading
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from tui_ppca import background
from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import USER_ERRORS, InputError, explain, whole
from tui_ppca.experiments.placement import on_this_machine
from tui_ppca.experiments.sweeps.axes import MOST_RUNS
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.suggestions import SweepRequest
from tui_ppca.experiments.sweeps.summary import workload_of
from tui_ppca.experiments.sweeps.theories import Prediction, predict
from tui_ppca.files.map_files import raster_fields, read_raster_fields
from tui_ppca.files.saves import Save
from tui_ppca.models import MODELS, model_of_text

_COARSEST = 1 << 30


def coarse_to_fine(sweep: Sweep) -> list[int]:
    """Return the runs in an order that covers the whole plot early, and each point before any replicate."""
    indices = np.arange(sweep.count)
    # A place's coarseness is the largest power of two that divides it.
    coarseness = [np.where(places == 0, _COARSEST, places & -places) for places in sweep.places(indices)]
    return list(np.lexsort((-np.min(coarseness, axis=0), indices % sweep.replicates)).tolist())


class LiveSweep:
    """A sweep with its results so far. It does nothing until it is started, and any thread may read it."""

    def __init__(
        self, request: SweepRequest, base: Save, seed: int, earlier_replicates: Sequence[int] = ()
    ) -> None:
        self.request = request
        self.sweep = request.plan(base, seed, earlier_replicates)
        self.results = Results(self.sweep)
        self.plane = Plane(self.sweep)
        # By theory. A prediction that is being made is None.
        self.predictions: dict[str, Prediction | None] = {}
        # The time that its runs have taken so far.
        self.seconds = 0.0
        # Why it stopped before its end, if it did so by itself.
        self.trouble = ""
        self._cancel = threading.Event()
        self._cancel.set()
        self._on_progress: Callable[[], object] = lambda: None

    def followed_by(self, request: SweepRequest) -> "LiveSweep":
        """Return the sweep of an edited request. If that only has more replicates, it keeps these runs."""
        sweep = self.sweep
        edited = LiveSweep(request, sweep.target, sweep.seed)
        if not request.is_alike(self.request) or edited.sweep.replicates < sweep.replicates:
            return edited
        more = LiveSweep(request, sweep.target, sweep.seed, (*sweep.earlier_replicates, sweep.replicates))
        more.results.take_over(self.results)
        more.seconds = self.seconds
        return more

    @property
    def revision(self) -> int:
        """A number that grows whenever there is more to save."""
        return self.results.finished

    @property
    def stopped(self) -> bool:
        """Whether it has yet to be started, or has been cancelled since."""
        return self._cancel.is_set()

    def start(self, on_progress: Callable[[], object]) -> None:
        """Work on the runs that are missing, unless that is under way. Workers call `on_progress`."""
        self._on_progress = on_progress
        if not self.stopped:
            return
        self._cancel = threading.Event()
        self.predictions = {name: made for name, made in self.predictions.items() if made}
        self.trouble = ""
        background.start("sweep", functools.partial(self._work, self._cancel))
        background.start("sweep", functools.partial(self._find_impossible, self._cancel))

    def cancel(self) -> None:
        self._cancel.set()

    def ask(self, theory: str) -> None:
        """Have a theory's prediction made, if it has not been."""
        if theory not in self.predictions:
            self.predictions[theory] = None
            background.start("sweep", functools.partial(self._predict, theory, self._cancel))

    def _predict(self, theory: str, cancel: threading.Event) -> None:
        prediction = predict(self.sweep, self.plane, theory, cancel)
        if prediction:
            self.predictions[theory] = prediction
            self._on_progress()

    def _find_impossible(self, cancel: threading.Event) -> None:
        """Mark the impossible points ahead of their turn, so that the plot does not colour them meanwhile."""
        replicates = self.sweep.replicates
        for index in range(0, self.sweep.count, replicates):
            if cancel.is_set():
                return
            if self.sweep.objection(index):
                self.results.impossible[index : index + replicates] = True
        self._on_progress()

    def _work(self, cancel: threading.Event) -> None:
        """Make the missing runs. If their workers cannot be had, stop, and keep the reason for the page."""
        try:
            self._make_runs(cancel)
        except USER_ERRORS as error:
            self.trouble = explain(error)
            cancel.set()
            self._on_progress()

    def _make_runs(self, cancel: threading.Event) -> None:
        began = perf_counter() - self.seconds
        missing = set(self.results.missing()) - self.results.failures.keys()
        indices = [index for index in coarse_to_fine(self.sweep) if index in missing]
        batches = on_this_machine(workload_of(self.sweep), indices, usable_cores(), cancel)
        with contextlib.closing(batches):
            for batch in filter(len, batches):
                for failure in batch.failures.values():
                    if not isinstance(failure, USER_ERRORS):
                        raise failure
                self.results.add(batch)
                self.seconds = perf_counter() - began
                self._on_progress()

    def as_data(self) -> dict[str, Any]:
        """Return the sweep and the runs that are done, as values that JSON can hold."""
        base = self.sweep.target
        done = self.results.whole()
        return {
            "model": base.model.name,
            "text": base.model.text or None,
            "maps": {name: raster_fields(raster) for name, raster in base.model.rasters.items()},
            "params": dict(base.params),
            "request": str(self.request),
            "seed": self.sweep.seed,
            "earlier replicates": self.sweep.earlier_replicates,
            "seconds": self.seconds,
            "rows": list(self.results.rows(done)),
            "side notes": list(done.side_notes()),
            "impossible": np.flatnonzero(self.results.impossible).tolist(),
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "LiveSweep":
        """Return the sweep that `as_data` described, not yet started."""
        try:
            model = model_of_text(data["model"], data["text"]) if data["text"] else MODELS[data["model"]]
            maps = data.get("maps", {})
            model = model.with_rasters({name: read_raster_fields(maps[name], len(maps)) for name in maps})
            base = Save(model, model.parameters.resolve(data["params"]))
            earlier = sorted(
                {whole("replicates", each, 1, MOST_RUNS) for each in data.get("earlier replicates", ())}
            )
            restored = cls(SweepRequest.read(data["request"], base), base, data["seed"], earlier)
            restored.seconds = float(data["seconds"])
            for row in data["rows"]:
                restored.results.read_row(row)
            for note in data["side notes"]:
                restored.results.read_side_note(note)
            restored.results.impossible[data["impossible"]] = True
        except (ValueError, TypeError, LookupError, AttributeError):
            raise InputError("its sweep is damaged") from None
        return restored
