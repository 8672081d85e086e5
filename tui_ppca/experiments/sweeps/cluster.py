"""Hand a sweep's runs to a Dask cluster, trusting no worker until it has shown that it runs this code.

Each task names its worker, since Dask would give it to any, and so we deal again what a lost worker held.
Tasks are functions of the standard library and the sweep travels as bytes: the scheduler needs no ppca.
"""

import contextlib
import functools
import json
import logging
import operator
import pickle
import pkgutil
import re
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

import tui_ppca
from tui_ppca import values
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, explain, plain, quoted
from tui_ppca.experiments.sweeps import build
from tui_ppca.experiments.sweeps.measure import Batch, run_batch
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.workers import next_batch
from tui_ppca.runs.stepper import next_chunk

CONNECT_SECONDS = 5.0
BATCH_SECONDS = 0.25
POLL_SECONDS = 0.5
# With no worker for so long, say so, and again at ever longer intervals.
PATIENCE_SECONDS = 2.0
# A run that was on a lost worker twice goes alone, and fails if it is lost again.
MOST_LOSSES = 3
# Dask's client asserts that the scheduler's greeting comes alone, but news of a worker can come with it.
_GREETING_RETRIES = 3


def _address(scheduler: str) -> str:
    """As given, or from a scheduler file, which a scheduler that is just starting has yet to write."""
    path = values.path(scheduler)
    if "://" in scheduler or (re.fullmatch(r"[^/]*:\d+", scheduler) and not path.exists()):
        return scheduler
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        with contextlib.suppress(FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
            if path.is_file() and isinstance(address := json.loads(path.read_bytes())["address"], str):
                return address
        if time.monotonic() > deadline:
            fault = "names no scheduler" if path.exists() else "is neither an address nor a file"
            raise InputError(
                f"{quoted(scheduler)} {fault}; give tcp://HOST:PORT, or what --scheduler-file wrote"
            )
        time.sleep(0.1)


def _client(address: str) -> Any:
    from distributed import Client

    connected = functools.partial(Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
    for _ in range(_GREETING_RETRIES):
        with contextlib.suppress(AssertionError):
            return connected()
    return connected()


@contextlib.contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs the cluster extra; run pip install '.[cluster]' in the checkout")
    address = _address(scheduler)
    with contextlib.ExitStack() as stack:
        # Dask logs a traceback for each failure that we report in a sentence.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.ERROR)
        try:
            client = stack.enter_context(_client(address))
        except Exception as error:  # Dask raises many kinds for a bad address.
            silent = isinstance(error, OSError) and "timed out" in str(error).lower()
            cause = f"no answer in {CONNECT_SECONDS:g} s" if silent else explain(error)[:120]
            advice = "give tcp://HOST:PORT, or a scheduler file"
            if address.startswith("tls://"):
                advice = "check ca-file, client.cert and client.key in Dask's distributed.comm.tls settings"
            raise InputError(
                f"cannot reach a Dask scheduler at {quoted(address)} ({cause}); {advice}"
            ) from None
        yield client


class _Refused(Exception):
    """Why a worker gets no runs."""


class _Mismatched(_Refused):
    pass


@dataclass
class _Worker:
    address: str
    threads: int
    executor: Any
    # Goes on when the answer that it awaits has come.
    admission: Iterator[Future[Any]] | None = None
    awaited: Future[Any] | None = None
    refusal: _Refused | None = None
    # A Dask future: `run_batch` with the sweep, in the worker's memory.
    job: Any = None
    batches: dict[Future[Batch], list[int]] = field(default_factory=dict)


class _Dealer:
    def __init__(self, sweep: Sweep, indices: Array, client: Any, say: Callable[[str], object]) -> None:
        self._client, self._say = client, say
        self._parcel = pickle.dumps(functools.partial(run_batch, sweep))
        self._todo: list[int] = indices[::-1].tolist()
        self._suspects: list[int] = []
        self._losses: Counter[int] = Counter()
        self._workers: dict[str, _Worker] = {}
        self._results: dict[int, Array | str] = {}
        self._size, self._admitted, self._polled = 1, False, -POLL_SECONDS
        self._patience, self._idle_since = PATIENCE_SECONDS, time.monotonic()
        # A cluster that adapts starts a worker only when a task is waiting.
        self._demand = client.submit(int, pure=False)

    @property
    def busy(self) -> bool:
        return bool(self._todo or self._suspects or any(each.batches for each in self._workers.values()))

    def _admit(self, worker: _Worker) -> Iterator[Future[Any]]:
        def result(answer: Future[Any], unimportable: _Refused | None = None) -> Any:
            if unimportable and isinstance(answer.exception(), ImportError):
                raise unimportable
            if (error := answer.exception()) and worker.address in self._client.nthreads():
                raise _Refused(f"it cannot load the sweep ({explain(error)[:200]})")
            return answer.result()

        ask, own = worker.executor.submit, tui_ppca.__version__
        yield (answer := ask(pkgutil.resolve_name, "tui_ppca:__version__"))
        if (version := result(answer, _Refused("it has no ppca"))) != own:
            raise _Mismatched(f"it has ppca {plain(str(version))}, and this is {own}")
        yield (answer := ask(pkgutil.resolve_name, f"{build.__name__}:DIGEST"))
        altered = _Mismatched(f"its ppca {own} has other code than this one")
        if result(answer, altered) != build.DIGEST:
            raise altered
        parcel = self._client.scatter(self._parcel, workers=[worker.address], hash=False, direct=False)
        job = self._client.submit(pickle.loads, parcel, workers=[worker.address], pure=False)
        yield (answer := ask(callable, job))
        result(answer)
        worker.job, self._admitted = job, True

    def _name(self, worker: _Worker) -> str:
        # Older schedulers, or a worker that has just left, leave us with its address.
        with contextlib.suppress(Exception):
            name = self._client.scheduler_info(n_workers=-1)["workers"][worker.address]["name"]
            if name != worker.address:
                return plain(f"{name} at {worker.address}")
        return plain(worker.address)

    def _examine(self, worker: _Worker) -> None:
        if worker.admission and (worker.awaited is None or worker.awaited.done()):
            try:
                worker.awaited = next(worker.admission, None)
            except _Refused as refusal:
                worker.awaited, worker.refusal = None, refusal
                self._say(f"Refused the worker {self._name(worker)}: {refusal}.")
            except Exception:  # It left or paused in the middle. If it is still there, it is asked afresh.
                self._drop(worker)

    def _drop(self, worker: _Worker) -> None:
        del self._workers[worker.address]
        for future, indices in worker.batches.items():
            future.cancel()
            self._losses.update(indices)
            for index in indices:
                if self._losses[index] == MOST_LOSSES:
                    self._results[index] = "its worker was lost each time, perhaps for lack of memory"
                else:
                    (self._suspects if self._losses[index] == MOST_LOSSES - 1 else self._todo).append(index)
        self._demand = self._client.submit(int, pure=False)

    def _poll(self) -> None:
        threads, self._polled = self._client.nthreads(), time.monotonic()
        for worker in [each for each in self._workers.values() if each.address not in threads]:
            self._drop(worker)
        for address in threads.keys() - self._workers.keys():
            executor = self._client.get_executor(workers=[address], pure=False)
            self._workers[address] = worker = _Worker(address, threads[address], executor)
            worker.admission = self._admit(worker)

    def _deal(self, worker: _Worker, slots: int) -> None:
        def send(indices: list[int]) -> None:
            worker.batches[worker.executor.submit(operator.call, worker.job, indices)] = indices

        if self._suspects and not worker.batches:
            send([self._suspects.pop()])
        held = (self._losses[indices[0]] for indices in worker.batches.values())
        if self._suspects or MOST_LOSSES - 1 in held:
            return
        # Near the end, or with few runs, none is left queued on one worker while another may be idle.
        while self._todo and len(worker.batches) < worker.threads * (1 + (len(self._todo) > slots)):
            send(indices := next_batch(self._todo, self._size, slots))
            del self._todo[-len(indices) :]

    def _collect(self, worker: _Worker) -> None:
        finished = [future for future in worker.batches if future.done()]
        sound = [future for future in finished if not future.cancelled() and not future.exception()]
        for future in sound:
            batch = future.result()
            self._size = next_chunk(self._size, len(batch.results), batch.seconds, BATCH_SECONDS)
            self._results |= batch.results
            del worker.batches[future]
        if len(sound) < len(finished):
            self._drop(worker)

    def _explain_wait(self) -> None:
        refusals, now = [worker.refusal for worker in self._workers.values()], time.monotonic()
        if any(worker.job for worker in self._workers.values()):
            self._patience, self._idle_since = PATIENCE_SECONDS, now
        elif not self._admitted and all(refusals) and any(isinstance(each, _Mismatched) for each in refusals):
            raise InputError(f"no worker has this ppca {tui_ppca.__version__}; install it on each of them")
        elif now > self._idle_since + self._patience:
            if not refusals:
                cause = "the scheduler has no workers"
            elif all(refusals):
                cause = f"none of the {len(refusals):,} there can run this ppca"
            else:
                cause = f"{refusals.count(None):,} of them have yet to load ppca"
            self._say(f"Waiting for workers: {cause}. Ctrl+C stops.")
            self._patience = max(30.0, 2 * self._patience)

    def turn(self) -> Batch:
        if time.monotonic() > self._polled + POLL_SECONDS:
            self._poll()
        for worker in list(self._workers.values()):
            self._examine(worker)
        ready = [worker for worker in self._workers.values() if worker.job]
        slots = 2 * sum(worker.threads for worker in ready)
        for worker in ready:
            self._deal(worker, slots)
        self._explain_wait()
        awaited = [each.awaited for each in self._workers.values() if each.awaited]
        if awaited := awaited + [future for worker in ready for future in worker.batches]:
            wait(awaited, POLL_SECONDS, FIRST_COMPLETED)
        else:
            time.sleep(POLL_SECONDS)
        for worker in ready:
            self._collect(worker)
        results, self._results = self._results, {}
        return Batch(results, 0)


def on_cluster(
    sweep: Sweep, indices: Array, client: Any, say: Callable[[str], object]
) -> Generator[Batch, None, None]:
    """Yields twice a second or more."""
    dealer = _Dealer(sweep, indices, client, say)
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
