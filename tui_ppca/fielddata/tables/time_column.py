"""Choose the column, or the columns, that tell the time."""

from dataclasses import replace

import numpy as np

from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import words
from tui_ppca.fielddata.tables.clocks import ROW_ORDER, Clock, clock_of, combined_clocks
from tui_ppca.fielddata.tables.columns import Column, find_name, place_of
from tui_ppca.fielddata.tables.table import TableOptions


def _is_surely_time(clock: Clock) -> bool:
    """Return whether the cells or the heading leave no doubt that this is a time."""
    column = clock.columns[0]
    return clock.dated or not column.is_numeric or words.names_a_time(column.heading)


def _may_be_time(clock: Clock) -> bool:
    """Return whether this is surely a time, or has a heading that may be one's and runs in order."""
    column = clock.columns[0]
    is_hinted = words.time_name_score(column.heading) or words.time_name_score(column.unit)
    return _is_surely_time(clock) or bool(is_hinted and clock.is_ordered)


def _is_part_of_time(clock: Clock) -> bool:
    """Return whether the heading is such as "mo" or "hour of capture", whose values go round and round."""
    heading = clock.columns[0].heading
    return len(heading) > 1 and bool(words.time_name_score(heading))


def _lettered_parts(clocks: list[Clock]) -> list[Clock]:
    """Return columns Y, M and D, or YYYY, MM and DD, if all are there. One alone could be anything."""
    units = {"y": "year", "m": "month", "d": "day"}
    by_letters = {"".join(set(each.columns[0].heading.lower())): each for each in reversed(clocks)}
    if not units.keys() <= by_letters.keys():
        return []
    return [replace(by_letters[letter], unit=unit) for letter, unit in units.items()]


def _clock_preference(clock: Clock) -> tuple[object, ...]:
    """Return a key by which the most telling clock is the greatest."""
    is_plain = len(clock.columns) == 1 and not clock.dated and not clock.is_time_of_day
    # A year with months beside it is in order too, but tells fewer rows apart.
    rows_told_apart = clock.distinct * (1.5 if _is_surely_time(clock) else 1)
    if not clock.is_ordered:
        return False, rows_told_apart, not is_plain, -len(clock.columns)
    # Of equals, a year beats the date of its survey, but a date beats a count of rows.
    is_own_number = is_plain and not clock.columns[0].counts_rows
    kind = (is_own_number, clock.dated, is_plain)
    has_time_of_day = len(clock.columns) > 1 and ":" in clock.columns[-1].cells[0]
    return True, rows_told_apart, kind, has_time_of_day, clock.unit != "step", -len(clock.columns)


def _row_indexes(columns: list[Column]) -> list[Column]:
    """Return the columns that number the rows. pandas and R give theirs no heading, and put it first."""
    first_headed = next((place for place, column in enumerate(columns) if column.heading), 0)
    return [column for place, column in enumerate(columns) if place < first_headed or column.is_index]


def _row_order(columns: list[Column], note: str = "") -> Clock:
    return Clock((), np.arange(float(len(columns[0].cells))), ROW_ORDER, note=note)


def _by_shape(clocks: list[Clock], indexes: list[Column]) -> Clock | None:
    """Return the first column that behaves like a time, or else one that counts the rows."""
    indexed = [each for each in clocks if each.columns[0] in indexes]
    counters = [each for each in clocks if each in indexed or each.columns[0].counts_rows]
    others = [each for each in clocks if each not in counters]
    for clock in others:
        heading = clock.columns[0].heading
        is_named_otherwise = words.trophic_level(heading) is not None or words.mentions(heading, words.SITES)
        if len(others) == 1 or is_named_otherwise:
            continue
        leads = clock is others[0] and (not counters or (bool(indexed) and len(others) > 2))
        # It takes two of these signs, since a population may rise all the way too.
        if sum([clock.is_even, clock.is_ordered, leads]) >= 2:
            return clock
    if not counters:
        return None
    best = min(counters, key=lambda each: each in indexed)
    if best not in indexed:
        return best
    return replace(
        best, note=f"No other column can be the time, so the row index ({best.columns[0].name}) is."
    )


def _no_time_in(column: Column) -> InputError:
    return column.refusal(int(column.filled.argmax()), "a time or a date")


def _without_heading(columns: list[Column], clocks: list[Clock], indexes: list[Column]) -> Clock:
    """Return the time of a table in which no column is both headed and filled like one."""
    for column in columns:
        if words.names_a_time(column.heading) and column.filled.any():
            raise _no_time_in(column)
    if {"replicate", "seed"} <= {column.heading for column in columns}:
        raise InputError("it is the table of a sweep, with a row for each run; `ppca run` writes a history")
    clock = _by_shape(clocks, indexes)
    if clock:
        return clock
    if len(clocks) > 2 or not any(column.heading for column in columns):
        names = words.short_list([each.columns[0].name for each in clocks] or ["a column"], "or")
        raise InputError(
            f"no column looks like the time; name {names} with --time, or give --time {ROW_ORDER} "
            "if the rows are evenly spaced"
        )
    return _row_order(columns, "No column can be the time, so the rows are taken as evenly spaced.")


def _as_typed(columns: list[Column], clocks: list[Clock], typed: str, order: str | None) -> Clock:
    """Return the finest of the clocks that begin with the column that the user named."""
    names = [column.name for column in columns]
    if typed.lower() == ROW_ORDER and find_name(typed, names) is None:
        return _row_order(columns)
    column = columns[place_of(typed, names)]
    if not clock_of(column, order):
        raise _no_time_in(column)
    own = [each for each in clocks if each.columns[0] is column]
    if not own:
        raise InputError(f"{column.name} cannot be both the time and a population")
    return max(own, key=lambda each: each.distinct)


def _read_clocks(columns: list[Column], order: str | None) -> tuple[list[Clock], list[InputError]]:
    """Return the columns that can be times, and the errors of those whose dates can be read in two ways."""
    clocks = []
    errors = []
    for column in columns:
        try:
            clock = clock_of(column, order)
        except InputError as error:
            errors.append(error)
            continue
        if clock:
            clocks.append(clock)
    return clocks, errors


def choose_clock(columns: list[Column], choices: TableOptions) -> tuple[Clock, list[Column]]:
    """Return the time, and the columns that are no populations: other times, and row indexes."""
    names = [column.name for column in columns]
    places = [find_name(name, names) for name in choices.populations]
    populations = [columns[place] for place in places if place is not None]
    clocks, errors = _read_clocks(columns, choices.dates)
    clocks = [each for each in clocks if each.columns[0] not in populations]
    indexes = _row_indexes(columns)
    timely = [each for each in clocks if _may_be_time(each)]
    parts = _lettered_parts(clocks) or [each for each in clocks if each in timely or _is_part_of_time(each)]
    candidates = [*timely, *combined_clocks(parts)]
    if choices.time:
        clock = _as_typed(columns, clocks + candidates, choices.time, choices.dates)
    else:
        best = max(candidates, key=_clock_preference, default=None)
        is_beyond_doubt = best and best.is_ordered and best.distinct == len(best.values)
        if errors and not is_beyond_doubt:
            raise errors[0]
        clock = best or _without_heading(columns, clocks, indexes)
    if clock.is_time_of_day and not clock.is_ordered:
        raise InputError(f"{clock.name} gives times of day that go back; add a column of dates")
    # A weak heading, such as H, over a column that only rises may be a population after all.
    times = [each.columns[0] for each in timely if _is_surely_time(each) or each.is_even]
    spent = times + indexes + [column for column in columns if column.is_serial]
    return clock, [column for column in spent if column not in populations]
