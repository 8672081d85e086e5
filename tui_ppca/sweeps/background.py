"""A sweep on threads, from coarse to fine, which can be cancelled at once."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from time import perf_counter

from tui_ppca.engine.machine import usable_cores
from tui_ppca.engine.world import Array
from tui_ppca.sweeps.diagram import coarse_to_fine
from tui_ppca.sweeps.measure import Cancelled, run_batch, theory_curve
from tui_ppca.sweeps.plan import Sweep
from tui_ppca.sweeps.results import Results


class BackgroundSweep:
    def __init__(self, sweep: Sweep, theory_name: str, on_progress: Callable[[], object]) -> None:
        self.sweep, self.results, self.theory_name = sweep, Results(sweep), theory_name
        self.theory: Array | None = None
        self.cancelled = threading.Event()
        self.seconds = 0.0
        self._todo, self._on_progress, self._began = deque(coarse_to_fine(sweep)), on_progress, perf_counter()
        for number in range(usable_cores()):
            threading.Thread(target=self._work, args=(number == 0,), name="sweep", daemon=True).start()

    @property
    def finished(self) -> int:
        return int(self.results.done.sum()) + len(self.results.failures)

    def _work(self, does_theory: bool) -> None:
        if does_theory and len(self.sweep.axes) == 1:
            with contextlib.suppress(Cancelled):
                self.theory = theory_curve(self.sweep, self.theory_name, self.cancelled)
                self._on_progress()
        with contextlib.suppress(IndexError):
            while not self.cancelled.is_set():
                self.results.add(run_batch(self.sweep, [self._todo.popleft()], self.cancelled))
                self.seconds = perf_counter() - self._began
                self._on_progress()
