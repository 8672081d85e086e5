"""A worker in a process of its own, which is a fresh interpreter that runs `serve`.

Forking is unsafe in a process that has threads, and `multiprocessing`'s other ways of starting run the
user's script again. The worker stays in its parent's session and process group. So it shares
its parent's share of the processor under `nice`, and Ctrl+Z stops it too.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection, Pipe
from typing import Any

from tui_ppca import background
from tui_ppca.errors import Cancelled
from tui_ppca.experiments.batches import Batch, Job, run_batch

_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as worker; worker.serve()"
_ORPHAN_CHECK_SECONDS = 0.1
# A terminal sends these to the whole group. The parent keeps what is finished, and then ends its workers.
_FOR_THE_PARENT = (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP)


class WorkerLost(Exception):
    """A worker's process ended before it had answered."""


class WorkerProcess:
    """One process that carries out batches of a job. It starts when it is needed, and again if it is lost."""

    def __init__(self, job: Job[Any]) -> None:
        self._job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._connection: Connection | None = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, indices: list[int]) -> Batch[Any]:
        """Have the process carry out these runs, and wait for what comes of them.

        Call this from a thread of its own, in which it blocks the terminal's signals.
        """
        is_new = self._connection is None
        connection = self._connection or self._start()
        try:
            if is_new:
                connection.send(self._job)
            connection.send(indices)
            batch: Batch[Any] = connection.recv()
        except (EOFError, OSError):
            self._connection = None
            connection.close()
            self._end_process()
            raise WorkerLost from None
        return batch

    def close(self) -> None:
        """End the process for good. Any thread may call this."""
        with self._lock:
            self._closed = True
        self._end_process()

    def _start(self) -> Connection:
        ours, theirs = Pipe()
        with self._lock, theirs:
            if self._closed:
                raise Cancelled
            descriptor = theirs.fileno()
            # The process inherits this thread's mask, which covers it from its very start.
            signal.pthread_sigmask(signal.SIG_BLOCK, _FOR_THE_PARENT)
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(descriptor), str(os.getpid()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                # While the app holds our standard error, a worker's warning would land in its picture.
                stderr=None if sys.stderr is sys.__stderr__ else subprocess.DEVNULL,
                pass_fds=[descriptor],
                # There is a worker for each core, so none needs a pool of threads for linear algebra.
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        self._connection = ours
        return ours

    def _end_process(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def _leave_with(parent: int) -> None:
    """End this process when its parent has gone, even in the middle of a long run."""
    while os.getppid() == parent:
        time.sleep(_ORPHAN_CHECK_SECONDS)
    os._exit(1)


def serve() -> None:
    """Receive a job from the parent, and then carry out each batch that it sends."""
    connection = Connection(int(sys.argv[1]))
    background.start("watch", lambda: _leave_with(int(sys.argv[2])))
    with contextlib.suppress(EOFError, OSError):
        job = connection.recv()
        while True:
            connection.send(run_batch(job, connection.recv()))
