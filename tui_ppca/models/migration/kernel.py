"""The kernel of `migration`. It works in place, which halves the traffic to memory."""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import Lanes, Operand, minimum, repeat, when, where
from tui_ppca.engine.reals import Reals, Row, Span, Total, across
from tui_ppca.models.migration.rule import EFFECTS, MOST_SPECIES, grow, spread

# A row goes by tiles, whose sums stay in the nearest cache.
_TILE = 128
_MARGIN = 8
SUMS_LENGTH = _TILE + 2 * _MARGIN


class _Rows(NamedTuple):
    """Of one species. `above` is a copy, as the lattice has already moved on there."""

    above: Row
    here: Row
    below: Row
    # The sum of each column of three, from the one before the tile, at -1, to the one after it.
    sums: Row

    def column(self, at: Span | Operand) -> Reals:
        return self.above[at] + self.here[at] + self.below[at]


def _sum_columns(rows: _Rows, first: Lanes, length: Lanes, width: Lanes) -> None:
    """The columns on either side may have been overwritten, so their sums are carried along."""
    carried, leftmost = _TILE - 1, _TILE + 1
    with when(first == 0):
        rows.sums[carried], rows.sums[leftmost] = rows.column(width - 1), rows.column(0)
    rows.sums[-1], rows.sums[length] = rows.sums[carried], rows.sums[leftmost]
    for span in across(length):
        rows.sums[span] = rows.column(span + first)
    with when(first + length < width):
        rows.sums[length] = rows.column(first + length)


def _update_tile(species: list[_Rows], table: Row, first: Lanes, length: Lanes, width: Lanes) -> None:
    count = EFFECTS + len(species)
    terms = [[table[own * count + term] for term in range(count)] for own in range(len(species))]
    for span in across(length):
        levels = []
        for rows, own in zip(species, terms, strict=True):
            rows.above[span + first] = level = rows.here[span + first]
            levels.append(spread(level, rows.sums[span - 1] + rows.sums[span] + rows.sums[span + 1], own))
            (rows.here + 2 * width).prefetch(span + first)
        for rows, level, own in zip(species, levels, terms, strict=True):
            rows.here[span + first] = grow(level, levels, own)


def _total(row: Row, width: Lanes) -> Reals:
    """Folds the row in four, twice. This order decides the last bits of every recorded population."""
    quarter, sixteenth, total = width >> 2, width >> 4, Total()

    def folded(at: Span | Lanes) -> Reals:
        return row[at] + row[at + quarter] + row[at + 2 * quarter] + row[at + 3 * quarter]

    for column in repeat(width, 4 * quarter):
        total.add(row[column])
    for span in across(sixteenth):
        first, second, third, fourth = (folded(span + part * sixteenth) for part in range(4))
        total.add((first + second) + (third + fourth))
    for column in repeat(quarter, 4 * sixteenth):
        total.add(folded(column))
    return total.result()


def sweep_rows(*arguments: Lanes) -> None:
    count, height, width, top, bottom, planes, plane_length, spare, spare_length, terms, totals = arguments
    for row in repeat(bottom, top):

        def rows_of(species: Operand, row: Lanes = row) -> _Rows:
            above, rim, sums = (Row(spare) + (3 * species + part) * spare_length for part in range(3))
            here = Row(planes) + (species * plane_length + row * width)
            below = Row(where(row + 1 < bottom, (here + width).address, rim.address))
            return _Rows(above, here, below, sums + _MARGIN)

        for first in repeat(width, step=_TILE):
            length = minimum(width - first, _TILE)
            for species in repeat(count):
                _sum_columns(rows_of(species), first, length, width)
            # With the number of species known, a cell's levels stay in registers.
            for known in range(1, MOST_SPECIES + 1):
                with when(count == known):
                    _update_tile([*map(rows_of, range(known))], Row(terms), first, length, width)
        for species in repeat(count):
            Row(totals)[species * height + row] = _total(rows_of(species).here, width)


_sweep_rows = traced(sweep_rows)


@Kernel
def sweep(
    planes: Array, width: int, rows: tuple[int, int], spare: Array, terms: Array, totals: Array
) -> None:
    """`spare` has three rows for each species: copies of those above and below the band, then its sums."""
    addresses = np.int64(terms.ctypes.data), np.int64(totals.ctypes.data)
    arrays = np.int64(planes.ctypes.data), planes.shape[1], np.int64(spare.ctypes.data), spare.shape[2]
    _sweep_rows((len(planes), totals.shape[1], width) + rows + arrays + addresses)  # noqa: RUF005
