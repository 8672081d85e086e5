"""The table of one species' animals among a run's arrays, and the memory in which a step changes it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.animals.definition import PLACE_FIELDS
from tui_ppca.models.animals.herds import POOL_PER_ROW

# A herd that is loaded or that grows gets room for so many rows more.
SPARE_ROWS = 1024


def table_name(species: int) -> str:
    """Return the name, among a run's arrays, of the table of the animals with this index."""
    return f"animals{species}"


def table_type(traits: Iterable[str]) -> np.dtype[Any]:
    """Return the type of one row of a table."""
    return np.dtype([*((name, np.int32) for name in PLACE_FIELDS), *((name, np.float64) for name in traits)])


def cells_of(table: Array, width: int) -> Array:
    """Return the index of each animal's cell, in rows of this width."""
    return np.asarray(table["row"].astype(np.int64) * width + table["column"])


def counts_of(table: Array, shape: tuple[int, ...]) -> Array:
    """Return the [row, column] number of a table's animals."""
    return np.bincount(cells_of(table, shape[1]), minlength=shape[0] * shape[1]).reshape(shape)


def as_words(table: Array) -> Array:
    """Return a view of a table as [row, word] integers, which are quicker to copy than its fields."""
    return table.view(np.int64).reshape(len(table), table.dtype.itemsize // 8)


class HerdMemory:
    """The arrays that a `HERD` points to, which grow with it."""

    def __init__(self, record: np.void, kind: np.dtype, is_eaten: bool) -> None:
        self._record = record
        self._is_eaten = is_eaten
        self.table = np.empty(0, kind)
        self._slots = np.empty(0, np.int32)
        self._pool = np.empty(0, np.int32)

    def make_room(self, room: int) -> None:
        """Move to arrays for so many rows, with all that is in use."""
        record = self._record

        def moved(array: Array, length: int, used: int) -> Array:
            larger = np.empty(length, array.dtype)
            larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)
            return larger

        self.table = moved(self.table, room, record["rows"])
        if self._is_eaten:
            self._slots = moved(self._slots, room, record["rows"])
            self._pool = moved(self._pool, POOL_PER_ROW * room, record["pool_used"])
        record["room"] = room
        record["table"] = self.table.ctypes.data
        record["slots"] = self._slots.ctypes.data
        record["pool"] = self._pool.ctypes.data

    def grow(self, most_rows: int) -> None:
        """Double the room, though not far past the most rows that a step may have."""
        self.make_room(min(2 * len(self.table), most_rows) + SPARE_ROWS)

    def load(self, table: Array) -> None:
        """Take these animals in place of the present ones."""
        record = self._record
        record["rows"] = record["pool_used"] = 0
        if len(table) >= len(self.table):
            self.make_room(len(table) * 3 // 2 + SPARE_ROWS)
        as_words(self.table)[: len(table)] = as_words(table)
        record["rows"] = record["living"] = len(table)
