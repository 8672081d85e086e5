"""Batches of runs: carrying one out, and keeping count of those that are still to be handed over."""

import threading
import traceback
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Generic, TypeVar

from tui_ppca.engine import stopping
from tui_ppca.errors import USER_ERRORS, Cancelled
from tui_ppca.runs.stepper import next_chunk

Result = TypeVar("Result")
# A job makes the run with an index, and raises `Cancelled` soon after the event is set.
Job = Callable[[int, threading.Event], Result]

# A run fails when this many workers have been lost with it. The last time, it is in a batch by itself.
MOST_LOSSES = 3


@dataclass
class Batch(Generic[Result]):
    """What came of some runs, by their indices."""

    results: dict[int, Result] = field(default_factory=dict)
    failures: dict[int, Exception] = field(default_factory=dict)
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.results) + len(self.failures)

    def include(self, other: "Batch[Result]") -> None:
        self.results |= other.results
        self.failures |= other.failures


def run_batch(
    job: Job[Result], indices: Iterable[int], cancel: threading.Event | None = None
) -> Batch[Result]:
    """Carry out some runs in this thread. One that fails does not lose the others."""
    cancel = cancel or threading.Event()
    batch: Batch[Result] = Batch()
    began = perf_counter()
    for index in indices:
        if cancel.is_set():
            break
        try:
            with stopping.when(cancel.is_set):
                batch.results[index] = job(index, cancel)
        except Cancelled:
            break
        except Exception as error:
            # A traceback would keep the run's lattice in memory, and is lost on the way between processes.
            if not isinstance(error, USER_ERRORS):
                error.add_note(traceback.format_exc())
            batch.failures[index] = error.with_traceback(None)
    batch.seconds = perf_counter() - began
    return batch


class Backlog:
    """The runs that no worker holds. Several threads may take from it."""

    def __init__(self, indices: Iterable[int], batch_seconds: float) -> None:
        # The next run is at the end, where taking it is cheap. A list would take ten times the memory.
        self._waiting = array("i", indices)
        self._waiting.reverse()
        self._suspects: list[int] = []
        self._losses: Counter[int] = Counter()
        self._batch_seconds = batch_seconds
        self._batch_size = 1
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting) + len(self._suspects)

    @property
    def has_suspects(self) -> bool:
        return bool(self._suspects)

    def is_suspect(self, index: int) -> bool:
        """Return whether a run will have failed if its worker is lost once more."""
        return self._losses[index] == MOST_LOSSES - 1

    def take(self, slots: int) -> list[int]:
        """Remove and return the next batch. The last ones shrink, so that all slots finish together."""
        with self._lock:
            fair_share = len(self._waiting) // (4 * slots)
            size = max(1, min(self._batch_size, fair_share))
            indices = self._waiting[-size:]
            del self._waiting[-size:]
        return indices[::-1].tolist()

    def take_suspect(self) -> list[int]:
        """Remove and return a batch of one run that may be killing its workers, if there is such a run."""
        with self._lock:
            indices = self._suspects[-1:]
            del self._suspects[-1:]
        return indices

    def learn_pace(self, batch: Batch[Any]) -> None:
        """Fit the size of later batches to the time that this one took."""
        self._batch_size = next_chunk(self._batch_size, len(batch), batch.seconds, self._batch_seconds)

    def put_back(self, indices: list[int]) -> Batch[Any]:
        """Take back the runs of a lost worker, and return as failed those that were lost too often."""
        hopeless: Batch[Any] = Batch()
        with self._lock:
            for index in reversed(indices):
                self._losses[index] += 1
                if self._losses[index] == MOST_LOSSES:
                    cause = "its process was killed each time, perhaps for lack of memory"
                    hopeless.failures[index] = ChildProcessError(cause)
                elif self.is_suspect(index):
                    self._suspects.append(index)
                else:
                    self._waiting.append(index)
        return hopeless
