"""Type the columns of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain, quoted, unknown
from tui_ppca.fielddata.tables import numerals, words
from tui_ppca.fielddata.tables.grid import Grid

# What loggers and archives write for "not measured".
_SENTINELS = (-99, -999, -9999, -99999, -99.9, -999.9, -99.99, -999.99)


@dataclass(frozen=True, eq=False)
class Column:
    # Unique, and safe to show.
    name: str
    heading: str
    unit: str
    cells: Sequence[str]
    lines: Sequence[int]
    mark: str
    # Whether the mark is only the likelier one.
    guessed: bool

    @cached_property
    def numbers(self) -> Array:
        """NaN where a cell is no number."""
        return numerals.to_numbers(self.cells, self.mark)

    @cached_property
    def filled(self) -> Array:
        filled = ~np.isnan(self.numbers)
        rest = np.flatnonzero(~filled)
        filled[rest] = [not numerals.is_missing(self.cells[at]) for at in rest.tolist()]
        return filled

    @cached_property
    def is_numeric(self) -> bool:
        return bool(2 * np.isfinite(self.numbers).sum() >= max(1, self.filled.sum()))

    @cached_property
    def counts(self) -> Array:
        """The numbers, less those that stand for a missing one."""
        return np.where(np.isin(self.numbers, _SENTINELS), np.nan, self.numbers)

    @cached_property
    def is_serial(self) -> bool:
        """Like 101, 102, 103, and long enough for that to be no accident."""
        known = self.numbers[~np.isnan(self.numbers)]
        return len(known) > 5 and bool((np.diff(known) == 1).all())

    @cached_property
    def counts_rows(self) -> bool:
        return self.is_serial and np.nanmin(self.numbers) in (0, 1)

    @cached_property
    def is_index(self) -> bool:
        """By its heading, as pandas, R and people head the number of a row."""
        known = self.numbers[~np.isnan(self.numbers)]
        if self.heading in ("#", "№") or self.heading.startswith("..."):
            return True
        if not words.says_only(self.heading, words.INDEXES | words.MAYBE_INDEXES):
            return False
        whole = len(known) > 1 and (known % 1 == 0).all()
        counted = whole and ((np.diff(known) > 0).all() or (np.diff(np.sort(known)) == 1).all())
        # N and x also head a population that only grows.
        if len(words.core_words(self.heading)) == 1 and words.says_only(self.heading, frozenset("nxiks")):
            return bool(counted and len(known) > 5 and np.ptp(known) < 1.5 * len(known))
        return bool(counted or words.mentions(self.heading, words.INDEXES))

    def refusal(self, row: int, wanted: str = "a number") -> InputError:
        cell = quoted(self.cells[row])
        return InputError(f"line {self.lines[row]} has {cell} under {self.name}, where {wanted} should be")

    def doubt(self) -> str:
        """A note, if its numbers could be a thousand times larger or smaller."""
        example = next(filter(numerals.is_two_faced, self.cells), "") if self.guessed else ""
        if not example:
            return ""
        other = next(name for name, mark in numerals.MARKS.items() if mark != self.mark)
        value = numerals.to_number(example, self.mark)
        return f"{example} is read as {value:g}; if that is wrong, add --decimal {other}."


def _names(headings: Sequence[str]) -> list[str]:
    names: list[str] = []
    for at, heading in enumerate(headings, 1):
        name = plain(heading)[:40] or f"column{at}"
        names.append(f"{name} (column{at})" if name.lower() in map(str.lower, names) else name)
    return names


def type_columns(grid: Grid, decimal: str | None = None) -> list[Column]:
    """Those with a heading or any cell."""
    proven = [numerals.MARKS[decimal] if decimal else numerals.proven_mark(cells) for cells in grid.columns]
    # A column that proves nothing goes with the others, unless they disagree.
    marks = set(proven) - {""}
    usual = "," if grid.separator == ";" else "."
    common = (usual if usual in marks else marks.pop()) if marks else ""
    likely = common or numerals.likely_mark(grid.columns, grid.separator)
    # A temperature of 3.5 does not make 1.145 a fraction, where 766 comes just before it.
    open_columns = (cells for cells, mark in zip(grid.columns, proven, strict=True) if not mark)
    grouped = next(filter(None, map(numerals.mark_beside_hundreds, open_columns)), "")
    columns = []
    for name, heading, unit, cells, mark in zip(
        _names(grid.headings), grid.headings, grid.units, grid.columns, proven, strict=True
    ):
        obvious = grid.separator == "," and not any("," in cell for cell in cells)
        guessed = not mark and (bool(grouped) or not (common or obvious))
        if heading or any(cells):
            mark = mark or grouped or ("." if obvious else likely)
            columns.append(Column(name, heading, unit, cells, grid.lines, mark, guessed))
    return columns


def find_name(typed: str, names: Sequence[str]) -> int | None:
    """In any letter case, and with or without its unit, as long as only one name fits."""
    wanted = words.words_of(typed)
    for fits in (
        lambda name: name == typed,
        lambda name: name.lower() == plain(typed).strip()[:40].lower(),
        lambda name: wanted and words.core_words(name) == wanted and _digits(typed) <= _digits(name),
        lambda name: wanted and set(wanted) <= set(words.words_of(name)) and _digits(typed) <= _digits(name),
    ):
        if len(found := [at for at, name in enumerate(names) if fits(name)]) == 1:
            return found[0]
    return None


def _digits(text: str) -> set[str]:
    return set("".join(letter if letter.isdigit() else " " for letter in text).split())


def named(typed: str, names: Sequence[str]) -> int:
    if (found := find_name(typed, names)) is None:
        raise unknown("column", typed, names, f"choose {words.some(names, 'or', 20)}")
    return found
