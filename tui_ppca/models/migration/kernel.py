"""The rule of `migration`, and the kernel and the engine that run it.

Species i has a level xᵢ in each cell and a rate rᵢ. Its row of the matrix is its growth factor gᵢ, and then
the effect Aᵢⱼ of each species j on it. With Sᵢ the sum of xᵢ over the cell's 3×3 square, a step is

    spread:  xᵢ ← (1 − rᵢ)·xᵢ + rᵢ·Sᵢ / 9
    grow:    xᵢ ← xᵢ·(gᵢ + Σⱼ Aᵢⱼ·xⱼ), clipped between 0 and the cap

The kernel is bound by memory, so it works in place, and makes several steps at a pass. Each step follows one
row behind the step before it, while those rows are still in the cache. For a pass of n steps, a band has
copies of the n rows on either side, and steps them too, so it needs no other band.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import Lanes, Operand, minimum, where
from tui_ppca.engine.memory import load, stack_buffer, store
from tui_ppca.engine.reals import ColumnSpan, RealRow, Reals, RunningSum, across
from tui_ppca.models.parameters import Params

MOST_SPECIES = 8
# A run has blown up when a mean level passes this. The next step could not yet overflow.
RUNAWAY = 1e100

# Where the terms of species i are: 1 − rᵢ, rᵢ / 9, the cap, gᵢ, and then Aᵢⱼ for each species j.
OWN_WEIGHT, SQUARE_WEIGHT, CAP, GROWTH, EFFECTS = range(5)

# A row goes by tiles, whose sums stay in the nearest cache.
_TILE = 256
_MARGIN = 8
SUMS_LENGTH = _TILE + 2 * _MARGIN

# The rows that the steps of a pass are working on should fit in about so much of the cache.
_CACHED_BYTES = 3 << 17
# Longer passes gain nothing more, and each band must step more copies of other rows.
_LONGEST_PASS = 4
_TALL_BAND_ROWS = 256


class MigrationSettings(NamedTuple):
    """Holds the parameters as arrays."""

    matrix: Array
    # [species, term]
    terms: Array
    cap: float


def settings(params: Params) -> MigrationSettings:
    """Return the parameters in the form that the kernel and the theory read."""
    matrix = np.array(params["matrix"])
    rates = np.array(params["rates"])
    caps = np.full(len(rates), params["cap"])
    terms = np.column_stack([1 - rates, rates / 9, caps, matrix])
    return MigrationSettings(matrix, terms, params["cap"])


def spread(level: Reals, square: Reals, terms: list[Reals]) -> Reals:
    """Return (1 − r)·x + r·S / 9, for a level x, the sum S of its 3×3 square, and the species' rate r."""
    return terms[OWN_WEIGHT] * level + terms[SQUARE_WEIGHT] * square


def grow(own: Reals, levels: list[Reals], terms: list[Reals]) -> Reals:
    """Return xᵢ·(gᵢ + Σⱼ Aᵢⱼ·xⱼ), clipped between 0 and the cap, where xᵢ is `own` and x is `levels`."""
    effects = (effect * level for effect, level in zip(terms[EFFECTS:], levels, strict=True))
    factor = sum(effects, terms[GROWTH])
    return (own * factor).clipped(terms[CAP])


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


def _cached_rows(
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
    """Return a row's sum. Its four quarters are added column by column, and then the quarters of that.

    This order decides a population's last bits.
    """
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
    scratch: Lanes,
    scratch_rows: Lanes,
    scratch_length: Lanes,
    terms: Lanes,
    totals: Lanes,
) -> None:
    """Make some steps of `count` species in the rows from `top` to `bottom`, and store each row's totals."""
    first_copy = top - steps
    table = stack_buffer(8 * len(_SpeciesRows._fields) * count)

    def scratch_row(species: Operand, index: Lanes) -> RealRow:
        offset: Lanes = (species * scratch_rows + index) * scratch_length
        return RealRow(scratch) + offset

    def row_at(species: Operand, row: Lanes) -> RealRow:
        own = RealRow(planes) + (species * plane_length + row * width)
        copy = scratch_row(species, where(row < top, row - first_copy, row - bottom + steps))
        return RealRow(where((row < top) | (row >= bottom), copy.address, own.address))

    def rows_of(step: Lanes, row: Lanes, species: Operand) -> _SpeciesRows:
        # The steps before have finished with this copy, and left in it the first row that this step needs.
        above = scratch_row(species, step)
        sums = scratch_row(species, 2 * steps) + _MARGIN
        return _SpeciesRows(above, row_at(species, row), row_at(species, row + 1), sums)

    for leading_row in repeat(bottom + steps - 1, first_copy + 1):
        # Each step starts one row lower than the one before, and follows one row behind it.
        for step in repeat(minimum(steps, (leading_row - first_copy + 1) >> 1)):
            row = leading_row - step
            in_row = _cached_rows(functools.partial(rows_of, step, row), count, table)
            _update_row(in_row, count, RealRow(terms), width)
            with when((row >= top) & (row < bottom)):
                for species in repeat(count):
                    total = _total(in_row(species).here, width)
                    RealRow(totals)[(step * count + species) * height + row] = total


