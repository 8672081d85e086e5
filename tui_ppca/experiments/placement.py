"""Choose where an experiment's runs are made: on threads, in processes, or on a cluster."""

import contextlib
import threading
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from tui_ppca.engine.machine import usable_memory
from tui_ppca.experiments import cluster, runner
from tui_ppca.experiments.batches import Batch, Job

Result = TypeVar("Result")

# Setting a run up and summing it up take about as long as updating this many cells.
_CELLS_OF_OVERHEAD = 10_000_000
# An experiment with fewer updates is over about as soon as processes would have started.
_CELLS_WORTH_PROCESSES = 4_000_000_000
# What a worker's process takes before it has a lattice, mostly for numba.
_PROCESS_BYTES = 130_000_000


@dataclass(frozen=True)
class Workload(Generic[Result]):
    """A job, with what one of its runs costs."""

    job: Job[Result]
    # The cells of the lattice times the steps.
    updates: float = 0
    lattice_bytes: int = 1


def on_this_machine(
    work: Workload[Result], indices: Collection[int], workers: int, cancel: threading.Event | None = None
) -> Generator[Batch[Result], None, None]:
    """Deal runs out to as many cores as have memory: to processes, unless there is too little work."""
    in_processes = len(indices) * (work.updates + _CELLS_OF_OVERHEAD) > _CELLS_WORTH_PROCESSES
    needed = work.lattice_bytes + (_PROCESS_BYTES if in_processes else 0)
    fitting = max(1, min(workers, usable_memory() // needed))
    return runner.deal(work.job, indices, fitting, cancel, in_processes)


@contextlib.contextmanager
def dealer(
    work: Workload[Result], workers: int, scheduler: str | None, say: Callable[[str], object]
) -> Iterator[Callable[[Collection[int]], Generator[Batch[Result], None, None]]]:
    """Give a function that deals runs out, to a Dask scheduler if one is named and else to this machine."""
    if scheduler is None:
        yield lambda indices: on_this_machine(work, indices, workers)
        return
    with cluster.connect(scheduler) as client:
        yield lambda indices: cluster.on_cluster(work.job, indices, client, say)
