"""The runs behind a mean curve, and the making of one."""

import hashlib
import threading
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.files.histories import kept_times
from tui_ppca.files.saves import Changes, Save
from tui_ppca.models.digests import model_identity
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.run import Run

POPULATION = np.dtype("<f8")


@dataclass(frozen=True)
class Replicates:
    """Runs of one target that differ only in their seeds. As a job, it gives a run's populations."""

    target: Save
    size: object
    changes: Changes
    cells: Array | None
    seed: int
    steps: int
    every: int
    ramps: tuple[Ramp, ...] = ()

    def open(self, index: int) -> Run:
        """Return a run at its start."""
        seed = int(splitmix.run_seeds(self.seed, index))
        run = self.target.open(self.size, seed, self.changes, self.cells)
        for ramp in self.ramps:
            ramp(run)
        return run

    def identity(self, first: Run) -> dict[str, Any]:
        """Return all that the results depend on, given the first run at its start."""
        start = hashlib.sha256()
        for array in first.engine.arrays.values():
            start.update(array.tobytes())
        return {
            "model": model_identity(first.model),
            "parameters": dict(first.params),
            "ramps": list(map(astuple, first.ramps)),
            "size": first.size,
            "start": [first.time, start.hexdigest()],
            "seed": self.seed,
            "steps": self.steps,
            "--every": self.every,
        }

    def __call__(self, index: int, cancel: threading.Event) -> bytes:
        """Return the [time, species] populations of a run at the times that are kept."""
        try:
            return self._populations(self.open(index), cancel).tobytes()
        except InputError as error:
            # A mean over the other runs would be biased.
            seed = splitmix.run_seeds(self.seed, index)
            raise InputError(f"there is no mean, since the run with seed {seed} failed: {error}") from None

    def _populations(self, run: Run, cancel: threading.Event) -> Array:
        times = kept_times(run.time, self.steps, self.every)
        rows = np.empty((len(times), len(run.populations)), POPULATION)
        rows[0] = run.populations
        filled = 1
        for chunk in run.chunks(int(times[-1]) - run.time):
            if cancel.is_set():
                raise Cancelled
            first_time = run.time - len(chunk) + 1
            kept = chunk[-first_time % self.every :: self.every]
            rows[filled : filled + len(kept)] = kept
            filled += len(kept)
            if run.absorbed:
                break
        rows[filled:] = run.populations
        return rows
