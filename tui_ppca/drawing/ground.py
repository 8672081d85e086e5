"""The quiet shades in which a model's maps show under its cells."""

import functools
import weakref
from collections.abc import Callable, Sequence

import numpy as np

from tui_ppca.drawing.colours import Colour, Depth, luminance
from tui_ppca.drawing.level_ranges import LevelRange
from tui_ppca.engine.base import Array
from tui_ppca.engine.ground import Ground

# Picks from a [row, column] plane of a whole lattice the cells that are being drawn.
Sampler = Callable[[Array], Array]

# By map: what its highest value adds to a dark background, and takes from a light one. The first is grey and
# the second blue, and both can be told from the background with 256 colours.
_ON_DARK = ((46, 46, 46), (0, 6, 84))
_ON_LIGHT = ((-44, -44, -44), (-70, -34, 0))
# Eight colours have room for one map, in two shades.
_IN_BASIC_COLOURS = ((0, 0, 255),)
_SHADES = 8
_GLYPHS = ".:"
_FINE_SHADES = 256

# By ground and then by map: its range, and each cell's place in that, in `_FINE_SHADES` shades.
_scaled: weakref.WeakKeyDictionary[Ground, dict[str, tuple[LevelRange, Array]]] = weakref.WeakKeyDictionary()


def under_middle_row(columns: Array | slice, times: int) -> Sampler:
    """Return what picks the ground under some columns of the middle row, as they are at so many times."""
    return lambda plane: np.tile(plane[len(plane) // 2, columns], (times, 1))


def scaled_map(ground: Ground, name: str) -> tuple[LevelRange, Array]:
    """Return the range of a map's values, and each cell's place in it as a byte."""
    scaled = _scaled.setdefault(ground, {})
    if name not in scaled:
        plane = ground[name]
        span = LevelRange.holding(plane)
        shares = (np.clip(plane, span.low, span.high) - span.low) / span.width
        scaled[name] = span, (shares * (_FINE_SHADES - 1) + 0.5).astype(np.uint8)
    return scaled[name]


@functools.lru_cache(16)
def _palette(background: Colour, tints: tuple[Colour, ...]) -> tuple[Array, Array]:
    """Return the colour and the glyph of each combination of shades, the first map's changing slowest."""
    shares = np.indices((_SHADES,) * len(tints)).reshape(len(tints), -1).T / (_SHADES - 1)
    glyphs = np.full(len(shares), ord(" "), np.uint8)
    for glyph, own in zip(_GLYPHS, shares.T, strict=False):
        glyphs[own > 0.5] = ord(glyph)
    return np.clip(background + shares @ np.array(tints), 0, 255).round().astype(np.uint8), glyphs


class GroundShades:
    """Shades a background by the first of some maps, and by the second too where there are colours enough."""

    def __init__(self, ground: Ground, names: Sequence[str], background: Colour, depth: Depth) -> None:
        self.ground = ground
        self._tints: tuple[Colour, ...] = _ON_LIGHT if luminance(background) > 0.3 else _ON_DARK
        if depth == Depth.BASIC:
            self._tints = _IN_BASIC_COLOURS if self._tints == _ON_DARK else ((-255, 0, 0),)
        self._names = names[: len(self._tints)]
        self.palette, self.glyphs = _palette(background, self._tints[: len(self._names)])

    def indices(self, sample: Sampler) -> Array:
        """Return the place in `palette` of the ground that `sample` picks from a whole plane."""
        indices = np.zeros((), np.uint8)
        for name in self._names:
            indices = indices * _SHADES + sample(scaled_map(self.ground, name)[1]) // (
                _FINE_SHADES // _SHADES
            )
        return indices

    def legend(self) -> list[tuple[Colour, str, str]]:
        """Return the colour and the glyph of the highest value of each map that shows, with its words."""
        looks = []
        for index, name in enumerate(self._names):
            span, shades = scaled_map(self.ground, name)
            if not shades.any():
                continue
            highest = (_SHADES - 1) * _SHADES ** (len(self._names) - 1 - index)
            words = name if span == LevelRange(0, 1) else f"{name} {span}"
            looks.append((tuple(self.palette[highest].tolist()), _GLYPHS[index], words))
        if len(looks) > 1:
            looks.append((tuple(self.palette[-1].tolist()), "", "both"))
        return looks
