"""Read a raster, which is a grid of numbers, from text, an ESRI grid, a `.npy` file, a TIFF or a picture."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed
from tui_ppca.files.grid_labels import Warn
from tui_ppca.files.grids import parse_grid
from tui_ppca.files.text import read_text
from tui_ppca.runs.snapshot import check_cells, check_size, size_of

if TYPE_CHECKING:
    from tui_ppca.files.pictures import RasterImage

MOST_TEXT_BYTES = 200_000_000
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc")
_PICTURE_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".gif")

# [row, column] numbers with the first row at the top, masked where there is no data.
Raster = np.ma.MaskedArray


def _read_npy(path: Path) -> Array:
    """Return the array in a .npy file, mapped, so that nothing is read before its shape is checked."""
    with path.open("rb") as file:
        if file.read(len(np.lib.format.MAGIC_PREFIX)) != np.lib.format.MAGIC_PREFIX:
            raise InputError("it is not a .npy array")
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # numpy's header parser raises many kinds.
        raise InputError("its array is cut off, damaged or made of Python objects") from None
    check_size(size_of(check_cells(array)))
    return np.asarray(array)


def read_raster(
    path: Path, warn: Warn, interpret: "Callable[[RasterImage, Warn], Raster] | None" = None
) -> Raster:
    """Return the numbers in a file as it holds them, in the format that its suffix gives.

    A `.npy` file may hold several planes, as [plane, row, column]. `interpret` is for a caller to whom a
    picture's colours mean something; without it, a picture gives its shades of grey or its palette's numbers.
    `warn` is told of anything that is left out or in doubt. Messages do not name the file.
    """
    suffix = path.suffix.lower()
    if suffix in _PICTURE_SUFFIXES:
        from tui_ppca.files.pictures import RasterImage, read_picture

        return (interpret or RasterImage.raster)(read_picture(path, warn), warn)
    if suffix == ".npy":
        numbers = _read_npy(path)
    elif suffix in ("", *_TEXT_SUFFIXES):
        numbers = parse_grid(read_text(path, MOST_TEXT_BYTES), warn)
    else:
        raise InputError(
            f"the name of a raster must end in {listed([*_TEXT_SUFFIXES, '.npy', *_PICTURE_SUFFIXES])}"
        )
    return Raster(numbers, np.isnan(numbers))
