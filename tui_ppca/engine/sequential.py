"""Run rules in continuous time, one cell at a time.

Every cell has a clock that ticks at one common rate, no slower than any cell can change. So a step is a
Poisson number of ticks, each at a random cell, and a tick makes a change with probability rate / clock.
That is the continuous-time process exactly, on a lattice of any size.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.splitmix import stream, word
from tui_ppca.engine.world import Array, Layers, World

_COUNT_PHASE, _PLACE_PHASE, _DRAW_PHASE, _STIR_PHASE = range(4)
# Cells are chosen this many ticks ahead, so that memory can be fetched meanwhile.
_BATCH = 64
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)
_index = np.uint64


class Settings(NamedTuple):
    """With `states` states, the one numbered `states` lies beyond a closed edge."""

    # [neighbour, (down, right)]
    offsets: Array
    wrap: bool
    # Rows of `states + 1` links, then `len(targets[0]) - 1` rising limits. A cell starts at the row that
    # `first` gives for its state, and each neighbour's state links on to another row, by its first index.
    first: Array
    rows: Array
    # [state, how many limits of the last row the draw reaches]: the new state.
    targets: Array
    # Whether the links lead anywhere.
    counts_neighbours: bool
    # [state, partner's state, rule]: rising limits for the draw's complement, and the two new states.
    pair_limits: Array
    pair_targets: Array
    clock: float


def limits(rates: Array, clock: float) -> Array:
    """Along the last axis: where each rate's stretch of a 32-bit draw ends."""
    return np.asarray(np.minimum(np.cumsum(rates, axis=-1) / (clock or 1) * 2**32, 2**32 - 1), np.uint32)


@functools.lru_cache(8)
def _poisson(mean: float) -> tuple[int, Array]:
    """The least count worth considering, and the distribution function from there."""
    mode, spread = int(mean), 12 + int(8 * math.sqrt(mean))
    least = max(0, mode - spread)
    below = np.cumprod(np.arange(mode, least, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + spread))
    weights = np.cumsum(np.concatenate([below, [1.0], above]))
    return least, weights / weights[-1]


def ticks_in(mean: float, seed: int, time: int, steps: int) -> Array:
    least, distribution = _poisson(mean)
    times: Any = np.arange(time, time + steps, dtype=np.uint64)
    with np.errstate(over="ignore"):
        draws = (stream(seed, times, _COUNT_PHASE) >> np.uint64(11)) * 2.0**-53
    return np.asarray(least + np.searchsorted(distribution, draws, "right"))


@inlined
def _scaled(half_word: Any, bound: int) -> Any:
    return (half_word * _index(bound)) >> _HALF


@inlined
def _pick(bits: Any, height: int, width: int) -> tuple[Any, Any]:
    return _scaled(bits >> _HALF, height), _scaled(bits & _LOW_HALF, width)


@inlined
def _react(cells: Array, here: Any, jumps: Array, neighbours: int, bits: Any, settings: Settings) -> None:
    """One tick, without a branch that depends on the cells: the processor could not predict it."""
    state, draw = cells[here], bits & _LOW_HALF
    row = _index(settings.first[state])
    if settings.counts_neighbours:
        for neighbour in range(neighbours):
            row = _index(settings.rows[row + cells[here + jumps[neighbour]]])
    row += _index(len(settings.first) + 1)
    reached = _index(0)
    for limit in range(settings.targets.shape[1] - 1):
        reached += _index(draw >= settings.rows[row + _index(limit)])
    after = _index(settings.targets[state, reached])
    if settings.pair_limits.shape[2]:
        there = here + jumps[_scaled(bits >> _HALF, neighbours)]
        partner, reached = cells[there], _index(0)
        for limit in range(settings.pair_limits.shape[2]):
            reached += _index(_LOW_HALF - draw >= settings.pair_limits[state, partner, limit])
        cells[there] = settings.pair_targets[state, partner, reached, 1]
        # At most one of the two kinds of rule has fired.
        after ^= _index(settings.pair_targets[state, partner, reached, 0] ^ state)
    cells[here] = after


