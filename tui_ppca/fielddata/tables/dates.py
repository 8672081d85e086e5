"""Read dates by the column, since one alone cannot tell its day from its month."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.fielddata.tables.date_spellings import (
    EPOCH,
    LONGEST_DATE,
    DateFields,
    date_fields,
    split_time_of_day,
    usual_spelling,
)

DAY_SECONDS = 86_400
# An order names a date's fields by these letters, as in "dmy" or "ym".
_FIELD_NAMES = {"d": "day", "m": "month", "y": "year"}
# The value of --dates that gives each order of two fields.
_FULL_ORDERS = {"ym": "ymd", "my": "dmy", "dm": "dmy", "md": "mdy"}
_SEASON = re.compile(r"(?:[^\W\d]+ ?)?(\d{4}|\d\d) ?[-/–_] ?(\d{4}|\d\d?)(?: [^\W\d]+)?", re.ASCII)


@dataclass(frozen=True)
class DatesRead:
    """Holds some cells' days since 1970, with NaN where a cell is no date, and a note on their order."""

    days: Array
    note: str = ""


def _year_reader(years: Sequence[str]) -> Callable[[str], int]:
    """Return the function that gives each of these years in full.

    Years of two digits run on from the widest gap among them, and end no later than next year.
    """
    short = sorted({int(year) for year in years if len(year) == 2}) or [0]
    gaps = np.diff(short, append=short[0] + 100)
    last_short = short[int(gaps.argmax())]
    next_year = date.today().year + 1
    last = next_year - (next_year - last_short) % 100

    def in_full(year: str) -> int:
        return int(year) if len(year) == 4 else last - (last - int(year)) % 100

    return in_full


def _named_fields(fields: DateFields | None, order: str) -> dict[str, str] | None:
    """Return a date's day, month and year by their letters, or None if it does not fit the order."""
    if fields is None:
        return None
    letters = order.replace("m", "") if fields.month else order
    if len(letters) != len(fields.numbers):
        return None
    named = {"d": "1", "m": str(fields.month), "y": "2000"} | dict(zip(letters, fields.numbers, strict=True))
    if len(named["y"]) not in (2, 4) or len(named["d"]) > 2:
        return None
    return named


def _days_in_order(fields: Sequence[DateFields | None], order: str) -> Array:
    """Return the days that the dates are when read in this order, with NaN for those that are then none."""
    named = [_named_fields(each, order) for each in fields]
    in_full = _year_reader([each["y"] for each in named if each])
    days = np.full(len(named), np.nan)
    for row, each in enumerate(named):
        if each:
            with contextlib.suppress(ValueError):
                days[row] = (datetime(in_full(each["y"]), int(each["m"]), int(each["d"])) - EPOCH).days
    return days


def _disorder(days: Array) -> float:
    """Return a number from 1 up, which is least for dates that run one way at an even pace."""
    known = days[~np.isnan(days)]
    gaps = np.diff(np.unique(known))
    if not len(gaps):
        return 1.0
    unevenness = float(gaps.max() / np.median(gaps))
    steps = np.diff(known)
    runs_one_way = (steps >= 0).all() or (steps <= 0).all()
    return unevenness if runs_one_way else 8 * unevenness


def _possible_orders(fields: DateFields, wanted: str | None) -> tuple[str, ...]:
    """Return the orders that a date spelled like this may have, the more usual first."""
    if fields.length == 2:
        if wanted:
            return wanted.replace("d", ""), wanted.replace("y", "")
        return "ym", "my", "dm", "md"
    if len(fields.numbers[0]) == 4:
        return ("ymd",)
    if fields.month:
        return ("dmy",)
    return (wanted,) if wanted else ("dmy", "mdy", "ymd")


def _spelled(order: str) -> str:
    return "/".join(_FIELD_NAMES[letter] for letter in order)


def _check_clear(example: str, best: str, other: str, readings: dict[str, Array]) -> None:
    """Refuse dates that the other order reads differently from the best one, and nearly as well."""
    has_same_gaps = np.allclose(np.diff(readings[best]), np.diff(readings[other]), rtol=0.01, equal_nan=True)
    # Unless they prove otherwise, dates with dots have the day first, and with slashes the year last.
    is_customary = ("." in example and best == "dmy") or (other == "ymd" and "-" not in example)
    if has_same_gaps or is_customary or _disorder(readings[other]) >= 4 * _disorder(readings[best]):
        return
    raise InputError(
        f"dates such as {quoted(example)} can be read as {_spelled(best)} or as {_spelled(other)}; "
        f"say which with --dates {_FULL_ORDERS.get(best, best)} or --dates {_FULL_ORDERS.get(other, other)}"
    )


