"""Make a table of time and populations from a grid, with a note for whatever is decided or left out."""

import re

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import dates, words
from tui_ppca.fielddata.tables.clocks import Clock, choose_clock, filled_down
from tui_ppca.fielddata.tables.columns import Column, type_columns
from tui_ppca.fielddata.tables.grid import MOST_COLUMNS, Grid, lines_named
from tui_ppca.fielddata.tables.groups import Groups
from tui_ppca.fielddata.tables.populations import (
    PopulationColumn,
    choose_populations,
    long_series,
    rivals,
    wide_series,
)
from tui_ppca.fielddata.tables.table import FieldTable, TableOptions

_MOST_REMARKS = 1000


def _spell(clock: Clock, time: float) -> str:
    return dates.spell(time) if clock.dated else f"{time:.10g}"


def _is_remark(cell: str) -> bool:
    """Such as "Total" and "Source: field notes"."""
    return words.mentions(cell, words.SUMMARIES) or bool(re.match(r"[^\W\d][^\d]*[:=]", cell[:200]))


def _worded_rows(clock: Clock, rows: Array) -> Array:
    """Those with something that is no time where the time should be."""
    if not clock.columns:
        return rows[:0]
    return np.asarray(rows[np.isnan(clock.values[rows]) & clock.columns[-1].filled[rows]])


def _check_worded(clock: Clock, worded: Array, columns: list[Column], used: list[PopulationColumn]) -> None:
    """A remark or a total may be passed over, but not counts whose time is mistyped."""
    for row in worded.tolist():
        counted = any(np.isfinite(each.column.numbers[row]) for each in used)
        if counted and not any(_is_remark(each.cells[row]) for each in (columns[0], *clock.columns)):
            bad = next(
                (each for each in clock.columns if each.is_numeric and np.isnan(each.numbers[row])), None
            )
            raise (bad or clock.columns[-1]).refusal(row, "a date" if clock.dated else "a time")


def _check_one_table(worded: Array, columns: list[Column]) -> None:
    """Headings further down, with the species in other places, would put their counts in the wrong column."""
    headings = {column.heading.casefold() for column in columns} - {""}
    for row in worded[:_MOST_REMARKS].tolist():
        pairs = [(column.heading, column.cells[row]) for column in columns]
        levels = ((words.trophic_level(above), words.trophic_level(cell)) for above, cell in pairs)
        if any(cell.casefold() in headings for _, cell in pairs) and any(
            None not in each and each[0] != each[1] for each in levels
        ):
            line = columns[0].lines[row]
            raise InputError(f"line {line} starts a second table with other headings; join them, or keep one")


def _check_one_clock(clock: Clock, columns: list[Column], used: list[PopulationColumn]) -> None:
    """As in "t1, hare, t2, lynx"."""
    places = sorted(columns.index(each.column) for each in used)
    for own in clock.columns[:1]:
        for other in columns[places[0] + 1 : places[-1]] if columns.index(own) < places[0] else ():
            alike = own.heading and words.core_words(other.heading) == words.core_words(own.heading)
            if alike and any(one != two and two for one, two in zip(own.cells, other.cells, strict=True)):
                raise InputError(
                    f"{own.name} and {other.name} give each population times of its own; list the rows as "
                    "time, species and count, or choose one time for both with --time"
                )


def _order_note(times: Array, series: PopulationColumn) -> str:
    """A mistyped time shows as a row out of order."""
    steps = np.diff(times[series.rows])
    astray = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
    if not len(astray):
        return ""
    line = series.column.lines[series.rows[astray[0] + 1]]
    return f"The rows are sorted by time, which is out of order at line {line}."


