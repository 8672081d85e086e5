"""Put things in a uniformly random order: each in turn swaps with one at or before it (Fisher and Yates)."""

from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.draws import WORDS, words
from tui_ppca.engine.jit import Kernel, inlined, traced
from tui_ppca.engine.lanes import Lanes, constants, scalar
from tui_ppca.engine.memory import load, store
from tui_ppca.engine.splitmix import GAMMA, SHUFFLE_PHASE, mix, stream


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


@Kernel
def _shuffle_order(order: Array, seed: int, time: int) -> None:
    shuffle(order, order.size, stream(seed, time, SHUFFLE_PHASE))


class ShuffledEngine(Engine):
    """Another engine, whose cells are shuffled before each of its steps. A cell keeps all that is its own.

    That includes its ground. Then the cells are put back after the step, so that they lie on the maps again.
    """

    def __init__(self, inner: Engine) -> None:
        self._inner = inner

    @property
    def arrays(self) -> CellArrays:
        return self._inner.arrays

    def mark_changed(self) -> None:
        self._inner.mark_changed()

    def _step(self, settings: Any, seed: int, time: int, threads: int) -> Array:
        shape = self.arrays["cells"].shape[-2:]
        order = np.arange(shape[0] * shape[1], dtype=np.uint32)
        _shuffle_order(order, seed, time)
        self._inner.reorder(order)
        ground = getattr(settings, "ground", None)
        if ground is None:
            return self._inner.advance(settings, seed, time, 1, threads)
        moved = replace(settings, ground=ground.fitted(shape).reordered(order))
        rows = self._inner.advance(moved, seed, time, 1, threads)
        self._inner.reorder(inverse_of(order))
        return rows

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        rows = []
        for now in range(time, time + steps):
            rows.append(self._step(settings, seed, now, threads))
            if not len(rows[-1]):
                break
        self.failure = self._inner.failure
        return np.concatenate(rows)
