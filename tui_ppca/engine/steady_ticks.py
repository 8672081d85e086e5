"""Run sequential steps whose rates hold throughout each step.

Such a step is a Poisson number of ticks, each at a random cell. That is the continuous-time process exactly,
on a lattice of any size. The top byte of a tick's draw nearly always settles its outcome by one look-up. The
other ticks, and those at the rim, take the careful way of `ticks.tick`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.splitmix import stream, word
from tui_ppca.engine.table_layout import NO_PARTNER, TableLayout
from tui_ppca.engine.ticks import (
    COUNT_PHASE,
    DRAW_PHASE,
    LINKS_PER_CASE,
    PLACE_PHASE,
    Geometry,
    TickRules,
    is_inner,
    mark_stretches,
    pick,
    tick,
)

_BATCH = 512
_AHEAD = 16
_UNSETTLED = 0x80
_AT_RIM = 1 << 31
_MOST_OUTCOMES = 1 << 22
# numba checks a signed index for being negative.
_index = np.uint64


class QuickOutcomes(NamedTuple):
    """What a tick does, as far as the top bits of its draw settle that."""

    # [case, partner's state, top bits], flat. The low byte is XORed onto the cell's state and the high byte
    # onto its partner's, unless the change is `_UNSETTLED`.
    changes: Array
    # The length of the second axis, which is 1 if no rule has a partner, and the bits in the third.
    partners: int
    bits: int
    # For each tick of a batch: its cell, then its draw's top byte, then its partner.
    deck: Array


def quick_outcomes(layout: TableLayout) -> QuickOutcomes:
    """Return room for the outcomes of a table of this layout. A large one uses fewer bits of the draw."""
    cases, states = layout.links.shape
    partners = states if (layout.partner != NO_PARTNER).any() else 1
    bits = min(8, max(0, (_MOST_OUTCOMES // (cases * partners)).bit_length() - 1))
    changes = np.zeros(cases * partners << bits, np.uint16)
    return QuickOutcomes(changes, partners, bits, np.zeros(3 * _BATCH, np.uint32))


@inlined
def _settle_stretch(row: Array, stretch: Array, shift: int, change: int) -> None:
    """Enter a change under the top bits that lie wholly in its stretch, and mark those that lie partly."""
    if stretch[0] >= stretch[1]:
        return
    first = max(0, stretch[0]) >> shift
    last = min(len(row) - 1, (stretch[1] - 1) >> shift)
    for top in range(first, last + 1):
        row[_index(top)] = change
    if stretch[0] > first << shift:
        row[first] = _UNSETTLED
    if stretch[1] < last + 1 << shift:
        row[last] = _UNSETTLED


@inlined
def settle_outcomes(rules: TickRules, outcomes: QuickOutcomes, values: Array, clock: float) -> None:
    """Mark the rules' stretches for these values, and work out the quick outcomes from them."""
    mark_stretches(rules, values, clock)
    layout = rules.layout
    outcomes.changes[:] = 0
    # Backwards, so that the first rule wins where rounding lets two stretches touch.
    for rule in range(len(layout.source) - 1, -1, -1):
        state = layout.source[rule]
        change = state ^ layout.target[rule]
        partners = range(outcomes.partners)
        if layout.partner[rule] != NO_PARTNER:
            change |= (layout.partner[rule] ^ layout.partner_target[rule]) << 8
            partners = range(layout.partner[rule], layout.partner[rule] + 1)
        for tally in range(layout.start[rule + 1] - layout.start[rule]):
            for partner in partners:
                start = (layout.first_case[state] + tally) * outcomes.partners + partner << outcomes.bits
                row = outcomes.changes[start : start + (1 << outcomes.bits)]
                _settle_stretch(row, rules.stretches[layout.start[rule] + tally], 32 - outcomes.bits, change)


@Kernel
def take_values(rules: TickRules, outcomes: QuickOutcomes, values: Array, clock: float) -> None:
    """Make the rules and the quick outcomes follow a table's values."""
    settle_outcomes(rules, outcomes, values, clock)


@Kernel
def _draw_counts(mean: float, least: int, distribution: Array, seed: int, time: int, counts: Array) -> None:
    """Fill in the Poisson distribution function from `least` on, and draw each step's count from it."""
    mode = int(mean) - least
    distribution[mode] = 1.0
    for index in range(mode, 0, -1):
        distribution[index - 1] = distribution[index] * ((least + index) / mean)
    for index in range(mode + 1, len(distribution)):
        distribution[index] = distribution[index - 1] * (mean / (least + index))
    for index in range(1, len(distribution)):
        distribution[index] += distribution[index - 1]
    for step in range(len(counts)):
        draw = (stream(seed, time + step, COUNT_PHASE) >> np.uint64(11)) * 2.0**-53
        low = 0
        high = len(distribution)
        while low < high:
            middle = (low + high) // 2
            if distribution[middle] / distribution[-1] <= draw:
                low = middle + 1
            else:
                high = middle
        counts[step] = least + low


