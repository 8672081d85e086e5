"""Run rules in continuous time, one cell at a time.

Every cell has a clock that ticks at one common rate, no slower than any cell can change. So a step is a
Poisson number of ticks, each at a random cell, and a tick makes a change with probability rate / clock.
That is the continuous-time process exactly, on a lattice of any size.

One random word gives a tick its cell, its partner and the top byte of its 32-bit draw. That byte nearly
always settles the outcome by one look-up. The rest, and the cells at the rim, take the careful way.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.splitmix import below, stream, word

_COUNT_PHASE, _PLACE_PHASE, _DRAW_PHASE = range(3)
_BATCH, _AHEAD = 512, 16
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)
# Room in a row of links for every state, and for the one beyond a closed edge.
_ROW = 16
_UNSETTLED, _AT_RIM = 0x80, 1 << 31
_MOST_OUTCOMES = 1 << 22
_index = np.uint64


class TickOutcomes(NamedTuple):
    """What may happen in each of some cases, as [case, choice]. A change is XORed onto the cell's state, and
    its high byte onto the partner's. There is one more change than limits: none."""

    limits: Array
    changes: Array
    # [case, top bits of the draw], flat: the change, or _UNSETTLED.
    settled: Array


class SequentialSettings(NamedTuple):
    # [neighbour, (down, right)]
    offsets: Array
    wrap: bool
    clock: float
    # A cell's case starts as `first[state]`, and each of `counted` neighbours leads on to
    # `links[case + its state]`. Cases are numbered in steps of _ROW here.
    first: Array
    links: Array
    counted: int
    alone: TickOutcomes
    # How many of a top byte's low bits `alone.settled` does without.
    dropped: int
    # The case is the cell's state * _ROW + its partner's, and the draw counts down from the top.
    paired: TickOutcomes


def _choices(rates: Array, changes: Array, clock: float, bits: int) -> TickOutcomes:
    limits = np.rint(np.cumsum(rates, axis=1) / (clock or 1) * 2**32).astype(np.int64)
    changes = np.pad(changes, ((0, 0), (0, 1))).astype(np.uint16)
    starts, length = np.arange(1 << bits) << 32 - bits, 1 << 32 - bits
    least, most = (np.zeros((len(rates), len(starts)), np.uint8) for _ in range(2))
    for limit in limits.T[:, :, None]:
        least += starts >= limit
        most += starts + length > limit
    settled = np.where(least == most, np.take_along_axis(changes, least, 1), np.uint16(_UNSETTLED))
    return TickOutcomes(limits, changes, settled.reshape(-1))


def settings(
    offsets: Sequence[tuple[int, int]],
    wrap: bool,
    clock: float,
    cases: tuple[Array, Array],
    rates: Array,
    paired: Sequence[tuple[tuple[int, ...], tuple[int, ...], float]],
) -> SequentialSettings:
    """`cases` has each state's first case, and [case, neighbour's state] the case that counts that neighbour
    too. `rates` is [case, new state]. `paired` has the states before, the states after, and the rate."""
    (first, links), states = cases, len(cases[0])
    rows = np.repeat(np.arange(len(links), dtype=np.uint32)[:, None], _ROW, axis=1)
    counted = len(offsets) if (links != rows[:, :states]).any() else 0
    rows[:, :states] = links
    own = np.repeat(np.arange(states), np.diff([*first, len(links)]))
    dropped = 0 if len(rates) << 8 <= _MOST_OUTCOMES else 4
    alone = _choices(rates, own[:, None] ^ np.arange(states), clock, 8 - dropped)
    befores = [before for before, _, _ in paired]
    pair_rates, changes = np.zeros((2, states * _ROW, max(map(befores.count, befores), default=0)))
    for index, (before, after, rate) in enumerate(paired):
        place = before[0] * _ROW + before[1], befores[:index].count(before)
        pair_rates[place], changes[place] = rate, before[0] ^ after[0] | (before[1] ^ after[1]) << 8
    with_partner = _choices(pair_rates, changes, clock, 8)
    starts, leads = (first * _ROW).astype(np.uint32), (rows * _ROW).reshape(-1)
    return SequentialSettings(
        np.array(offsets), wrap, clock, starts, leads, counted, alone, dropped, with_partner
    )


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
def _scaled(half_word: Any, bound: int) -> tuple[Any, Any]:
    """A whole number under `bound`, and the 32-bit fraction that is left over."""
    product = _index(np.uint32(half_word)) * _index(np.uint32(bound))
    return product >> _HALF, product & _LOW_HALF