def _spread(series: PopulationColumn, clock: Clock, times: Array, moments: Array, strict: bool) -> Array:
    """Its value at each of `moments`. A time may come twice only with the same value."""
    known = ~np.isnan(series.values)
    rows, values = series.rows[known], series.values[known]
    places = np.minimum(np.searchsorted(moments, times[rows]), len(moments) - 1)
    present = moments[places] == times[rows]
    spread = np.full(len(moments), np.nan)
    spread[places[present]] = values[present]
    if strict and (clash := spread[places] != values).any():
        time = times[rows[clash.argmax()]]
        lines = [series.column.lines[row] for row in rows[times[rows] == time]]
        raise InputError(
            f"it gives the time {_spell(clock, time)} twice ({lines_named(lines)}); each row needs a time of "
            f"its own, so choose another column than {clock.name} with --time, or some rows with --where"
        )
    return spread


def _missing_notes(used: list[PopulationColumn], values: Array) -> list[str]:
    notes = []
    for series, column in zip(used, values.T, strict=False):
        if (
            len(stand_ins := series.column.numbers[series.rows][np.isnan(series.values)])
            and np.isfinite(stand_ins).any()
        ):
            notes.append(f"{np.nanmax(stand_ins):g} under {series.column.name} is read as missing.")
        if lacking := int(np.isnan(column).sum()):
            notes.append(
                f"{series.name} is missing in {lacking:,} of the rows; they count for the other population."
            )
    return notes


def assemble(grid: Grid, choices: TableOptions) -> FieldTable:
    columns = type_columns(grid, choices.decimal)
    clock, spent = choose_clock(columns, choices)
    groups = Groups(columns, clock, spent)
    rows = groups.select(choices.where)
    worded = _worded_rows(clock, rows)
    _check_one_table(worded, columns)
    rows = np.setdiff1d(rows, worded)
    species = groups.species(rows)
    times = filled_down(clock.values) if species else clock.values
    timed = rows[~np.isnan(times[rows])]
    groups.check_single(timed, times[timed], species)
    free = [each for each in columns if each not in (*clock.columns, *spent, *groups.used)]
    series = long_series(free, species, timed) if species else wide_series(free, timed)
    if not series:
        raise InputError(f"it needs a column of numbers for each population, besides the time ({clock.name})")
    used, reason = choose_populations(series, choices)
    _check_worded(clock, worded, columns, used)
    if not choices.time:
        _check_one_clock(clock, columns, used)
    for each in used:
        each.check()
    counted = np.unique(np.concatenate([each.rows[~np.isnan(each.values)] for each in used]))
    moments = np.unique(times[counted])
    if len(moments) < 2:
        raise InputError("it has fewer than two rows with a time and a population")
    shown = used + [each for each in series if each not in used and np.isfinite(each.values).any()]
    del shown[MOST_COLUMNS:]
    values = np.column_stack([_spread(each, clock, times, moments, each in used) for each in shown])
    own = len(np.unique(np.concatenate([each.rows for each in used]))) + len(rows) - len(timed)

    notes = [clock.note, *grid.notes, *groups.notes, _order_note(times, used[0])]
    if not (choices.prey or choices.predator) and (others := rivals(series, used)):
        names = words.some([each.name for each in others])
        notes.append(f"It has other series of the same kind, maybe from other sites or runs: {names}.")
    if species:
        notes.append(f"Each row gives the {used[0].column.name} of one {species.name}.")
    sources = [*(each.column for each in used), *clock.columns]
    notes.append(next(filter(None, (each.doubt() for each in sources)), ""))
    if len(worded):
        notes.append(f"Skipped, with no time: {lines_named([grid.lines[row] for row in worded])}.")
    if not species and len(counted) > len(moments):
        notes.append(
            f"Rows that repeat a time and agree count once ({len(counted) - len(moments):,} of them)."
        )
    idle = [each.name for each in columns if each not in (*sources, *groups.used)]
    idle += [each.name for each in series if species and each not in used]
    notes += [*_missing_notes(used, values), f"Not used: {words.some(idle)}." if idle else ""]
    scaled, unit = dates.on_a_scale(moments) if clock.dated else (moments, clock.unit)
    return FieldTable(
        clock.name,
        unit,
        (_spell(clock, moments[0]), _spell(clock, moments[-1])),
        scaled,
        tuple(each.name for each in shown),
        values,
        len(used),
        reason,
        own - len(counted),
        tuple(filter(None, notes)),
    )
