"""From a file to a table of populations over time, with a note for whatever is decided or left out."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.fielddata.tables import dates, netlogo, words
from tui_ppca.fielddata.tables.clocks import Clock, filled_down
from tui_ppca.fielddata.tables.columns import Column, type_columns
from tui_ppca.fielddata.tables.grid import MOST_COLUMNS, CellGrid, find_grid, lines_named
from tui_ppca.fielddata.tables.groups import RowSorter, several_series, split_condition
from tui_ppca.fielddata.tables.lines import SplitText, is_value, split_text
from tui_ppca.fielddata.tables.populations import (
    PopulationSeries,
    choose_populations,
    long_series,
    rivals,
    wide_series,
)
from tui_ppca.fielddata.tables.sheets import is_workbook, read_sheets
from tui_ppca.fielddata.tables.table import FieldTable, TableOptions
from tui_ppca.fielddata.tables.time_column import choose_clock
from tui_ppca.fielddata.tables.words import short_list
from tui_ppca.files.text import about, decode, read_bytes

_MOST_REMARKS = 1000

MOST_BYTES = 100_000_000
# A sheet of notes may have a few numbers in it.
_FEWEST_ROWS = 6
_SAMPLE = 200
_NO_CHOICES = TableOptions()


def _is_remark(cell: str) -> bool:
    """Return whether a cell is such as "Total" or "Source: field notes"."""
    return words.mentions(cell, words.SUMMARIES) or bool(re.match(r"[^\W\d][^\d]*[:=]", cell[:200]))


def _rows_without_a_time(clock: Clock, rows: Array) -> Array:
    """Return the rows that have something other than a time where the time should be."""
    if not clock.columns:
        return rows[:0]
    return np.asarray(rows[np.isnan(clock.values[rows]) & clock.columns[-1].filled[rows]])


def _check_rows_without_a_time(
    clock: Clock, worded: Array, columns: list[Column], used: list[PopulationSeries]
) -> None:
    """Refuse counts whose time is mistyped. A remark or a total may be passed over."""
    for row in worded.tolist():
        has_count = any(np.isfinite(each.column.numbers[row]) for each in used)
        is_remark = any(_is_remark(each.cells[row]) for each in (columns[0], *clock.columns))
        if has_count and not is_remark:
            faulty = (each for each in clock.columns if each.is_numeric and np.isnan(each.numbers[row]))
            column = next(faulty, clock.columns[-1])
            raise column.refusal(row, "a date" if clock.dated else "a time")


def _names_another_species(heading: str, cell: str) -> bool:
    levels = {words.trophic_level(heading), words.trophic_level(cell)}
    return None not in levels and len(levels) == 2


def _check_one_table(worded: Array, columns: list[Column]) -> None:
    """Refuse headings further down that put the species in other places, and so in the wrong columns."""
    headings = {column.heading.casefold() for column in columns} - {""}
    for row in worded[:_MOST_REMARKS].tolist():
        has_heading = any(column.cells[row].casefold() in headings for column in columns)
        if has_heading and any(
            _names_another_species(column.heading, column.cells[row]) for column in columns
        ):
            line = columns[0].lines[row]
            raise InputError(f"line {line} starts a second table with other headings; join them, or keep one")


def _check_one_clock(clock: Clock, columns: list[Column], used: list[PopulationSeries]) -> None:
    """Refuse a table in which each population has its own times, as in "t1, hare, t2, lynx"."""
    if not clock.columns:
        return
    own = clock.columns[0]
    places = sorted(columns.index(each.column) for each in used)
    if not own.heading or columns.index(own) >= places[0]:
        return
    for other in columns[places[0] + 1 : places[-1]]:
        if words.core_words(other.heading) != words.core_words(own.heading):
            continue
        if any(second and first != second for first, second in zip(own.cells, other.cells, strict=True)):
            raise InputError(
                f"{own.name} and {other.name} give each population times of its own; list the rows as "
                "time, species and count, or choose one time for both with --time"
            )


def _check_one_value_a_time(series: PopulationSeries, clock: Clock, times: Array, moments: Array) -> None:
    """Refuse a series that gives one time two different values."""
    is_known = ~np.isnan(series.values)
    rows = series.rows[is_known]
    kept = _at_moments(series, times, moments)[np.searchsorted(moments, times[rows])]
    clashes = kept != series.values[is_known]
    if clashes.any():
        time = times[rows[clashes.argmax()]]
        lines = [series.column.lines[row] for row in rows[times[rows] == time]]
        raise InputError(
            f"it gives the time {clock.spell(time)} twice ({lines_named(lines)}); each row needs a time of "
            f"its own, so choose another column than {clock.name} with --time, or some rows with --where"
        )


def _at_moments(series: PopulationSeries, times: Array, moments: Array) -> Array:
    """Return the series' value at each of the sorted `moments`, given the time of every row."""
    is_known = ~np.isnan(series.values)
    own_times = times[series.rows[is_known]]
    places = np.minimum(np.searchsorted(moments, own_times), len(moments) - 1)
    is_present = moments[places] == own_times
    values = np.full(len(moments), np.nan)
    values[places[is_present]] = series.values[is_known][is_present]
    return values


