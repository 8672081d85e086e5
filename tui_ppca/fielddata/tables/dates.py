"""Dates, read by the column: one alone cannot tell its day from its month.

dateutil reads the names of months, times of day and zones. It would swap day and month from one row to the
next, so the order of the three numbers is settled here.
"""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.fielddata.tables.words import words_of

if TYPE_CHECKING:
    from dateutil.parser import parserinfo

# The value of --dates that gives each order of two fields.
_FULL_ORDERS = {"ym": "ymd", "my": "dmy", "dm": "dmy", "md": "mdy"}
DAY_SECONDS = 86_400
_EPOCH = datetime(1970, 1, 1)
_OTHER_MONTHS = (
    "januar janner janvier janv enero ene gennaio januari",
    "februar fevrier fevr fev febrero febbraio februari",
    "marz mrz maerz mars marzo maart mrt",
    "avril avr abril abr aprile",
    "mai mayo maggio mei",
    "juni juin junio giugno",
    "juli juillet juil julio luglio",
    "aout agosto ago augustus",
    "septembre septiembre settembre",
    "oktober okt octobre octubre ottobre",
    "novembre noviembre",
    "dezember dez decembre diciembre dic dicembre",
)
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[T_]|,? +(?:at )?)"
    r"(\d{1,4}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?|\d\d? ?[AP]M)"
    r" ?(?:Z|[A-Z]{3,4})? ?([+-]\d\d(?::?\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
_SEASON = re.compile(r"(?:[^\W\d]+ ?)?(\d{4}|\d\d) ?[-/–_] ?(\d{4}|\d\d?)(?: [^\W\d]+)?", re.ASCII)
_SHAPE = re.compile(r"\d+[-/.:–] ?\d|\d{4}-?W\d|\d{8}T\d", re.ASCII)
_YEAR = r"((?:1[6-9]|20)\d\d)"
_Rewrite = str | Callable[[re.Match[str]], str]
# Rarer spellings, and how each is put as a date with separators and then any time of day.
_REWRITES: dict[str, _Rewrite] = {
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +": "",
    r"(?<=\d)[_年月](?=\d+(?:$|[_月日 ]))": "-",
    r"[月日]": "",
    r"^(\d{4})[- ]?Q([1-4])$": lambda found: f"{found[1]}-{3 * int(found[2]) - 2}",
    r"^Q([1-4])[-/ ](\d{4})$": lambda found: f"{found[2]}-{3 * int(found[1]) - 2}",
    rf"^{_YEAR}(?:M|(?=\d\d$))(\d\d?)$": r"\1-\2",
    rf"^{_YEAR}-?([0-3]\d\d)$": lambda found: str(np.datetime64(found[1], "D") + int(found[2]) - 1),
    rf"^{_YEAR}(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?$": lambda found: "{}-{}-{} {}:{}:{}".format(
        *found.groups("00")
    ),
    rf"^{_YEAR}(\d\d)(\d\d)\b": r"\1-\2-\3",
    # A week, as pandas writes it.
    r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$": r"\1",
    r"^(.*?)(\d\d?:[\d:]+) (?:[A-Z]{3,4} )?(\d{4}|\d+[-/.]\d+[-/.]\d+)$": r"\1\3 \2",
    r"^(\d+[-/.]\d+[-/.]\d+ \d\d?)[.h](\d\d)$": r"\1:\2",
    r"(?<=[a-z]\d{4}):": " ",
}
_RARE = [(re.compile(pattern, re.ASCII | re.IGNORECASE), plainer) for pattern, plainer in _REWRITES.items()]
_USUAL = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d+(?: [\d:]+(?: [AP]M)?)?", re.ASCII)


@dataclass(frozen=True)
class Dates:
    # Since 1970; NaN where a cell is no date.
    days: Array
    note: str = ""


@functools.cache
def _calendar() -> "parserinfo":
    from dateutil.parser import parserinfo

    names = zip(parserinfo.MONTHS, _OTHER_MONTHS, strict=True)
    months: Any = [(*own, *others.split()) for own, others in names]

    class Calendar(parserinfo):
        MONTHS = months

    return Calendar()


def month_number(cell: str) -> int | None:
    return _calendar().month(words[0]) if len(words := words_of(cell)) == 1 else None


def _plainer(cell: str) -> str:
    for pattern, plainer in () if _USUAL.fullmatch(cell) else _RARE:
        cell = pattern.sub(plainer, cell)
    return cell


