"""Check a Dask worker before it is given any runs, and send it the job.

The questions are functions of the standard library, and the job travels as bytes, so the scheduler needs
no ppca.
"""

import contextlib
import pickle
import pkgutil
from collections.abc import Iterator
from concurrent.futures import Future
from importlib.metadata import version
from typing import Any

from tui_ppca.errors import explain, plain
from tui_ppca.version import VERSION


class WorkerRefused(Exception):
    """A worker gets no runs. The message says why."""


class WorkerMismatched(WorkerRefused):
    """A worker has another ppca or another Dask, which waiting will not mend."""


class ClusterWorker:
    """One worker of a cluster, on its way through the checks or at work."""

    def __init__(self, client: Any, address: str, threads: int, parcel: bytes) -> None:
        self._client = client
        self.address = address
        self.threads = threads
        # Each task names its worker, since Dask would give it to any, checked or not.
        self.executor = client.get_executor(workers=[address], pure=False)
        # The answer that the checks are waiting for.
        self.awaited: Future[Any] | None = None
        self.refusal: WorkerRefused | None = None
        # Once it has passed, a Dask future of the function in its memory that carries out a batch.
        self.run_batch: Any = None
        # The indices of the runs in each batch that it holds.
        self.batches: dict[Future[Any], list[int]] = {}
        self._checks = self._check(parcel)

    def go_on_checking(self) -> None:
        """Ask the next question if the last has been answered, and raise `WorkerRefused` at a bad answer."""
        if self.awaited is not None and not self.awaited.done():
            return
        self.awaited = None
        try:
            self.awaited = next(self._checks, None)
        except WorkerRefused as refusal:
            self.refusal = refusal
            raise

    def name(self) -> str:
        """Return the worker's name with its address, or its address alone if that is all that is known."""
        with contextlib.suppress(Exception):
            name = self._client.scheduler_info(n_workers=-1)["workers"][self.address]["name"]
            if name != self.address:
                return plain(f"{name} at {self.address}")
        return plain(self.address)

    def _check(self, parcel: bytes) -> Iterator[Future[Any]]:
        """Yield each question's future, and go on when it has been answered."""
        from tui_ppca.experiments.cluster import build

        self._check_dask()
        answer = self.executor.submit(pkgutil.resolve_name, "tui_ppca:__version__")
        yield answer
        theirs = self._result(answer, WorkerRefused("it has no ppca"))
        if theirs != VERSION:
            raise WorkerMismatched(f"it has ppca {plain(str(theirs))}, and this is {VERSION}")
        answer = self.executor.submit(pkgutil.resolve_name, f"{build.__name__}:DIGEST")
        yield answer
        altered = WorkerMismatched(f"its ppca {VERSION} has other code than this one")
        if self._result(answer, altered) != build.DIGEST:
            raise altered
        sent = self._client.scatter(parcel, workers=[self.address], hash=False, direct=False)
        loaded = self._client.submit(pickle.loads, sent, workers=[self.address], pure=False)
        answer = self.executor.submit(callable, loaded)
        yield answer
        self._result(answer)
        self.run_batch = loaded

    def _check_dask(self) -> None:
        """Refuse a worker with another Dask, without giving it a task, which could crash it."""
        reports = self._client.sync(
            self._client.scheduler.broadcast, msg={"op": "versions"}, workers=[self.address]
        )
        theirs = plain(str(reports[self.address]["packages"]["distributed"]))
        ours = version("distributed")
        if theirs != ours:
            raise WorkerMismatched(f"it has Dask {theirs}, and this machine has Dask {ours}")

    def _result(self, answer: Future[Any], if_unimportable: WorkerRefused | None = None) -> Any:
        """Return an answer. If it is an error, refuse the worker, unless the worker has merely left."""
        error = answer.exception()
        if if_unimportable and isinstance(error, ImportError):
            raise if_unimportable
        if error and self.address in self._client.nthreads():
            raise WorkerRefused(f"it cannot load the sweep ({explain(error)[:200]})")
        return answer.result()
