"""Carry out an experiment for a command: on any workers, with a progress bar, and resuming after a stop."""

import contextlib
import signal
from collections.abc import Callable, Generator, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

from tui_ppca.cli.console import progress, say
from tui_ppca.cli.inputs import STANDARD_OUTPUT
from tui_ppca.cli.outputs import OutputGuard
from tui_ppca.cli.recording import STOPPING
from tui_ppca.errors import InputError, plain
from tui_ppca.experiments.batches import Batch
from tui_ppca.experiments.placement import Workload, dealer
from tui_ppca.experiments.progress_file import ProgressFile, progress_path, seed_in
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import check_seed


class Experiment(Protocol):
    """Numbered runs whose results are bytes, and a place to keep those."""

    @property
    def count(self) -> int: ...

    @property
    def identity(self) -> Mapping[str, Any]:
        """All that the result of a run depends on beside its index, as plain data."""

    @property
    def workload(self) -> Workload[bytes]: ...

    def keep(self, index: int, result: bytes) -> None: ...


def choose_seed(given: int | None, saved: int | None, progress_at: Path | None) -> int:
    """Return the seed that was given, or else the save's, that of the unfinished command, or a new one."""
    seeds = (given, saved, seed_in(progress_at))
    return check_seed(next((seed for seed in seeds if seed is not None), None))


def progress_beside(outputs: Iterable[Path]) -> Path | None:
    """Return where an unfinished command keeps its results: beside its first output that is a plain file."""
    for path in outputs:
        if path != STANDARD_OUTPUT and (path.is_file() or not path.exists()):
            return progress_path(path)
    return None


class _Gathering:
    """The runs of an experiment that are still missing, and the file of those that are not."""

    def __init__(self, experiment: Experiment, file: ProgressFile | None) -> None:
        self.guard = OutputGuard()
        self.missing = set(range(experiment.count))
        self._experiment = experiment
        self._file = file
        if file:
            self._keep(file.earlier_results())
        if file and self._done:
            say(f"Going on from {plain(str(file.path))}, which has {self._done:,} of {experiment.count:,}.")

    @property
    def _done(self) -> int:
        return self._experiment.count - len(self.missing)

    def _keep(self, results: Iterable[tuple[int, bytes]]) -> None:
        for index, result in results:
            if index in self.missing:
                self._experiment.keep(index, result)
                self.missing.remove(index)

    def follow(self, label: str, batches: Generator[Batch[bytes], None, None], heard: list[int]) -> None:
        """Take results until all have come or a signal is heard. A run that fails ends the experiment."""
        file = self._file
        with progress(label, self._experiment.count) as report, contextlib.closing(batches):
            for batch in batches:
                self._keep(batch.results.items())
                if file and file.path not in self.guard.failed:
                    with self.guard.writing(file.path):
                        file.add(batch.results)
                for error in batch.failures.values():
                    # It would fail again, so the runs so far can never be completed.
                    if file and isinstance(error, InputError):
                        file.is_needed = False
                    raise error
                report(self._done)
                if heard:
                    break


def carry_out(
    experiment: Experiment,
    label: str,
    progress_at: Path | None,
    workers: int,
    scheduler: str | None,
    write: Callable[[OutputGuard], None],
) -> int:
    """Make the runs that are missing, have `write` give out what there is, and return the exit status."""
    with contextlib.ExitStack() as stack:
        file = None
        if progress_at:
            file = stack.enter_context(contextlib.closing(ProgressFile(progress_at, experiment.identity)))
        gathering = _Gathering(experiment, file)
        deal = stack.enter_context(dealer(experiment.workload, workers, scheduler, say))
        heard = stack.enter_context(held(*STOPPING))
        gathering.follow(label, deal(sorted(gathering.missing)), heard)
        write(gathering.guard)
        if file and not gathering.missing and not gathering.guard.status:
            file.is_needed = False
        if heard:
            advice = " The same command does what is missing." if file and file.is_needed else ""
            say(f"Stopped by {signal.Signals(heard[0]).name}.{advice}")
    return gathering.guard.exit_status(heard)
