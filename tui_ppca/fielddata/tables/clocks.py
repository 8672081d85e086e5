"""Read a column as a time, or several columns that hold one time between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.tables import date_spellings, dates, words
from tui_ppca.fielddata.tables.columns import Column
from tui_ppca.fielddata.tables.numerals import to_number

ROW_ORDER = "row"
# Such as "Day 3", "12 h" and pandas' "2 days 06:00:00".
_LABELLED = re.compile(
    r"(?P<before>[^\W\d]*)[ _.]?(?P<number>-?\d+(?:[.,]\d+)?) ?(?P<after>[^\W\d]*)"
    r"(?: (?P<clock>\d\d:\d\d:[\d.]+))?"
)
_LONGEST_LABELLED = 60
# Such as 20190304, 2019.03 and 03.2019.
_WITH_FULL_YEAR = re.compile(
    r"(1[6-9]|20)\d\d\.?(0[1-9]|1[0-2])([0-3]\d(\d{4}|\d{6})?)?|(0?[1-9]|1[0-2])\.(1[6-9]|20)\d\d"
)
_ANY_PACKED = re.compile(r"\d{6,8}")
_EXCEL_1970 = 25_569
# Each part of a day: its unit, its largest value, and how many make a day.
_PARTS_OF_A_DAY = (("hour", 24, 24), ("minute", 60, 1440), ("second", 60, dates.DAY_SECONDS))


@dataclass(frozen=True, eq=False)
class Clock:
    """Holds a time for each row, read from some columns, or from none if it is only the rows' order."""

    columns: tuple[Column, ...]
    # NaN where a row has no time.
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
        """Return how many different times there are."""
        return len(np.unique(self._known))

    @cached_property
    def is_ordered(self) -> bool:
        """Return whether the time runs one way, though it may start again for each species or run."""
        steps = np.diff(self._known)
        turns = min((steps < 0).sum(), (steps > 0).sum())
        series = len(self._known) / max(1, self.distinct)
        return bool(self.distinct > 1 and turns < series and 4 * turns <= np.count_nonzero(steps))

    @cached_property
    def is_even(self) -> bool:
        """Return whether most gaps between the times are the same."""
        gaps = np.diff(np.unique(self._known))
        return bool(len(gaps) > 2 and np.isclose(gaps, np.median(gaps), rtol=0.04, atol=0).mean() > 0.7)

    @property
    def is_time_of_day(self) -> bool:
        """Return whether the cells are such as 14:30, with no date."""
        return self.unit == "hour" and not self.dated and not self.columns[0].is_numeric

    def spell(self, time: float) -> str:
        """Return one of the values as the user would write it."""
        return dates.spell(time) if self.dated else f"{time:.10g}"

    def with_finer(self, finer: "Clock", values: Array) -> "Clock":
        """Return the clock that reads a further one's columns too, and has these values."""
        return replace(self, columns=self.columns + finer.columns, values=values)


def filled_down(values: Array) -> Array:
    """Return the values with each NaN replaced by the one above, as a merged cell's is meant."""
    known_rows = np.where(np.isnan(values), 0, np.arange(len(values)))
    return np.asarray(values[np.maximum.accumulate(known_rows)])


def _with_separators(cell: str) -> str:
    """Return a date such as 040319 or 4032019 with dashes. A year and its day, as in 2019063, is kept."""
    if not cell.isdigit() or re.fullmatch(r"(19|20)\d\d[0-3]\d\d", cell):
        return cell
    cell = cell.zfill(8 if len(cell) > 6 else 6)
    return f"{cell[:2]}-{cell[2:4]}-{cell[4:]}"


