"""`ppca fit`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from rich.text import Text

from tui_ppca.cli import options
from tui_ppca.cli.console import abilities_of, console_for, progress, say, theme_named
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.fits import fit
from tui_ppca.fielddata.fitting.result import Fit
from tui_ppca.fielddata.fitting.roles import assign_roles, table_lead
from tui_ppca.fielddata.tables import FieldTable, TableOptions, read_table
from tui_ppca.files.text import about

CHART_ROWS = 16
# Of 100 parts of the work.
_READING = 20
# A lead that noise does not give.
_BACKWARDS = -0.7


def _fit_each(
    path: Path, table: FieldTable, columns: list[int], method: str, update: Callable[[int], None]
) -> tuple[list[Fit], dict[str, InputError]]:
    """The fits that can be made, and why the others cannot."""
    methods = ["equations", "map"] if method == "both" and len(columns) > 1 else [method]
    fits, failures = [], {}
    for at, each in enumerate(methods):

        def report(share: float, at: int = at) -> None:
            update(_READING + int((100 - _READING) * (at + share) / len(methods)))

        try:
            with about(path):
                fits.append(fit(table.times, table.values[:, columns], each, report))
        except InputError as error:
            failures[each] = error
    if not fits:
        raise failures[methods[0]]
    return fits + [found.ahead for found in fits if found.ahead], failures


def _introduction(table: FieldTable, columns: list[int], reason: str) -> list[str]:
    roles = zip(("Prey x", "predator y"), columns, strict=False)
    named = "; ".join(f"{role}: {table.names[column]}" for role, column in roles)
    gaps = f"; {table.gaps} with missing values left out" if table.gaps else ""
    backwards = columns == [0, 1] and table_lead(table) < _BACKWARDS
    return [
        f"{named} ({reason}; choose with --prey and --predator).",
        f"{len(table.times):,} rows, {table.time_name} {table.span[0]} to {table.span[1]}{gaps}.",
        *table.account(),
        *["The predator peaks before the prey, so the two may be the wrong way round."] * backwards,
    ]


def _drawn(found: Fit, table: FieldTable, columns: list[int], styles: Styles, width: int) -> list[Text]:
    lines, points, legend = [], [], []
    for at, (column, colour, glyph) in enumerate(
        zip(columns, styles.theme.species, SPECIES_GLYPHS, strict=False)
    ):
        lines.append(Series("", found.times, found.curves[:, at], colour, style="faint"))
        points.append(Series("", table.times, table.values[:, column], colour, glyph, "points"))
        legend.append(Text(f"{glyph} {table.names[column]}", styles.ink(colour)))
    chart = styles.chart(Chart((*lines, *points), table.axis), width, CHART_ROWS)
    return [*chart, Text("   ").join([*legend, Text("lines: the fit")])]


@click.command("fit")
@click.argument("file", type=options.FILE, metavar="FILE")
@options.table_options
@click.option("--prey", metavar="COLUMN", help="Default: by its name, or else the one that peaks first.")
@click.option("--predator", metavar="COLUMN", help="Default: likewise.")
@click.option(
    "--method", type=click.Choice(["equations", "map", "both"]), default="both", help="Default: both."
)
def fit_command(file: str, method: str, **choices: Any) -> int:
    """Fit Lotka-Volterra to a table of populations."""
    with progress("Fitting", 100) as update:
        table = read_table(Path(file), TableOptions(**choices))
        update(_READING)
        columns, reason = assign_roles(table)
        fits, failures = _fit_each(Path(file), table, columns, method, update)
    for name, error in failures.items():
        say(f"No {name} {'was' if name == 'map' else 'were'} fitted: {error}")
    console, styles = console_for(sys.stdout), Styles(theme_named(None), abilities_of(sys.stdout))
    # A script should find each sentence on one line.
    whole = not sys.stdout.isatty()
    console.print("\n".join(_introduction(table, columns, reason)), soft_wrap=whole)
    for found in fits:
        console.print(Text(f"\n{found.name[0].upper()}{found.name[1:]}", styles.strong))
        console.print("\n".join([*found.describe(), *found.elaborate()]), soft_wrap=whole)
        for doubt in found.doubts():
            console.print(Text(doubt, styles.ink(styles.theme.warning)), soft_wrap=whole)
        console.print(*_drawn(found, table, columns, styles, min(console.width, 110)), sep="\n", no_wrap=True)
    return 0
