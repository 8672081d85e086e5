"""Colours, and the nearest that a terminal with fewer can show."""

import enum
import itertools
from collections.abc import Iterable

import numpy as np

from tui_ppca.engine.base import Array

Colour = tuple[int, int, int]

_CUBE = np.array([0, 95, 135, 175, 215, 255])
_CUBE_STEP = np.abs(np.arange(256)[:, None] - _CUBE).argmin(axis=1)
_GREYS = np.arange(8, 239, 10)
_FIRST_CUBE, _FIRST_GREY = 16, 232
# A Linux console has no bright backgrounds, so only the first eight of the sixteen are used.
_BASIC = [(red, green, blue) for blue, green, red in itertools.product((0, 255), repeat=3)]
_INDEXED = np.array(
    [*_BASIC, *_BASIC, *itertools.product(_CUBE, repeat=3), *zip(_GREYS, _GREYS, _GREYS, strict=True)]
)


class Depth(enum.IntEnum):
    NONE = 0
    BASIC = 16
    INDEXED = 256
    TRUE = 2**24


def codes(rgb: Array, depth: Depth) -> Array:
    """The terminal's number for each colour along the last axis: 0xRRGGBB in true colour."""
    rgb = rgb.astype(np.int32)
    if depth == Depth.TRUE:
        return np.asarray(rgb @ np.array([1 << 16, 1 << 8, 1], np.int32))
    if depth != Depth.INDEXED:
        return np.asarray((rgb > 127) @ np.array([1, 2, 4]))
    steps = _CUBE_STEP[rgb]
    grey = np.clip((rgb.sum(axis=-1) // 3 - 3) // 10, 0, len(_GREYS) - 1)
    greyer = ((rgb - _GREYS[grey][..., None]) ** 2).sum(axis=-1) < ((rgb - _CUBE[steps]) ** 2).sum(axis=-1)
    return np.asarray(np.where(greyer, _FIRST_GREY + grey, _FIRST_CUBE + steps @ np.array([36, 6, 1])))


def nearest(colour: Colour, depth: Depth, taken: Iterable[Colour] = ()) -> Colour:
    """The closest colour at this depth that is not taken."""
    if depth == Depth.TRUE:
        return colour
    wanted = np.array(colour, float)
    palette = _INDEXED[_FIRST_CUBE:] if depth == Depth.INDEXED else np.array(_BASIC)
    if depth != Depth.INDEXED and np.ptp(wanted) > 64:
        # With so few colours, hue matters more than lightness.
        wanted = (wanted - wanted.min()) * 255 / np.ptp(wanted)
    ranked = [
        (r, g, b)
        for r, g, b in palette[((palette - wanted) ** 2).sum(axis=1).argsort(kind="stable")].tolist()
    ]
    avoided = set(taken)
    return next((each for each in ranked if each not in avoided), ranked[0])


def contrast(*colours: Colour) -> float:
    """From 1 to 21, by the ratio of their luminances."""
    dark, light = sorted((np.array(each) / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722] + 0.05 for each in colours)
    return float(light / dark)


def unreadable_on(background: Colour) -> list[Colour]:
    return [colour for colour in _BASIC if contrast(colour, background) < 3.5]


def mix(first: Colour, second: Colour, share: float) -> Colour:
    red, green, blue = (round(own + (other - own) * share) for own, other in zip(first, second, strict=True))
    return red, green, blue


def ramp(stops: tuple[Colour, ...], shares: Array) -> Array:
    """Colours along the stops, for shares from 0 to 1."""
    places = np.linspace(0, 1, len(stops))
    return (
        np.stack([np.interp(shares, places, part) for part in zip(*stops, strict=True)], -1)
        .round()
        .astype(np.uint8)
    )
