"""A sweep on threads, from coarse to fine, which can be cancelled at once."""

import threading
from collections import deque
from collections.abc import Callable
from time import perf_counter

import numpy as np

from tui_ppca.engine.machine import usable_cores
from tui_ppca.experiments.sweeps.measure import run_batch
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction, predict


def coarse_to_fine(sweep: Sweep) -> list[int]:
    indices = np.arange(sweep.count)
    # The largest power of two that divides a place.
    coarseness = [np.where(places == 0, 1 << 30, places & -places) for places in sweep.places(indices)]
    order = np.lexsort((-np.min(coarseness, axis=0), indices % sweep.replicates))
    return [int(index) for index in order if sweep.possible[index]]


class BackgroundSweep:
    def __init__(self, sweep: Sweep, theory: str, on_progress: Callable[[], object]) -> None:
        self.sweep, self.results, self.plane = sweep, Results(sweep), Plane(sweep)
        self.predictions: dict[str, Prediction | None] = {}
        self.cancelled = threading.Event()
        self.seconds = 0.0
        self._todo, self._on_progress, self._began = deque(coarse_to_fine(sweep)), on_progress, perf_counter()
        for _ in range(usable_cores()):
            self._start(self._work)
        self.ask(theory)

    @property
    def finished(self) -> int:
        return int(self.results.done.sum()) + len(self.results.failures)

    def _start(self, work: Callable[[], None]) -> None:
        threading.Thread(target=work, name="sweep", daemon=True).start()

    def ask(self, theory: str) -> None:
        """Have its prediction made, if it has not been."""

        def work() -> None:
            self.predictions[theory] = predict(self.sweep, self.plane, theory, self.cancelled)
            self._on_progress()

        if theory not in self.predictions:
            self.predictions[theory] = None
            self._start(work)

    def _work(self) -> None:
        while not self.cancelled.is_set():
            try:
                index = self._todo.popleft()
            except IndexError:
                return
            self.results.add(run_batch(self.sweep, [index], self.cancelled))
            self.seconds = perf_counter() - self._began
            self._on_progress()
