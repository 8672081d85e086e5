"""Take one cell's date apart: its numbers, the name of its month, and its time of day.

dateutil reads the names of months, times of day and zones. It would swap day and month from one row to the
next, so the order of the numbers is left to `dates`.
"""

import functools
import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.fielddata.tables.words import words_of

if TYPE_CHECKING:
    from dateutil.parser import parserinfo

EPOCH = datetime(1970, 1, 1)
LONGEST_DATE = 48
# Each month in the larger languages of western Europe.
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
_TIME_OF_DAY = re.compile(
    r"(?:^|(?<=\d)[T_]|,? +(?:at )?)"
    r"(?P<clock>\d{1,4}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?|\d\d? ?[AP]M)"
    r" ?(?:Z|[A-Z]{3,4})? ?(?P<offset>[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
# How a date or a time of day that is all numbers begins.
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
_RARE = [(re.compile(pattern, re.ASCII | re.IGNORECASE), rewrite) for pattern, rewrite in _REWRITES.items()]
# A spelling that needs no rewriting.
_USUAL = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d+(?: [\d:]+(?: [AP]M)?)?", re.ASCII)


class DateFields(NamedTuple):
    """Holds the numbers in a date as they are written, and its month if that is given by name, or else 0."""

    numbers: list[str]
    month: int

    @property
    def length(self) -> int:
        """Return how many of day, month and year there are."""
        return len(self.numbers) + bool(self.month)


@functools.cache
def _calendar() -> "parserinfo":
    """Return dateutil's names of months and days, with those of months in other languages too."""
    from dateutil.parser import parserinfo

    names = zip(parserinfo.MONTHS, _OTHER_MONTHS, strict=True)
    months: Any = [(*own, *others.split()) for own, others in names]

    class Calendar(parserinfo):
        MONTHS = months

    return Calendar()


def month_number(cell: str) -> int | None:
    """Return the month that a cell's one word names, if it does."""
    words = words_of(cell)
    return _calendar().month(words[0]) if len(words) == 1 else None


def usual_spelling(cell: str) -> str:
    """Return a date of a rarer spelling in a usual one."""
    if not _USUAL.fullmatch(cell):
        for pattern, rewrite in _RARE:
            cell = pattern.sub(rewrite, cell)
    return cell


def _is_filler(word: str) -> bool:
    """Return whether a word in a date says nothing, as a day of the week or "of" does."""
    return _calendar().weekday(word) is not None or _calendar().jump(word) or word == "de"


def date_fields(text: str) -> DateFields | None:
    """Return the fields of a date that has no time of day, or None if the text is no date."""
    month = 0
    if re.search(r"[^\W\d]", text):
        for word in words_of(text):
            named = _calendar().month(word)
            if named and not month:
                month = named
            elif not _is_filler(word):
                return None
    fields = DateFields(re.findall(r"[0-9]+", text), month)
    if fields.length not in (2, 3) or max(map(len, fields.numbers)) > 4:
        return None
    return fields


def is_date(cell: str) -> bool:
    """Return whether a cell looks like a date or a time of day."""
    if not 4 <= len(cell) <= LONGEST_DATE:
        return False
    if not (cell[0].isdigit() or cell[-1].isdigit() or cell[-1] in "MmZ"):
        return False
    if not cell.isdigit():
        cell = usual_spelling(cell)
    date = _TIME_OF_DAY.sub("", cell)
    if _SHAPE.match(cell):
        return not re.search(r"[,;|\t]", date) and len(words_of(cell)) < 3
    fields = date_fields(date)
    return bool(fields and fields.month)


@functools.lru_cache(4096)
def _share_of_day(clock: str) -> float:
    """Return a time of day in days, or NaN if it is none."""
    from dateutil.parser import parse

    try:
        return (parse(clock, default=EPOCH) - EPOCH) / timedelta(days=1)
    except (ValueError, OverflowError):
        # Such as 24:00, and 36:30:00 on a stopwatch.
        found = re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", clock)
    if not found:
        return math.nan
    hours, minutes, seconds = map(int, found.groups("0"))
    return (hours + minutes / 60 + seconds / 3600) / 24


def _offset_days(offset: str) -> float:
    """Return a zone's offset, such as +01:00 or -05, in days."""
    digits = offset[1:].replace(":", "").ljust(4, "0")
    days = (int(digits[:2]) * 60 + int(digits[2:])) / 1440
    return -days if offset[0] == "-" else days


def split_time_of_day(cell: str) -> tuple[str, float]:
    """Return a cell's date, and its time of day in days. A zone counts only as an offset."""
    found = _TIME_OF_DAY.search(cell)
    if not found:
        return cell, 0.0
    share = _share_of_day(found["clock"].upper()) - _offset_days(found["offset"] or "+00")
    return cell[: found.start()], share


def times_of_day(cells: Sequence[str]) -> Array:
    """Return each cell's time of day in days, or NaN where it is anything more or less than one."""
    shares = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if 0 < len(cell) < LONGEST_DATE:
            date, share = split_time_of_day(cell)
            if not date:
                shares[row] = share
    return shares
