"""Choose the column, or the columns, that tell the time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import dates, words
from tui_ppca.fielddata.tables.columns import Column, find_name, named
from tui_ppca.fielddata.tables.numerals import to_number
from tui_ppca.fielddata.tables.table import TableOptions

ROW_ORDER = "row"
# Such as "Day 3", "12 h" and pandas' "2 days 06:00:00".
_LABELLED = re.compile(r"([^\W\d]*)[ _.]?(-?\d+(?:[.,]\d+)?) ?([^\W\d]*)(?: (\d\d:\d\d:[\d.]+))?")
_YEAR_FIRST = re.compile(
    r"(1[6-9]|20)\d\d\.?(0[1-9]|1[0-2])([0-3]\d(\d{4}|\d{6})?)?|(0?[1-9]|1[0-2])\.(1[6-9]|20)\d\d"
)
_ANY_PACKED = re.compile(r"\d{6,8}")
_EXCEL_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Clock:
    columns: tuple[Column, ...]
    # For each row; NaN where it has no time.
    values: Array
    unit: str = ""
    # Whether the values are days since 1970.
    dated: bool = False
    note: str = ""

    @property
    def name(self) -> str:
        if len(self.columns) == 1 and not self.columns[0].heading:
            return "time"
        return " + ".join(column.name for column in self.columns) or ROW_ORDER

    @cached_property
    def _known(self) -> Array:
        return np.asarray(self.values[~np.isnan(self.values)])

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self._known))

    @cached_property
    def is_ordered(self) -> bool:
        """It runs one way, though it may start again for each species or run."""
        steps = np.diff(self._known)
        back, series = min((steps < 0).sum(), (steps > 0).sum()), len(self._known) / max(1, self.distinct)
        return bool(self.distinct > 1 and back < series and 4 * back <= np.count_nonzero(steps))

    @cached_property
    def is_even(self) -> bool:
        """Most gaps between its values are the same."""
        gaps = np.diff(np.unique(self._known))
        return bool(len(gaps) > 2 and np.isclose(gaps, np.median(gaps), rtol=0.04, atol=0).mean() > 0.7)


def _unpacked(cell: str) -> str:
    """Such as 040319 and 4032019. A year and its day, as in 2019063, is left as it is."""
    if not cell.isdigit() or re.fullmatch(r"(19|20)\d\d[0-3]\d\d", cell):
        return cell
    cell = cell.zfill(8 if len(cell) > 6 else 6)
    return f"{cell[:2]}-{cell[2:4]}-{cell[4:]}"


def _plain_clock(column: Column, unit: str) -> Clock:
    values = column.numbers
    if not words.BACKWARDS.isdisjoint(words.words_of(column.heading)) and np.nanmin(values) >= 0:
        return Clock(
            (column,), 0 - values, unit, note=f"{column.name} counts back, so it is read as negative."
        )
    known = values[~np.isnan(values)]
    if unit == "year" and 0 <= known.min() < known[0] <= known.max() < 100 and np.diff(known).min() <= -90:
        unwrapped = Clock((column,), values + 100 * (values < known[0]), unit, note="Year 0 follows year 99.")
        if unwrapped.is_ordered:
            return unwrapped
    return Clock((column,), values, unit)


def _numeric_dates(column: Column, order: str | None) -> Clock | None:
    """Such as 20190304 and 03.2019, and the counts that Excel and Unix keep."""
    cells = [cell for cell, filled in zip(column.cells[:200], column.filled, strict=False) if filled]
    headed = words.mentions(column.heading, words.DATES)
    for spelling in (_YEAR_FIRST, _ANY_PACKED) if headed else (_YEAR_FIRST,):
        if sum(bool(spelling.fullmatch(cell)) for cell in cells) > max(3, 0.9 * len(cells)):
            spelled = column.cells if spelling is _YEAR_FIRST else list(map(_unpacked, column.cells))
            found = dates.read_dates(spelled, order)
            # Counts and decimal years may look the same, but would not all be dates.
            sound = np.array_equal(np.isnan(found.days), np.isnan(column.numbers))
            if sound and (words.timeliness(column.heading) or Clock((), found.days).is_ordered):
                return Clock((column,), found.days, dated=True, note=found.note)
    low, high = np.nanmin(column.numbers), np.nanmax(column.numbers)
    if headed and low > 15_000 and high < 60_000:
        note = f"{column.name} is read as a spreadsheet's count of days."
        return Clock((column,), column.numbers - _EXCEL_1970, dated=True, note=note)
    for unit, size in (("seconds", 1), ("milliseconds", 1000)):
        if words.timeliness(column.heading) and low > 5e8 * size and high < 3e9 * size:
            note = f"{column.name} is read as {unit} since 1970."
            return Clock((column,), column.numbers / size / dates.DAY_SECONDS, dated=True, note=note)
    return None


def _labelled(column: Column, unit: str) -> Clock | None:
    found = [_LABELLED.fullmatch(cell[:60]) for cell in column.cells]
    labels = {(each[1] + each[3]).lower().removesuffix("s") or each[3] for each in found if each}
    label = labels.pop() if len(labels) == 1 else None
    if label is None or not (words.timeliness(label) or words.timeliness(column.heading) == 2):
        return None
    values = np.array([to_number(each[2].replace(",", "."), ".") if each else np.nan for each in found])
    extra = dates.times_of_day([each[4] or "" if each else "" for each in found])
    return Clock((column,), values + np.nan_to_num(extra), words.unit_of(label) or unit)


def _clock(column: Column, order: str | None) -> Clock | None:
    """The column as a time, if it can be one."""
    unit = words.unit_of(column.unit) or words.unit_of(column.heading)
    if column.is_numeric:
        sure = words.timeliness(column.heading) == 2 or words.timeliness(column.unit)
        return _numeric_dates(column, order) or _plain_clock(
            column, unit if sure or len(column.heading) > 1 else ""
        )
    sample = [cell for cell, filled in zip(column.cells[:200], column.filled, strict=False) if filled]
    if not sample:
        return None
    if dates.read_seasons(sample) is not None and (years := dates.read_seasons(column.cells)) is not None:
        return Clock((column,), years, "year", note="A season counts as the year in which it starts.")
    if 2 * sum(map(dates.is_date, sample)) < len(sample):
        months = [cell for cell in sample if dates.month_number(cell) and not re.search(r"\d", cell)]
        if 2 * len(months) > len(sample):
            return Clock((column,), np.array(list(map(dates.month_number, column.cells)), float), "month")
        return _labelled(column, unit) if _LABELLED.fullmatch(sample[0][:60]) else None
    if 2 * np.isfinite(dates.times_of_day(sample)).sum() > len(sample):
        stopwatch = re.search(r"(?<![:m])(mm?|min):s", f"{column.heading} {column.unit}".lower())
        return Clock((column,), 24 * dates.times_of_day(column.cells), "minute" if stopwatch else "hour")
    found = dates.read_dates(column.cells, order)
    return Clock((column,), found.days, dated=True, note=found.note)


def filled_down(values: Array) -> Array:
    """A merged cell gives its value to the rows below."""
    return np.asarray(values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))])


def _combined(clocks: list[Clock]) -> Iterator[Clock]:
    """A time that is spread over several columns, such as year, month and day."""

    def part(unit: str, most: float) -> Clock | None:
        own = (each for each in clocks if each.unit == unit and each.distinct and not each.dated)
        return next(
            (each for each in own if 0 <= np.nanmin(each.values) <= np.nanmax(each.values) <= most), None
        )

    def joined(whole: Clock, finer: Clock, values: Array) -> Clock:
        return replace(whole, columns=whole.columns + finer.columns, values=values)

    wholes = [each for each in clocks if each.dated or each.unit == "day"]
    if year := part("year", 9999):
        years = filled_down(year.values)
        new_year = replace(year, values=dates.month_starts(years, np.ones(len(years))), dated=True)
        found = []
        if month := part("month", 12):
            found.append(joined(new_year, month, dates.month_starts(years, filled_down(month.values))))
            if day := part("day", 31):
                found.append(joined(found[0], day, found[0].values + day.values - 1))
            found[0] = replace(found[0], values=found[0].values + 0 * month.values)
        elif day := part("day", 366):
            found.append(joined(new_year, day, new_year.values + day.values - 1))
        elif week := part("week", 53):
            # Week 1 is the one with 4 January in it, and 1970 began on a Thursday.
            monday = (new_year.values + 6) // 7 * 7 - 3
            found.append(joined(new_year, week, monday + 7 * (week.values - 1)))
        elif quarter := part("quarter", 4):
            found.append(joined(new_year, quarter, dates.month_starts(years, 3 * quarter.values - 2)))
        yield from found
        wholes = found[-1:] + wholes
    for unit, most, in_a_day in (("hour", 24, 24), ("minute", 60, 1440), ("second", 60, dates.DAY_SECONDS)):
        if not wholes or not (finer := part(unit, most)):
            break
        wholes = [joined(wholes[0], finer, filled_down(wholes[0].values) + finer.values / in_a_day)]
        yield wholes[0]


def _standing(clock: Clock) -> int:
    """How plainly it is a time: 2, 1 or 0."""
    column = clock.columns[0]
    if clock.dated or not column.is_numeric:
        return 2
    standing = max(words.timeliness(column.heading), min(1, words.timeliness(column.unit)))
    return standing if standing == 2 or clock.is_ordered else 0


def _merit(clock: Clock) -> tuple[object, ...]:
    """The most telling. Of equals, a year beats the date of its survey, but a date beats a count of rows."""
    first, last = clock.columns[0], clock.columns[-1]
    of_day = clock.unit == "hour" and not first.is_numeric and not clock.dated
    plain = len(clock.columns) == 1 and not clock.dated and not of_day
    kind = 2 if clock.dated else 1 if plain else 0
    kind += 2 * (plain and not first.counts_rows)
    timed = len(clock.columns) > 1 and ":" in last.cells[0]
    # A year with months beside it is in order too, but tells fewer rows apart.
    reach = clock.distinct * (1.5 if _standing(clock) == 2 else 1)
    if not clock.is_ordered:
        return False, reach, not plain, -len(clock.columns)
    return True, reach, kind, timed, clock.unit != "step", -len(clock.columns)


def _by_shape(clocks: list[Clock], indexes: list[Clock]) -> Clock | None:
    """With no heading to go by: the first column that behaves like a time, or else a row index."""
    others = [each for each in clocks if each not in indexes and not each.columns[0].counts_rows]
    counters = [each for each in clocks if each in indexes or each.columns[0].counts_rows]
    for clock in others if len(others) > 1 else ():
        heading = clock.columns[0].heading
        if words.trophic_level(heading) is not None or words.mentions(heading, words.SITES):
            continue
        # A population may rise all the way too.
        leads = clock is others[0] and (not counters or (bool(indexes) and len(others) > 2))
        if (clock.is_even and (clock.is_ordered or leads)) or (clock.is_ordered and leads):
            return clock
    if not counters:
        return None
    best = min(counters, key=lambda each: each in indexes)
    note = f"No other column can be the time, so the row index ({best.columns[0].name}) is."
    return replace(best, note=note) if best in indexes else best


def row_indexes(columns: list[Column]) -> list[Column]:
    """pandas and R give theirs no heading, and put it first."""
    first = next((at for at, column in enumerate(columns) if column.heading), 0)
    return [column for at, column in enumerate(columns) if at < first or column.is_index]


def _row_order(columns: list[Column], note: str = "") -> Clock:
    return Clock((), np.arange(float(len(columns[0].cells))), "row", note=note)


def _chosen(columns: list[Column], typed: str, order: str | None) -> Column | None:
    names = [column.name for column in columns]
    if typed.lower() == ROW_ORDER and find_name(typed, names) is None:
        return None
    column = columns[named(typed, names)]
    if not _clock(column, order):
        raise column.refusal(int(column.filled.argmax()), "a time or a date")
    return column


def choose_clock(columns: list[Column], choices: TableOptions) -> tuple[Clock, list[Column]]:
    """Also the columns that are no populations: other times, and row indexes."""
    clocks: list[Clock] = []
    doubts = []
    for column in columns:
        try:
            clocks += filter(None, [_clock(column, choices.dates)])
        except InputError as error:
            doubts.append(error)
    indexes = row_indexes(columns)
    wanted = {
        find_name(name, [each.name for each in columns]) for name in (choices.prey, choices.predator) if name
    }
    clocks = [each for each in clocks if columns.index(each.columns[0]) not in wanted]
    timely = [each for each in clocks if _standing(each)]
    parts = _lettered(clocks) or [each for each in clocks if each in timely or _is_part(each)]
    candidates = timely + list(_combined(parts))
    clock: Clock | None
    if choices.time:
        chosen = _chosen(columns, choices.time, choices.dates)
        own = [each for each in clocks + candidates if each.columns[0] is chosen]
        clock = max(own, key=lambda each: each.distinct) if own else _row_order(columns)
        if chosen and not own:
            raise InputError(f"{chosen.name} cannot be both the time and a population")
    else:
        clock = max(candidates, key=_merit, default=None)
        if doubts and not (clock and clock.is_ordered and clock.distinct == len(clock.values)):
            raise doubts[0]
        clock = clock or _unheaded(columns, clocks, indexes)
    if not clock.dated and clock.unit == "hour" and not clock.columns[0].is_numeric and not clock.is_ordered:
        raise InputError(f"{clock.name} gives times of day that go back; add a column of dates")
    # A weak heading, such as H, over a column that only rises may be a population after all.
    others = [each for each in timely if _standing(each) == 2 or each.is_even]
    spent = [each.columns[0] for each in others] + indexes + [each for each in columns if each.is_serial]
    return clock, [column for column in spent if columns.index(column) not in wanted]


def _is_part(clock: Clock) -> bool:
    """Such as "mo" and "hour of capture", which go round and round."""
    return len(clock.columns[0].heading) > 1 and bool(words.timeliness(clock.columns[0].heading))


def _lettered(clocks: list[Clock]) -> list[Clock]:
    """Columns Y, M and D, or YYYY, MM and DD. One of them alone could be anything."""
    units = {"y": "year", "m": "month", "d": "day"}
    found = {"".join(set(each.columns[0].heading.lower())): each for each in reversed(clocks)}
    if not units.keys() <= found.keys():
        return []
    return [replace(found[letter], unit=unit) for letter, unit in units.items()]


def _unheaded(columns: list[Column], clocks: list[Clock], indexes: list[Column]) -> Clock:
    for column in columns:
        if words.timeliness(column.heading) == 2 and column.filled.any():
            raise column.refusal(int(column.filled.argmax()), "a time or a date")
    if {"replicate", "seed"} <= {column.heading for column in columns}:
        raise InputError("it is the table of a sweep, with a row for each run; `ppca run` writes a history")
    if clock := _by_shape(clocks, [each for each in clocks if each.columns[0] in indexes]):
        return clock
    if len(clocks) > 2 or not any(column.heading for column in columns):
        names = words.some([each.columns[0].name for each in clocks] or ["a column"], "or")
        raise InputError(
            f"no column looks like the time; name {names} with --time, or give --time {ROW_ORDER} "
            "if the rows are evenly spaced"
        )
    return _row_order(columns, "No column can be the time, so the rows are taken as evenly spaced.")
