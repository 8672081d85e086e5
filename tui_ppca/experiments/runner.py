"""Deal many runs out to this machine's cores. Every experiment goes through here.

A job is a function of a run's index. Runs are handed over in batches, which grow until one takes a
moment, so that short runs do not pay for the handing over.
"""

import contextlib
import functools
import queue
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from typing import Any, TypeVar

from tui_ppca import background
from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import Cancelled, whole
from tui_ppca.experiments.batches import Backlog, Batch, Job, run_batch
from tui_ppca.experiments.processes import WorkerLost, WorkerProcess

Result = TypeVar("Result")

MOST_WORKERS = 1024
# A batch is long enough to hide the cost of handing it over, and short enough that a kill loses little.
BATCH_SECONDS = 0.1
# The caller gets a turn at least this often, to show progress and to hear signals.
TURN_SECONDS = 0.1


def check_workers(workers: int | None) -> int:
    """Return the number of workers that was asked for, or by default one for each usable core."""
    if workers is None:
        return usable_cores()
    return whole("workers", workers, 1, MOST_WORKERS)


class _Workers:
    """Threads that work through a backlog, each by itself or through a process of its own."""

    def __init__(self, job: Job[Any], backlog: Backlog, cancel: threading.Event) -> None:
        self._job = job
        self._backlog = backlog
        self._cancel = cancel
        self._processes: list[WorkerProcess] = []
        # A thread reports each batch, and then its future when it ends.
        self.reports: queue.SimpleQueue[Batch[Any] | Future[None]] = queue.SimpleQueue()

    def start(self, workers: int, in_processes: bool) -> None:
        for _ in range(workers):
            process = None
            if in_processes:
                process = WorkerProcess(self._job)
                self._processes.append(process)
            work = functools.partial(self._work, workers, process)
            background.start("runner", work, awaited=True).add_done_callback(self.reports.put)

    def close(self) -> None:
        """End the processes at once. A thread ends by itself, when its job sees the cancellation."""
        for process in self._processes:
            process.close()

    def _work(self, workers: int, process: WorkerProcess | None) -> None:
        while not self._cancel.is_set():
            indices = self._backlog.take_suspect() or self._backlog.take(workers)
            if not indices:
                break
            self.reports.put(self._run(indices, process))

    def _run(self, indices: list[int], process: WorkerProcess | None) -> Batch[Any]:
        try:
            batch = process.run(indices) if process else run_batch(self._job, indices, self._cancel)
        except WorkerLost:
            return self._backlog.put_back(indices)
        self._backlog.learn_pace(batch)
        return batch


def deal(
    job: Job[Result],
    indices: Iterable[int],
    workers: int,
    cancel: threading.Event | None = None,
    in_processes: bool = False,
) -> Generator[Batch[Result], None, None]:
    """Carry out the runs, beginning them in the given order, and yield their results as they finish.

    An empty batch is yielded whenever nothing has finished for a moment. Closing the generator cancels
    what is left. Threads suit a job that spends its time in a kernel. Processes take about a second to
    start and need a job that can be pickled, but they share no interpreter, and one may die without harm.
    """
    backlog = Backlog(indices, BATCH_SECONDS)
    cancel = cancel or threading.Event()
    pool = _Workers(job, backlog, cancel)
    working = min(workers, len(backlog))
    try:
        pool.start(working, in_processes)
        while working and not cancel.is_set():
            try:
                report = pool.reports.get(timeout=TURN_SECONDS)
            except queue.Empty:
                report = Batch()
            if isinstance(report, Future):
                report.result()
                working -= 1
            else:
                yield report
    finally:
        if working:
            cancel.set()
        pool.close()


def run_all(
    job: Job[Result], count: int, workers: int, cancel: threading.Event | None = None
) -> list[Result]:
    """Return the results of the runs numbered from 0 to `count` − 1, made on threads.

    The first run to fail cancels the rest, and its error is raised.
    """
    results: dict[int, Result] = {}
    with contextlib.closing(deal(job, range(count), workers, cancel)) as batches:
        for batch in batches:
            for error in batch.failures.values():
                raise error
            results |= batch.results
    if len(results) < count:
        raise Cancelled
    return [results[index] for index in range(count)]
