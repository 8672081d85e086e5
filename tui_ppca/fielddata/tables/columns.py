"""Type the columns of a grid, and find them by name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain, quoted, unknown
from tui_ppca.fielddata.tables import numerals, words
from tui_ppca.fielddata.tables.grid import CellGrid

LONGEST_NAME = 40
# What loggers and archives write for "not measured".
_SENTINELS = (-99, -999, -9999, -99999, -99.9, -999.9, -99.99, -999.99)
# Fewer rows than this may count up by accident.
_FEWEST_TO_COUNT_UP = 6


@dataclass(frozen=True, eq=False)
class Column:
    """Holds one column's cells, and reads them as numbers."""

    # Unique, and safe to show.
    name: str
    heading: str
    unit: str
    cells: Sequence[str]
    lines: Sequence[int]
    # The decimal mark, and whether it is only the likelier one.
    mark: str
    guessed: bool

    @cached_property
    def numbers(self) -> Array:
        """Return each cell's number, or NaN where it is none."""
        return numerals.to_numbers(self.cells, self.mark)

    @cached_property
    def _known(self) -> Array:
        return np.asarray(self.numbers[~np.isnan(self.numbers)])

    @cached_property
    def filled(self) -> Array:
        """Return which cells hold anything but a sign that the value is missing."""
        filled = ~np.isnan(self.numbers)
        rest = np.flatnonzero(~filled)
        filled[rest] = [not numerals.is_missing(self.cells[row]) for row in rest.tolist()]
        return filled

    @cached_property
    def sample(self) -> list[str]:
        """Return the filled cells among the first rows."""
        return [cell for cell, filled in zip(self.cells[:200], self.filled, strict=False) if filled]

    @cached_property
    def is_numeric(self) -> bool:
        """Return whether at least half of the filled cells are numbers."""
        return bool(2 * len(self._known) >= max(1, self.filled.sum()))

    @cached_property
    def counts(self) -> Array:
        """Return the numbers, with NaN for those that stand for a missing one."""
        return np.where(np.isin(self.numbers, _SENTINELS), np.nan, self.numbers)

    @cached_property
    def is_serial(self) -> bool:
        """Return whether the numbers go like 101, 102, 103."""
        return len(self._known) >= _FEWEST_TO_COUNT_UP and bool((np.diff(self._known) == 1).all())

    @cached_property
    def counts_rows(self) -> bool:
        """Return whether the numbers count up from 0 or 1."""
        return self.is_serial and self._known[0] in (0, 1)

    @cached_property
    def is_index(self) -> bool:
        """Return whether the column is headed as pandas, R and people head the number of a row."""
        if self.heading in ("#", "№") or self.heading.startswith("..."):
            return True
        if not words.says_only(self.heading, words.INDEXES | words.MAYBE_INDEXES):
            return False
        known = self._known
        is_whole = len(known) > 1 and (known % 1 == 0).all()
        numbers_rows = is_whole and ((np.diff(known) > 0).all() or (np.diff(np.sort(known)) == 1).all())
        # N and x also head a population that only grows.
        if len(words.core_words(self.heading)) == 1 and words.says_only(self.heading, frozenset("nxiks")):
            return bool(
                numbers_rows and len(known) >= _FEWEST_TO_COUNT_UP and np.ptp(known) < 1.5 * len(known)
            )
        return bool(numbers_rows or words.mentions(self.heading, words.INDEXES))

    def refusal(self, row: int, wanted: str = "a number") -> InputError:
        """Return the error for a cell that is not what is wanted."""
        cell = quoted(self.cells[row])
        return InputError(f"line {self.lines[row]} has {cell} under {self.name}, where {wanted} should be")

    def doubt(self) -> str:
        """Return a note if the numbers could be a thousand times larger or smaller, and otherwise nothing."""
        if not self.guessed:
            return ""
        example = next(filter(numerals.is_ambiguous, self.cells), "")
        if not example:
            return ""
        other = next(name for name, mark in numerals.MARKS.items() if mark != self.mark)
        value = numerals.to_number(example, self.mark)
        return f"{example} is read as {value:g}; if that is wrong, add --decimal {other}."


def _names(headings: Sequence[str]) -> list[str]:
    """Return a name of its own for each column, even if its heading is empty or repeated."""
    names: list[str] = []
    for number, heading in enumerate(headings, 1):
        name = plain(heading)[:LONGEST_NAME] or f"column{number}"
        if name.lower() in map(str.lower, names):
            name = f"{name} (column{number})"
        names.append(name)
    return names


def _common_mark(proven: list[str], separator: str) -> str:
    """Return the decimal mark that some columns prove, or the usual one if they disagree, or else nothing."""
    marks = set(proven) - {""}
    if len(marks) > 1:
        return "," if separator == ";" else "."
    return marks.pop() if marks else ""


def type_columns(grid: CellGrid, decimal: str | None = None) -> list[Column]:
    """Return the columns that have a heading or any cell, each with its decimal mark."""
    if decimal:
        proven = [numerals.MARKS[decimal]] * len(grid.columns)
    else:
        proven = [numerals.proven_mark(cells) for cells in grid.columns]
    # A column that proves nothing goes with the others.
    common = _common_mark(proven, grid.separator)
    likely = common or numerals.likely_mark(grid.columns, grid.separator)
    # A temperature of 3.5 does not make 1.145 a fraction, where 766 comes just before it.
    unproven = (cells for cells, mark in zip(grid.columns, proven, strict=True) if not mark)
    by_hundreds = next(filter(None, map(numerals.mark_beside_hundreds, unproven)), "")

    def mark_and_doubt(cells: Sequence[str], proven_mark: str) -> tuple[str, bool]:
        if proven_mark:
            return proven_mark, False
        if by_hundreds:
            return by_hundreds, True
        if grid.separator == "," and not any("," in cell for cell in cells):
            return ".", False
        return likely, not common

    described = zip(_names(grid.headings), grid.headings, grid.units, grid.columns, proven, strict=True)
    return [
        Column(name, heading, unit, cells, grid.lines, *mark_and_doubt(cells, mark))
        for name, heading, unit, cells, mark in described
        if heading or any(cells)
    ]


def _numbers_in(text: str) -> set[str]:
    return set(re.findall(r"\d+", text))


def find_name(typed: str, names: Sequence[str]) -> int | None:
    """Return the place of the one name that fits, in any letter case and with or without its unit."""
    wanted = words.words_of(typed)
    folded = plain(typed).strip()[:LONGEST_NAME].lower()

    def has_the_words(name: str) -> bool:
        has_numbers = _numbers_in(typed) <= _numbers_in(name)
        return bool(wanted) and has_numbers and set(wanted) <= set(words.words_of(name))

    # The strictest test comes first.
    for fits in (
        lambda name: name == typed,
        lambda name: name.lower() == folded,
        lambda name: has_the_words(name) and words.core_words(name) == wanted,
        has_the_words,
    ):
        found = [place for place, name in enumerate(names) if fits(name)]
        if len(found) == 1:
            return found[0]
    return None


def place_of(typed: str, names: Sequence[str]) -> int:
    """Return what `find_name` does, or refuse the name with those that would do."""
    found = find_name(typed, names)
    if found is None:
        raise unknown("column", typed, names, f"choose {words.short_list(names, 'or', 20)}")
    return found