def is_date(cell: str) -> bool:
    """By its look alone. A time of day counts."""
    if not 4 <= len(cell) <= 48 or not (cell[0].isdigit() or cell[-1].isdigit() or cell[-1] in "MmZ"):
        return False
    cell = cell if cell.isdigit() else _plainer(cell)
    if _SHAPE.match(cell):
        return not re.search(r"[,;|\t]", _CLOCK.sub("", cell)) and len(words_of(cell)) < 3
    fields = _fields(_CLOCK.sub("", cell))
    return bool(fields and fields[0] and fields[1])


@functools.lru_cache(4096)
def _day_share(clock: str) -> float:
    from dateutil.parser import parse

    try:
        return (parse(clock, default=_EPOCH) - _EPOCH) / timedelta(1)
    except (ValueError, OverflowError):
        # Such as 24:00, and 36:30:00 on a stopwatch.
        found = re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", clock)
        return (int(found[1]) + int(found[2]) / 60 + int(found[3] or 0) / 3600) / 24 if found else math.nan


def _split_clock(cell: str) -> tuple[str, float]:
    """The date, and the time of day in days. A zone counts only as an offset."""
    if not (found := _CLOCK.search(cell)):
        return cell, 0.0
    offset = (found[2] or "+00").replace(":", "").ljust(5, "0")
    ahead = int(offset[0] + "1") * (int(offset[1:3]) * 60 + int(offset[3:])) / 1440
    return cell[: found.start()], _day_share(found[1].upper()) - ahead


def times_of_day(cells: Sequence[str]) -> Array:
    """In days; NaN where a cell is anything else."""
    split = (_split_clock(cell) if 0 < len(cell) < 48 else ("?", 0.0) for cell in cells)
    return np.array([math.nan if rest else share for rest, share in split])


def _fields(text: str) -> tuple[list[str], int] | None:
    """The numbers in a date, and its month if that is given by name."""
    numbers, month = re.findall(r"[0-9]+", text), 0
    for word in words_of(text) if re.search(r"[^\W\d]", text) else ():
        named = _calendar().month(word)
        if named and not month:
            month = named
        elif _calendar().weekday(word) is None and not _calendar().jump(word) and word != "de":
            return None
    return (
        (numbers, month) if len(numbers) + bool(month) in (2, 3) and len(max(numbers, key=len)) < 5 else None
    )


def _full_years(short: set[int]) -> Callable[[int], int]:
    """Years of two digits run on from the widest gap among them, and end no later than next year."""
    ordered = sorted(short) or [0]
    last = ordered[int(np.diff(ordered, append=ordered[0] + 100).argmax())]
    latest = date.today().year + 1
    end = latest - (latest - last) % 100
    return lambda year: end - (end - year) % 100


def _in_order(fields: Sequence[tuple[list[str], int] | None], order: str) -> Array:
    """`order` names the fields, as in "dmy" or "ym"."""
    parts = []
    for numbers, month in (each or ([], 0) for each in fields):
        keys = order.replace("m", "") if month else order
        part = dict(zip(keys, numbers, strict=True)) if len(keys) == len(numbers) else {}
        fitting = part and len(part.get("y", "00")) in (2, 4) and len(part.get("d", "")) < 3
        parts.append({"d": "1", "m": str(month), "y": "2000"} | part if fitting else None)
    full = _full_years({int(part["y"]) for part in parts if part and len(part["y"]) == 2})
    days = np.full(len(parts), np.nan)
    for at, each in enumerate(parts):
        if each:
            year = int(each["y"]) if len(each["y"]) == 4 else full(int(each["y"]))
            with contextlib.suppress(ValueError):
                days[at] = (datetime(year, int(each["m"]), int(each["d"])) - _EPOCH).days
    return days


def _disorder(days: Array) -> float:
    """Least for dates that run one way at an even pace."""
    steps = np.diff(days[~np.isnan(days)])
    gaps = np.diff(np.unique(days[~np.isnan(days)]))
    if not len(gaps):
        return 1.0
    return float(gaps.max() / np.median(gaps) * (1 if (steps >= 0).all() or (steps <= 0).all() else 8))


def _candidates(numbers: list[str], month: int) -> tuple[str, ...]:
    """The orders that a date spelled like this may have, the more usual first."""
    if len(numbers) + bool(month) == 2:
        return ("ym", "my", "dm", "md")
    if len(numbers[0]) == 4:
        return ("ymd",)
    return ("dmy",) if month else ("dmy", "mdy", "ymd")


