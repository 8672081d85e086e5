"""`ppca fit`."""

import functools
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
from tui_ppca.fielddata.fitting.roles import assign_roles, check_two_species, doubts_about_roles
from tui_ppca.fielddata.tables import FieldTable, TableOptions, read_table
from tui_ppca.files.text import about

_CHART_ROWS = 16
_WIDEST_CHART = 110
# The percentage of the work that reading the table stands for.
_READING = 20
_NOT_FITTED = {"equations": "No equations were fitted", "map": "No map was fitted"}


def _fit_each(
    path: Path, table: FieldTable, columns: list[int], method: str, update: Callable[[int], None]
) -> tuple[list[Fit], dict[str, InputError]]:
    """Return the fits that can be made, and by its method why each of the others cannot."""
    methods = ["equations", "map"] if method == "both" and len(columns) > 1 else [method]

    def report(methods_done: int, share: float) -> None:
        update(_READING + int((100 - _READING) * (methods_done + share) / len(methods)))

    fits = []
    failures = {}
    for done, each in enumerate(methods):
        try:
            with about(path):
                fits.append(fit(table.times, table.values[:, columns], each, functools.partial(report, done)))
        except InputError as error:
            failures[each] = error
    if not fits:
        raise failures[methods[0]]
    return fits + [found.ahead for found in fits if found.ahead], failures


def _introduction(table: FieldTable, columns: list[int], reason: str, is_only: bool) -> list[str]:
    """Return the lines that say what was read from the table."""
    if is_only:
        roles = f"Population x: {table.names[0]} ({reason})."
    else:
        pairs = zip(("Prey x", "predator y"), columns, strict=False)
        named = "; ".join(f"{role}: {table.names[column]}" for role, column in pairs)
        roles = f"{named} ({reason}; choose with --prey and --predator)."
    first, last = table.span
    extent = f"{len(table.times):,} rows, {table.time_name} {first} to {last}"
    if table.gaps:
        extent += f"; {table.gaps} with missing values left out"
    return [roles, f"{extent}.", *table.account(), *doubts_about_roles(table, columns)]


def _chart_rows(found: Fit, table: FieldTable, columns: list[int], styles: Styles, width: int) -> list[Text]:
    """Return a chart of the table's points over the fitted curves, with its legend."""
    curves = []
    points = []
    legend = []
    for curve, column, colour, glyph in zip(
        found.curves.T, columns, styles.theme.species, SPECIES_GLYPHS, strict=False
    ):
        curves.append(Series("", found.times, curve, colour, style="faint"))
        points.append(Series("", table.times, table.values[:, column], colour, glyph, "points"))
        legend.append(Text(f"{glyph} {table.names[column]}", styles.ink(colour)))
    legend.append(Text("lines: the fit"))
    chart = styles.chart(Chart((*curves, *points), table.axis), width, _CHART_ROWS)
    return [*chart, Text("   ").join(legend)]


@click.command("fit")
@click.argument("file", type=options.FILE, metavar="FILE")
@options.table_options
@click.option("--prey", metavar="COLUMN", help="Default: by its name, or else the one that peaks first.")
@click.option("--predator", metavar="COLUMN", help="Default: likewise.")
@click.option("--only", metavar="COLUMN", help="Fit the logistic map to this population alone.")
@click.option(
    "--method", type=click.Choice(["equations", "map", "both"]), default="both", help="Default: both."
)
def fit_command(file: str, method: str, **given: Any) -> int:
    """Fit Lotka-Volterra to a table of populations."""
    path = Path(file)
    choices = TableOptions(**given)
    if choices.only is not None and not choices.only.strip():
        raise InputError("--only needs the name of a column")
    if choices.only and (choices.prey or choices.predator):
        raise InputError("--only fits one population, so it cannot go with --prey or --predator")
    with progress("Fitting", 100) as update:
        table = read_table(path, choices)
        with about(path):
            check_two_species(table)
        update(_READING)
        columns, reason = assign_roles(table)
        fits, failures = _fit_each(path, table, columns, method, update)
    for failed, error in failures.items():
        say(f"{_NOT_FITTED[failed]}: {error}")

    console = console_for(sys.stdout)
    styles = Styles(theme_named(None), abilities_of(sys.stdout))
    # A script should find each sentence on one line.
    write = functools.partial(console.print, soft_wrap=not sys.stdout.isatty())
    write("\n".join(_introduction(table, columns, reason, bool(choices.only))))
    for found in fits:
        title = found.name[0].upper() + found.name[1:]
        console.print(Text(f"\n{title}", styles.strong))
        write("\n".join([*found.describe(), *found.elaborate()]))
        for doubt in found.doubts():
            write(Text(doubt, styles.ink(styles.theme.warning)))
        rows = _chart_rows(found, table, columns, styles, min(console.width, _WIDEST_CHART))
        console.print(*rows, sep="\n", no_wrap=True)
    return 0
