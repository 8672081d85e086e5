"""The moments of a run that a user has marked, each with a small picture to know it by."""

import math
from dataclasses import dataclass

from tui_ppca.engine.base import Array
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.run import Run

# Saves depend on this.
_THUMBNAIL_SIDE = 48
MOST_MARKS = 200
LONGEST_MARK_NOTE = 200


def sampling_of(size: Size) -> int:
    """Return n, where the thumbnail of a lattice of this size has every nth row and column."""
    return math.ceil(max(size) / _THUMBNAIL_SIDE)


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """A run at one step: its rule, its parameters and an even sample of its cells."""

    time: int
    model: Model
    params: Params
    cells: Array

    @classmethod
    def of(cls, run: Run) -> "Thumbnail":
        skip = sampling_of(run.size)
        return cls(run.time, run.model, run.params, run.cells[..., ::skip, ::skip].copy())


@dataclass(frozen=True)
class Bookmark:
    """A marked step. Every run and branch that shares the mark knows it by the same `identity`."""

    identity: str
    note: str
    thumbnail: Thumbnail

    @property
    def time(self) -> int:
        return self.thumbnail.time