def _order_note(texts: Sequence[str], days: Array, order: str, has_rivals: bool) -> str:
    """Return the sentence that says in which order the dates were read."""
    note = f"Dates are read as {_spelled(order)}"
    if "y" in order:
        row = int(np.flatnonzero(~np.isnan(days))[0])
        note += f", so {quoted(texts[row])} is {spell(days[row])}"
    else:
        note += ", all in one year"
    if has_rivals:
        note += " (choose with --dates)"
    return note + "."


def _calendar_days(texts: Sequence[str], wanted: str | None) -> DatesRead:
    """Read distinct dates, given in the order in which they first come.

    The order of their fields is the one that gives most real dates, and then the one that runs most evenly.
    """
    fields = [date_fields(text) for text in texts]
    if not any(fields):
        return DatesRead(np.full(len(texts), np.nan))
    example, first = next((text, each) for text, each in zip(texts, fields, strict=True) if each)
    readings = {order: _days_in_order(fields, order) for order in _possible_orders(first, wanted)}
    failures = {order: np.isnan(days).sum() for order, days in readings.items()}
    valid = [order for order in readings if failures[order] == min(failures.values())]
    best, *others = sorted(valid, key=lambda order: round(math.log(_disorder(readings[order]), 1.5)))
    days = readings[best]
    if len(readings) == 1 or np.isnan(days).all():
        return DatesRead(days)
    if not wanted:
        for other in others:
            _check_clear(example, best, other, readings)
    return DatesRead(days, _order_note(texts, days, best, bool(others)))


def _iso_days(cell: str) -> float:
    """Return the days since 1970 of a date in ISO 8601, or NaN for any other cell."""
    # The library takes any one character to part the date from the time, even a digit or a slash.
    if cell.isdigit() or "/" in cell:
        return math.nan
    try:
        moment = datetime.fromisoformat(cell)
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return math.nan
    return (moment - EPOCH) / timedelta(days=1)


def read_dates(cells: Sequence[str], order: str | None) -> DatesRead:
    """Read a column of dates, with or without times of day. `order` is the user's, if one was given."""
    days = np.array([_iso_days(cell) for cell in cells])
    rows = [row for row in np.flatnonzero(np.isnan(days)).tolist() if 0 < len(cells[row]) <= LONGEST_DATE]
    dates_and_shares = [split_time_of_day(usual_spelling(cells[row])) for row in rows]
    texts = list(dict.fromkeys(text for text, _ in dates_and_shares))
    found = _calendar_days(texts, order)
    day_of = dict(zip(texts, found.days.tolist(), strict=True))
    days[rows] = [day_of[text] + share for text, share in dates_and_shares]
    return DatesRead(days, found.note)


def read_seasons(cells: Sequence[str]) -> Array | None:
    """Return each cell's first year, if they are like 1980/81. 2001-02 may be a month, so all must agree."""
    matches = [_SEASON.fullmatch(cell.replace("–", "-")) for cell in cells]
    seasons = {(each[1], each[2]) for each in matches if each}
    if len(seasons) < 2:
        return None
    if any((int(first) + 1) % 10 ** len(second) != int(second) for first, second in seasons):
        return None
    in_full = _year_reader([first for first, _ in seasons])
    return np.array([in_full(each[1]) if each else np.nan for each in matches], float)


def _first_days(months: Array) -> Array:
    """Return the days since 1970 on which these months since 1970 start."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_starts(years: Array, months: Array) -> Array:
    """Return the days since 1970 on which these months start, or NaN where either number is missing."""
    count = (years - 1970) * 12 + months - 1
    is_known = np.abs(count) < 1e6
    days = _first_days(np.where(is_known, count, 0).astype(np.int64))
    return np.where(is_known, days, np.nan)


def spell(days: float) -> str:
    """Return days since 1970 as a date, with its time of day if it has one."""
    moment = np.datetime64(round(days * DAY_SECONDS), "s")
    return str(moment).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")


def elapsed_times(days: Array) -> tuple[Array, str]:
    """Return sorted dates as days since the first, or as years if they are months apart; and that unit."""
    if np.median(np.diff(days)) < 28:
        return np.round((days - days[0]) * DAY_SECONDS, 3) / DAY_SECONDS, "day"
    months = np.floor(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    since_start = days - _first_days(months)
    until_end = _first_days(months + 1) - days
    # Months count as equal when every row falls on the same day of one.
    if np.ptp(since_start) < 1 or np.ptp(until_end) < 1:
        return 1970 + months / 12, "year"
    return 1970 + days / 365.2425, "year"
