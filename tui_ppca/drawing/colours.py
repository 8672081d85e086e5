"""Colours, and the nearest that a terminal with fewer can show."""

import colorsys
import enum
import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from tui_ppca import values
from tui_ppca.engine.base import Array

Colour = values.Colour

# Of 256 colours, 16 are the terminal's own, 216 form a cube with these levels, and 24 are greys.
_FIRST_CUBE = 16
_FIRST_GREY = 232
_CUBE = np.array([0, 95, 135, 175, 215, 255])
DIMMEST_OF_CUBE = int(_CUBE[1])
_CUBE_STEP = np.abs(np.arange(256)[:, None] - _CUBE).argmin(axis=1)
_GREYS = np.arange(8, 239, 10)
_CUBE_AND_GREYS = np.array([*itertools.product(_CUBE, repeat=3), *((grey, grey, grey) for grey in _GREYS)])
# A Linux console has no bright backgrounds, so only the first eight of the sixteen are used.
_BASIC = [(red, green, blue) for blue, green, red in itertools.product((0, 255), repeat=3)]
_LEAST_READABLE_CONTRAST = 3.5
# From linear red, green and blue to CIE XYZ, as shares of daylight's white.
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]])


class Depth(enum.IntEnum):
    """How many colours a terminal has."""

    NONE = 0
    BASIC = 16
    INDEXED = 256
    TRUE = 2**24


def hexed(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


def _indexed_codes(rgb: Array) -> Array:
    """Return the number of the nearest colour of the cube, or of the nearest grey if that is nearer."""
    steps = _CUBE_STEP[rgb]
    grey = np.clip((rgb.sum(axis=-1) // 3 - 3) // 10, 0, len(_GREYS) - 1)
    grey_error = ((rgb - _GREYS[grey][..., None]) ** 2).sum(axis=-1)
    cube_error = ((rgb - _CUBE[steps]) ** 2).sum(axis=-1)
    in_cube = _FIRST_CUBE + steps @ np.array([36, 6, 1])
    return np.asarray(np.where(grey_error < cube_error, _FIRST_GREY + grey, in_cube))


def codes(rgb: Array, depth: Depth) -> Array:
    """Return the terminal's number for each colour along the last axis, which is 0xRRGGBB in true colour."""
    rgb = rgb.astype(np.int32)
    if depth == Depth.TRUE:
        return np.asarray(rgb @ np.array([1 << 16, 1 << 8, 1], np.int32))
    if depth == Depth.INDEXED:
        return _indexed_codes(rgb)
    return np.asarray((rgb > 127) @ np.array([1, 2, 4]))


def by_nearness(colour: Colour, depth: Depth) -> list[Colour]:
    """Return all the colours of a depth below true colour, with the closest to this one first."""
    wanted = np.array(colour, float)
    palette = _CUBE_AND_GREYS if depth == Depth.INDEXED else np.array(_BASIC)
    if depth != Depth.INDEXED and np.ptp(wanted) > 64:
        # With so few colours, hue matters more than lightness.
        wanted = (wanted - wanted.min()) * 255 / np.ptp(wanted)
    order = ((palette - wanted) ** 2).sum(axis=1).argsort(kind="stable")
    return [(red, green, blue) for red, green, blue in palette[order].tolist()]


def nearest(colour: Colour, depth: Depth, taken: Iterable[Colour] = ()) -> Colour:
    """Return the closest colour at this depth that is not taken, or the closest of all if all are."""
    if depth == Depth.TRUE:
        return colour
    ranked = by_nearness(colour, depth)
    avoided = set(taken)
    return next((each for each in ranked if each not in avoided), ranked[0])


def luminance(colour: Colour) -> float:
    """Return the relative luminance, 0.2126·R^2.2 + 0.7152·G^2.2 + 0.0722·B^2.2, with R, G and B up to 1."""
    return float((np.array(colour) / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722])


def contrast(first: Colour, second: Colour) -> float:
    """Return the contrast ratio (L₁ + 0.05) / (L₂ + 0.05) of the higher luminance L₁ to the lower L₂.

    It runs from 1 for none to 21 for black and white.
    """
    dark, light = sorted([luminance(first), luminance(second)])
    return (light + 0.05) / (dark + 0.05)


@functools.lru_cache(1024)
def _cielab(colour: Colour) -> tuple[float, float, float]:
    """Return a colour's lightness L*, and its a* from green to red and b* from blue to yellow."""
    shares = _TO_XYZ @ (np.array(colour) / 255) ** 2.2
    x, y, z = np.where(shares > (6 / 29) ** 3, np.cbrt(shares), shares * 841 / 108 + 4 / 29).tolist()
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def difference(first: Colour, second: Colour) -> float:
    """Return how unlike two colours look: their distance ΔE in CIELAB, which is 100 for black and white."""
    return math.dist(_cielab(first), _cielab(second))


def shades(colour: Colour) -> list[Colour]:
    """Return a colour, and then ever lighter and darker ones of the same hue and saturation."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*(primary / 255 for primary in colour))
    others = sorted(np.linspace(0, 1, 51).tolist(), key=lambda other: abs(other - lightness))
    rgb = 255 * np.array([colorsys.hls_to_rgb(hue, other, saturation) for other in others])
    return [colour, *((red, green, blue) for red, green, blue in rgb.round().astype(int).tolist())]


def unreadable_on(background: Colour) -> list[Colour]:
    """Return those of the eight basic colours that are too faint for text on this background."""
    return [colour for colour in _BASIC if contrast(colour, background) < _LEAST_READABLE_CONTRAST]


def mix(first: Colour, second: Colour, share: float) -> Colour:
    """Return first + share·(second − first), rounded in each primary."""
    red, green, blue = (round(own + (other - own) * share) for own, other in zip(first, second, strict=True))
    return red, green, blue


def gradient(stops: tuple[Colour, ...], count: int) -> Array:
    """Return [shade, primary] colours, evenly spaced from the first stop through to the last."""
    places = np.linspace(0, 1, len(stops))
    shares = np.linspace(0, 1, count)
    primaries = [np.interp(shares, places, levels) for levels in zip(*stops, strict=True)]
    return np.stack(primaries, axis=-1).round().astype(np.uint8)
