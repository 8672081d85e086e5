"""Share a lattice's rows among threads.

Kernels release the GIL, so a plain pool does. numba's `parallel=True` can abort when called from two
threads, hang at exit, or break forked children, depending on its threading layer.
"""

import functools
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import whole

MOST_THREADS = 256
# Handing over less than this costs more than it saves.
LEAST_BAND_BYTES = 1 << 20
# With several to share, a thread on a busy core holds nobody up.
BANDS_PER_THREAD = 8


def check_threads(threads: object) -> int:
    return (
        min(usable_cores(), MOST_THREADS) if threads is None else whole("threads", threads, 1, MOST_THREADS)
    )


def split(height: int, row_bytes: int, threads: int) -> list[tuple[int, int]]:
    count = max(
        1,
        min(BANDS_PER_THREAD * threads if threads > 1 else 1, height, height * row_bytes // LEAST_BAND_BYTES),
    )
    return list(itertools.pairwise(height * index // count for index in range(count + 1)))


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: threads do not survive a fork."""
    return ThreadPoolExecutor(MOST_THREADS, "band")


def together(work: Callable[[int], object], count: int, threads: int) -> None:
    """Call `work(0)` to `work(count - 1)`, each on whichever thread is free."""
    if count == 1:
        work(0)
        return
    waiting = iter(range(count))

    def serve() -> None:
        for band in waiting:
            work(band)

    others = [_pool(os.getpid()).submit(serve) for _ in range(min(count, threads) - 1)]
    try:
        serve()
    finally:
        wait(others)
    for other in others:
        other.result()
