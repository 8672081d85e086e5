"""`ppca threshold --along`."""

import contextlib
import csv
import io
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from tui_ppca.cli.console import abilities_of, console_for, say
from tui_ppca.cli.gathering import carry_out
from tui_ppca.cli.inputs import STANDARD_OUTPUT, protect
from tui_ppca.cli.outputs import OutputGuard, write_csv
from tui_ppca.drawing.captions import DIGITS, caption
from tui_ppca.drawing.figures import write_figure
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.experiments.thresholds.answers import COLUMNS
from tui_ppca.experiments.thresholds.line import CriticalLine
from tui_ppca.experiments.thresholds.question import FEWEST_STEPS
from tui_ppca.files.column_names import ParameterName, distinct_names
from tui_ppca.models.parameters import show

_CHART_ROWS = 18
_MOST_COLUMNS = 100


def _csv(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


@dataclass(frozen=True)
class LineCommand:
    """One call of the command, with the outputs that it writes."""

    line: CriticalLine
    outputs: dict[Path, str]
    theme: Theme
    file_theme: Theme

    def run(self, progress_at: Path | None, scheduler: str | None) -> int:
        """Search at each value, write the outputs, and return the exit status."""
        # One search takes all of this machine's workers, so they are made one after another.
        status = carry_out(self.line, "thresholds", progress_at, 1, scheduler, self._write)
        return status or int(any(point.has_failed for point in self.line.points.values()))

    @property
    def _title(self) -> str:
        first = self.line.first
        species = listed(dict.fromkeys(point.species for _, point in self.line.found()))
        return f"where {species} dies out, for {first.span}, along {self.line.name}"

    @property
    def _has_thresholds(self) -> bool:
        return any(answer.threshold is not None for _, point in self.line.found() for answer in point.answers)

    def _write(self, guard: OutputGuard) -> None:
        if not self.line.points:
            say("No search has finished, so nothing is written.")
            return
        for path, suffix in self.outputs.items():
            with guard.writing(path):
                if suffix == ".csv":
                    self._write_table(path)
                else:
                    self._draw(path)
        if STANDARD_OUTPUT in self.outputs:
            with contextlib.suppress(OSError):
                self._show(sys.stderr)
        else:
            with guard.writing(STANDARD_OUTPUT):
                self._show(sys.stdout)
        self._say_how_to_repeat()

    def _write_table(self, path: Path) -> None:
        columns = distinct_names([ParameterName(self.line.axis.key), *COLUMNS])
        rows = [[str(value), *answer.cells] for value, point in self.line.found() for answer in point.answers]
        write_csv(path, _csv([columns]), _csv(rows))

    def _draw(self, path: Path) -> None:
        if not self._has_thresholds:
            raise InputError(f"no threshold was found, so there is no line for {plain(str(path))}")
        protect(path)
        write_figure(path, self._caption(), self.file_theme, [self.line.chart(self.file_theme)])

    def _caption(self) -> str:
        """Return the fixed values, and words on which side the species dies and where the line has gaps."""
        line = self.line
        first = line.first
        samples = [question.params(value) for question in line.questions for value in (first.low, first.high)]
        facts = [self._title, f"seed {first.seed}", f"{first.length} at each value"]
        fixed = caption(first.model, facts, samples, [first.key, line.axis.key])
        sentences = []
        lattice = {value: point.answers[0] for value, point in line.found()}
        sides = {answer.side for answer in lattice.values() if answer.threshold is not None}
        if len(sides) == 1:
            sentences.append(f"On the lattice it dies out {sides.pop()} the line.")
        gaps = [
            value for value in line.axis.values if value not in lattice or lattice[value].threshold is None
        ]
        if gaps:
            values = listed((show(value, DIGITS) for value in gaps), "and")
            sentences.append(f"The lattice has no answer at {line.name} = {values}.")
        return f"{fixed}\n{' '.join([*sentences, *self._remarks()])}"

    def _remarks(self) -> list[str]:
        """Return a sentence for each remark on a threshold that is drawn, with the values concerned."""
        places: dict[tuple[str, str], list[str]] = {}
        for value, point in self.line.found():
            for answer in point.answers:
                if answer.threshold is not None and answer.remark:
                    places.setdefault((answer.source, answer.remark), []).append(show(value, DIGITS))
        return [
            f"{source} at {self.line.name} = {listed(values, 'and')}: {remark}."
            for (source, remark), values in places.items()
        ]

    def _show(self, stream: TextIO) -> None:
        """Print the lines, and the answers at each value."""
        line = self.line
        console = console_for(stream)
        styles = Styles(self.theme, abilities_of(stream))
        if self._has_thresholds:
            chart = line.chart(styles.theme)
            width = min(console.width, _MOST_COLUMNS)
            rows = [*styles.chart(chart, width, _CHART_ROWS), *styles.legend(chart, width)]
            console.print(*rows, "", sep="\n", no_wrap=True)
        console.print(plain(f"{line.first.model.name}: {self._title}"), style=styles.strong, soft_wrap=True)
        for value, point in line.found():
            console.print(plain(f"{line.name} = {show(value)}"), soft_wrap=True)
            for answer in point.answers:
                console.print(plain(f"  {answer.line(line.first.parameter.name)}"), soft_wrap=True)

    def _say_how_to_repeat(self) -> None:
        first = self.line.first
        if first.steps:
            say(f"--seed {first.seed} --steps {first.steps} repeats it exactly.")
            return
        for value, point in self.line.found():
            if point.steps >= FEWEST_STEPS:
                repeat = f"--set {self.line.name}={show(value)} --seed {first.seed} --steps {point.steps}"
                say(plain(f"Without --along, {repeat} repeats that point exactly."))