def _order_note(times: Array, series: PopulationSeries) -> str:
    """Return a note if the rows are out of order, which is how a mistyped time shows."""
    steps = np.diff(times[series.rows])
    astray = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
    if not len(astray):
        return ""
    line = series.column.lines[series.rows[astray[0] + 1]]
    return f"The rows are sorted by time, which is out of order at line {line}."


def _rivals_note(series: list[PopulationSeries], used: list[PopulationSeries]) -> str:
    """Return a note if other series could as well have been the populations, going by their names."""
    names = [each.name for each in rivals(series, used)]
    if not names:
        return ""
    return f"It has other series of the same kind, maybe from other sites or runs: {words.short_list(names)}."


def _negative_note(series: PopulationSeries) -> str:
    """Return a note if some readings were left out for being just below 0."""
    is_negative = series.is_slightly_negative
    if not is_negative.any():
        return ""
    lowest = series.readings[is_negative].min()
    where = lines_named([series.column.lines[row] for row in series.rows[is_negative]])
    if is_negative.sum() == 1:
        return f"{series.name} has a slightly negative reading, {lowest:g}, which is left out ({where})."
    return f"{series.name} has slightly negative readings, down to {lowest:g}, which are left out ({where})."


def _missing_notes(series: PopulationSeries, values: Array) -> list[str]:
    """Return notes on what a series lacks, given its values at every moment."""
    notes = [_negative_note(series)]
    stand_ins = series.column.numbers[series.rows][np.isnan(series.readings)]
    if np.isfinite(stand_ins).any():
        notes.append(f"{np.nanmax(stand_ins):g} under {series.column.name} is read as missing.")
    lacking = int(np.isnan(values).sum())
    if lacking:
        notes.append(
            f"{series.name} is missing in {lacking:,} of the rows; they count for the other population."
        )
    return notes


