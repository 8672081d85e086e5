"""Run sequential steps whose rates hold throughout each step.

Such a step is a Poisson number of ticks, each at a random cell. That is the continuous-time process exactly,
on a lattice of any size. Ticks are dealt in batches, so that their random numbers are made in vectors and
their cells can be fetched ahead. Most then take one look-up. The rest, and those at the rim, take the careful
way of `ticks.tick`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.splitmix import GAMMA, mix, stream, word
from tui_ppca.engine.tick_outcomes import PATTERN_BASE, UNSETTLED, QuickOutcomes
from tui_ppca.engine.ticks import (
    COUNT_PHASE,
    DRAW_PHASE,
    LINKS_PER_CASE,
    PLACE_PHASE,
    Geometry,
    TickRules,
    is_inner,
    pick,
    tick,
)

# numba checks a signed index for being negative.
_index = np.uint64

_BATCH = 512
# A tick's cells are fetched so many ticks before its turn.
_AHEAD = 8
_AT_RIM = 1 << 31

# The ways to find a cell's case: by its pattern, by its state alone, or neighbour by neighbour.
_BY_PATTERN, _BY_STATE, _BY_LINKS = range(3)


class Deck(NamedTuple):
    """A batch of ticks, each packed in one word, with views that read a field in a single load."""

    words: Array
    # The first of each two is the tick's cell, plus `_AT_RIM` if that is at the rim.
    halves: Array
    # The fifth of each eight is the top byte of its draw, and the sixth is which neighbour is its partner.
    bytes: Array


def empty_deck() -> Deck:
    """Return room for a batch, and for looking ahead past its end."""
    words = np.zeros(_BATCH + _AHEAD, np.uint64)
    return Deck(words, words.view(np.uint32), words.view(np.uint8))


@inlined
def _cell_of(deck: Deck, number: Any) -> Any:
    return _index(deck.halves[_index(2) * number])


@inlined
def _top_byte_of(deck: Deck, number: Any) -> Any:
    return _index(deck.bytes[_index(8) * number + _index(4)])


@inlined
def _side_of(deck: Deck, number: Any) -> Any:
    return _index(deck.bytes[_index(8) * number + _index(5)])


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
def _deal(key: Any, first: int, geometry: Geometry, deck: Deck, pairs: bool) -> None:
    """Fill the deck with a batch of ticks."""
    width = _index(np.uint32(geometry.width))
    # This is `word(key, first + number)`, with an addition in place of its multiplication.
    generator = key + GAMMA * _index(first)
    for number in range(_BATCH):
        row, column, top_byte, side = pick(mix(generator), geometry)
        generator += GAMMA
        packed = _index(np.uint32(row)) * width + column | top_byte << _index(32)
        if pairs:
            packed |= side << _index(40)
        deck.words[number] = packed if is_inner(row, column, geometry) else packed | _index(_AT_RIM)


@inlined
def _hurry(
    cells: Array,
    deck: Deck,
    span: tuple[int, int],
    jumps: Array,
    rules: TickRules,
    outcomes: QuickOutcomes,
    way: int,
    pairs: bool,
) -> Any:
    """Carry out a span of the deck's ticks up to the first that needs care, and return its number."""
    # A store to a cell might alter any array, for all the compiler knows, so these are read beforehand.
    north = _index(jumps[0])
    south = _index(jumps[-1])
    four = (north, north, south, south)
    if way == _BY_PATTERN:
        four = (north, _index(jumps[1]), _index(jumps[2]), south)
    for number in range(_index(span[0]), _index(span[1])):
        later = number + _index(_AHEAD)
        soon = _index(cells.ctypes.data) + _cell_of(deck, later)
        prefetch(np.int64(soon))
        if way == _BY_STATE:
            prefetch(np.int64(soon) + jumps[_side_of(deck, later)])
        else:
            prefetch(np.int64(soon + north))
            prefetch(np.int64(soon + south))
        here = _cell_of(deck, number)
        if here >= _index(_AT_RIM):
            return np.int64(number)
        state = cells[here]
        if way == _BY_PATTERN:
            pattern = _index(state)
            for jump in four:
                pattern = pattern * _index(PATTERN_BASE) + cells[here + jump]
            place = _index(outcomes.by_pattern[pattern])
        elif way == _BY_STATE:
            place = _index(state) * _index(outcomes.partners * 256)
        else:
            case = _index(rules.first_link[state])
            for neighbour in range(rules.counted):
                case = _index(rules.links[case + cells[here + _index(jumps[neighbour])]])
            place = case * _index(outcomes.partners * 256 // LINKS_PER_CASE)
        place += _top_byte_of(deck, number)
        if pairs:
            there = here + _index(jumps[_side_of(deck, number)])
            place += _index(cells[there]) * _index(256)
        if way == _BY_LINKS:
            place >>= _index(8 - outcomes.bits)
        change = outcomes.changes[place]
        if change & UNSETTLED:
            return np.int64(number)
        if pairs:
            cells[there] ^= change >> 8
        cells[here] = state ^ change
    return span[1]


@inlined
def _hurry_by_best_way(
    cells: Array, deck: Deck, span: tuple[int, int], jumps: Array, rules: TickRules, outcomes: QuickOutcomes
) -> Any:
    """Call `_hurry` with constants, so that each usual kind of rule gets a loop of its own."""
    pairs = outcomes.partners > 1
    if len(outcomes.by_pattern) and pairs:
        return _hurry(cells, deck, span, jumps, rules, outcomes, _BY_PATTERN, True)
    if len(outcomes.by_pattern):
        return _hurry(cells, deck, span, jumps, rules, outcomes, _BY_PATTERN, False)
    if pairs and not rules.counted:
        return _hurry(cells, deck, span, jumps, rules, outcomes, _BY_STATE, True)
    return _hurry(cells, deck, span, jumps, rules, outcomes, _BY_LINKS, pairs)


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
    deck: Deck,
    seed: int,
    time: int,
    first_tick: int,
    ends: Array,
    counts: Array,
    unread: Array,
) -> None:
    """Make each step's ticks from `first_tick` to its end, and then count the species, if there is room."""
    for step in range(len(ends)):
        place_key = stream(seed, time + step, PLACE_PHASE)
        draw_key = stream(seed, time + step, DRAW_PHASE)
        for first in range(first_tick, ends[step], _BATCH):
            if outcomes.partners > 1:
                _deal(place_key, first, geometry, deck, True)
            else:
                _deal(place_key, first, geometry, deck, False)
            number = 0
            last = min(_BATCH, ends[step] - first)
            while number < last:
                number = _hurry_by_best_way(cells, deck, (number, last), geometry.jumps, rules, outcomes)
                if number < last:
                    place_bits = word(place_key, first + number)
                    tick(cells, place_bits, word(draw_key, first + number), geometry, rules, unread)
                    number += 1
        for species in range(counts.shape[1]):
            counts[step, species] = _population(cells, np.uint8(species + 1))
