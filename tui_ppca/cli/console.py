"""Messages, progress bars and plots for a plain terminal."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TextIO

from tui_ppca.drawing.abilities import Abilities, detect
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.themes import Theme, choose_theme

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

# A job that is over sooner shows no bar.
PATIENCE_SECONDS = 1.0
BAR_SECONDS = 0.1
LOG_SECONDS = 10.0


def say(message: str) -> None:
    """Print a message on standard error, unless the terminal has gone."""
    with contextlib.suppress(OSError):
        print(detect().spell(message), file=sys.stderr, flush=True)


def drop_standard_output() -> None:
    """Discard all further standard output, after a write to it has failed."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def theme_named(name: str | None) -> Theme:
    """Return the named theme, or else the one last used, and show any complaints about it."""
    theme, complaints = choose_theme(name)
    for complaint in complaints:
        say(complaint)
    return theme


def abilities_of(stream: TextIO) -> Abilities:
    """Return what a stream can show. A file or a pipe gets no colours."""
    if stream.isatty():
        return detect()
    return replace(detect(), depth=Depth.NONE)


def console_for(stream: TextIO) -> "Console":
    """Return a console that prints on a stream, and takes no text for markup."""
    from rich.console import Console

    from tui_ppca.drawing.abilities import STAND_IN

    abilities = abilities_of(stream)
    systems: dict[Depth, Any] = {Depth.TRUE: "truecolor", Depth.INDEXED: "256", Depth.BASIC: "standard"}
    if abilities.letters == "ascii" and hasattr(stream, "reconfigure"):
        stream.reconfigure(encoding="ascii", errors=STAND_IN)
    console = Console(
        file=stream, color_system=systems.get(abilities.depth), markup=False, emoji=False, highlight=False
    )
    if not stream.isatty():
        console.width = max(console.width, 120)
    return console


class _ProgressReport:
    """Shows how much of a job is done: as a bar on a terminal, and as a line now and then in a log."""

    def __init__(self, label: str, total: int) -> None:
        self._label = label
        self._total = total
        self._on_terminal = sys.stderr.isatty()
        self._due = time.monotonic() + (PATIENCE_SECONDS if self._on_terminal else LOG_SECONDS)
        self._bar: Progress | None = None

    def update(self, done: int) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        if self._on_terminal:
            self._due = now + BAR_SECONDS
            with contextlib.suppress(OSError):
                self._bar = self._bar or self._start_bar()
                self._bar.update(self._bar.task_ids[0], completed=done, refresh=True)
        else:
            self._due = now + LOG_SECONDS
            say(f"{self._label}: {done:,} of {self._total:,} ({done / max(1, self._total):.0%})")

    def close(self) -> None:
        if self._bar:
            with contextlib.suppress(OSError):
                self._bar.stop()

    def _start_bar(self) -> "Progress":
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        bar = Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=console_for(sys.stderr),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(escape(self._label), total=self._total)
        bar.start()
        return bar


@contextlib.contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function to call with how much of a job is done, which shows that on standard error."""
    with contextlib.closing(_ProgressReport(label, total)) as report:
        yield report.update


def print_rows(title: str, rows: Iterable[tuple[str, ...]]) -> None:
    """Print a titled table on standard output, unless it has no rows."""
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, (f"  {row[0]}", *row[1:])))
    if table.row_count:
        console_for(sys.stdout).print(Text(title, "bold"), table, "", sep="\n")
