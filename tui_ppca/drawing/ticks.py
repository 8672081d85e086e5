"""Round numbers to mark an axis with."""

import itertools
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from rich.cells import cell_len

from tui_ppca.numerals import is_plain, readable, scientific

MOST_TICKS_ACROSS = 11
_NARROW_COLUMNS = 40
# Rounding must not push a tick off the end of its range.
_SLACK = 1e-9
_DIGITS = 12


class Tick(NamedTuple):
    """A place on an axis, and the text that stands there."""

    value: float
    label: str

    def words(self, in_percent: bool) -> str:
        """Return its label, or else its value as a percentage."""
        return f"{readable(100 * self.value, 6)}%" if in_percent else self.label


def round_steps(least: float) -> Iterator[Decimal]:
    """Yield 1, 2 and 5 times the powers of ten, from the first that reaches `least`."""
    for power in itertools.count(math.floor(math.log10(least))):
        for digit in (1, 2, 5):
            step = Decimal(digit).scaleb(power)
            if step >= least * (1 - _SLACK):
                yield step


def _linear_label(value: Decimal, low: float, high: float) -> str:
    """Return a tick's text, in the notation that suits the whole axis."""
    if not value:
        return "0"
    if not is_plain(max(abs(low), abs(high))):
        return scientific(float(value), _DIGITS)
    may_be_years = low >= 1000 and high < 10_000
    if may_be_years:
        return f"{value:f}"
    return f"{value:,f}"


def _multiples(low: float, high: float, step: Decimal) -> list[Tick]:
    """Return a tick at every multiple of the step within the range."""
    first = math.ceil(low / float(step) - _SLACK)
    last = math.floor(high / float(step) + _SLACK)
    values = [count * step for count in range(first, last + 1)]
    return [Tick(float(value), _linear_label(value, low, high)) for value in values]


def _decades(low: float, high: float, digits: tuple[int, ...], stride: int) -> list[Tick]:
    """Return a tick at these digits times every `stride`th power of ten within the range."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = []
    for power, digit in itertools.product(powers, digits):
        value = Decimal(digit).scaleb(power)
        if power % stride == 0 and low * (1 - _SLACK) <= value <= high * (1 + _SLACK):
            ticks.append(Tick(float(value), readable(float(value))))
    return ticks


def _candidates(low: float, high: float, most: int, log: bool, whole: bool) -> Iterator[list[Tick]]:
    """Yield the ways to mark a range, from too many ticks to ever fewer."""
    if log and high >= 10 * low:
        yield _decades(low, high, (1, 2, 5), 1)
        for stride in itertools.count(1):
            yield _decades(low, high, (1,), stride)
    least = (high - low) / (5 * most)
    if whole:
        least = max(1, least)
    for step in round_steps(least):
        yield _multiples(low, high, step)


def round_ticks(low: float, high: float, most: int, log: bool = False, whole: bool = False) -> list[Tick]:
    """Return at most `most` round ticks within a range, or more where that would leave fewer than two."""
    if not high > low:
        return [Tick(low, readable(low, _DIGITS))]
    most = max(2, most)
    choices = _candidates(low, high, most, log, whole)
    ticks = next(choices)
    for fewer in choices:
        if len(ticks) <= most or len(fewer) < 2:
            break
        ticks = fewer
    return ticks


def ticks_that_fit(examples: Iterable[Tick], columns: int) -> int:
    """Return how many ticks with labels like these stand well apart along so many columns."""
    widest = max(cell_len(tick.label) for tick in examples)
    # A narrow chart has its ticks closer together, or it would have too few to read a value from.
    gap = max(widest, 5 if columns >= _NARROW_COLUMNS else 3)
    return min(MOST_TICKS_ACROSS, columns // (widest + gap) + 1)
