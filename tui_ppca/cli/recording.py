"""Step a run while its history streams to CSV, until it ends, blows up or is told to stop."""

import contextlib
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tui_ppca.analysis import measures
from tui_ppca.cli.console import drop_standard_output, progress, say
from tui_ppca.cli.inputs import STANDARD_OUTPUT, protect
from tui_ppca.engine.base import Array
from tui_ppca.errors import explain
from tui_ppca.files.atomic import replacing
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.runs.stepper import BlowUp, Stepper

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass(frozen=True)
class CsvLayout:
    """Which rows and columns the table has."""

    every: int = 1
    counts: bool = False
    whole_history: bool = False
    measured: tuple[str, ...] = ()

    def heading(self, run: Stepper) -> bytes:
        return heading("time", [*run.species, *measures.columns(self.measured, run.species)])

    def opening(self, run: Stepper) -> bytes:
        if not self.whole_history:
            return self._text(run, np.array([run.time]), run.populations[None])
        record = run.history.rows(run.time, len(run.species))
        times = record[:, 0].astype(np.int64)
        kept = (times % self.every == 0) | (times == times[0])
        if len(gaps := np.flatnonzero(np.diff(times[kept]) > self.every)):
            say(f"Before step {times[kept][gaps[-1] + 1]:,}, the save holds only a sample of the steps.")
        return self._text(run, times[kept], record[kept, 1:])

    def latest(self, run: Stepper, rows: Array) -> bytes:
        times = np.arange(run.time - len(rows), run.time) + 1
        kept = times % self.every == 0
        return self._text(run, times[kept], rows[kept])

    def _text(self, run: Stepper, times: Array, rows: Array) -> bytes:
        if not self.counts:
            rows = rows / run.area
        elif run.model.lattice.counts_cells:
            rows = rows.astype(np.int64)
        text = csv_rows(times.tolist(), rows)
        if not self.measured or not text:
            return text
        # Only the present has cells to measure.
        blank = b"," * len(measures.columns(self.measured, run.species))
        last = f",{','.join(measured_now(run, self.measured))}".encode() if times[-1] == run.time else blank
        return text[:-1].replace(b"\n", blank + b"\n") + last + b"\n"


class _Output:
    """A new file can be watched as it grows. An old one stays whole until the end."""

    def __init__(self, path: Path, first_line: bytes) -> None:
        self._open = contextlib.ExitStack()
        if path == STANDARD_OUTPUT:
            self._file = sys.stdout.buffer
        else:
            protect(path, first_line)
            self._file = self._open.enter_context(
                replacing(path) if os.path.lexists(path) else path.open("xb")
            )

    def write(self, text: bytes) -> None:
        with self._open:
            try:
                self._file.write(text)
                self._file.flush()
            except OSError:
                if self._file is sys.stdout.buffer:
                    drop_standard_output()
                raise
            self._open = self._open.pop_all()

    def finish(self) -> None:
        self._open.close()


class Recording:
    def __init__(self, run: Stepper, heard: list[int], layout: CsvLayout | None = None) -> None:
        self._run, self._heard, self._layout = run, heard, layout or CsvLayout()
        self._outputs: list[_Output] = []
        self._fault = 0

    @property
    def status(self) -> int:
        """The exit status so far."""
        return 128 + self._heard[0] if self._heard else self._fault

    def _write(self, text: bytes) -> None:
        for output in self._outputs[:]:
            self._outputs.remove(output)
            with self.attempt():
                output.write(text)
                self._outputs.append(output)

    def legs(
        self, steps: int, leg: int, paths: Sequence[Path], more_to_write: bool = False
    ) -> Iterator[None]:
        """Yields at the start, and after each `leg` steps. Ends early if no output is left to write."""
        run, layout, first = self._run, self._layout, self._run.time
        for path in paths:
            with self.attempt():
                self._outputs.append(_Output(path, layout.heading(run)))
        if self._outputs:
            self._write(layout.heading(run) + layout.opening(run))
        yield
        with progress(run.model.name, steps) as report, self._noting(BlowUp):
            while (done := run.time - first) < steps and self._goes_on(bool(paths) and not more_to_write):
                span = min(steps - done, leg - done % leg)
                if layout.measured and self._outputs:
                    span = min(span, layout.every - run.time % layout.every)
                for rows in run.chunks(span):
                    if self._outputs:
                        self._write(layout.latest(run, rows))
                    report(run.time - first)
                    if not self._goes_on(bool(paths) and not more_to_write):
                        break
                if run.time == first + steps or (run.time - first) % leg == 0:
                    yield
        if self._heard:
            say(f"Stopped by {signal.Signals(self._heard[0]).name} at step {run.time:,}.")
        for output in self._outputs:
            with self.attempt():
                output.finish()

    def _goes_on(self, only_tables: bool) -> bool:
        if only_tables and not self._outputs:
            self._fault = self._fault or 128 + signal.SIGPIPE
            return False
        return not self._heard

    @contextlib.contextmanager
    def _noting(self, kind: type[Exception]) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            pass  # That reader has seen enough.
        except kind as error:
            say(f"ppca: {explain(error)}")
            self._fault = 2 if isinstance(error, BlowUp) else 1

    def attempt(self) -> contextlib.AbstractContextManager[None]:
        """One output that cannot be written must not lose the others."""
        return self._noting(Exception)


def measured_now(run: Stepper, names: tuple[str, ...]) -> list[str]:
    return measures.as_text(names, measures.take(names, measures.Fields.of(run)))


def densities_in_words(run: Stepper) -> str:
    return ", ".join(
        f"{name} {density:.6g}" for name, density in zip(run.species, run.densities, strict=True)
    )
