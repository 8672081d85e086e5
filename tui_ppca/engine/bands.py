"""Share a lattice's rows among threads.

Kernels release the GIL, so a plain pool does. numba's `parallel=True` can abort when called from two
threads, hang at exit, or break forked children, depending on its threading layer.
"""

import functools
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import whole

MOST_THREADS = 256
# Handing a thread fewer bytes than this to update costs more than it saves.
LEAST_BAND_BYTES = 1 << 21
# With several bands to each thread, one on a busy core holds nobody up. But the threads then synchronise
# more often, which pays only if each band has far more to update.
_BANDS_PER_THREAD = 8
_EXTRA_BANDS_FACTOR = 8


def check_threads(threads: object) -> int:
    """Return a checked number of threads. None stands for one on each core."""
    if threads is None:
        return min(usable_cores(), MOST_THREADS)
    return whole("threads", threads, 1, MOST_THREADS)


def is_worth_sharing(swept_bytes: int) -> bool:
    """Return whether updating so many bytes takes long enough to be worth waking a thread."""
    return swept_bytes >= LEAST_BAND_BYTES


def band_count(most: int, threads: int, swept_bytes: Callable[[int], int]) -> int:
    """Return how many bands are worth their cost, up to `most`, with as many for each thread.

    `swept_bytes(count)` is what one of so many bands updates before the threads next synchronise.
    """
    if threads == 1:
        return 1
    for count in range(_BANDS_PER_THREAD * threads, threads, -threads):
        if count <= most and is_worth_sharing(swept_bytes(count) // _EXTRA_BANDS_FACTOR):
            return count
    for count in range(min(threads, most), 1, -1):
        if is_worth_sharing(swept_bytes(count)):
            return count
    return 1


def split(height: int, count: int) -> list[tuple[int, int]]:
    """Return the top and the bottom of each of so many bands."""
    return list(itertools.pairwise(height * index // count for index in range(count + 1)))


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the pool of this process. Each has its own, since threads do not survive a fork."""
    return ThreadPoolExecutor(MOST_THREADS, "band")


def run_in_parallel(work: Callable[[int], object], count: int, threads: int) -> None:
    """Call `work(0)` to `work(count - 1)`, each on whichever thread is free."""
    waiting = iter(range(count))

    def take_bands() -> None:
        for band in waiting:
            work(band)

    futures = [_pool(os.getpid()).submit(take_bands) for _ in range(min(count, threads) - 1)]
    try:
        take_bands()
    finally:
        # A thread that has yet to wake is no longer needed.
        started = [future for future in futures if not future.cancel()]
        errors = [future.exception() for future in started]
    for error in errors:
        if error:
            raise error