_sweep_rows = traced(sweep_rows)


@Kernel
def sweep(
    planes: Array, width: int, rows: tuple[int, int], scratch: Array, terms: Array, totals: Array
) -> None:
    """Make a pass over one band of rows, and write their totals by step, species and row.

    For each species, `scratch` has copies of the rows above the band, of those below it, and a row for sums.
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
            np.int64(scratch.ctypes.data),
            scratch.shape[1],
            scratch.shape[2],
            np.int64(terms.ctypes.data),
            np.int64(totals.ctypes.data),
        )
    )


def _aligned_rows(count: int, length: int) -> Array:
    """Return rows of at least this length that start on cache lines, and in different sets of the cache."""
    length = -(-length // 512) * 512 + 136
    buffer = np.empty(count * length + 8)
    first = -buffer.ctypes.data % 64 // 8
    return buffer[first : first + count * length].reshape(count, length)


class MigrationEngine(Engine):
    """Holds a plane of levels for each species, and steps them in place."""

    def __init__(self, cells: Array) -> None:
        count, height, width = cells.shape
        self._planes = _aligned_rows(count, height * width)
        self._cells: Array = self._planes[:, : height * width].reshape(cells.shape)
        self._cells[...] = cells

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a copy made from the cells, since a plain copy would separate them from their planes."""
        return type(self), (self._cells,)

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._cells}

    def _passes(self, terms: Array, steps: int, longest: int, threads: int) -> Iterator[Array]:
        """Make the steps in passes of at most `longest`, and yield the populations of each pass's steps."""
        cells = self._cells
        species, height, width = cells.shape
        # Each step works on a row of the lattice, and on a copy of the row above it.
        cached_steps = _CACHED_BYTES // (2 * cells.nbytes // height)
        full_length = max(1, min(longest, cached_steps))
        # Two bytes of levels take about as long as one of states.
        swept_bytes = cells.nbytes // 2 * full_length
        # Beyond one for each thread, a band must be tall enough to repay its copies.
        most_bands = min(height, max(threads, height // _TALL_BAND_ROWS))
        band_count = bands.band_count(most_bands, threads, lambda count: swept_bytes // count)
        band_rows = bands.split(height, band_count)
        scratch = _aligned_rows(band_count * species * (2 * full_length + 1), max(width, SUMS_LENGTH))
        scratch = scratch.reshape(band_count, species, 2 * full_length + 1, -1)
        row_totals = np.empty((full_length, species, height))

        def sweep_band(length: int, band: int) -> None:
            sweep(self._planes, width, band_rows[band], scratch[band], terms, row_totals[:length])

        for first in range(0, steps, full_length):
            length = min(full_length, steps - first)
            for own_scratch, (top, bottom) in zip(scratch, band_rows, strict=True):
                for index, row in enumerate([*range(top - length, top), *range(bottom, bottom + length)]):
                    own_scratch[:, index, :width] = cells[:, row % height]
            bands.run_in_parallel(functools.partial(sweep_band, length), band_count, threads)
            yield row_totals[:length].sum(axis=2)

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        species, height, width = self._cells.shape
        totals = [np.empty((0, species))]
        if settings.cap <= RUNAWAY / 2:
            totals.extend(self._passes(settings.terms, steps, min(steps, _LONGEST_PASS), threads))
            return np.concatenate(totals)
        # Only under a cap this high can a step have to be taken back.
        before = self._cells.copy()
        for populations in self._passes(settings.terms, steps, 1, threads):
            if populations.max() > RUNAWAY * height * width:
                self._cells[...] = before
                break
            totals.append(populations)
            before[...] = self._cells
        return np.concatenate(totals)