@inlined
def _beyond(position: int, length: int, wrap: bool) -> int:
    """A row or a column, or −1 across a closed edge."""
    return position if 0 <= position < length else position % length if wrap else -1


@Kernel
def _advance(
    cells: Array,
    shape: tuple[int, int],
    settings: Settings,
    stirred: bool,
    seed: int,
    time: int,
    ticks: Array,
    places: Array,
    jumps: Array,
    counts: Array,
) -> None:
    height, width = shape
    offsets, area, reach = settings.offsets, height * width, 0
    for neighbour in range(len(offsets)):
        down, right = offsets[neighbour, 0], offsets[neighbour, 1]
        jumps[0, neighbour] = down * width + right
        reach = max(reach, abs(down), abs(right))
    inner_rows = _index(0 if stirred else max(0, height - 2 * reach))
    inner_columns = _index(max(0, width - 2 * reach))
    for step in range(len(ticks)):
        place_key, draw_key = stream(seed, time + step, _PLACE_PHASE), stream(seed, time + step, _DRAW_PHASE)
        for first in range(0, ticks[step], _BATCH):
            batch = min(_BATCH, ticks[step] - first)
            for tick in range(batch):
                row, column = _pick(word(place_key, first + tick), height, width)
                here = row * _index(width) + column
                inner = (row - _index(reach) < inner_rows) & (column - _index(reach) < inner_columns)
                places[0, tick], places[1, tick] = here, inner
                places[2, tick] = word(draw_key, first + tick)
                prefetch(np.int64(cells.ctypes.data + here))
            for tick in range(batch):
                here, bits = places[0, tick], places[2, tick]
                if places[1, tick] and len(offsets) == 4:
                    _react(cells, here, jumps[0], 4, bits, settings)
                    continue
                if not places[1, tick]:
                    for neighbour in range(len(offsets)):
                        if stirred:
                            key = word(stream(seed, time + step, _STIR_PHASE), first + tick + 1)
                            row, column = _pick(word(key, neighbour + 1), height, width)
                            there = np.int64(row) * width + np.int64(column)
                        else:
                            y = _beyond(
                                np.int64(here) // width + offsets[neighbour, 0], height, settings.wrap
                            )
                            x = _beyond(np.int64(here) % width + offsets[neighbour, 1], width, settings.wrap)
                            there = y * width + x if min(y, x) >= 0 else area
                        jumps[1, neighbour] = there - np.int64(here)
                _react(cells, here, jumps[_index(1) - places[1, tick]], len(offsets), bits, settings)
        for species in range(counts.shape[1]):
            total, state = np.uint32(0), np.uint8(species + 1)
            for cell in range(area):
                total = np.uint32(total + np.uint32(cells[_index(cell)] == state))
            counts[step, species] = total


class SequentialWorld(World):
    """`stirred` draws each neighbour afresh from the whole lattice, as if it were shuffled at every tick."""

    def __init__(self, states: int, cells: Array, stirred: bool = False) -> None:
        self._species, self._shape, self._stirred = states - 1, cells.shape, stirred
        # One more cell stands for all that lies beyond a closed edge.
        self._cells = np.append(cells, np.uint8(states))

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells[:-1].reshape(self._shape)}

    def advance(self, settings: Settings, seed: int, time: int, steps: int, threads: int) -> Array:
        ticks = ticks_in(settings.clock * math.prod(self._shape), seed, time, steps)
        places, jumps = np.empty((3, _BATCH), np.uint64), np.empty((2, len(settings.offsets)), np.uint64)
        counts = np.empty((steps, self._species))
        _advance(self._cells, self._shape, settings, self._stirred, seed, time, ticks, places, jumps, counts)
        return counts