@inlined
def _deal(key: Any, first: int, shape: tuple[int, int], reach: int, neighbours: int, deck: Array) -> None:
    """For each tick of a batch: its cell, marked if at the rim; its draw's top byte; its partner."""
    height, width = shape
    inner_rows, inner_columns = _index(max(0, height - 2 * reach)), _index(max(0, width - 2 * reach))
    for tick in range(_BATCH):
        bits = word(key, first + tick)
        row, draw = _scaled(bits >> _HALF, height)
        column, side = _scaled(bits, width)
        inner = (row - _index(reach) < inner_rows) & (column - _index(reach) < inner_columns)
        deck[tick] = row * _index(np.uint32(width)) + column + _index(0 if inner else _AT_RIM)
        deck[_BATCH + tick] = draw >> _index(24)
        deck[2 * _BATCH + tick] = _scaled(side, neighbours)[0]


@inlined
def _case(cells: Array, here: Any, jumps: Array, counted: int, settings: SequentialSettings) -> Any:
    case = _index(settings.first[cells[here]])
    for neighbour in range(counted):
        case = _index(settings.links[case + cells[here + jumps[neighbour]]])
    return case


@inlined
def _hurry(
    cells: Array,
    deck: Array,
    span: tuple[int, int],
    jumps: Array,
    counted: int,
    pairs: bool,
    settings: SequentialSettings,
) -> Any:
    """Carry out ticks up to the first that needs care, and return its number."""
    dropped, north, south = _index(settings.dropped), jumps[0], jumps[-1]
    for tick in range(_index(span[0]), _index(span[1])):
        soon = cells.ctypes.data + deck[tick + _index(_AHEAD)]
        for jump in (north, _index(0), south):
            prefetch(np.int64(soon + jump))
        here, top = _index(deck[tick]), _index(deck[tick + _index(_BATCH)])
        if here >= _AT_RIM:
            return np.int64(tick)
        state = cells[here]
        change = settings.alone.settled[
            (_case(cells, here, jumps, counted, settings) * _index(16) + top) >> dropped
        ]
        if pairs:
            there = here + jumps[deck[tick + _index(2 * _BATCH)]]
            case = _index(state) * _index(_ROW) + cells[there]
            change |= settings.paired.settled[case * _index(256) + (top ^ _index(255))]
        if change & _UNSETTLED:
            return np.int64(tick)
        if pairs:
            cells[there] ^= change >> 8
        cells[here] = state ^ change
    return span[1]


@inlined
def _chosen(choices: TickOutcomes, case: Any, draw: int) -> Any:
    choice = 0
    while choice < choices.limits.shape[1] and draw >= choices.limits[case, choice]:
        choice += 1
    return choices.changes[case, choice]


@inlined
def _react(cells: Array, here: Any, jumps: Array, side: int, draw: Any, settings: SequentialSettings) -> None:
    state, there = cells[here], here + jumps[side]
    change = _chosen(
        settings.alone, _case(cells, here, jumps, settings.counted, settings) // _index(_ROW), draw
    )
    if not change:
        change = _chosen(settings.paired, np.int64(state) * _ROW + cells[there], 2**32 - 1 - draw)
    cells[there] ^= change >> 8
    cells[here] = state ^ change


@inlined
def _beyond(position: int, length: int, wrap: bool) -> int:
    """A row or a column, or −1 across a closed edge."""
    return position if 0 <= position < length else position % length if wrap else -1


