"""Read the cells that `--cells` names, in the format that the file's suffix gives."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.drawing.themes import Theme, load_themes
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.files.grids import Warn, parse_grid
from tui_ppca.files.rle import parse_rle
from tui_ppca.files.text import about, read_text
from tui_ppca.runs.snapshot import check_cells, check_size, size_of

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_TEXT_BYTES = 200_000_000
_GRID_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", "")
# For a picture's pixels while their colours are being matched.
_BYTES_PER_PIXEL = 16


def _map_npy(path: Path) -> Array:
    """Return the array in a .npy file, mapped, so that nothing is read before its shape is checked."""
    with path.open("rb") as file:
        if file.read(len(np.lib.format.MAGIC_PREFIX)) != np.lib.format.MAGIC_PREFIX:
            raise InputError("it is not a .npy array")
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except Exception:  # numpy's header parser raises many kinds.
        raise InputError("its array is cut off, damaged or made of Python objects") from None


def _has_own_palette(image: "Image", theme: Theme) -> bool:
    """Return whether the picture has a palette as we write it in this theme, with an entry for each state."""
    if image.mode != "P":
        return False
    palette = [tuple(colour) for colour in np.reshape(image.getpalette() or [], (-1, 3)).tolist()]
    is_ramp = palette[:1] + palette[-1:] == [theme.ramp[0], theme.ramp[-1]]
    return palette == [theme.empty, *theme.species] or (is_ramp and len(palette) > 1 + len(theme.species))


def _states_by_colour(image: "Image", themes: list[Theme]) -> Array | None:
    """Return each pixel's state, if the themes that have all the picture's colours agree on it."""
    rgb = image.convert("RGB")
    counted = rgb.getcolors(1 + len(themes[0].species))
    if counted is None:
        return None
    colours = [colour for _, colour in counted]
    readings = set()
    for theme in themes:
        palette: list[object] = [theme.empty, *theme.species]
        if all(colour in palette for colour in colours):
            readings.add(tuple(map(palette.index, colours)))
    if len(readings) != 1:
        return None
    pixels = np.asarray(rgb)
    states = np.zeros(pixels.shape[:2], np.uint8)
    for colour, state in zip(colours, readings.pop(), strict=True):
        states[(pixels == colour).all(axis=2)] = state
    return states


def _states_of_pixels(image: "Image", is_marked: bool) -> Array:
    """Return each pixel's state. A paint program may have reordered the palette, or dropped it."""
    themes = list(load_themes()[0].values())
    if any(_has_own_palette(image, theme) for theme in themes):
        return np.asarray(image)
    states = _states_by_colour(image, themes)
    if states is not None:
        return states
    if is_marked and image.mode == "P":
        return np.asarray(image)
    raise InputError(
        "its colours are not the states of one theme; cells can come from a lattice that ppca exported, "
        "but not from a figure or from the levels of migration"
    )


def _is_magnified(states: Array, scale: int) -> bool:
    """Return whether the pixels form squares of this side, each of one state."""
    height, width = states.shape
    if height % scale or width % scale:
        return False
    squares = states.reshape(height // scale, scale, width // scale, scale)
    return bool((squares == squares[:, :1, :, :1]).all())


def _read_png(path: Path, warn: Warn) -> Array:
    """Return the cells in a picture of a lattice, which may have been magnified."""
    from PIL.PngImagePlugin import PngImageFile

    from tui_ppca.drawing.images import COMFORTABLE_SIDE, SCALE_KEY

    with path.open("rb") as file:
        try:
            image = PngImageFile(file)
            check_size(image.size, _BYTES_PER_PIXEL)
            image.load()
        except InputError:
            raise
        except Exception:  # Pillow raises many kinds.
            raise InputError("it is not a PNG picture, or is cut off or damaged") from None
    marked = str(image.info.get(SCALE_KEY, ""))
    states = _states_of_pixels(image, bool(marked))
    # The magnifications that an export of this size could have.
    longest = max(image.size)
    scales = [each for each in range(2, longest + 1) if COMFORTABLE_SIDE // (longest // each) == each]
    scale = next((each for each in [1, *scales] if str(each) == marked), 0)
    if not scale or not _is_magnified(states, scale):
        scale = max([1, *(each for each in scales if _is_magnified(states, each))])
        warn(f"by its pixels, the picture has {image.width // scale}x{image.height // scale} cells")
    return states[::scale, ::scale]


def read_cells(path: Path, warn: Callable[[str], object] = lambda _: None) -> Array:
    """Return the cells in a file. `warn` is told of anything that had to be left out or filled in."""

    def warn_of_file(warning: str) -> None:
        warn(f"{plain(str(path))}: {warning}")

    suffix = path.suffix.lower()
    with about(path):
        if suffix == ".npy":
            cells = check_cells(_map_npy(path))
        elif suffix == ".rle":
            cells = parse_rle(read_text(path, MOST_TEXT_BYTES), warn_of_file)
        elif suffix == ".png":
            cells = _read_png(path, warn_of_file)
        elif suffix in _GRID_SUFFIXES:
            cells = parse_grid(read_text(path, MOST_TEXT_BYTES), warn_of_file)
        else:
            raise InputError(
                "cells must come from a .npy, .rle or .png file, or a grid in .csv, .txt or .asc"
            )
        check_size(size_of(cells))
        return cells
