"""The kernel of `migration`, which is bound by memory. So it works in place, and several steps at a pass.

Each step follows one row behind the step before it, while those rows are still in the cache. For a pass of n
steps, a band has copies of the n rows on either side, and steps them too, so it needs no other band.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import Lanes, Operand, minimum, where
from tui_ppca.engine.memory import load, room_on_stack, store
from tui_ppca.engine.reals import ColumnSpan, RealRow, Reals, RunningSum, across
from tui_ppca.models.migration.rule import EFFECTS, MOST_SPECIES, grow, spread

# A row goes by tiles, whose sums stay in the nearest cache.
_TILE = 256
_MARGIN = 8
SUMS_LENGTH = _TILE + 2 * _MARGIN


class _SpeciesRows(NamedTuple):
    """Holds what one species' row needs. `above` is a copy, as the lattice has already moved on there."""

    above: RealRow
    here: RealRow
    below: RealRow
    # The sum of each column of three, from the one before the tile, at -1, to the one after it.
    sums: RealRow

    def column(self, at: ColumnSpan | Operand) -> Reals:
        return self.above[at] + self.here[at] + self.below[at]


def _sum_columns(rows: _SpeciesRows, first: Lanes, length: Lanes, width: Lanes) -> None:
    """Fill in a tile's sums. Those on either side are carried along, as their cells may be overwritten."""
    carried = _TILE - 1
    leftmost = _TILE + 1
    with when(first == 0):
        rows.sums[carried] = rows.column(width - 1)
        rows.sums[leftmost] = rows.column(0)
    rows.sums[-1] = rows.sums[carried]
    rows.sums[length] = rows.sums[leftmost]
    for span in across(length):
        rows.sums[span] = rows.column(span + first)
    with when(first + length < width):
        rows.sums[length] = rows.column(first + length)


def _update_tile(
    species: list[_SpeciesRows], table: RealRow, first: Lanes, length: Lanes, width: Lanes
) -> None:
    """Spread and grow every species in one tile, keeping its old levels as the next row's `above`."""
    count = EFFECTS + len(species)
    terms = [[table[own * count + term] for term in range(count)] for own in range(len(species))]
    for span in across(length):
        levels = []
        for rows, own_terms in zip(species, terms, strict=True):
            level = rows.here[span + first]
            rows.above[span + first] = level
            square = rows.sums[span - 1] + rows.sums[span] + rows.sums[span + 1]
            levels.append(spread(level, square, own_terms))
            (rows.here + 2 * width).prefetch(span + first)
        for rows, level, own_terms in zip(species, levels, terms, strict=True):
            rows.here[span + first] = grow(level, levels, own_terms)


def _remembered(
    rows_of: Callable[[Operand], _SpeciesRows], count: Lanes, table: Lanes
) -> Callable[[Operand], _SpeciesRows]:
    """Find each species' rows once, and return a function that looks them up, which costs a tile far less."""
    parts = len(_SpeciesRows._fields)
    for species in repeat(count):
        for part, row in enumerate(rows_of(species)):
            store(table + 8 * (species * parts + part), row.address)

    def look_up(species: Operand) -> _SpeciesRows:
        addresses = (load(table + 8 * (species * parts + part)) for part in range(parts))
        return _SpeciesRows(*map(RealRow, addresses))

    return look_up


def _update_row(
    rows_of: Callable[[Operand], _SpeciesRows], count: Lanes, terms: RealRow, width: Lanes
) -> None:
    """Step one row of `count` species, given a function that finds the rows of each."""
    for first in repeat(width, step=_TILE):
        length = minimum(width - first, _TILE)
        for species in repeat(count):
            _sum_columns(rows_of(species), first, length, width)
        # With the number of species known, a cell's levels stay in registers.
        for known in range(1, MOST_SPECIES + 1):
            with when(count == known):
                _update_tile([rows_of(each) for each in range(known)], terms, first, length, width)


def _total(row: RealRow, width: Lanes) -> Reals:
    """Return a row's sum, by folding it in four twice. This order decides a population's last bits."""
    quarter = width >> 2
    sixteenth = width >> 4
    total = RunningSum()

    def folded(at: ColumnSpan | Lanes) -> Reals:
        return row[at] + row[at + quarter] + row[at + 2 * quarter] + row[at + 3 * quarter]

    for column in repeat(width, 4 * quarter):
        total.add(row[column])
    for span in across(sixteenth):
        first, second, third, fourth = (folded(span + part * sixteenth) for part in range(4))
        total.add((first + second) + (third + fourth))
    for column in repeat(quarter, 4 * sixteenth):
        total.add(folded(column))
    return total.result()


def sweep_rows(
    count: Lanes,
    height: Lanes,
    width: Lanes,
    top: Lanes,
    bottom: Lanes,
    steps: Lanes,
    planes: Lanes,
    plane_length: Lanes,
    spare: Lanes,
    spare_rows: Lanes,
    spare_length: Lanes,
    terms: Lanes,
    totals: Lanes,
) -> None:
    """Make some steps of `count` species in the rows from `top` to `bottom`, and store each row's totals."""
    first_copy = top - steps
    table = room_on_stack(8 * len(_SpeciesRows._fields) * count)

    def spare_row(species: Operand, index: Lanes) -> RealRow:
        offset: Lanes = (species * spare_rows + index) * spare_length
        return RealRow(spare) + offset

    def row_at(species: Operand, row: Lanes) -> RealRow:
        own = RealRow(planes) + (species * plane_length + row * width)
        copy = spare_row(species, where(row < top, row - first_copy, row - bottom + steps))
        return RealRow(where((row < top) | (row >= bottom), copy.address, own.address))

    def rows_of(step: Lanes, row: Lanes, species: Operand) -> _SpeciesRows:
        # The steps before have finished with this copy, and left in it the first row that this step needs.
        above = spare_row(species, step)
        sums = spare_row(species, 2 * steps) + _MARGIN
        return _SpeciesRows(above, row_at(species, row), row_at(species, row + 1), sums)

    for leading_row in repeat(bottom + steps - 1, first_copy + 1):
        # Each step starts one row lower than the one before, and follows one row behind it.
        for step in repeat(minimum(steps, (leading_row - first_copy + 1) >> 1)):
            row = leading_row - step
            in_row = _remembered(functools.partial(rows_of, step, row), count, table)
            _update_row(in_row, count, RealRow(terms), width)
            with when((row >= top) & (row < bottom)):
                for species in repeat(count):
                    total = _total(in_row(species).here, width)
                    RealRow(totals)[(step * count + species) * height + row] = total


_sweep_rows = traced(sweep_rows)


@Kernel
def sweep(
    planes: Array, width: int, rows: tuple[int, int], spare: Array, terms: Array, totals: Array
) -> None:
    """Make a pass over one band of rows, and write their totals by step, species and row.

    For each species, `spare` has copies of the rows above the band, of those below it, and a row for sums.
    """
    _sweep_rows(
        (
            len(planes),
            totals.shape[2],
            width,
            rows[0],
            rows[1],
            len(totals),
            np.int64(planes.ctypes.data),
            planes.shape[1],
            np.int64(spare.ctypes.data),
            spare.shape[1],
            spare.shape[2],
            np.int64(terms.ctypes.data),
            np.int64(totals.ctypes.data),
        )
    )
