"""Hand a sweep's runs, in batches, to this machine's cores."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)

from tui_ppca.engine.base import Array
from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import InputError, explain, whole
from tui_ppca.experiments.sweeps.measure import Batch, run_batch
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.runs.stepper import next_chunk

# Long enough to hide the cost of handing over, short enough that a kill loses little.
BATCH_SECONDS = 0.1
MOST_WORKERS = 1024
# A fork shares the kernel that the parent has compiled. Elsewhere it is not safe.
_FORKS = sys.platform == "linux"

_own_sweep: Sweep


def check_workers(workers: int | None) -> int:
    return usable_cores() if workers is None else whole("workers", workers, 1, MOST_WORKERS)


def next_batch(todo: list[int], size: int, slots: int) -> list[int]:
    """From the end of `todo`. The last batches shrink, so that all slots finish together."""
    return todo[-max(1, min(size, len(todo) // (2 * slots))) :][::-1]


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


def _batches(submit: Callable[[list[int]], Future[Batch]], todo: list[int], slots: int) -> Iterator[Batch]:
    """Takes from the end of `todo`, and puts back what it could not finish. Yields twice a second or more."""
    pending: dict[Future[Batch], list[int]] = {}
    size = 1
    try:
        while todo or pending:
            while todo and len(pending) < slots:
                indices = next_batch(todo, size, slots)
                pending[submit(indices)] = indices
                del todo[-len(indices) :]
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
    context = multiprocessing.get_context("fork" if _FORKS else "spawn")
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


def _on_threads(sweep: Sweep, todo: list[int], workers: int) -> Iterator[Batch]:
    cancel = threading.Event()
    with ThreadPoolExecutor(workers, "sweep") as pool:
        try:
            yield from _batches(lambda batch: pool.submit(run_batch, sweep, batch, cancel), todo, 2 * workers)
        finally:
            cancel.set()


def on_this_machine(
    sweep: Sweep, indices: Array, workers: int, may_spawn: bool = True
) -> Generator[Batch, None, None]:
    """A spawned process runs the main script again, so a user's script gets forks or else threads."""
    todo: list[int] = indices[::-1].tolist()
    if not (workers := min(workers, len(todo))):
        return
    with contextlib.suppress(InputError):
        sweep.open(todo[-1]).warm_up()
    # A daemon, such as a worker of the user's own pool, may have no children.
    if not (_FORKS or may_spawn) or multiprocessing.current_process().daemon:
        yield from _on_threads(sweep, todo, workers)
    while todo:
        with contextlib.suppress(BrokenExecutor), _pool(sweep, workers) as pool:
            yield from _batches(lambda batch: pool.submit(_run_own, batch), todo, 2 * workers)
        if todo:
            # A worker was killed. The next run goes alone, to find out one that always kills its worker.
            suspect = todo.pop()
            try:
                with _pool(sweep, 1) as pool:
                    batch = pool.submit(_run_own, [suspect]).result()
            except BrokenExecutor:
                batch = Batch({suspect: "its process was killed, perhaps for lack of memory"}, 0)
            yield batch
