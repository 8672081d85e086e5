"""Step a run while its history streams to CSV, until it ends, blows up or is told to stop."""

import contextlib
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tui_ppca.cli.console import progress, say
from tui_ppca.cli.inputs import STANDARD_OUTPUT
from tui_ppca.engine.world import Array
from tui_ppca.errors import explain
from tui_ppca.files.atomic import replacing
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.runs.stepper import BlowUp, Stepper

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextlib.contextmanager
def _stream(path: Path) -> Iterator[BinaryIO]:
    """A new file can be watched as it grows. An old one stays whole until the end."""
    if path == STANDARD_OUTPUT:
        yield sys.stdout.buffer
    else:
        with replacing(path) if os.path.lexists(path) else path.open("xb") as file:
            yield file


class Recording:
    def __init__(self, run: Stepper, heard: list[int], every: int = 1, counts: bool = False) -> None:
        self._run, self._heard, self._every, self._counts = run, heard, every, counts
        self._fault = 0

    @property
    def status(self) -> int:
        """The exit status so far."""
        return 128 + self._heard[0] if self._heard else self._fault

    def _text(self, times: Array, rows: Array) -> bytes:
        if not self._counts:
            rows = rows / self._run.area
        elif self._run.model.counts_cells:
            rows = rows.astype(np.int64)
        return csv_rows(times.tolist(), rows)

    def legs(self, steps: int, leg: int, paths: Sequence[Path]) -> Iterator[None]:
        """Yields at the start, and after each `leg` steps."""
        run, first = self._run, self._run.time
        try:
            with contextlib.ExitStack() as stack, progress(run.model.name, steps) as report:
                files = [stack.enter_context(_stream(path)) for path in paths]

                def write(text: bytes) -> None:
                    for file in files:
                        file.write(text)
                        file.flush()

                write(heading("time", run.species) + self._text(np.array([first]), run.populations[None]))
                yield
                with self._noting(BlowUp):
                    while left := first + steps - run.time:
                        for rows in run.chunks(min(leg, left)):
                            if files:
                                times = np.arange(run.time - len(rows), run.time) + 1
                                kept = times % self._every == 0
                                write(self._text(times[kept], rows[kept]))
                            report(run.time - first)
                            if self._heard:
                                say(f"Stopped by {signal.Signals(self._heard[0]).name} at step {run.time:,}.")
                                return
                        yield
        except BrokenPipeError:
            # The reader has seen enough. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            self._fault = 128 + signal.SIGPIPE
        except OSError as error:
            say(f"ppca: cannot write the history: {explain(error)}")
            self._fault = 1

    @contextlib.contextmanager
    def _noting(self, kind: type[Exception]) -> Iterator[None]:
        try:
            yield
        except kind as error:
            say(f"ppca: {explain(error)}")
            self._fault = 2 if isinstance(error, BlowUp) else 1

    def attempt(self) -> contextlib.AbstractContextManager[None]:
        """One output that cannot be written must not lose the others."""
        return self._noting(Exception)


def densities_in_words(run: Stepper) -> str:
    return ", ".join(
        f"{name} {density:.6g}" for name, density in zip(run.species, run.densities, strict=True)
    )
