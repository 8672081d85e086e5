"""The values of a model's maps on one lattice, laid out for kernels to read."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.lanes import WIDTH

# The cells of a vector of real numbers. It is the same on every processor, since a row's total depends on it.
VECTOR = 8
# Ground of at most so many kinds is stepped by tables.
MOST_KINDS = 16
# So many cells are looked at first, which nearly always shows if there are more kinds.
_SAMPLED_CELLS = 1000


def stride_of(width: int) -> int:
    """Return how far apart the rows of a plane begin, in cells: the width, in whole vectors."""
    return -(-width // VECTOR) * VECTOR


def aligned_zeros(*shape: int, kind: type = np.float64) -> Array:
    """Return zeros that start on a cache line. A kernel may read a block of cells past their end."""
    count = math.prod(shape)
    buffer: Array = np.zeros(count + 2 * WIDTH, kind)
    first = -buffer.ctypes.data % WIDTH // buffer.itemsize
    return buffer[first : first + count].reshape(shape)


def even_sample(planes: Array, shape: tuple[int, ...]) -> Array:
    """Return every nth row and column of some planes, for the least n that gives these rows and columns."""
    skip = max(math.ceil(own / side) for own, side in zip(planes.shape[-2:], shape[-2:], strict=True))
    return planes[..., ::skip, ::skip]


class GroundKinds(NamedTuple):
    """The few combinations of values that some maps have."""

    # [row, column]: each cell's kind, with the rows of the maps' planes.
    plane: Array
    # [kind, map], and the flat index of a cell of each kind.
    values: Array
    cells: Array


class Ground:
    """Holds a plane for each map. Once they are filled in, they never change."""

    def __init__(self, names: Sequence[str], height: int, width: int) -> None:
        self.names = tuple(names)
        self.shape = (height, width)
        self.stride = stride_of(width)
        self._planes = aligned_zeros(len(names), height, self.stride)
        # [map, row, column].
        self.values = self._planes[:, :, :width]
        self._kinds: dict[tuple[str, ...], GroundKinds | None] = {}
        self._sample: Ground | None = None

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self.values[self.names.index(name)])

    def addresses(self, names: Sequence[str]) -> list[int]:
        """Return where the plane of each of some maps begins."""
        return [self[name].ctypes.data for name in names]

    def _holding(self, values: Array) -> "Ground":
        other = Ground(self.names, *values.shape[1:])
        other.values[...] = values
        return other

    def fitted(self, shape: tuple[int, ...]) -> "Ground":
        """Return the ground under a lattice that has all of this one's cells, or every nth row and column."""
        if shape == self.shape:
            return self
        if self._sample is None or self._sample.shape != shape:
            self._sample = self._holding(even_sample(self.values, shape))
        return self._sample

    def reordered(self, order: Array) -> "Ground":
        """Return the ground whose nth cell is this one's cell `order[n]`, counted row by row."""
        flat = self.values.reshape(len(self.names), -1)
        return self._holding(flat.take(order, axis=1).reshape(self.values.shape))

    def kinds(self, names: tuple[str, ...]) -> GroundKinds | None:
        """Return the kinds of ground that some maps make, or None if there are over `MOST_KINDS`."""
        if names not in self._kinds:
            self._kinds[names] = self._find_kinds([self[name] for name in names])
        return self._kinds[names]

    def _find_kinds(self, planes: list[Array]) -> GroundKinds | None:
        skip = math.ceil(math.sqrt(math.prod(self.shape) / _SAMPLED_CELLS))
        if any(len(np.unique(plane[::skip, ::skip])) > MOST_KINDS for plane in planes):
            return None
        height, width = self.shape
        kind_plane = aligned_zeros(height, self.stride, kind=np.uint8)
        is_left = np.ones(self.shape, bool)
        cells: list[int] = []
        while is_left.any():
            if len(cells) == MOST_KINDS:
                return None
            kind_plane[:, :width] += is_left if cells else False
            cells.append(int(is_left.argmax()))
            differs = [plane != plane[divmod(cells[-1], width)] for plane in planes]
            is_left &= np.logical_or.reduce(differs)
        values = np.array([[plane[divmod(cell, width)] for plane in planes] for cell in cells])
        return GroundKinds(kind_plane, values, np.array(cells))
