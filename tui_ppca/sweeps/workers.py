"""Hand a sweep's runs, in batches, to this machine's processes or to a Dask cluster."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from typing import Any

from tui_ppca.engine.world import Array
from tui_ppca.errors import InputError, explain, quoted
from tui_ppca.runs.stepper import next_chunk
from tui_ppca.sweeps.measure import Batch, run_batch
from tui_ppca.sweeps.plan import Sweep

# Long enough to hide the cost of handing over, short enough that a kill loses little.
BATCH_SECONDS = 0.1
CONNECT_SECONDS = 5

_own_sweep: Sweep


def _join(sweep: Sweep, parent: int) -> None:
    """Start a worker that leaves Ctrl+C to its parent, and does not outlive it."""
    global _own_sweep
    _own_sweep = sweep
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_own(indices: list[int]) -> Batch:
    return run_batch(_own_sweep, indices)


def _batches(
    submit: Callable[[list[int]], Future[Batch]], todo: list[int], slots: Callable[[], int]
) -> Iterator[Batch]:
    """Takes from the end of `todo`, and puts back what it could not finish. Yields twice a second or more."""
    pending: dict[Future[Batch], list[int]] = {}
    size = 1
    try:
        while todo or pending:
            while todo and len(pending) < slots():
                count = max(1, min(size, len(todo) // (2 * slots())))
                indices = todo[-count:][::-1]
                pending[submit(indices)] = indices
                del todo[-count:]
            finished = wait(pending, 0.5, FIRST_COMPLETED).done
            if not finished:
                yield Batch({}, 0)
            for future in finished:
                try:
                    batch = future.result()
                    size = next_chunk(size, len(batch.results), batch.seconds, BATCH_SECONDS)
                except BrokenExecutor:
                    raise
                except Exception as error:
                    batch = Batch(dict.fromkeys(pending[future], explain(error)), 0)
                del pending[future]
                yield batch
    finally:
        todo += sorted((index for indices in pending.values() for index in indices), reverse=True)


@contextlib.contextmanager
def _pool(sweep: Sweep, workers: int) -> Iterator[Executor]:
    # A fork shares the kernel that the parent has compiled.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, context, _join, (sweep, os.getpid()))
    try:
        yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown()


def on_this_machine(sweep: Sweep, indices: Array, workers: int) -> Iterator[Batch]:
    todo: list[int] = indices[::-1].tolist()
    workers = min(workers, len(todo))
    if todo:
        with contextlib.suppress(InputError):
            sweep.open(todo[-1]).warm_up()
    while todo:
        with contextlib.suppress(BrokenExecutor), _pool(sweep, workers) as pool:
            yield from _batches(lambda batch: pool.submit(_run_own, batch), todo, lambda: 2 * workers)
        if todo:
            # A worker was killed. The next run goes alone, to find out one that always kills its worker.
            suspect = todo.pop()
            try:
                with _pool(sweep, 1) as pool:
                    batch = pool.submit(_run_own, [suspect]).result()
            except BrokenExecutor:
                batch = Batch({suspect: "its process was killed, perhaps for lack of memory"}, 0)
            yield batch


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs the cluster extra; run pip install '.[cluster]' in the checkout"
        ) from None
    # Dask logs a traceback for each failure that we report in a sentence.
    logging.disable(logging.ERROR)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask raises many kinds for a bad address.
        cause = f"no answer in {CONNECT_SECONDS} s" if isinstance(error, OSError) else explain(error)
        raise InputError(
            f"cannot reach a Dask scheduler at {quoted(address)} ({cause}); give tcp://HOST:PORT"
        ) from None


def on_cluster(sweep: Sweep, indices: Array, client: Any) -> Iterator[Batch]:
    """Dask itself runs a lost worker's batches again."""
    executor = client.get_executor(pure=False)
    todo: list[int] = indices[::-1].tolist()
    threads, asked = 0, 0.0

    def slots() -> int:
        return 2 * threads + 2

    for batch in _batches(lambda batch: executor.submit(run_batch, sweep, batch), todo, slots):
        if client.status != "running":
            raise ConnectionError("the Dask scheduler went away; run the same command to go on")
        if time.monotonic() > asked + 2:
            threads, asked = sum(client.nthreads().values()), time.monotonic()
        yield batch
