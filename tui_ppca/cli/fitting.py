"""`ppca fit`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.text import Text

from tui_ppca.cli.console import abilities_of, console_for, say, theme_named
from tui_ppca.errors import InputError
from tui_ppca.files.tables import Choices, read_table
from tui_ppca.files.text import about
from tui_ppca.look.charts import Chart, Series
from tui_ppca.look.painter import SPECIES_GLYPHS
from tui_ppca.look.styles import Styles
from tui_ppca.theory.fits import fit
from tui_ppca.theory.roles import assign_roles

CHART_ROWS = 16


def fit_table(file: str, method: str, **choices: Any) -> int:
    table = read_table(Path(file), Choices(**choices))
    columns, reason = assign_roles(table)
    whole = ~np.isnan(table.values[:, columns]).any(axis=1)
    table = replace(table, times=table.times[whole], values=table.values[whole])
    names, values = [table.names[column] for column in columns], table.values[:, columns]
    fits = []
    for each in ("equations", "map") if method == "both" and len(columns) > 1 else (method,):
        try:
            with about(Path(file)):
                fits.append(fit(table.times, values, each))
        except InputError as error:
            if not fits:
                raise
            say(f"No {each} was fitted: {error}")
    console, styles = console_for(sys.stdout), Styles(theme_named(None), abilities_of(sys.stdout))
    roles = "; ".join(f"{role}: {name}" for role, name in zip(("Prey x", "predator y"), names, strict=False))
    console.print(f"{roles} ({reason}; choose with --prey and --predator).")
    gaps = f"; {table.gaps} with missing values left out" if table.gaps else ""
    console.print(
        f"{len(values):,} rows, {table.time_name} {table.times[0]:.10g} to {table.times[-1]:.10g}{gaps}."
    )
    looks = list(zip(names, styles.theme.species, SPECIES_GLYPHS, strict=False))
    for found in fits:
        console.print(Text(f"\n{found.name[0].upper()}{found.name[1:]}", styles.strong))
        console.print("\n".join(found.describe()))
        lines = [
            Series("", found.times, found.curves[:, at], look[1], style="faint")
            for at, look in enumerate(looks)
        ]
        lines += [
            Series("", table.times, values[:, at], *look[1:], "points") for at, look in enumerate(looks)
        ]
        console.print(
            *styles.chart(Chart(tuple(lines)), min(console.width, 110), CHART_ROWS), sep="\n", no_wrap=True
        )
        legend = (Text(f"{glyph} {name}", styles.ink(colour)) for name, colour, glyph in looks)
        console.print(*legend, Text("lines: the fit"), sep="   ")
    return 0
