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

# A job that is over sooner shows no bar.
PATIENCE_SECONDS = 1.0
LOG_SECONDS = 10.0


def say(message: str) -> None:
    """Says nothing, and goes on, once the terminal has gone."""
    with contextlib.suppress(OSError):
        print(detect().spell(message), file=sys.stderr, flush=True)


def drop_standard_output() -> None:
    """After a write to it has failed. Python would complain again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def theme_named(name: str | None) -> Theme:
    theme, complaints = choose_theme(name)
    for complaint in complaints:
        say(complaint)
    return theme


def abilities_of(stream: TextIO) -> Abilities:
    return detect() if stream.isatty() else replace(detect(), depth=Depth.NONE)


def console_for(stream: TextIO) -> "Console":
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


@contextlib.contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with how much is done. A log gets a line now and then instead of a bar."""
    drawn = sys.stderr.isatty()
    due = time.monotonic() + (PATIENCE_SECONDS if drawn else LOG_SECONDS)
    bar: Any = None

    def update(done: int) -> None:
        nonlocal bar, due
        if time.monotonic() < due:
            return
        due = time.monotonic() + (0.1 if drawn else LOG_SECONDS)
        if not drawn:
            say(f"{label}: {done:,} of {total:,} ({done / total:.0%})")
            return
        with contextlib.suppress(OSError):
            if bar is None:
                from rich.progress import MofNCompleteColumn, Progress

                columns = (*Progress.get_default_columns(), MofNCompleteColumn())
                bar = Progress(
                    *columns,
                    console=console_for(sys.stderr),
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=False,
                )
                bar.add_task(label, total=total)
                bar.start()
            bar.update(bar.task_ids[0], completed=done, refresh=True)

    try:
        yield update
    finally:
        if bar is not None:
            with contextlib.suppress(OSError):
                bar.stop()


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