def _plain_clock(column: Column, unit: str) -> Clock:
    """Return a column's numbers as the time, allowing for "years ago" and for years of two digits."""
    values = column.numbers
    known = values[~np.isnan(values)]
    if not words.BACKWARDS.isdisjoint(words.words_of(column.heading)) and known.min() >= 0:
        return Clock(
            (column,), 0 - values, unit, note=f"{column.name} counts back, so it is read as negative."
        )
    if unit == "year" and 0 <= known.min() < known[0] <= known.max() < 100 and np.diff(known).min() <= -90:
        run_on = np.where(values < known[0], values + 100, values)
        clock = Clock((column,), run_on, unit, note="Year 0 follows year 99.")
        if clock.is_ordered:
            return clock
    return Clock((column,), values, unit)


def _packed_dates(column: Column, order: str | None) -> Clock | None:
    """Return the clock of dates that look like numbers, as 20190304 does, if the cells are such."""
    spellings = [_WITH_FULL_YEAR]
    if words.mentions(column.heading, words.DATES):
        spellings.append(_ANY_PACKED)
    for spelling in spellings:
        matches = sum(bool(spelling.fullmatch(cell)) for cell in column.sample)
        if matches <= max(3, 0.9 * len(column.sample)):
            continue
        cells = column.cells
        if spelling is _ANY_PACKED:
            cells = [_with_separators(cell) for cell in cells]
        found = dates.read_dates(cells, order)
        clock = Clock((column,), found.days, dated=True, note=found.note)
        # Counts and decimal years may look the same, but would not all be dates.
        all_are_dates = np.array_equal(np.isnan(found.days), np.isnan(column.numbers))
        if all_are_dates and (words.time_name_score(column.heading) or clock.is_ordered):
            return clock
    return None


def _counted_dates(column: Column) -> Clock | None:
    """Return the clock of the counts that Excel and Unix keep for dates, if the cells are such."""
    low = np.nanmin(column.numbers)
    high = np.nanmax(column.numbers)
    if words.mentions(column.heading, words.DATES) and low > 15_000 and high < 60_000:
        note = f"{column.name} is read as a spreadsheet's count of days."
        return Clock((column,), column.numbers - _EXCEL_1970, dated=True, note=note)
    for unit, in_a_second in (("seconds", 1), ("milliseconds", 1000)):
        if words.time_name_score(column.heading) and low > 5e8 * in_a_second and high < 3e9 * in_a_second:
            note = f"{column.name} is read as {unit} since 1970."
            return Clock((column,), column.numbers / in_a_second / dates.DAY_SECONDS, dated=True, note=note)
    return None


def _labelled_clock(column: Column, unit: str) -> Clock | None:
    """Return the clock of numbers that all have one label, such as "Day 3", if the cells are such."""
    if not _LABELLED.fullmatch(column.sample[0][:_LONGEST_LABELLED]):
        return None
    matches = [_LABELLED.fullmatch(cell[:_LONGEST_LABELLED]) for cell in column.cells]
    found = {row: match for row, match in enumerate(matches) if match}
    labels = {
        (each["before"] + each["after"]).lower().removesuffix("s") or each["after"] for each in found.values()
    }
    if len(labels) != 1:
        return None
    label = labels.pop()
    if not words.time_name_score(label) and not words.names_a_time(column.heading):
        return None
    numbers = [to_number(each["number"].replace(",", "."), ".") for each in found.values()]
    parts_of_days = date_spellings.times_of_day([each["clock"] or "" for each in found.values()])
    values = np.full(len(matches), np.nan)
    values[list(found)] = numbers + np.nan_to_num(parts_of_days)
    return Clock((column,), values, words.unit_of(label) or unit)