def ticks_in(mean: float, seed: int, time: int, steps: int) -> Array:
    """Return the number of ticks in each of some steps, which is Poisson with this mean."""
    mode = int(mean)
    spread = 12 + int(8 * math.sqrt(mean))
    least = max(0, mode - spread)
    counts = np.empty(steps, np.int64)
    _draw_counts(float(mean), least, np.empty(mode + spread - least), seed, time, counts)
    return counts


@inlined
def _deal(key: Any, first: int, geometry: Geometry, deck: Array) -> None:
    """Fill the deck for a batch of ticks, and mark the cells that are at the rim."""
    for number in range(_BATCH):
        row, column, top_byte, side = pick(word(key, first + number), geometry)
        mark = 0 if is_inner(row, column, geometry) else _AT_RIM
        deck[number] = row * _index(np.uint32(geometry.width)) + column + _index(mark)
        deck[_BATCH + number] = top_byte
        deck[2 * _BATCH + number] = side


@inlined
def _hurry(
    cells: Array,
    span: tuple[int, int],
    jumps: Array,
    rules: TickRules,
    outcomes: QuickOutcomes,
    counted: int,
    pairs: bool,
) -> Any:
    """Carry out the deck's ticks up to the first that needs care, and return its number."""
    deck = outcomes.deck
    dropped = _index(8 - outcomes.bits)
    north = jumps[0]
    south = jumps[-1]
    for number in range(_index(span[0]), _index(span[1])):
        soon = np.int64(cells.ctypes.data) + np.int64(deck[number + _index(_AHEAD)])
        for jump in (north, 0, south):
            prefetch(soon + jump)
        here = _index(deck[number])
        if here >= _AT_RIM:
            return np.int64(number)
        state = cells[here]
        case = _index(rules.first_link[state])
        for neighbour in range(counted):
            case = _index(rules.links[case + cells[here + _index(jumps[neighbour])]])
        row = case * _index(256 // LINKS_PER_CASE)
        if pairs:
            there = here + _index(jumps[deck[number + _index(2 * _BATCH)]])
            row = row * _index(outcomes.partners) + _index(cells[there]) * _index(256)
        change = outcomes.changes[(row + deck[number + _index(_BATCH)]) >> dropped]
        if change & _UNSETTLED:
            return np.int64(number)
        if pairs:
            cells[there] ^= change >> 8
        cells[here] = state ^ change
    return span[1]


@inlined
def _population(cells: Array, state: Any) -> Any:
    """Count the cells in a state, in byte counters, many of which fit in a vector."""
    total = np.int64(0)
    whole = len(cells) // 128 * 128
    for start in range(0, whole, 128):
        part = np.uint8(0)
        for cell in range(128):
            part = np.uint8(part + np.uint8(cells[_index(start + cell)] == state))
        total += np.int64(part)
    for cell in range(whole, len(cells)):
        total += cells[cell] == state
    return total


@Kernel
def run_ticks(
    cells: Array,
    geometry: Geometry,
    rules: TickRules,
    outcomes: QuickOutcomes,
    seed: int,
    time: int,
    first_tick: int,
    ends: Array,
    counts: Array,
    unread: Array,
) -> None:
    """Make each step's ticks from `first_tick` to its end, and then count the species, if there is room."""
    counted = rules.counted
    pairs = outcomes.partners > 1
    for step in range(len(ends)):
        place_key = stream(seed, time + step, PLACE_PHASE)
        draw_key = stream(seed, time + step, DRAW_PHASE)
        for first in range(first_tick, ends[step], _BATCH):
            _deal(place_key, first, geometry, outcomes.deck)
            number = 0
            last = min(_BATCH, ends[step] - first)
            while number < last:
                # The usual cases get code of their own, with their loops unrolled.
                if counted == 4 and not pairs:
                    number = _hurry(cells, (number, last), geometry.jumps, rules, outcomes, 4, False)
                elif counted == 0:
                    number = _hurry(cells, (number, last), geometry.jumps, rules, outcomes, 0, pairs)
                else:
                    number = _hurry(cells, (number, last), geometry.jumps, rules, outcomes, counted, pairs)
                if number < last:
                    place_bits = word(place_key, first + number)
                    tick(cells, place_bits, word(draw_key, first + number), geometry, rules, unread)
                    number += 1
        for species in range(counts.shape[1]):
            counts[step, species] = _population(cells, np.uint8(species + 1))
