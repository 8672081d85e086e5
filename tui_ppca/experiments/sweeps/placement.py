"""Choose where a sweep's runs are made: on threads, in processes, or on a cluster."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator

from tui_ppca.engine.machine import usable_memory
from tui_ppca.experiments import cluster, runner
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.results import SweepBatch
from tui_ppca.experiments.sweeps.summary import SweepJob

# Setting a run up and summing it up take about as long as updating this many cells.
_CELLS_OF_OVERHEAD = 10_000_000
# A sweep with fewer updates is over about as soon as processes would have started.
_CELLS_WORTH_PROCESSES = 4_000_000_000
# What a worker's process takes before it has a lattice, mostly for numba.
_PROCESS_BYTES = 130_000_000

Dealer = Callable[[list[int]], Generator[SweepBatch, None, None]]


def _workers_that_fit(sweep: Sweep, workers: int, in_processes: bool) -> int:
    """Return how many of the workers can be in memory at once, with their lattices."""
    width, height = sweep.size
    needed = width * height * sweep.target.model.lattice.bytes_per_cell(sweep.fullest_params)
    if in_processes:
        needed += _PROCESS_BYTES
    return max(1, min(workers, usable_memory() // needed))


def on_this_machine(
    sweep: Sweep, indices: list[int], workers: int, cancel: threading.Event | None = None
) -> Generator[SweepBatch, None, None]:
    """Deal runs out to this machine's cores: to processes, unless there is too little work for them."""
    width, height = sweep.size
    updates = len(indices) * (sweep.steps * width * height + _CELLS_OF_OVERHEAD)
    in_processes = updates > _CELLS_WORTH_PROCESSES
    fitting = _workers_that_fit(sweep, workers, in_processes)
    return runner.deal(SweepJob(sweep), indices, fitting, cancel, in_processes)


@contextlib.contextmanager
def dealer(
    sweep: Sweep, workers: int, scheduler: str | None, say: Callable[[str], object]
) -> Iterator[Dealer]:
    """Give a function that deals runs out, to a Dask scheduler if one is named and else to this machine."""
    if scheduler is None:
        yield lambda indices: on_this_machine(sweep, indices, workers)
        return
    with cluster.connect(scheduler) as client:
        yield lambda indices: cluster.on_cluster(SweepJob(sweep), indices, client, say)
