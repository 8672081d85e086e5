"""The states that a picture shows: by a theme's colours, as a black-and-white mask, or by its numbers."""

import re
from collections.abc import Iterable

import numpy as np

from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.images import COLOURS_KEY, COMFORTABLE_SIDE, SCALE_KEY
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import MOST_SPECIES, Theme, load_themes
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.files.grid_labels import Warn
from tui_ppca.files.pictures import RasterImage, is_grey
from tui_ppca.files.rasters import Raster
from tui_ppca.models import EXAMPLES, MODELS


def _packed(colours: Iterable[Colour]) -> list[int]:
    """Return colours as 0xRRGGBB."""
    return [int.from_bytes(bytes(colour)) for colour in colours]


def _is_marked(picture: RasterImage) -> bool:
    """Return whether the picture still has the note that we put in an export."""
    return SCALE_KEY in picture.image.info


def _state_colours(picture: RasterImage, themes: list[Theme]) -> list[list[int]]:
    """Return each list of colours by state that the picture may have been drawn in.

    That is the one in its note, or else those of the themes and those that shipped models suggest.
    """
    if noted := re.findall("#([0-9a-f]{6})", str(picture.image.info.get(COLOURS_KEY, ""))):
        return [[int(digits, 16) for digits in noted[: 1 + MOST_SPECIES]]]
    lists = [_packed([theme.empty, *theme.species]) for theme in themes]
    for model in (MODELS | EXAMPLES).values():
        if model.painting.colours:
            painters = (Painter(theme, model, model.parameters.defaults()) for theme in themes)
            lists += [_packed([painter.background, *painter.colours]) for painter in painters]
    return lists


def _is_as_large_as_an_export(picture: RasterImage) -> bool:
    return max(picture.image.size) > COMFORTABLE_SIDE // 2


def _has_own_palette(picture: RasterImage, theme: Theme) -> bool:
    """Return whether the picture has a palette as we write it in this theme, with an entry for each state."""
    if not picture.has_palette:
        return False
    palette = [tuple(colour) for colour in np.reshape(picture.image.getpalette() or [], (-1, 3)).tolist()]
    # A TIFF or a GIF fills its palette up with black.
    while palette[-1:] == [(0, 0, 0)] and picture.image.format != "PNG":
        palette.pop()
    is_ramp = palette[:1] + palette[-1:] == [theme.ramp[0], theme.ramp[-1]]
    return palette == [theme.empty, *theme.species] or (is_ramp and len(palette) > 1 + len(theme.species))


def _may_be_in_a_theme(picture: RasterImage) -> bool:
    """Return whether to look for a theme's colours. Some themes have greys, which are mostly numbers."""
    if _is_marked(picture):
        return True
    if picture.numbers is not None and not picture.has_palette:
        return False
    return _is_as_large_as_an_export(picture) or not all(map(is_grey, picture.colours_shown))


def _states_by_colour(picture: RasterImage, themes: list[Theme]) -> Array | None:
    """Return each pixel's state, if the themes that have all the picture's colours agree on it."""
    readings = set()
    for palette in _state_colours(picture, themes):
        if all(colour in palette for colour in picture.colours_shown):
            readings.add(tuple(map(palette.index, picture.colours_shown)))
    if len(readings) != 1:
        return None
    states = np.zeros(picture.missing.shape, np.uint8)
    for colour, state in zip(picture.colours_shown, readings.pop(), strict=True):
        states[picture.colours == colour] = state
    return states


def _exported_states(picture: RasterImage, themes: list[Theme]) -> Array | None:
    """Return each pixel's state, if it is our export. A paint program may have changed its palette."""
    if any(_has_own_palette(picture, theme) for theme in themes):
        return picture.numbers
    states = _states_by_colour(picture, themes) if _may_be_in_a_theme(picture) else None
    if states is not None:
        _check_agrees_with_classes(picture, states, "the states that one of our themes colours so")
        return states
    if _is_marked(picture) and picture.has_palette:
        return picture.numbers
    return None


def _check_agrees_with_classes(picture: RasterImage, states: Array, meaning: str) -> None:
    """Refuse a TIFF whose colours give other states than the numbers that it holds, which may be classes."""
    if picture.image.format != "TIFF" or not (picture.has_palette or picture.is_inverted):
        return
    if ((states != picture.numbers) & ~picture.missing).any():
        raise InputError(
            f"its cells could be the numbers that it holds, or {meaning}; save it as an ESRI grid for the "
            "first, as `gdal_translate -of AAIGrid` does, or as a PNG from a paint program for the second"
        )


def _is_altered_export(picture: RasterImage, themes: list[Theme]) -> bool:
    """Return whether a picture that is in no one theme has our note, or a lattice's size and colours."""
    if _is_marked(picture):
        return True
    if not picture.has_palette or picture.image.format == "TIFF" or not _is_as_large_as_an_export(picture):
        return False
    shown = set(picture.colours_shown)
    of_themes = [_packed([theme.empty, *theme.species, *theme.ramp]) for theme in themes]
    for colours in (*of_themes, *_state_colours(picture, themes)):
        shared = shown.intersection(colours)
        if len(shared) > 1 and not all(map(is_grey, shared)):
            return True
    return False


def _cells_of_squares(states: Raster, scale: int) -> Raster | None:
    """Return a cell for each square of this side, or None unless each square shows one state.

    A cell is missing if more than half of its pixels are.
    """
    if scale == 1:
        return states
    height, width = states.shape
    if height % scale or width % scale:
        return None
    squares = states.reshape(height // scale, scale, width // scale, scale)
    highest = squares.max(axis=(1, 3)).filled(0)
    if (highest != squares.min(axis=(1, 3)).filled(0)).any():
        return None
    return Raster(highest, 2 * squares.count(axis=(1, 3)) < scale**2)


def _unmagnified(states: Raster, noted_scale: str, warn: Warn) -> Raster:
    """Return the cells of an export, by the magnification in its note, or else by the largest that fits."""
    longest = max(states.shape)
    # The magnifications that an export of this size could have.
    scales = [each for each in range(longest, 1, -1) if COMFORTABLE_SIDE // (longest // each) == each]
    for scale in [*scales, 1]:
        if str(scale) == noted_scale and (cells := _cells_of_squares(states, scale)) is not None:
            return cells
    fitting = (_cells_of_squares(states, scale) for scale in scales)
    cells = next((each for each in fitting if each is not None), states)
    warn(f"by its pixels, the picture has {cells.shape[1]}x{cells.shape[0]} cells")
    return cells


def states_of_picture(picture: RasterImage, warn: Warn) -> Raster:
    """Return the cells that a picture shows. Only our own export has several pixels for a cell."""
    themes = list(load_themes()[0].values())
    states = _exported_states(picture, themes)
    if states is not None:
        noted_scale = str(picture.image.info.get(SCALE_KEY, ""))
        return _unmagnified(Raster(states, picture.missing), noted_scale, warn)
    has_colours = picture.numbers is None and not all(map(is_grey, picture.colours_shown))
    if has_colours or _is_altered_export(picture, themes):
        raise InputError(
            "its colours are not the states of one theme; cells can come from a lattice that ppca exported, "
            "a black-and-white mask, or states as shades of grey or a palette's numbers, but not from a "
            "figure or from a picture of levels or animals"
        )
    is_white = picture.white_pixels()
    if is_white is None:
        return picture.raster(warn)
    _check_agrees_with_classes(picture, is_white, "1 for white and 0 for black")
    if is_white[~picture.missing].any():
        warn("it is black and white, so white is 1 and black is 0")
    return Raster(is_white.astype(np.uint8), picture.missing)
