"""Read the cells that `--cells` names, from a pattern or a raster."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import plain
from tui_ppca.files.grid_labels import Warn
from tui_ppca.files.rasters import MOST_TEXT_BYTES, Raster, read_raster
from tui_ppca.files.rle import parse_rle
from tui_ppca.files.text import about, read_text

if TYPE_CHECKING:
    from tui_ppca.files.pictures import RasterImage


def _states_of_picture(picture: "RasterImage", warn: Warn) -> Raster:
    # Only a picture needs Pillow, which is slow to import.
    from tui_ppca.drawing.image_states import states_of_picture

    return states_of_picture(picture, warn)


def _with_background(raster: Raster, warn: Warn) -> Array:
    """Return the cells with 0 for each that has no data, and say how many there were."""
    count = int(np.count_nonzero(raster.mask))
    if not count:
        return np.asarray(raster)
    subject = "1 cell has" if count == 1 else f"{count:,} cells have"
    warn(f"{subject} no data, and became background")
    return np.asarray(raster.filled(0))


def read_cells(path: Path, warn: Callable[[str], object] = lambda _: None) -> Array:
    """Return the cells in a file. `warn` is told of anything that had to be left out or filled in."""

    def warn_of_file(warning: str) -> None:
        warn(f"{plain(str(path))}: {warning}")

    with about(path):
        if path.suffix.lower() == ".rle":
            return parse_rle(read_text(path, MOST_TEXT_BYTES), warn_of_file)
        return _with_background(read_raster(path, warn_of_file, _states_of_picture), warn_of_file)
