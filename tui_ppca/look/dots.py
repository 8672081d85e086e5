"""A picture as rows of terminal characters, two dots to a half-block, in as few bytes as will do."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.look.abilities import Abilities
from tui_ppca.look.colours import Colour, Depth, codes
from tui_ppca.look.painter import Picture

_COARSE = np.array([0, 135, 255], np.uint8)[(np.arange(256) + 64) // 128]
# 32 levels of each primary cannot be told from 256, and give longer runs.
_FINE = (np.arange(256) & 0xF8 | np.arange(256) >> 5).astype(np.uint8)


class _Escapes(dict[int, str]):
    """The parameters that select each colour, made when first needed."""

    def __init__(self, depth: Depth, layer: str) -> None:
        self._depth, self._layer = depth, layer

    def __missing__(self, code: int) -> str:
        if self._depth == Depth.TRUE:
            self[code] = f"{self._layer}8;2;{code >> 16};{code >> 8 & 255};{code & 255}"
        else:
            self[code] = (
                f"{self._layer}8;5;{code}" if self._depth == Depth.INDEXED else f"{self._layer}{code}"
            )
        return self[code]


@functools.cache
def _escapes(depth: Depth) -> tuple[_Escapes, _Escapes]:
    return _Escapes(depth, "3"), _Escapes(depth, "4")


def _words(*texts: str) -> Array:
    """Each text as four bytes, padded with zeros."""
    return np.frombuffer(b"".join(text.encode().ljust(4, b"\0") for text in texts), np.uint32)


_LEVELS = _words(*(f";{level}" for level in range(256)))
_BOTH_COLOURS = _words("\x1b[38", ";2", "", "", "", ";48", ";2", "", "", "", "m▀")


def _in_full(pairs: Array) -> str:
    """Both true colours for every character: several times quicker, and no longer where few are alike."""
    words = np.tile(_BOTH_COLOURS, (pairs.shape[1], 1))
    words[:, 2:5], words[:, 7:10] = _LEVELS[pairs[..., None] >> np.array([16, 8, 0]) & 255]
    return words.tobytes().translate(None, b"\0").decode()


@dataclass(frozen=True)
class DotRow:
    """Colour codes of the upper and lower dots or, with `glyphs`, of the characters and what lies behind."""

    upper: list[int]
    lower: list[int]
    depth: Depth
    glyphs: str = ""

    def cells(self) -> Iterator[tuple[str, int, int]]:
        return zip(self.glyphs or "▀" * len(self.upper), self.upper, self.lower, strict=True)

    @functools.cached_property
    def ansi(self) -> str:
        if self.depth == Depth.NONE:
            return self.glyphs
        inks, papers = _escapes(self.depth)
        parts: list[str] = []
        add = parts.append
        ink = paper = -1
        if self.glyphs:
            for glyph, wanted, behind in self.cells():
                if behind != paper:
                    add(f"\x1b[{papers[(paper := behind)]}m")
                add(glyph if wanted == ink or glyph == " " else f"\x1b[{inks[(ink := wanted)]}m{glyph}")
            return "".join(parts) + "\x1b[0m"
        if self.depth == Depth.TRUE and len(set(self.upper)) > len(self.upper) * 2 // 3:
            return _in_full(np.array([self.upper, self.lower])) + "\x1b[0m"
        # Of space, ▀, ▄ and █, take the one that needs the fewest changes of colour.
        for upper, lower in zip(self.upper, self.lower, strict=True):
            if upper == lower:
                add(" " if upper == paper else "█" if upper == ink else f"\x1b[{papers[(paper := upper)]}m ")
            elif lower == paper:
                add("▀" if upper == ink else f"\x1b[{inks[(ink := upper)]}m▀")
            elif upper == paper:
                add("▄" if lower == ink else f"\x1b[{inks[(ink := lower)]}m▄")
            elif upper == ink:
                add(f"\x1b[{papers[(paper := lower)]}m▀")
            elif lower == ink:
                add(f"\x1b[{papers[(paper := upper)]}m▄")
            else:
                add(f"\x1b[{inks[(ink := upper)]};{papers[(paper := lower)]}m▀")
        return "".join(parts) + "\x1b[0m"


def dots_per_row(abilities: Abilities) -> int:
    return 1 if abilities.glyphs else 2


def dot_rows(
    picture: Picture,
    size: tuple[int, int],
    corner: tuple[int, int],
    behind: Colour,
    abilities: Abilities,
    coarse: bool = False,
) -> list[DotRow]:
    """`size` characters, with the picture's first dot at `corner`."""
    (width, height), (left, top), depth = size, corner, abilities.depth
    height *= dots_per_row(abilities)
    picture = picture[: max(0, height - top), : max(0, width - left)]
    where = (slice(top, top + len(picture.rgb)), slice(left, left + picture.rgb.shape[1]))
    paper = int(codes(np.array(behind), depth))
    colours = np.full((height, width), paper)
    colours[where] = codes(
        (_COARSE if coarse else _FINE)[picture.rgb] if picture.shaded else picture.rgb, depth
    )
    if not abilities.glyphs:
        rows = colours.tolist()
        return [DotRow(upper, lower, depth) for upper, lower in zip(rows[::2], rows[1::2], strict=True)]
    letters = np.full((height, width), ord(" "), np.uint8)
    letters[where] = picture.glyphs
    colours[(letters == ord(" ")) | (depth == Depth.NONE)] = paper
    pairs = zip(colours.tolist(), letters, strict=True)
    return [DotRow(row, [paper] * width, depth, text.tobytes().decode()) for row, text in pairs]


def stretched(picture: Picture, width: int, height: int) -> Picture:
    rows, columns = picture.glyphs.shape
    return picture[np.arange(height) * rows // max(1, height), np.arange(width) * columns // max(1, width)]
