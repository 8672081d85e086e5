"""Everything that a run is at one moment, and how a first one is made."""

import contextlib
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Layers
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.values import count

DEFAULT_SIZE = (256, 256)
LONGEST_SIDE = 32768
LARGEST_SEED = 2**63 - 1
# Times are kept beside populations, as floats.
LAST_TIME = 2**53


@dataclass(frozen=True)
class Change:
    time: int
    params: Params


@dataclass(frozen=True)
class Snapshot:
    model: Model
    params: Params
    seed: int
    time: int
    layers: Layers
    populations: Array
    changes: tuple[Change, ...] = ()
    # For each species that is gone, by index: the step at which it went.
    died_out: Mapping[int, int] = field(default_factory=dict)
    history: Array | None = None

    @property
    def size(self) -> Size:
        return size_of(self.layers["cells"])

    @property
    def nbytes(self) -> int:
        return sum(layer.nbytes for layer in self.layers.values())

    def copy(self) -> "Snapshot":
        return replace(self, layers=copied(self.layers))


def copied(layers: Layers) -> Layers:
    return {name: layer.copy() for name, layer in layers.items()}


def size_of(cells: Array) -> Size:
    return cells.shape[-1], cells.shape[-2]


def check_size(size: Any, bytes_per_cell: int = 1) -> Size:
    """A pair of numbers, or text such as 200x100, 2kx1k or 200."""
    sides = size.tolist() if isinstance(size, np.ndarray) else size
    if isinstance(size, str) and len(typed := re.split("[xX×*]", size, maxsplit=2)) <= 2:
        with contextlib.suppress(InputError):
            sides = count(typed[0]), count(typed[-1])
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise InputError(f"size must be a width and a height, such as 200x100, not {quoted(size)}")
    width, height = whole("width", sides[0], 1, LONGEST_SIDE), whole("height", sides[1], 1, LONGEST_SIDE)
    if (needed := width * height * bytes_per_cell) > usable_memory():
        raise InputError(
            f"a size of {width}x{height} needs {needed / 1e9:.1f} GB of memory and there is "
            f"{usable_memory() / 1e9:.1f} GB; use a smaller lattice"
        )
    return width, height


def new_seed() -> int:
    """Short enough to read off the screen."""
    return 100_000 + secrets.randbelow(900_000)


def check_seed(seed: object) -> int:
    return new_seed() if seed is None else whole("seed", seed, 0, LARGEST_SEED)


def check_cells(cells: object) -> Array:
    try:
        array = np.asarray(cells)
    except (ValueError, TypeError):
        raise InputError("cells must be an array of numbers with rows of equal length") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"cells must be an array of real numbers, not of {array.dtype.name}")
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(f"cells must have rows and columns, not the shape {array.shape}")
    return array


def _centred(cells: Array, size: Size) -> Array:
    (width, height), (own_width, own_height) = size, size_of(cells)
    if own_width > width or own_height > height:
        raise InputError(
            f"the cells are {own_width}x{own_height}, so a size of {width}x{height} is too small"
        )
    above, left = (height - own_height) // 2, (width - own_width) // 2
    margins = [(above, height - own_height - above), (left, width - own_width - left)]
    return np.pad(cells, [(0, 0)] * (cells.ndim - 2) + margins) if size != size_of(cells) else cells


def first_snapshot(
    model: Model, params: Params, size: object = None, seed: object = None, cells: Array | None = None
) -> Snapshot:
    """A random start, or one from these cells, centred if the size is larger."""
    seed = check_seed(seed)
    if size is None:
        size = DEFAULT_SIZE if cells is None else size_of(cells)
    size = check_size(size, model.lattice.bytes_per_cell(params))
    if cells is None:
        layers = model.lattice.start(params, size, seed)
    else:
        layers = model.lattice.start_from(_centred(cells, size), params, seed)
    return Snapshot(model, params, seed, 0, layers, model.lattice.census(layers["cells"], params))
