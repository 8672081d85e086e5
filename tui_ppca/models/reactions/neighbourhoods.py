"""Which cells are a cell's neighbours, and every way in which they can be filled."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted, unknown, whole

FARTHEST = 3
# Each is (down, right).
Offsets = tuple[tuple[int, int], ...]

_NAMED = {"four": {"diamond": 1}, "eight": {"square": 1}}
_FORMS = 'use "four", "eight", { square = r }, { diamond = r } or a list of [down, right] offsets'


def _shape(name: str, size: object) -> Offsets:
    if name.lower() not in ("square", "diamond"):
        raise unknown("shape", name, ("square", "diamond"))
    radius = whole(f"the size of a {name}", size, 1, FARTHEST)
    most = radius if name.lower() == "diamond" else 2 * radius
    square = itertools.product(range(-radius, radius + 1), repeat=2)
    return tuple((down, right) for down, right in square if 0 < abs(down) + abs(right) <= most)


def read_offsets(given: object) -> Offsets:
    if isinstance(given, str):
        if given.strip().lower() not in _NAMED:
            raise unknown("neighbourhood", given, _NAMED, _FORMS)
        given = _NAMED[given.strip().lower()]
    if isinstance(given, dict) and len(given) == 1:
        return _shape(*next(iter(given.items())))
    if not isinstance(given, list) or not given or any(not isinstance(o, list) or len(o) != 2 for o in given):
        raise InputError(f"neighbours cannot be {quoted(given)}; {_FORMS}")
    offsets = [
        (whole("an offset", down, -FARTHEST, FARTHEST), whole("an offset", right, -FARTHEST, FARTHEST))
        for down, right in given
    ]
    if (0, 0) in offsets:
        raise InputError("a cell is not its own neighbour; leave out [0, 0]")
    if len(set(offsets)) < len(offsets):
        raise InputError(f"the offset {list(max(offsets, key=offsets.count))} is given twice")
    return tuple(sorted(offsets))


def is_symmetric(offsets: Offsets) -> bool:
    """Whether each of a cell's neighbours sees it in turn."""
    return set(offsets) == {(-down, -right) for down, right in offsets}


def is_layered(offsets: Offsets) -> bool:
    """Whether all neighbours lie in the next diagonal, to the north-east."""
    return all(right - down == 1 for down, right in offsets)


def fewest_at_rim(offsets: Offsets) -> int:
    """The neighbours left in the worst corner of a lattice with closed edges."""
    corners = itertools.product((-1, 1), repeat=2)
    return min(sum(down * y >= 0 and right * x >= 0 for down, right in offsets) for y, x in corners)


@dataclass(frozen=True)
class Tallies:
    """Every way to have up to so many neighbours in so many states. The first has none."""

    # [tally, state]
    counts: Array
    # [tally, state]: the tally with one more neighbour in that state, or itself if all are counted.
    one_more: Array


@functools.lru_cache(16)
def tallies(neighbours: int, states: int) -> Tallies:
    counts = np.zeros((1, 0), np.int64)
    for _ in range(states):
        choices = neighbours + 1 - counts.sum(axis=1)
        last = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        counts = np.column_stack([np.repeat(counts, choices, axis=0), last])
    # Read as digits, they are in rising order.
    digits = (neighbours + 1) ** np.arange(states)[::-1]
    codes, has_room = counts @ digits, counts.sum(axis=1) < neighbours
    return Tallies(counts, np.searchsorted(codes, codes[:, None] + digits * has_room[:, None]))
