"""The kernel of `migration`. It works in place, which halves the traffic to memory."""

import functools
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import Lanes, Operand, minimum, where
from tui_ppca.engine.reals import ColumnSpan, RealRow, Reals, RunningSum, across
from tui_ppca.models.migration.rule import EFFECTS, MOST_SPECIES, grow, spread

# A row goes by tiles, whose sums stay in the nearest cache.
_TILE = 128
_MARGIN = 8
SUMS_LENGTH = _TILE + 2 * _MARGIN

# A band has spare rows for each species: copies of the rows above and below it, and room for a tile's sums.
SPARE_ROWS = 3
ABOVE, BELOW, _SUMS = range(SPARE_ROWS)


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
    planes: Lanes,
    plane_length: Lanes,
    spare: Lanes,
    spare_length: Lanes,
    terms: Lanes,
    totals: Lanes,
) -> None:
    """Step the rows from `top` to `bottom` of `count` species, and store the total of each row."""

    def rows_of(row: Lanes, species: Operand) -> _SpeciesRows:
        own_spare = RealRow(spare) + SPARE_ROWS * species * spare_length
        here = RealRow(planes) + (species * plane_length + row * width)
        below_band = own_spare + BELOW * spare_length
        below = RealRow(where(row + 1 < bottom, (here + width).address, below_band.address))
        sums = own_spare + _SUMS * spare_length + _MARGIN
        return _SpeciesRows(own_spare + ABOVE * spare_length, here, below, sums)

    for row in repeat(bottom, top):
        in_row = functools.partial(rows_of, row)
        for first in repeat(width, step=_TILE):
            length = minimum(width - first, _TILE)
            for species in repeat(count):
                _sum_columns(in_row(species), first, length, width)
            # With the number of species known, a cell's levels stay in registers.
            for known in range(1, MOST_SPECIES + 1):
                with when(count == known):
                    _update_tile(
                        [in_row(each) for each in range(known)], RealRow(terms), first, length, width
                    )
        for species in repeat(count):
            RealRow(totals)[species * height + row] = _total(in_row(species).here, width)


_sweep_rows = traced(sweep_rows)


@Kernel
def sweep(
    planes: Array, width: int, rows: tuple[int, int], spare: Array, terms: Array, totals: Array
) -> None:
    """Step one band of rows, given its spare rows, and write their totals by species and row."""
    _sweep_rows(
        (
            len(planes),
            totals.shape[1],
            width,
            rows[0],
            rows[1],
            np.int64(planes.ctypes.data),
            planes.shape[1],
            np.int64(spare.ctypes.data),
            spare.shape[2],
            np.int64(terms.ctypes.data),
            np.int64(totals.ctypes.data),
        )
    )
