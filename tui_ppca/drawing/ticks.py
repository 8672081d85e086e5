"""Round numbers to mark an axis with."""

import itertools
import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from rich.cells import cell_len

# Rounding must not push a tick off the end of its range.
_SLACK = 1e-9


class Tick(NamedTuple):
    value: float
    label: str


def round_steps(least: float) -> Iterator[Decimal]:
    """1, 2 and 5 times the powers of ten, from the first that reaches `least`."""
    powers = itertools.count(math.floor(math.log10(least)))
    steps = (Decimal(digit).scaleb(power) for power in powers for digit in (1, 2, 5))
    return (step for step in steps if step >= least * (1 - _SLACK))


def _scientific(value: Decimal) -> str:
    return f"{value.normalize():e}".replace("e+", "e")


def _evenly(low: float, high: float, step: Decimal) -> list[Tick]:
    first, last = math.ceil(low / float(step) - _SLACK), math.floor(high / float(step) + _SLACK)
    values = [count * step for count in range(first, last + 1)]
    plain = 1e-3 <= max(abs(low), abs(high)) < 1e12
    may_be_years = low >= 1000 and high < 10_000
    style = "f" if may_be_years else ",f"
    return [
        Tick(float(value), "0" if not value else format(value, style) if plain else _scientific(value))
        for value in values
    ]


def _by_decades(low: float, high: float) -> Iterator[list[Tick]]:
    """Ever fewer ticks."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    strides = (((1,), stride) for stride in itertools.count(1))
    for digits, stride in itertools.chain([((1, 2, 5), 1)], strides):
        values = (Decimal(digit).scaleb(power) for power in powers if power % stride == 0 for digit in digits)
        yield [
            Tick(float(value), f"{value:,f}" if 1e-3 <= float(value) < 1e5 else _scientific(value))
            for value in values
            if low * (1 - _SLACK) <= value <= high * (1 + _SLACK)
        ]


def round_ticks(low: float, high: float, most: int, log: bool = False, whole: bool = False) -> list[Tick]:
    """Those within the range. They pass `most` only where that would leave fewer than two."""
    if not high > low:
        return [Tick(low, f"{low:g}")]
    most = max(2, most)
    if log and high >= 10 * low:
        choices = _by_decades(low, high)
    else:
        least = max((high - low) / (5 * most), 1 if whole else 0)
        choices = (_evenly(low, high, step) for step in round_steps(least))
    ticks = next(choices)
    while len(ticks) > most and len(fewer := next(choices)) >= 2:
        ticks = fewer
    return ticks


def placed(labels: Iterable[tuple[int, str]], width: int) -> list[tuple[int, str]]:
    """Where each label starts, centred on its column. One that would touch the one before is dropped."""
    kept, free = [], 0
    for column, label in sorted(labels):
        start = max(0, min(width - cell_len(label), column - (cell_len(label) - 1) // 2))
        if start >= free and start + cell_len(label) <= width:
            kept.append((start, label))
            free = start + cell_len(label) + 1
    return kept


def label_row(labels: Iterable[tuple[int, str]], width: int) -> str:
    row = ""
    for start, label in placed(labels, width):
        row += " " * (start - cell_len(row)) + label
    return row
