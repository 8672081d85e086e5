"""Everything that a run is at one moment, and how a first one is made."""

import contextlib
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.models.lattice import DEFAULT_SIZE as DEFAULT_SIZE
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.ramps import Ramp
from tui_ppca.values import count

LONGEST_SIDE = 32768
LARGEST_SEED = 2**63 - 1
# Times are kept beside populations, as floats.
LAST_TIME = 2**53


@dataclass(frozen=True)
class Change:
    """The parameters that took new values at one step."""

    time: int
    params: Params


class ChangeLog(Sequence[Change]):
    """A run's changes, one for each step that has any. It never alters, and adding to it takes constant time.

    A log shares the list of its earlier changes with the logs that were made from it.
    """

    def __init__(self, changes: Iterable[Change] = ()) -> None:
        self._earlier = list(changes)
        self._count = len(self._earlier)
        self._last = self._earlier.pop() if self._earlier else None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        places = range(self._count)[index]
        if isinstance(places, range):
            return tuple(map(self.__getitem__, places))
        return self._last if places == self._count - 1 else self._earlier[places]

    def __iter__(self) -> Iterator[Change]:
        if self._last is None:
            return iter(())
        return iter([*self._earlier[: self._count - 1], self._last])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and tuple(self) == tuple(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)

    def with_change(self, time: int, params: Params) -> "ChangeLog":
        """Return a log in which these parameters also changed, at a time that is not before the last."""
        log = ChangeLog()
        log._earlier = self._earlier
        log._count = self._count + 1
        if self._last is not None and self._last.time == time:
            params = {**self._last.params, **params}
            log._count = self._count
        elif self._last is not None:
            if len(self._earlier) >= self._count:
                # Another log has grown from this one, and owns the rest of the list.
                log._earlier = self._earlier[: self._count - 1]
            log._earlier.append(self._last)
        else:
            log._earlier = []
        log._last = Change(time, params)
        return log


