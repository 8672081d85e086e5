"""Put things in a uniformly random order: each in turn swaps with one at or before it (Fisher and Yates)."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.draws import WORDS, words
from tui_ppca.engine.jit import inlined, traced
from tui_ppca.engine.lanes import Lanes, constants, scalar
from tui_ppca.engine.memory import load, store
from tui_ppca.engine.splitmix import GAMMA, mix


def _partner(word: Lanes, index: Lanes) -> Lanes:
    """Return the index j ≤ `index` to swap with: j = ⌊u·(index + 1) / 2³²⌋, for the word's top half u.

    It is worked out as u·index + u, since vectors multiply factors of 32 bits fastest.
    """
    top_half = word >> 32
    return (top_half * (index & 0xFFFFFFFF) + top_half) >> 32


def _shuffle_items(size: int, items: Lanes, start: Lanes, stop: Lanes, key: Lanes) -> None:
    """Make the swaps from `start` to `stop`, for items of `size` bytes, drawing 16 partners at a time."""

    def swap(index: Lanes, partner: Lanes) -> None:
        one = items + index * size
        other = items + partner * size
        held = load(one, 8 * size)
        store(one, load(other, 8 * size))
        store(other, held)

    last_few = start + ((stop - start) & -WORDS)
    for first in repeat(last_few, start, WORDS):
        partners = _partner(words(key + GAMMA * first), constants(list(range(WORDS)), 64) + first)
        for more in range(WORDS):
            swap(first + more, partners.lane(scalar(more)))
    for index in repeat(stop, last_few):
        swap(index, _partner(mix(key + GAMMA * index), index))


@traced
def _shuffle(size: Lanes, items: Lanes, start: Lanes, stop: Lanes, key: Lanes) -> None:
    """Shuffle items by the code that is specialised for their size."""
    for known in (1, 4, 8):
        with when(size == known):
            _shuffle_items(known, items, start, stop, key)


@inlined
def shuffle(items: Array, count: int, key: np.uint64, done: int = 0) -> None:
    """Shuffle the first `count` items of a contiguous array, each of 1, 4 or 8 bytes.

    This can go in pieces: `done` is the `count` of the call before, with the same key.
    """
    _shuffle((items.itemsize, np.int64(items.ctypes.data), np.int64(done), count, np.int64(key)))


def inverse_of(order: Array) -> Array:
    """Return where each item has gone, if the nth item of a new order is the old item `order[n]`."""
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order), dtype=order.dtype)
    return inverse
