"""Step a run while its history streams to CSV, until it ends, blows up or is told to stop."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import perf_counter

import click
import numpy as np

from tui_ppca import background
from tui_ppca.analysis import measures
from tui_ppca.analysis.fronts import EdgeWatch, edge_notice
from tui_ppca.cli.console import progress, say
from tui_ppca.cli.inputs import STANDARD_OUTPUT, distinct_paths, protect
from tui_ppca.cli.options import FILE
from tui_ppca.cli.outputs import OutputGuard
from tui_ppca.drawing.figures import FIGURE_SUFFIXES
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled, InputError, quoted
from tui_ppca.exports import check_output
from tui_ppca.files.atomic import replacing
from tui_ppca.files.column_names import ParameterName
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.numerals import typeable
from tui_ppca.runs.ramps import Ramp, read_ramp
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import BlowUp, Stepper
from tui_ppca.runs.timeline import Timeline

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PATIENCE_SECONDS = 2.0
_REMINDER_SECONDS = 5.0

ramp_option = click.option(
    "--ramp",
    "ramps",
    multiple=True,
    metavar="KEY=FROM:TO[:THEN]...",
    help="Move a parameter steadily through these values over the run. May be repeated.",
)
figure_option = click.option(
    "--figure",
    "figures",
    type=FILE,
    multiple=True,
    metavar="FILE",
    help="Draw a figure for a paper, as .png, .svg or .pdf. May be repeated.",
)


def read_figure_paths(
    names: Iterable[str],
    outputs: Iterable[Path],
    option: str = "--figure",
    suffixes: Iterable[str] = FIGURE_SUFFIXES,
    others: str = "-o",
) -> list[Path]:
    """Return the paths that an option gives, having checked that they can be written beside the outputs."""
    paths = distinct_paths(names)
    taken = set(map(os.path.realpath, outputs))
    for path in paths:
        if os.path.realpath(path) in taken:
            raise InputError(
                f"{option} and {others} both name {quoted(str(path))}; give each a file of its own"
            )
        check_output(path, suffixes)
    return paths


@contextlib.contextmanager
def saying_if_slow(activity: str) -> Iterator[None]:
    """Keep telling the user of an activity that takes a while, and cannot say how far it has got."""
    began = perf_counter()
    is_done = threading.Event()

    def report() -> None:
        pause = _PATIENCE_SECONDS
        while not is_done.wait(pause):
            say(f"{activity}… {perf_counter() - began:.0f} s so far")
            pause = _REMINDER_SECONDS

    background.start("report", report)
    try:
        yield
    finally:
        is_done.set()


def read_ramps(stepper: Stepper, texts: Iterable[str], steps: int) -> Iterator[Ramp]:
    """Yield the ramps that `--ramp` gives. Each is checked together with those that were begun before it."""
    keys = set()
    for text in texts:
        ramp = read_ramp(text, stepper, steps)
        if ramp.key in keys:
            raise InputError(f"--ramp is given twice for {ramp.key}; put all its values in one, as A:B:C")
        keys.add(ramp.key)
        yield ramp


def begin_ramps(stepper: Stepper, texts: Iterable[str], steps: int) -> None:
    """Start the ramps that `--ramp` gives, on a stepper that keeps no record."""
    for ramp in read_ramps(stepper, texts, steps):
        ramp(stepper)


@dataclass(frozen=True)
class CsvLayout:
    """Which rows and columns the table of a run has."""

    every: int = 1
    counts: bool = False
    whole_history: bool = False
    measured: tuple[str, ...] = ()
    ramps: tuple[Ramp, ...] = ()
    edge: EdgeWatch = field(default_factory=EdgeWatch)

    def watch_fronts(self, run: Stepper) -> bool:
        """Say which fronts have just met the edge, and return whether any has yet to meet it."""
        if "front" not in self.measured:
            return False
        fields = measures.Fields.of(run)
        for species in self.edge.look(fields):
            say(edge_notice(run.species[species], run.time, fields.wrap))
        return len(self.edge.met_by) < len(run.species)

    def measured_now(self, run: Stepper) -> list[str]:
        """Return the measures of the present cells, as a table has them."""
        return measures.as_text(measures.take(self.measured, measures.Fields.of(run), self.edge.met_by))

    def heading(self, run: Stepper) -> bytes:
        ramped = [ParameterName(ramp.key) for ramp in self.ramps]
        return heading(
            "time", run.species, [*ramped, *measures.columns(self.measured, run.model, run.species)]
        )

    def opening(self, run: Stepper) -> bytes:
        """Return the row of the present, after those of the history if they are wanted."""
        if not self.whole_history:
            return self._text(run, np.array([run.time]), run.populations[None])
        rows = run.history.rows(run.time, len(run.species))
        times = rows[:, 0].astype(np.int64)
        kept = (times % self.every == 0) | (times == times[0])
        gaps = np.flatnonzero(np.diff(times[kept]) > self.every)
        if len(gaps):
            say(f"Before step {times[kept][gaps[-1] + 1]:,}, the save holds only a sample of the steps.")
        return self._text(run, times[kept], rows[kept, 1:])

    def latest(self, run: Stepper, populations: Array) -> bytes:
        """Return the rows of the steps that were just made, which had these populations."""
        times = np.arange(run.time - len(populations), run.time) + 1
        kept = times % self.every == 0
        return self._text(run, times[kept], populations[kept])

    def _text(self, run: Stepper, times: Array, populations: Array) -> bytes:
        """Return the lines of the table for these times."""
        if not len(times):
            return b""
        if not self.counts:
            populations = populations / run.area
        elif all(map(run.model.lattice.is_counted, run.species)):
            populations = populations.astype(np.int64)
        more = self.ramp_columns(times)
        if self.measured:
            more += self._measured_columns(run, times)
        return csv_rows(times.tolist(), populations, more)

    def ramp_columns(self, times: Array) -> list[list[str]]:
        return [self._ramp_column(ramp, times) for ramp in self.ramps]

    def _ramp_column(self, ramp: Ramp, times: Array) -> list[str]:
        """Return a ramp's values, with empty cells where the ramp does not tell the parameter's value."""
        column = np.array([repr(value) for value in ramp.values_at(times).tolist()], object)
        column[times < ramp.start] = ""
        # Another ramp may go on to move a parameter that is tied to its own.
        if any(other.end > ramp.end for other in self.ramps):
            column[times > ramp.end] = ""
        return list(column)

    def _measured_columns(self, run: Stepper, times: Array) -> list[list[str]]:
        """Return the columns of measures, which are empty but for the present: only that has cells."""
        columns = [[""] * len(times) for _ in measures.columns(self.measured, run.model, run.species)]
        if times[-1] == run.time:
            for column, value in zip(columns, self.measured_now(run), strict=True):
                column[-1] = value
        return columns


class _CsvOutput:
    """A table being written. A new file can be watched as it grows; an old one stays until the end."""

    def __init__(self, path: Path, first_line: bytes) -> None:
        self._closing = contextlib.ExitStack()
        protect(path, first_line)
        if path == STANDARD_OUTPUT:
            self._file = sys.stdout.buffer
        elif os.path.lexists(path):
            self._file = self._closing.enter_context(replacing(path))
        else:
            self._file = self._closing.enter_context(path.open("xb"))

    def write(self, text: bytes) -> None:
        """Write some rows. A failure closes the file, and leaves an old one as it was."""
        with self._closing:
            self._file.write(text)
            self._file.flush()
            self._closing = self._closing.pop_all()

    def finish(self) -> None:
        self._closing.close()


class Recording:
    """Steps a lattice or a theory for a command, writes its tables, and keeps the exit status."""

    def __init__(
        self,
        run: Stepper,
        heard: list[int],
        layout: CsvLayout | None = None,
        timeline: Timeline[Run] | None = None,
    ) -> None:
        """A run that has a timeline is stepped through it, so that it keeps recent keyframes."""
        # For the command's other outputs too.
        self.guard = OutputGuard()
        self._run = run
        self._chunks = (timeline or run).chunks
        self._heard = heard
        self._layout = replace(layout or CsvLayout(), ramps=run.ramps)
        self._outputs: dict[Path, _CsvOutput] = {}
        self._ends_with_outputs = False
        self.blew_up = False
        self._watches_fronts = False

    @property
    def status(self) -> int:
        """The exit status so far."""
        status = self.guard.exit_status(self._heard)
        if not status and self.blew_up:
            return 2
        if not status and self._has_no_reader:
            return 128 + signal.SIGPIPE
        return status

    @property
    def _has_no_reader(self) -> bool:
        return self._ends_with_outputs and not self._outputs

    @property
    def _should_stop(self) -> bool:
        return bool(self._heard) or self._has_no_reader

    def _write(self, text: bytes) -> None:
        """Write to every table, and give up those that fail."""
        for path, output in list(self._outputs.items()):
            with self.guard.writing(path):
                output.write(text)
            if path in self.guard.failed:
                del self._outputs[path]

    def legs(
        self, steps: int, leg: int, paths: Sequence[Path], more_to_write: bool = False
    ) -> Iterator[None]:
        """Make the steps, yielding at the start and after each `leg` of them.

        The run ends early if all its tables fail, unless the command has `more_to_write`.
        """
        run = self._run
        first_line = self._layout.heading(run)
        self._ends_with_outputs = bool(paths) and not more_to_write
        for path in paths:
            with self.guard.writing(path):
                self._outputs[path] = _CsvOutput(path, first_line)
        self._watches_fronts = self._layout.watch_fronts(run)
        if self._outputs:
            self._write(first_line + self._layout.opening(run))
        yield
        try:
            yield from self._make_steps(steps, leg)
        except Cancelled:
            pass  # A signal has cut a long step short.
        except BlowUp as error:
            say(f"ppca: {error}")
            self.blew_up = True
        if self._heard:
            say(f"Stopped by {signal.Signals(self._heard[0]).name} at step {run.time:,}.")
        for path, output in self._outputs.items():
            with self.guard.writing(path):
                output.finish()

    def _make_steps(self, steps: int, leg: int) -> Iterator[None]:
        """Step chunk by chunk, writing the rows and showing progress, and yield after each leg."""
        run = self._run
        layout = self._layout
        first = run.time
        done = 0
        with progress(run.model.name, steps) as report:
            while done < steps and not self._should_stop:
                span = min(steps - done, leg - done % leg)
                if layout.measured and self._outputs:
                    span = min(span, layout.every - run.time % layout.every)
                # A thin wave could pass the edge between two rows.
                for populations in self._chunks(1 if self._watches_fronts else span):
                    self._watches_fronts = self._watches_fronts and layout.watch_fronts(run)
                    if self._outputs:
                        self._write(layout.latest(run, populations))
                    done = run.time - first
                    report(done)
                    if self._should_stop:
                        break
                if done == steps or done % leg == 0:
                    yield


def densities_in_words(run: Stepper) -> str:
    pairs = zip(run.species, run.densities, strict=True)
    return ", ".join(f"{name} {typeable(density, 6)}" for name, density in pairs)