def _worded_clock(column: Column, unit: str, order: str | None) -> Clock | None:
    """Return the clock of seasons, months, labelled numbers, times of day or dates, if the cells are such."""
    sample = column.sample
    if dates.read_seasons(sample) is not None:
        years = dates.read_seasons(column.cells)
        if years is not None:
            return Clock((column,), years, "year", note="A season counts as the year in which it starts.")
    if 2 * sum(map(date_spellings.is_date, sample)) < len(sample):
        months = [cell for cell in sample if date_spellings.month_number(cell) and not re.search(r"\d", cell)]
        if 2 * len(months) > len(sample):
            numbers = [date_spellings.month_number(cell) for cell in column.cells]
            return Clock((column,), np.array(numbers, float), "month")
        return _labelled_clock(column, unit)
    if 2 * np.isfinite(date_spellings.times_of_day(sample)).sum() > len(sample):
        is_stopwatch = re.search(r"(?<![:m])(mm?|min):s", f"{column.heading} {column.unit}".lower())
        values = 24 * date_spellings.times_of_day(column.cells)
        return Clock((column,), values, "minute" if is_stopwatch else "hour")
    found = dates.read_dates(column.cells, order)
    return Clock((column,), found.days, dated=True, note=found.note)


def clock_of(column: Column, order: str | None) -> Clock | None:
    """Return the column as a time, if it can be one. `order` is the user's order of day, month and year."""
    unit = words.unit_of(column.unit) or words.unit_of(column.heading)
    if not column.is_numeric:
        return _worded_clock(column, unit, order) if column.sample else None
    # One letter alone may as well stand for a species.
    if len(column.heading) <= 1 and not (
        words.names_a_time(column.heading) or words.time_name_score(column.unit)
    ):
        unit = ""
    return _packed_dates(column, order) or _counted_dates(column) or _plain_clock(column, unit)


def _part(clocks: list[Clock], unit: str, most: float) -> Clock | None:
    """Return the first clock that counts this unit from 0 to `most` at most."""
    for clock in clocks:
        is_in_unit = clock.unit == unit and clock.distinct and not clock.dated
        if is_in_unit and np.nanmin(clock.values) >= 0 and np.nanmax(clock.values) <= most:
            return clock
    return None


def _monthly_clocks(new_year: Clock, years: Array, month: Clock, day: Clock | None) -> list[Clock]:
    """Return the dates of years and months, and then those with their days if there is such a column."""
    monthly = new_year.with_finer(month, dates.month_starts(years, filled_down(month.values)))
    # A blank month goes with the one above only where a day stands beside it.
    found = [replace(monthly, values=np.where(np.isnan(month.values), np.nan, monthly.values))]
    if day:
        found.append(monthly.with_finer(day, monthly.values + day.values - 1))
    return found


def _calendar_clocks(clocks: list[Clock]) -> list[Clock]:
    """Return the dates that a column of years gives with finer ones, the finest last."""
    year = _part(clocks, "year", 9999)
    if not year:
        return []
    years = filled_down(year.values)
    new_year = replace(year, values=dates.month_starts(years, np.ones(len(years))), dated=True)
    month = _part(clocks, "month", 12)
    if month:
        return _monthly_clocks(new_year, years, month, _part(clocks, "day", 31))
    day = _part(clocks, "day", 366)
    if day:
        return [new_year.with_finer(day, new_year.values + day.values - 1)]
    week = _part(clocks, "week", 53)
    if week:
        # Week 1 is the one with 4 January in it, and 1970 began on a Thursday.
        monday = (new_year.values + 6) // 7 * 7 - 3
        return [new_year.with_finer(week, monday + 7 * (week.values - 1))]
    quarter = _part(clocks, "quarter", 4)
    if quarter:
        return [new_year.with_finer(quarter, dates.month_starts(years, 3 * quarter.values - 2))]
    return []


def combined_clocks(clocks: list[Clock]) -> Iterator[Clock]:
    """Yield the times that are spread over several columns, such as year, month and day."""
    calendar = _calendar_clocks(clocks)
    yield from calendar
    in_days = calendar[-1:] + [each for each in clocks if each.dated or each.unit == "day"]
    if not in_days:
        return
    clock = in_days[0]
    for unit, most, in_a_day in _PARTS_OF_A_DAY:
        finer = _part(clocks, unit, most)
        if not finer:
            return
        clock = clock.with_finer(finer, filled_down(clock.values) + finer.values / in_a_day)
        yield clock
