"""Which cells are a cell's neighbours."""

import itertools

from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.models.language.spellings import NEIGHBOURHOODS, SHAPES, read_word, squeezed

FARTHEST = 3
# Each is (down, right).
Offsets = tuple[tuple[int, int], ...]

_FORMS = 'use "four", "eight", { square = r }, { diamond = r } or a list of [down, right] offsets'
_HEXAGONAL = "for a hexagonal lattice use [[-1, 0], [-1, 1], [0, -1], [0, 1], [1, -1], [1, 0]]"


def _shape(name: str, size: object) -> Offsets:
    """Return the offsets in a square or a diamond of this radius."""
    radius = whole(f"the size of a {name}", size, 1, FARTHEST)
    farthest = radius if name == "diamond" else 2 * radius
    square = itertools.product(range(-radius, radius + 1), repeat=2)
    return tuple((down, right) for down, right in square if 0 < abs(down) + abs(right) <= farthest)


def _listed_offsets(given: list[list[object]]) -> Offsets:
    """Return the offsets in a list of [down, right] pairs, in the order of reading."""
    offsets = [
        (whole("an offset", down, -FARTHEST, FARTHEST), whole("an offset", right, -FARTHEST, FARTHEST))
        for down, right in given
    ]
    if (0, 0) in offsets:
        raise InputError("a cell is not its own neighbour; leave out [0, 0]")
    if len(set(offsets)) < len(offsets):
        raise InputError(f"the offset {list(max(offsets, key=offsets.count))} is given twice")
    return tuple(sorted(offsets))


def read_offsets(given: object) -> Offsets:
    """Return the offsets that a file's `neighbours` stands for."""
    if isinstance(given, str | int):
        means_six = squeezed(str(given)).startswith(("6", "six", "hex", "triang"))
        name = read_word("neighbourhood", given, NEIGHBOURHOODS, _HEXAGONAL if means_six else _FORMS)
        return _shape("diamond" if name == "four" else "square", 1)
    if isinstance(given, dict) and len(given) == 1:
        ((name, size),) = given.items()
        return _shape(read_word("shape", name, SHAPES), size)
    if isinstance(given, list) and given and all(isinstance(pair, list) and len(pair) == 2 for pair in given):
        return _listed_offsets(given)
    raise InputError(f"neighbours cannot be {quoted(given)}; {_FORMS}")


def is_symmetric(offsets: Offsets) -> bool:
    """Return whether each of a cell's neighbours sees it in turn."""
    return set(offsets) == {(-down, -right) for down, right in offsets}


def is_layered(offsets: Offsets) -> bool:
    """Return whether all neighbours lie in the next diagonal, to the north-east."""
    return all(right - down == 1 for down, right in offsets)


def fewest_neighbours(offsets: Offsets, wrap: bool) -> int:
    """Return the neighbours that a cell has at least: with closed edges, those left in the worst corner."""
    if wrap:
        return len(offsets)
    corners = itertools.product((-1, 1), repeat=2)
    return min(sum(down * y >= 0 and right * x >= 0 for down, right in offsets) for y, x in corners)
