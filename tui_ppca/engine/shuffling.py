"""Put things in a uniformly random order: each in turn swaps with one at or before it (Fisher and Yates)."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.dice import WORDS, words
from tui_ppca.engine.jit import inlined, traced
from tui_ppca.engine.lanes import Lanes, constants, single
from tui_ppca.engine.memory import load, store
from tui_ppca.engine.splitmix import GAMMA, mix


def _partner(word: Lanes, index: Lanes) -> Lanes:
    """As `splitmix.below(word, index + 1)`, with factors of 32 bits, which vectors multiply fastest."""
    return (word >> 32) * (index & 0xFFFFFFFF) + (word >> 32) >> 32


def _shuffle_items(size: int, items: Lanes, count: Lanes, key: Lanes) -> None:
    def swap(*indices: Lanes) -> None:
        one, other = (items + index * size for index in indices)
        held = load(one, 8 * size)
        store(one, load(other, 8 * size))
        store(other, held)

    for first in repeat(count & -WORDS, step=WORDS):
        partners = _partner(words(key + GAMMA * first), constants([*range(WORDS)], 64) + first)
        for more in range(WORDS):
            swap(first + more, partners.lane(single(more)))
    for index in repeat(count, count & -WORDS):
        swap(index, _partner(mix(key + GAMMA * index), index))


@traced
def _shuffle(size: Lanes, items: Lanes, count: Lanes, key: Lanes) -> None:
    for known in (1, 4, 8):
        with when(size == known):
            _shuffle_items(known, items, count, key)


@inlined
def shuffle(items: Array, count: int, key: np.uint64) -> None:
    """The first `count` items of a contiguous array, each of 1, 4 or 8 bytes."""
    _shuffle((items.itemsize, np.int64(items.ctypes.data), count, np.int64(key)))
