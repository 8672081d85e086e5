"""The lattice and the queue in which one thread makes spreading runs, and the check for its edge."""

from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined

# A run whose queue grows this long is followed no further.
LONGEST_QUEUE = 1 << 20
# The queue has this much room beyond that, for what one change adds.
_SPARE_QUEUE = 1 << 12
_QUEUE_BYTES = (LONGEST_QUEUE + _SPARE_QUEUE) * 12
# A visit touches cells up to this many neighbourhoods away: a partner, a cell that is revealed beside it,
# and that one's neighbours.
_NEIGHBOURHOODS_TOUCHED = 3
_TOP, _BOTTOM, _LEFT, _RIGHT = range(4)

# Rows, then columns.
Distances = tuple[int, int]


class Arena(NamedTuple):
    """A lattice with a queue of its cells. A place is an index in `cells`, which are all 0 between runs."""

    cells: Array
    height: int
    width: int
    # How near to the edge a visit may come.
    margin: int
    # [2 * neighbour + 1]: where it lies in `cells`, from the cell itself. Even entries are zero, so that a
    # kernel can choose between a cell and its neighbour without a branch.
    flat_offsets: Array
    queue: Array
    # [change, (place, rule)]: what a synchronous step has decided and not yet carried out.
    pending: Array
    # The bounding box of the cells that the present run has visited: top, bottom, left and right.
    box: Array
    # The same for all runs so far.
    extent: Array


def _shape(offsets: Array, room: Distances) -> tuple[int, int, int]:
    """Return the height, the width and the margin of an arena.

    Each side is 2·(room + margin) + 1, where the margin is three times the longest offset of a neighbour.
    """
    margin = _NEIGHBOURHOODS_TOUCHED * int(np.abs(offsets).max())
    return 2 * (room[0] + margin) + 1, 2 * (room[1] + margin) + 1, margin


def _word_type(words: int) -> np.dtype[Any]:
    return np.dtype(np.uint16 if words <= 1 << 16 else np.uint32)


def arena_bytes(offsets: Array, words: int, room: Distances) -> int:
    """Return the memory that `new_arena` would take."""
    height, width, _ = _shape(offsets, room)
    return height * width * _word_type(words).itemsize + _QUEUE_BYTES


def new_arena(offsets: Array, words: int, room: Distances) -> Arena:
    """Return an arena whose cells can hold so many words, with this much room on each side of its middle."""
    height, width, margin = _shape(offsets, room)
    flat_offsets = np.zeros(2 * len(offsets), np.uint64)
    flat_offsets[1::2] = (offsets @ [width, 1]).astype(np.uint64)
    middle = np.repeat([height // 2, width // 2], 2)
    return Arena(
        cells=np.zeros(height * width, _word_type(words)),
        height=height,
        width=width,
        margin=margin,
        flat_offsets=flat_offsets,
        queue=np.empty(LONGEST_QUEUE + _SPARE_QUEUE, np.uint32),
        pending=np.empty((LONGEST_QUEUE + _SPARE_QUEUE, 2), np.uint32),
        box=middle.copy(),
        extent=middle.copy(),
    )


def farthest(arena: Arena) -> Distances:
    """Return how far from the middle the arena's runs have gone."""
    top, bottom, left, right = arena.extent.tolist()
    row = arena.height // 2
    column = arena.width // 2
    return max(row - top, bottom - row), max(column - left, right - column)


@inlined
def begin_run(arena: Arena) -> Any:
    """Shrink the box to the middle cell, and return that cell's place."""
    row = arena.height // 2
    column = arena.width // 2
    arena.box[_TOP] = arena.box[_BOTTOM] = row
    arena.box[_LEFT] = arena.box[_RIGHT] = column
    return np.uint64(row * arena.width + column)


@inlined
def is_at_edge(arena: Arena, place: Any) -> bool:
    """Widen the run's box to hold a place, and return whether the arena is too small for a visit there."""
    row = np.int64(np.uint32(place) // np.uint32(arena.width))
    column = np.int64(place) - row * arena.width
    box = arena.box
    if (box[_TOP] <= row) & (row <= box[_BOTTOM]) & (box[_LEFT] <= column) & (column <= box[_RIGHT]):
        return False
    box[_TOP] = min(box[_TOP], row)
    box[_BOTTOM] = max(box[_BOTTOM], row)
    box[_LEFT] = min(box[_LEFT], column)
    box[_RIGHT] = max(box[_RIGHT], column)
    return bool(min(row, column, arena.height - 1 - row, arena.width - 1 - column) < arena.margin)


@inlined
def end_run(arena: Arena) -> None:
    """Put back to zero all the cells that a run can have touched, and add its box to the extent."""
    box = arena.box
    first_column = max(0, box[_LEFT] - arena.margin)
    end_column = min(arena.width, box[_RIGHT] + arena.margin + 1)
    for row in range(max(0, box[_TOP] - arena.margin), min(arena.height, box[_BOTTOM] + arena.margin + 1)):
        start = row * arena.width
        for place in range(np.uint64(start + first_column), np.uint64(start + end_column)):
            arena.cells[place] = 0
    for side in (_TOP, _LEFT):
        arena.extent[side] = min(arena.extent[side], box[side])
        arena.extent[side + 1] = max(arena.extent[side + 1], box[side + 1])
