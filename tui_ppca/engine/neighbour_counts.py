"""Count, for each cell, the neighbours that are in the state that it watches.

A large square is not read cell by cell. A spare row for each counted state holds how many cells of each
column of the square are in that state. Moving down a row adds one cell to a column and drops one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, where
from tui_ppca.engine.memory import Setting, Window, entry

Offsets = Sequence[tuple[int, int]]

# Squares from the first of these radii to the second are summed by columns. A smaller one would gain nothing.
_LEAST_RADIUS = 2
_GREATEST_RADIUS = 3


class NeighbourSettings(NamedTuple):
    """Says which cells are a cell's neighbours, and which states are counted, in the kernel's form."""

    neighbours: Setting
    # [neighbour, (down, right)]
    offsets: Setting
    # The radius, if the neighbours fill a square that is summed by columns; or else 0.
    square: Setting
    # How many states are counted, and which.
    counted: Setting
    states: Setting


def _square_radius(offsets: Offsets) -> int:
    """Return the radius of the square that the offsets fill, if it is one to sum by columns, or else 0."""
    radius = int(np.abs(offsets).max())
    is_square = len(offsets) == (2 * radius + 1) ** 2 - 1
    return radius if is_square and _LEAST_RADIUS <= radius <= _GREATEST_RADIUS else 0


def neighbour_settings(offsets: Offsets, states: Sequence[int]) -> NeighbourSettings:
    """Return the settings for counting these states at these offsets, of which none is (0, 0) or repeats."""
    return NeighbourSettings(
        neighbours=len(offsets),
        offsets=np.array(offsets, np.int64),
        square=_square_radius(offsets),
        counted=len(states),
        states=np.array(states, np.int64),
    )


def each_neighbour(cells: Window, settings: NeighbourSettings) -> Iterator[Lanes]:
    """Loop over the states of the cells' first neighbours, their second ones, and so on."""
    for index in repeat(settings.neighbours):
        down = entry(settings.offsets, 2 * index)
        right = entry(settings.offsets, 2 * index + 1)
        yield cells[down, right]


def _each_block(stride: Lanes) -> Iterator[Lanes]:
    """Loop over the first columns of the blocks that cover a row and its rims."""
    for column in repeat(stride, step=WIDTH):
        yield column - WIDTH // 2


def sum_columns(row: Window, follows: Lanes, settings: NeighbourSettings) -> None:
    """Fill the spare rows for a row. If it `follows` the one above, they still hold that one's sums."""
    assert row.spare
    radius = settings.square
    with when(radius):
        for index in repeat(settings.counted):
            state = entry(settings.states, index)
            with when(~follows, rarely=True):
                for column in _each_block(row.stride):
                    total = Variable(row.zeros())
                    for down in repeat(radius + 1, 0 - radius):
                        total += row[down, column] == state
                    row.spare[index, column] = total
            with when(follows):
                for column in _each_block(row.stride):
                    gained = row[radius, column] == state
                    lost = row[-1 - radius, column] == state
                    row.spare[index, column] = row.spare[index, column] + gained - lost


def add_square_count(count: Variable, cells: Window, watched: Lanes, settings: NeighbourSettings) -> None:
    """Add the watched neighbours to the count, from the sums of the square's columns."""
    assert cells.spare
    for index in repeat(settings.counted):
        total = Variable(cells.spare[index, 0])
        for ring in range(1, _GREATEST_RADIUS + 1):
            with when(ring <= _LEAST_RADIUS or settings.square >= ring):
                total += cells.spare[index, -ring] + cells.spare[index, ring]
        count += where(watched == entry(settings.states, index), total, 0)
    count -= cells[0, 0] == watched


def add_count(count: Variable, cells: Window, watched: Lanes, settings: NeighbourSettings) -> None:
    """Add to each cell's count its neighbours that are in the state that it watches."""
    by_columns = settings.square if cells.spare else 0
    if cells.spare:
        with when(by_columns):
            add_square_count(count, cells, watched, settings)
    with when(by_columns == 0):
        for neighbour in each_neighbour(cells, settings):
            count += neighbour == watched