def _calendar_days(texts: Sequence[str], wanted: str | None) -> Dates:
    """Of distinct dates, in the order in which they first come."""
    fields = [_fields(text) for text in texts]
    if not any(fields):
        return Dates(np.full(len(texts), np.nan))
    example, first = next((text, each) for text, each in zip(texts, fields, strict=True) if each)
    orders = _candidates(*first)
    if wanted and len(orders) > 1:
        orders = (wanted,) if len(orders[0]) == 3 else (wanted.replace("d", ""), wanted.replace("y", ""))
    readings = {order: _in_order(fields, order) for order in orders}
    fewest = min(np.isnan(days).sum() for days in readings.values())
    valid = [order for order, days in readings.items() if np.isnan(days).sum() == fewest]
    best, *others = sorted(valid, key=lambda order: round(math.log(_disorder(readings[order]), 1.5)))
    days = readings[best]
    if len(orders) == 1 or np.isnan(days).all():
        return Dates(days)
    for other in others:
        alike = np.allclose(np.diff(days), np.diff(readings[other]), rtol=0.01, equal_nan=True)
        # Unless they prove otherwise, dates with dots have the day first, and with slashes the year last.
        customary = ("." in example and best == "dmy") or (other == "ymd" and "-" not in example)
        if not (alike or customary or wanted) and _disorder(readings[other]) < 4 * _disorder(days):
            flags = [order if len(order) == 3 else _FULL_ORDERS[order] for order in (best, other)]
            raise InputError(
                f"dates such as {quoted(example)} can be read as {_spelled(best)} or as {_spelled(other)}; "
                f"say which with --dates {flags[0]} or --dates {flags[1]}"
            )
    at = int(np.flatnonzero(~np.isnan(days))[0])
    note = f"Dates are read as {_spelled(best)}"
    note += f", so {quoted(texts[at])} is {spell(days[at])}" if "y" in best else ", all in one year"
    return Dates(days, note + (" (choose with --dates)." if others else "."))


def _spelled(order: str) -> str:
    return "/".join({"d": "day", "m": "month", "y": "year"}[field] for field in order)


def _iso_days(cell: str) -> float:
    # The library takes any one character to part the date from the time, even a digit or a slash.
    if cell.isdigit() or "/" in cell:
        return math.nan
    try:
        moment = datetime.fromisoformat(cell)
        moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return math.nan
    return (moment - _EPOCH) / timedelta(1)


def read_dates(cells: Sequence[str], order: str | None) -> Dates:
    days = np.array([_iso_days(cell) for cell in cells])
    rest = {at: cells[at] for at in np.flatnonzero(np.isnan(days)).tolist() if 0 < len(cells[at]) <= 48}
    split = {at: _split_clock(_plainer(cell)) for at, cell in rest.items()}
    texts = list(dict.fromkeys(text for text, _ in split.values()))
    found = _calendar_days(texts, order)
    known = dict(zip(texts, found.days.tolist(), strict=True))
    days[list(split)] = [known[text] + share for text, share in split.values()]
    return Dates(days, found.note)


def read_seasons(cells: Sequence[str]) -> Array | None:
    """The first year of each, if they are like 1980/81. 2001-02 may be a month, so all must agree."""
    found = [_SEASON.fullmatch(cell.replace("–", "-")) for cell in cells]
    pairs = [(each[1], each[2]) for each in found if each]
    if len(set(pairs)) < 2 or any((int(one) + 1 - int(two)) % 10 ** len(two) for one, two in pairs):
        return None
    full = _full_years({int(one) for one, _ in pairs if len(one) == 2})
    years = [(int(each[1]) if len(each[1]) == 4 else full(int(each[1]))) if each else None for each in found]
    return np.array(years, float)


def month_starts(years: Array, months: Array) -> Array:
    """In days since 1970."""
    count = (years - 1970) * 12 + months - 1
    known = np.abs(count) < 1e6
    days = np.where(known, count, 0).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(known, days.astype(np.int64), np.nan)


def spell(days: float) -> str:
    moment = np.datetime64(round(days * DAY_SECONDS), "s")
    return str(moment).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")


def on_a_scale(days: Array) -> tuple[Array, str]:
    """Sorted dates as days since the first, or as years if they are months apart; and that unit."""
    if np.median(np.diff(days)) < 28:
        return np.round((days - days[0]) * DAY_SECONDS, 3) / DAY_SECONDS, "day"
    months = np.floor(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    start, end = ((months + later).astype("datetime64[D]").astype(np.int64) for later in (0, 1))
    # Months count as equal when every row falls on the same day of one.
    same_day = np.ptp(days - start) < 1 or np.ptp(end - days) < 1
    years = (months.astype(np.int64) / 12) if same_day else days / 365.2425
    return 1970 + years, "year"