@dataclass(frozen=True)
class Snapshot:
    """A run at one moment, as plain data."""

    model: Model
    params: Params
    seed: int
    time: int
    arrays: CellArrays
    populations: Array
    changes: Sequence[Change] = ()
    # For each species that has no members, by index: the step from which it has had none.
    absent_since: Mapping[int, int] = field(default_factory=dict)
    history: Array | None = None
    ramps: tuple[Ramp, ...] = ()
    # Whether the model, the parameters, the size and the seed give these cells again.
    is_random_start: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the fields of a pickle. Those of version 0.3 have other names for two of them."""
        names = {"layers": "arrays", "died_out": "absent_since"}
        vars(self).update({names.get(key, key): value for key, value in state.items()})

    @property
    def size(self) -> Size:
        return size_of(self.arrays["cells"])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    @property
    def rows(self) -> Array:
        """The history, or a row for this moment alone if it has none."""
        if self.history is None:
            return np.array([[self.time, *self.populations]], float)
        return self.history

    def copy(self) -> "Snapshot":
        return replace(self, arrays=copied(self.arrays))

    def is_same_state(self, other: "Snapshot") -> bool:
        """Return whether the two have the same cells, and would go on alike."""
        if (self.params, self.seed, self.ramps) != (other.params, other.seed, other.ramps):
            return False
        pairs = [(array, other.arrays.get(name, np.empty(0))) for name, array in self.arrays.items()]
        # Tables whose animals carry other numbers cannot be compared.
        return all(
            own.dtype.names == theirs.dtype.names and np.array_equal(own, theirs) for own, theirs in pairs
        )

    def agrees_with(self, time: int, populations: Array) -> bool:
        """Return whether the history has these populations at an earlier time, or has no row there."""
        rows = self.rows
        row = rows[np.searchsorted(rows[:, 0], time)]
        if row[0] != time:
            return True
        shared = min(len(populations), len(self.populations))
        recorded = row[1 : shared + 1]
        # A save of version 0.3 has zeros for the past of a species that was removed and added again.
        is_known = recorded > 0
        return bool(np.allclose(recorded[is_known], populations[:shared][is_known], rtol=1e-10, atol=0))


def copied(arrays: CellArrays) -> CellArrays:
    return {name: array.copy() for name, array in arrays.items()}


def size_of(cells: Array) -> Size:
    return cells.shape[-1], cells.shape[-2]


def _sides(size: Any) -> Any:
    """Return the width and the height in an array or in text. Anything else comes back as it is."""
    if isinstance(size, np.ndarray):
        return size.tolist()
    if isinstance(size, str):
        typed = re.split("[xX×*]", size, maxsplit=2)
        with contextlib.suppress(InputError):
            if len(typed) <= 2:
                return count(typed[0]), count(typed[-1])
    return size


def check_size(size: Any, bytes_per_cell: int = 1) -> Size:
    """Return a size that fits in memory, from two numbers or from text such as 200x100, 2kx1k or 200."""
    sides = _sides(size)
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise InputError(f"size must be a width and a height, such as 200x100, not {quoted(size)}")
    width = whole("width", sides[0], 1, LONGEST_SIDE)
    height = whole("height", sides[1], 1, LONGEST_SIDE)
    needed = width * height * bytes_per_cell
    if needed > usable_memory():
        raise InputError(
            f"a size of {width}x{height} needs {needed / 1e9:.1f} GB of memory and there is "
            f"{usable_memory() / 1e9:.1f} GB; use a smaller lattice"
        )
    return width, height


def new_seed() -> int:
    """Return a random seed that is short enough to read off the screen."""
    return 100_000 + secrets.randbelow(900_000)


def check_seed(seed: object) -> int:
    """Return the seed if it is valid, or a new one for None."""
    if seed is None:
        return new_seed()
    return whole("seed", seed, 0, LARGEST_SEED)


def _unmasked(cells: object) -> object:
    """Return the cells with 0 where they are masked, also if they are a list of masked rows or planes."""
    if isinstance(cells, np.ma.MaskedArray):
        return cells.filled(0)
    if isinstance(cells, list | tuple) and cells and isinstance(cells[0], list | tuple | np.ndarray):
        return [_unmasked(part) for part in cells]
    return cells


def check_cells(cells: object) -> Array:
    """Return a user's cells as an array of numbers with rows and columns. Masked cells become background."""
    try:
        array = np.asarray(_unmasked(cells))
    except (ValueError, TypeError, RecursionError):
        raise InputError("cells must be an array of numbers with rows of equal length") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"cells must be an array of real numbers, not of {array.dtype.name}")
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(f"cells must have rows and columns, not the shape {array.shape}")
    return array


def _centred(cells: Array, size: Size) -> Array:
    """Return the cells in the middle of a lattice of this size."""
    if size == size_of(cells):
        return cells
    width, height = size
    own_width, own_height = size_of(cells)
    if own_width > width or own_height > height:
        raise InputError(
            f"the cells are {own_width}x{own_height}, so a size of {width}x{height} is too small"
        )
    above = (height - own_height) // 2
    left = (width - own_width) // 2
    margins = [(above, height - own_height - above), (left, width - own_width - left)]
    return np.pad(cells, [(0, 0)] * (cells.ndim - 2) + margins)


def first_snapshot(
    model: Model, params: Params, size: object = None, seed: object = None, cells: Array | None = None
) -> Snapshot:
    """Return a random start, or one from these cells, centred if the size is larger."""
    seed = check_seed(seed)
    if size is None:
        size = model.own_size or (DEFAULT_SIZE if cells is None else size_of(cells))
    size = check_size(size, model.lattice.bytes_per_cell(params))
    model = model.placed(size, seed)
    if cells is None:
        arrays = model.lattice.start(params, size, seed)
    else:
        arrays = model.lattice.start_from(_centred(cells, size), params, seed)
    populations = model.lattice.census(arrays["cells"], params)
    return Snapshot(model, params, seed, 0, arrays, populations, is_random_start=cells is None)
