"""Keep a cluster's checked workers busy, and deal again what a lost worker held."""

import functools
import operator
import pickle
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any, TypeVar

from tui_ppca.errors import InputError
from tui_ppca.experiments.batches import Backlog, Batch, Job, run_batch
from tui_ppca.experiments.cluster.admission import ClusterWorker, WorkerMismatched, WorkerRefused

Result = TypeVar("Result")

BATCH_SECONDS = 0.25
POLL_SECONDS = 0.5
# After this long with no worker, the wait is explained, and again at ever longer intervals.
PATIENCE_SECONDS = 2.0


class _ClusterDealer:
    """Deals one job's runs to the workers of a cluster, a turn at a time."""

    def __init__(
        self, job: Job[Any], indices: Iterable[int], client: Any, say: Callable[[str], object]
    ) -> None:
        self._client = client
        self._say = say
        self._parcel = pickle.dumps(functools.partial(run_batch, job))
        self._backlog = Backlog(indices, BATCH_SECONDS)
        self._workers: dict[str, ClusterWorker] = {}
        self._finished: Batch[Any] = Batch()
        self._has_had_workers = False
        self._polled = -POLL_SECONDS
        self._patience = PATIENCE_SECONDS
        self._idle_since = time.monotonic()
        # A cluster that adapts starts a worker only when a task is waiting. No worker can take this one.
        self._demand = client.submit(int, pure=False, resources={"ppca-demand": 1})

    @property
    def busy(self) -> bool:
        return bool(self._backlog) or any(worker.batches for worker in self._workers.values())

    def turn(self) -> Batch[Any]:
        """Check new workers, deal, wait a moment, and return the runs that have finished."""
        if time.monotonic() > self._polled + POLL_SECONDS:
            self._poll()
        for worker in list(self._workers.values()):
            self._examine(worker)
        ready = [worker for worker in self._workers.values() if worker.run_batch]
        threads = sum(worker.threads for worker in ready)
        for worker in ready:
            self._deal(worker, threads)
        self._explain_wait()
        self._wait_for_news()
        for worker in ready:
            self._collect(worker)
        finished = self._finished
        self._finished = Batch()
        return finished

    def _poll(self) -> None:
        """Take note of the workers that have come and gone."""
        threads = self._client.nthreads()
        self._polled = time.monotonic()
        for address in self._workers.keys() - threads.keys():
            self._drop(self._workers[address])
        for address in threads.keys() - self._workers.keys():
            self._workers[address] = ClusterWorker(self._client, address, threads[address], self._parcel)

    def _examine(self, worker: ClusterWorker) -> None:
        try:
            worker.go_on_checking()
        except WorkerRefused as refusal:
            self._say(f"Refused the worker {worker.name()}: {refusal}.")
        except Exception:  # It left or paused in the middle. If it is still there, it is checked afresh.
            self._drop(worker)

    def _drop(self, worker: ClusterWorker) -> None:
        del self._workers[worker.address]
        for future, indices in worker.batches.items():
            future.cancel()
            self._finished.include(self._backlog.put_back(indices))

    def _deal(self, worker: ClusterWorker, all_threads: int) -> None:
        """Fill a worker's queue. A run that may be killing its workers gets one to itself."""
        if not worker.batches:
            self._send(worker, self._backlog.take_suspect())
        holds_suspect = any(self._backlog.is_suspect(indices[0]) for indices in worker.batches.values())
        if holds_suspect or self._backlog.has_suspects:
            return
        while self._backlog:
            # Near the end, no run is left queued on one worker while another may be idle.
            batches_per_thread = 2 if len(self._backlog) > 2 * all_threads else 1
            if len(worker.batches) >= batches_per_thread * worker.threads:
                return
            self._send(worker, self._backlog.take(all_threads))

    def _send(self, worker: ClusterWorker, indices: list[int]) -> None:
        if indices:
            future = worker.executor.submit(operator.call, worker.run_batch, indices)
            worker.batches[future] = indices

    def _wait_for_news(self) -> None:
        futures = [worker.awaited for worker in self._workers.values() if worker.awaited]
        futures += [future for worker in self._workers.values() for future in worker.batches]
        if futures:
            wait(futures, POLL_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(POLL_SECONDS)

    def _collect(self, worker: ClusterWorker) -> None:
        """Take a worker's finished batches, and drop the worker if one of them was lost."""
        ended = [future for future in worker.batches if future.done()]
        sound = [future for future in ended if not future.cancelled() and not future.exception()]
        for future in sound:
            batch = future.result()
            self._backlog.learn_pace(batch)
            self._finished.include(batch)
            del worker.batches[future]
        if len(sound) < len(ended):
            self._drop(worker)

    def _explain_wait(self) -> None:
        """Say now and then why no worker is at work, and give up if none ever will be."""
        now = time.monotonic()
        if any(worker.run_batch for worker in self._workers.values()):
            self._has_had_workers = True
            self._patience = PATIENCE_SECONDS
            self._idle_since = now
            return
        refusals = [worker.refusal for worker in self._workers.values()]
        is_mismatched = any(isinstance(each, WorkerMismatched) for each in refusals)
        if is_mismatched and all(refusals) and not self._has_had_workers:
            raise InputError("no worker has this ppca and this Dask; install the same versions on each")
        if now <= self._idle_since + self._patience:
            return
        if not refusals:
            cause = "the scheduler has no workers"
        elif all(refusals):
            cause = f"none of the {len(refusals):,} there can run this ppca"
        else:
            cause = f"{refusals.count(None):,} of them have yet to load ppca"
        self._say(f"Waiting for workers: {cause}. Ctrl+C stops.")
        self._patience = max(30.0, 2 * self._patience)


def on_cluster(
    job: Job[Result], indices: Iterable[int], client: Any, say: Callable[[str], object]
) -> Generator[Batch[Result], None, None]:
    """Carry out the runs on a cluster, and yield what has finished twice a second or more."""
    dealer = _ClusterDealer(job, indices, client, say)
    gone = ConnectionError("the Dask scheduler went away; run the same command to go on")
    while dealer.busy:
        if client.status != "running":
            raise gone
        try:
            batch = dealer.turn()
        except Exception as error:
            if isinstance(error, OSError) or client.status != "running":
                raise gone from None
            raise
        yield batch
