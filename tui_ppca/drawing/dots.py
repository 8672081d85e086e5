"""A picture as rows of terminal characters, in as few bytes as will do.

A dot is one pixel of the picture. A character holds two, as half blocks, or one where glyphs stand for
colours. As in `canvas`, ink is a character's foreground colour and paper its background.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Colour, Depth, codes
from tui_ppca.drawing.painter import Picture
from tui_ppca.engine.base import Array

# Shades are rounded so that they give longer runs: to 3 levels of each primary on a slow link, and
# otherwise to 32, which cannot be told from 256.
_COARSE = np.array([0, 135, 255], np.uint8)[(np.arange(256) + 64) // 128]
_FINE = (np.arange(256) & 0xF8 | np.arange(256) >> 5).astype(np.uint8)
# A longer run of one colour is drawn as spaces, which no terminal stripes. That costs up to 4% more
# bytes, and doing without █ altogether up to 50%.
_MOST_BLOCKS = {Depth.BASIC: 1, Depth.INDEXED: 2, Depth.TRUE: 3}
# A row with more colours than a model has states is of shades.
_MOST_STATES = 10
_RESET = "\x1b[0m"


class _Escapes(dict[int, str]):
    """The parameters of the escape that selects each colour, made when they are first needed.

    Their `prefix` is "3" for the foreground and "4" for the background.
    """

    def __init__(self, depth: Depth, prefix: str) -> None:
        self._depth = depth
        self._prefix = prefix

    def __missing__(self, code: int) -> str:
        if self._depth == Depth.TRUE:
            self[code] = f"{self._prefix}8;2;{code >> 16};{code >> 8 & 255};{code & 255}"
        elif self._depth == Depth.INDEXED:
            self[code] = f"{self._prefix}8;5;{code}"
        else:
            self[code] = f"{self._prefix}{code}"
        return self[code]


@functools.cache
def _escapes(depth: Depth) -> tuple[_Escapes, _Escapes]:
    """Return the escapes for inks, and those for papers."""
    return _Escapes(depth, "3"), _Escapes(depth, "4")


def _words(*texts: str) -> Array:
    """Return each text as one word of four bytes, padded with zeros."""
    return np.frombuffer(b"".join(text.encode().ljust(4, b"\0") for text in texts), np.uint32)


_LEVELS = _words(*(f";{level}" for level in range(256)))
_BOTH_COLOURS = _words("\x1b[38", ";2", "", "", "", ";48", ";2", "", "", "", "m▀")


def _in_full(pairs: Array) -> str:
    """Return both true colours for every character. Where few are alike, that is as short and far quicker."""
    upper, lower = _LEVELS[pairs[..., None] >> np.array([16, 8, 0]) & 255]
    words = np.tile(_BOTH_COLOURS, (pairs.shape[1], 1))
    words[:, 2:5] = upper
    words[:, 7:10] = lower
    return words.tobytes().translate(None, b"\0").decode()


def _in_runs(upper: Array, lower: Array, depth: Depth, most_blocks: int) -> str:
    """Return each run of like characters as whichever of space, ▀, ▄ and █ changes the fewest colours."""
    inks, papers = _escapes(depth)
    changes = (upper[1:] != upper[:-1]) | (lower[1:] != lower[:-1])
    ends = np.append(np.flatnonzero(changes), len(upper) - 1)
    parts: list[str] = []
    ink = paper = previous_end = -1
    for top, bottom, end in zip(upper[ends].tolist(), lower[ends].tolist(), ends.tolist(), strict=True):
        count = end - previous_end
        previous_end = end
        if top == bottom:
            if top == paper:
                parts.append(" " * count)
            elif top == ink and count <= most_blocks:
                parts.append("█" * count)
            else:
                paper = top
                parts.append(f"\x1b[{papers[paper]}m{' ' * count}")
        elif bottom == paper and top == ink:
            parts.append("▀" * count)
        elif bottom == paper:
            ink = top
            parts.append(f"\x1b[{inks[ink]}m{'▀' * count}")
        elif top == paper and bottom == ink:
            parts.append("▄" * count)
        elif top == paper:
            ink = bottom
            parts.append(f"\x1b[{inks[ink]}m{'▄' * count}")
        elif top == ink:
            paper = bottom
            parts.append(f"\x1b[{papers[paper]}m{'▀' * count}")
        elif bottom == ink:
            paper = top
            parts.append(f"\x1b[{papers[paper]}m{'▄' * count}")
        else:
            ink = top
            paper = bottom
            parts.append(f"\x1b[{inks[ink]};{papers[paper]}m{'▀' * count}")
    return "".join(parts)


def _in_glyphs(glyphs: str, colours: Array, paper: int, depth: Depth) -> str:
    """Return coloured characters on one paper, with an escape wherever the ink changes."""
    inks, papers = _escapes(depth)
    parts = [f"\x1b[{papers[paper]}m"]
    ink = -1
    for glyph, colour in zip(glyphs, colours.tolist(), strict=True):
        if colour != ink and glyph != " ":
            ink = colour
            parts.append(f"\x1b[{inks[ink]}m")
        parts.append(glyph)
    return "".join(parts)


@dataclass(frozen=True)
class DotRow:
    """One row of characters: the colours of its upper and lower dots, or of its glyphs and their paper."""

    # Two rows of 32-bit colour codes. Bytes are the quickest to make and to compare.
    packed: bytes
    abilities: Abilities
    glyphs: str = ""

    @property
    def width(self) -> int:
        return len(self.packed) // 8

    @property
    def _colours(self) -> Array:
        return np.frombuffer(self.packed, np.int32).reshape(2, self.width)

    def cells(self) -> Iterator[tuple[str, int, int]]:
        """Return each character, with the codes of its ink and its paper."""
        upper, lower = self._colours.tolist()
        halves = (" " if top == bottom else "▀" for top, bottom in zip(upper, lower, strict=True))
        return zip(self.glyphs or halves, upper, lower, strict=True)

    @functools.cached_property
    def ansi(self) -> str:
        """Return the row as text with escapes, ready to send."""
        depth = self.abilities.depth
        upper, lower = self._colours
        if depth == Depth.NONE or not self.width:
            return self.glyphs
        if self.glyphs:
            return _in_glyphs(self.glyphs, upper, int(lower[0]), depth) + _RESET
        if depth == Depth.TRUE and len(set(upper[::4].tolist())) > max(_MOST_STATES, self.width // 6):
            return _in_full(self._colours) + _RESET
        most_blocks = 0 if self.abilities.striped else _MOST_BLOCKS[depth]
        return _in_runs(upper, lower, depth, most_blocks) + _RESET


def dots_per_row(abilities: Abilities) -> int:
    """Return how many dots of a picture one row of characters is high."""
    return 1 if abilities.glyphs else 2


def dot_rows(
    picture: Picture,
    size: tuple[int, int],
    corner: tuple[int, int],
    behind: Colour,
    abilities: Abilities,
    coarse: bool = False,
) -> list[DotRow]:
    """Return rows of `size` characters, with the picture's first dot at `corner`."""
    left, top = corner
    width = size[0]
    height = size[1] * dots_per_row(abilities)
    picture = picture[: max(0, height - top), : max(0, width - left)]
    rgb = picture.rgb
    if picture.shaded and coarse:
        rgb = _COARSE[rgb]
    elif picture.shaded:
        rgb = _FINE[rgb]
    where = np.s_[top : top + rgb.shape[0], left : left + rgb.shape[1]]
    paper = int(codes(np.array(behind), abilities.depth))
    colours = np.full((height, width), paper, np.int32)
    colours[where] = codes(rgb, abilities.depth)
    if not abilities.glyphs:
        return [DotRow(colours[row : row + 2].tobytes(), abilities) for row in range(0, height, 2)]
    letters = np.full((height, width), ord(" "), np.uint8)
    letters[where] = picture.glyphs
    # A colour that cannot be seen must not make a row seem to have changed.
    colours[(letters == ord(" ")) | (abilities.depth == Depth.NONE)] = paper
    papers = np.full(width, paper, np.int32).tobytes()
    return [
        DotRow(inks.tobytes() + papers, abilities, glyphs.tobytes().decode())
        for inks, glyphs in zip(colours, letters, strict=True)
    ]