def _assemble(grid: CellGrid, choices: TableOptions) -> FieldTable:
    """Return the populations over time that a grid holds."""
    columns = type_columns(grid, choices.decimal)
    clock, spent = choose_clock(columns, choices)

    # Find the rows to read.
    sorter = RowSorter(columns, clock, spent)
    rows = sorter.select(choices.where)
    worded = _rows_without_a_time(clock, rows)
    _check_one_table(worded, columns)
    rows = np.setdiff1d(rows, worded)
    species = sorter.species(rows)
    times = filled_down(clock.values) if species else clock.values
    timed = rows[~np.isnan(times[rows])]
    sorter.check_single(timed, times[timed], species)

    # Find the populations.
    free = [each for each in columns if each not in (*clock.columns, *spent, *sorter.used)]
    series = long_series(free, species, timed) if species else wide_series(free, timed)
    if not series:
        raise InputError(f"it needs a column of numbers for each population, besides the time ({clock.name})")
    used, reason, candidates = choose_populations(series, choices)
    _check_rows_without_a_time(clock, worded, columns, used)
    if not choices.time:
        _check_one_clock(clock, columns, used)
    for each in used:
        each.check()

    # Lay them out by time.
    counted = np.unique(np.concatenate([each.rows[~np.isnan(each.values)] for each in used]))
    moments = np.unique(times[counted])
    if len(moments) < 2:
        raise InputError("it has fewer than two rows with a time and a population")
    for each in used:
        _check_one_value_a_time(each, clock, times, moments)
    others = [each for each in series if each not in used]
    shown = (used + [each for each in others if np.isfinite(each.values).any()])[:MOST_COLUMNS]
    values = np.column_stack([_at_moments(each, times, moments) for each in shown])
    own_rows = np.unique(np.concatenate([each.rows for each in used]))
    gaps = (len(rows) - len(timed)) + (len(own_rows) - len(counted))

    # Say what was done.
    notes = [clock.note, *grid.notes, *sorter.notes, _order_note(times, used[0])]
    if not choices.populations:
        notes.append(_rivals_note(series, used))
    if species:
        notes.append(f"Each row gives the {used[0].column.name} of one {species.name}.")
    sources = [*(each.column for each in used), *clock.columns]
    notes.append(next(filter(None, (each.doubt() for each in sources)), ""))
    if len(worded):
        notes.append(f"Skipped, with no time: {lines_named([grid.lines[row] for row in worded])}.")
    repeats = len(counted) - len(moments)
    if repeats and not species:
        notes.append(f"Rows that repeat a time and agree count once ({repeats:,} of them).")
    for each, own_values in zip(used, values.T, strict=False):
        notes += _missing_notes(each, own_values)
    idle = [each.name for each in columns if each not in (*sources, *sorter.used)]
    if species:
        idle += [each.name for each in others]
    if idle:
        notes.append(f"Not used: {words.short_list(idle)}.")

    scaled_times, unit = dates.elapsed_times(moments) if clock.dated else (moments, clock.unit)
    return FieldTable(
        time_name=clock.name,
        unit=unit,
        span=(clock.spell(moments[0]), clock.spell(moments[-1])),
        times=scaled_times,
        names=tuple(each.name for each in shown),
        values=values,
        in_use=len(used),
        reason=reason,
        candidates=candidates,
        gaps=gaps,
        notes=tuple(filter(None, notes)),
    )


def _pages(content: bytes) -> tuple[str, dict[str, SplitText]]:
    """Return what the file's parts are called, and each by name. A plain table is one part with no name."""
    if is_workbook(content):
        return "sheet", read_sheets(content, MOST_BYTES)
    page = split_text(decode(content))
    return "plot", netlogo.plots(page) or {"": netlogo.stacked_runs(page)}


def _rows_of_values(page: SplitText) -> int:
    """Return how many of a page's first rows have more than one number or date."""
    return sum(sum(map(is_value, cells[:_SAMPLE])) > 1 for _, cells in page.rows[:_SAMPLE])


def _choose_page(kind: str, pages: dict[str, SplitText], choices: TableOptions) -> tuple[str, TableOptions]:
    """Return the name of the page to read, and the choices without the condition that picked it."""
    if "" in pages:
        return "", choices
    names = {name.casefold(): name for name in pages}
    for condition in choices.where:
        key, _, value = split_condition(condition)
        name = names.get(value.casefold())
        if name is None and key.lower() == kind:
            raise InputError(f"it has no {kind} {quoted(value)}; choose {short_list(list(pages), 'or', 20)}")
        if name is not None and key.lower() in (kind, ""):
            rest = tuple(each for each in choices.where if each != condition)
            return name, replace(choices, where=rest)
    if not pages:
        raise InputError("it has no sheet of cells")
    full = [name for name, page in pages.items() if _rows_of_values(page) >= _FEWEST_ROWS]
    if len(full) > 1:
        raise several_series(kind, full)
    return max(pages, key=lambda name: _rows_of_values(pages[name])), choices


def parse_table(content: bytes | str, choices: TableOptions = _NO_CHOICES) -> FieldTable:
    """Return the table that is in a text or a workbook."""
    if isinstance(content, str):
        content = content.encode()
    kind, pages = _pages(content)
    name, choices = _choose_page(kind, pages, choices)
    table = _assemble(find_grid(pages[name]), choices)
    if len(pages) == 1:
        return table
    note = f"The {kind} is {name}, of {short_list(list(pages))}."
    return replace(table, notes=(note, *table.notes))


def read_table(path: Path, choices: TableOptions = _NO_CHOICES) -> FieldTable:
    """Return the table that is in a file. An error names the file."""
    with about(path):
        return parse_table(read_bytes(path, MOST_BYTES), choices)