@inlined
def _find_neighbours(
    here: int, shape: tuple[int, int], settings: SequentialSettings, stir: Any, jumps: Array
) -> None:
    """With a key to `stir` by, they are anywhere."""
    height, width = shape
    row, column = here // width, here % width
    for neighbour in range(len(jumps)):
        if stir:
            bits = word(stir, neighbour + 1)
            y, x = below(bits, height), below(bits << _HALF, width)
        else:
            y = _beyond(row + settings.offsets[neighbour, 0], height, settings.wrap)
            x = _beyond(column + settings.offsets[neighbour, 1], width, settings.wrap)
        jumps[neighbour] = (y * width + x if min(y, x) >= 0 else height * width) - here


@Kernel
def _advance(
    cells: Array,
    shape: tuple[int, int],
    settings: SequentialSettings,
    stirred: bool,
    seed: int,
    time: int,
    ticks: Array,
    deck: Array,
    jumps: tuple[Array, Array],
    counts: Array,
) -> None:
    (inner_jumps, own_jumps), offsets, counted = jumps, settings.offsets, settings.counted
    pairs, reach = settings.paired.limits.shape[1] > 0, shape[0] if stirred else 0
    for neighbour in range(len(offsets)):
        inner_jumps[neighbour] = offsets[neighbour, 0] * shape[1] + offsets[neighbour, 1]
        reach = max(reach, abs(offsets[neighbour, 0]), abs(offsets[neighbour, 1]))
    for step in range(len(ticks)):
        place_key, draw_key = stream(seed, time + step, _PLACE_PHASE), stream(seed, time + step, _DRAW_PHASE)
        for first in range(0, ticks[step], _BATCH):
            _deal(place_key, first, shape, reach, len(offsets), deck)
            tick, last = 0, min(_BATCH, ticks[step] - first)
            while tick < last:
                # The usual cases get code of their own, with their loops unrolled.
                if counted == 4 and not pairs:
                    tick = _hurry(cells, deck, (tick, last), inner_jumps, 4, False, settings)
                elif counted == 0:
                    tick = _hurry(cells, deck, (tick, last), inner_jumps, 0, True, settings)
                else:
                    tick = _hurry(cells, deck, (tick, last), inner_jumps, counted, pairs, settings)
                if tick < last:
                    here, bits = deck[tick] % _AT_RIM, word(draw_key, first + tick)
                    _find_neighbours(here, shape, settings, bits if stirred else _index(0), own_jumps)
                    draw = np.int64(deck[_BATCH + tick]) << 24 | np.int64(bits >> _index(40))
                    _react(cells, _index(here), own_jumps, deck[2 * _BATCH + tick], draw, settings)
                    tick += 1
        for species in range(counts.shape[1]):
            counts[step, species] = _population(cells, np.uint8(species + 1))


@inlined
def _population(cells: Array, state: Any) -> Any:
    """In byte counters, many of which fit in a vector."""
    total, whole = np.int64(0), len(cells) // 128 * 128
    for start in range(0, whole, 128):
        part = np.uint8(0)
        for cell in range(128):
            part = np.uint8(part + np.uint8(cells[_index(start + cell)] == state))
        total += np.int64(part)
    for cell in range(whole, len(cells)):
        total += cells[cell] == state
    return total


class SequentialEngine(Engine):
    """`stirred` draws each neighbour afresh from the whole lattice, as if it were shuffled at every tick."""

    def __init__(self, states: int, cells: Array, stirred: bool = False) -> None:
        self._species, self._shape, self._stirred = states - 1, cells.shape, stirred
        # One more cell stands for all that lies beyond a closed edge.
        self._cells = np.append(cells, np.uint8(states))

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells[:-1].reshape(self._shape)}

    def advance(self, settings: SequentialSettings, seed: int, time: int, steps: int, threads: int) -> Array:
        ticks = ticks_in(settings.clock * math.prod(self._shape), seed, time, steps)
        deck, jumps = np.zeros(3 * _BATCH, np.uint32), tuple(np.empty((2, len(settings.offsets)), np.uint64))
        counts = np.empty((steps, self._species))
        _advance(self._cells, self._shape, settings, self._stirred, seed, time, ticks, deck, jumps, counts)
        return counts
