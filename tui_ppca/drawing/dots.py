"""A picture as rows of terminal characters, two dots to a half-block, in as few bytes as will do."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Colour, Depth, codes
from tui_ppca.drawing.painter import Picture
from tui_ppca.engine.base import Array

_COARSE = np.array([0, 135, 255], np.uint8)[(np.arange(256) + 64) // 128]
# 32 levels of each primary cannot be told from 256, and give longer runs.
_FINE = (np.arange(256) & 0xF8 | np.arange(256) >> 5).astype(np.uint8)
# A longer run of one colour is drawn as spaces, which no terminal stripes. That costs up to 4% more
# bytes, and doing without █ altogether up to 50%.
_MOST_BLOCKS = {Depth.BASIC: 1, Depth.INDEXED: 2, Depth.TRUE: 3}
# No more colours than a model has states.
_FEW = 10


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


def _in_runs(upper: Array, lower: Array, depth: Depth, most_blocks: int) -> str:
    """Of space, ▀, ▄ and █, take the one that needs the fewest changes of colour."""
    inks, papers = _escapes(depth)
    ends = np.append(np.flatnonzero((upper[1:] != upper[:-1]) | (lower[1:] != lower[:-1])), len(upper) - 1)
    parts: list[str] = []
    add = parts.append
    ink = paper = before = -1
    for top, foot, end in zip(upper[ends].tolist(), lower[ends].tolist(), ends.tolist(), strict=True):
        count, before = end - before, end
        if top == foot:
            if top == paper:
                add(" " * count)
            elif top == ink and count <= most_blocks:
                add("█" * count)
            else:
                add(f"\x1b[{papers[(paper := top)]}m{' ' * count}")
        elif foot == paper:
            add("▀" * count if top == ink else f"\x1b[{inks[(ink := top)]}m{'▀' * count}")
        elif top == paper:
            add("▄" * count if foot == ink else f"\x1b[{inks[(ink := foot)]}m{'▄' * count}")
        elif top == ink:
            add(f"\x1b[{papers[(paper := foot)]}m{'▀' * count}")
        elif foot == ink:
            add(f"\x1b[{papers[(paper := top)]}m{'▄' * count}")
        else:
            add(f"\x1b[{inks[(ink := top)]};{papers[(paper := foot)]}m{'▀' * count}")
    return "".join(parts)


@dataclass(frozen=True)
class DotRow:
    """Colour codes of the upper and lower dots or, with `glyphs`, of the characters and what lies behind."""

    # As 32-bit numbers. Bytes are the quickest to make and to compare.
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
        upper, lower = self._colours.tolist()
        halves = (" " if top == foot else "▀" for top, foot in zip(upper, lower, strict=True))
        return zip(self.glyphs or halves, upper, lower, strict=True)

    @functools.cached_property
    def ansi(self) -> str:
        depth, (upper, lower) = self.abilities.depth, self._colours
        if depth == Depth.NONE or not self.width:
            return self.glyphs
        if self.glyphs:
            (inks, papers), ink = _escapes(depth), -1
            letters = (
                glyph if wanted == ink or glyph == " " else f"\x1b[{inks[(ink := wanted)]}m{glyph}"
                for glyph, wanted, _ in self.cells()
            )
            return f"\x1b[{papers[int(lower[0])]}m{''.join(letters)}\x1b[0m"
        if depth == Depth.TRUE and len(set(upper[::4].tolist())) > max(_FEW, self.width // 6):
            return _in_full(self._colours) + "\x1b[0m"
        return _in_runs(upper, lower, depth, 0 if self.abilities.striped else _MOST_BLOCKS[depth]) + "\x1b[0m"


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
    colours = np.full((height, width), paper, np.int32)
    colours[where] = codes(
        (_COARSE if coarse else _FINE)[picture.rgb] if picture.shaded else picture.rgb, depth
    )
    if not abilities.glyphs:
        return [DotRow(colours[row : row + 2].tobytes(), abilities) for row in range(0, height, 2)]
    letters = np.full((height, width), ord(" "), np.uint8)
    letters[where] = picture.glyphs
    colours[(letters == ord(" ")) | (depth == Depth.NONE)] = paper
    papers, pairs = np.full(width, paper, np.int32).tobytes(), zip(colours, letters, strict=True)
    return [DotRow(row.tobytes() + papers, abilities, text.tobytes().decode()) for row, text in pairs]
