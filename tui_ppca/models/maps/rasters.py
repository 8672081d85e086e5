"""The values of a map that come from a file or an array, and not from a formula."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.models.lattice import Size

# From the narrowest. Saves name them.
NUMBER_TYPES = ("uint8", "int16", "float32", "float64")


def _narrowest(numbers: Array) -> Array:
    """Return the same numbers in the first of `NUMBER_TYPES` that holds them exactly."""
    for kind in NUMBER_TYPES:
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = numbers.astype(kind, order="C")
        if np.array_equal(narrow, numbers):
            break
    return narrow


class MapRaster:
    """Finite [row, column] numbers. It equals any other that has the same ones, wherever they came from.

    `path` is its file, which is neither saved nor pickled. `remarks` say what reading it left out.
    """

    def __init__(self, numbers: Array, path: Path | None = None, remarks: tuple[str, ...] = ()) -> None:
        if numbers.ndim != 2:
            raise InputError(f"a map must be [row, column] numbers, not an array of shape {numbers.shape}")
        if not np.isfinite(numbers).all():
            row, column = np.argwhere(~np.isfinite(numbers))[0]
            raise InputError(
                f"a map must be finite, but has {numbers[row, column]} at row {row}, column {column}"
            )
        self.numbers = _narrowest(numbers)
        self.path = path
        self.remarks = remarks
        content = hashlib.sha256(f"{self.numbers.shape} {self.numbers.dtype.name}".encode())
        content.update(self.numbers.astype(self.numbers.dtype.newbyteorder("<"), copy=False).data)
        self.digest = content.hexdigest()[:32]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MapRaster) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"path": None}

    @property
    def size(self) -> Size:
        return self.numbers.shape[1], self.numbers.shape[0]


# By the name of the map.
Rasters = Mapping[str, MapRaster]


def _size_in_words(name: str, raster: MapRaster) -> str:
    source = f" ({plain(raster.path.name)})" if raster.path else ""
    return "the map {}{} is {}x{}".format(name, source, *raster.size)


def check_sizes(rasters: Rasters, size: Size | None) -> None:
    """Refuse rasters that differ in size from each other, or from a lattice."""
    for name, raster in rasters.items():
        first = next(iter(rasters))
        if raster.size != rasters[first].size:
            raise InputError(
                f"{_size_in_words(first, rasters[first])}, but {_size_in_words(name, raster)}; "
                "all maps must have one size"
            )
    for name, raster in rasters.items():
        if size is not None and size != raster.size:
            raise InputError(
                f"{_size_in_words(name, raster)}, so the lattice cannot be {size[0]}x{size[1]}; "
                "a lattice has the size of its rasters"
            )
