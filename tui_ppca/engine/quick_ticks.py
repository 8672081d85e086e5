"""Carry out the ticks that one look-up settles, which are nearly all.

Each tick may depend on the one before, but its random word does not. So ticks are dealt in hands, in vectors,
two hands before their turn. The processor deals one hand while it plays another, and fetches the cells of the
hand between.
"""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import leave, repeat, when
from tui_ppca.engine.dice import words
from tui_ppca.engine.lanes import Lanes, Variable, full, maximum, minimum, single, where
from tui_ppca.engine.memory import Packed, Setting, entry, load, prefetch, store, unpacked
from tui_ppca.engine.splitmix import GAMMA, LOW_HALF
from tui_ppca.engine.tick_outcomes import PATTERN_BASE, UNSETTLED, QuickOutcomes
from tui_ppca.engine.ticks import LINKS_PER_CASE, Geometry, TickRules

HAND = 8
DEALT_AHEAD = 2 * HAND
# The deck is a ring with room for so many ticks, or cards. A card has a word in each of these rows: the
# address of its cell, or 0 at the rim; that of the cell one hand later; its draw; and its partner's side.
_RING = 4 * HAND
_ROWS = _CELL, _LATER_CELL, _DRAW, _SIDE = range(0, 8 * _RING * 4, 8 * _RING)
_FOUR = [[-1, 0], [0, -1], [0, 1], [1, 0]]


class _Way(NamedTuple):
    """Says how a tick finds its case, and whether it has a partner. Each way gets a loop of its own."""

    case_by: str
    pairs: bool


_WAYS = (
    _Way("pattern", False),
    _Way("pattern", True),
    _Way("state", True),
    _Way("links", False),
    _Way("links", True),
)


class _Table(NamedTuple):
    """Holds what quick ticks read. Most fields are those of `Geometry`, `TickRules` or `QuickOutcomes`."""

    way: Setting
    cells: Setting
    deck: Setting
    width: Setting
    # The height, the width and the number of neighbours, each repeated for a whole hand.
    bounds: Setting
    # For each half of a random word: the first value that picks an inner cell, and how many do.
    inner: Setting
    neighbours: Setting
    jumps: Setting
    first_link: Setting
    links: Setting
    counted: Setting
    changes: Setting
    partners: Setting
    bits: Setting
    by_pattern: Setting


def _inner_values(length: int, reach: int) -> tuple[int, int]:
    """Return the first 32-bit value that picks a row or a column away from the rim, and how many do."""
    if length <= 2 * reach:
        return 0, 0
    first, end = (-(-(place << 32) // length) for place in (reach, length - reach))
    return first, min(end - first, LOW_HALF)


def pack(cells: Array, geometry: Geometry, rules: TickRules, outcomes: QuickOutcomes) -> Packed:
    """Return the table that `play` reads, which follows later changes to these arrays."""
    pairs = outcomes.partners > 1
    if len(outcomes.by_pattern) and sorted(geometry.offsets.tolist()) == _FOUR:
        way = _Way("pattern", pairs)
    elif pairs and not rules.counted:
        way = _Way("state", pairs)
    else:
        way = _Way("links", pairs)
    inner = [_inner_values(length, geometry.reach) for length in (geometry.width, geometry.height)]
    table = _Table(
        way=_WAYS.index(way),
        cells=cells,
        deck=np.zeros((len(_ROWS), _RING), np.int64),
        width=geometry.width,
        bounds=np.repeat([geometry.height, geometry.width, len(geometry.jumps)], HAND),
        inner=np.array(inner, np.uint32).T,
        neighbours=len(geometry.jumps),
        jumps=geometry.jumps,
        first_link=rules.first_link,
        links=rules.links,
        counted=rules.counted,
        **outcomes._asdict(),
    )
    return Packed([table])


def _hand_at(table: _Table, first: Lanes) -> Lanes:
    """Return where in the deck the hand lies that begins with this tick."""
    return single(table.deck + 8 * (first & _RING - 1))


def _deal(table: _Table, bits: Lanes, first: Lanes, pairs: bool) -> None:
    """Deal the hand that begins with this tick, from its random words. This is `ticks.pick`, in vectors."""
    # Loaded and cut short right here, they are known to fit a multiplication of 32 bits.
    height, width, sides = (load(table.bounds + 8 * HAND * row, 64, HAND) & LOW_HALF for row in range(3))
    down = (bits >> 32) * height
    across = (bits & LOW_HALF) * width
    cell = (down >> 32) * width + (across >> 32) + table.cells
    first_inner, inner_count = (full(entry(table.inner, row), 64, HAND).recut(32) for row in range(2))
    is_half_at_rim = bits.recut(32) - first_inner >= inner_count
    is_inner = where(is_half_at_rim, full(-1, 32, 2 * HAND), 0).recut(64) == 0
    hand = _hand_at(table, first)
    store(hand + _CELL, where(is_inner, cell, 0))
    store(_hand_at(table, first - HAND) + _LATER_CELL, cell)
    store(hand + _DRAW, down)
    if pairs:
        store(hand + _SIDE, (across & LOW_HALF) * sides)


def _byte(address: Lanes) -> Lanes:
    return single(load(address, 8))


def _fetch_ahead(table: _Table, way: _Way, card: Lanes) -> None:
    """Ask for the rows that the tick one hand later will read."""
    later = load(card + _LATER_CELL)
    prefetch(later)
    if way.case_by == "links":
        prefetch(later + entry(table.jumps, 0))
        prefetch(later + entry(table.jumps, table.neighbours - 1))
    else:
        prefetch(later - table.width)
        prefetch(later + table.width)


def _first_outcome(table: _Table, way: _Way, here: Lanes, state: Lanes) -> Lanes:
    """Return where the outcomes of a cell's case would begin, if they went by 8 bits of the draw."""
    if way.case_by == "state":
        return single(state * (table.partners << 8))
    if way.case_by == "pattern":
        pattern = state
        for down, right in _FOUR:
            pattern = pattern * PATTERN_BASE + _byte(here + (down * table.width + right))
        return entry(table.by_pattern, pattern, 32)
    case = Variable(entry(table.first_link, state, 32))
    for turn in repeat(table.counted):
        case.set(entry(table.links, case + _byte(here + entry(table.jumps, turn)), 32))
    return single(case * (table.partners * (256 // LINKS_PER_CASE)))


def _play_card(table: _Table, way: _Way, card: Lanes, number: Lanes, stopped_at: Lanes) -> None:
    """Carry out one tick, or leave with its number if it needs care."""

    def leave_if(needs_care: Lanes) -> None:
        with when(needs_care, rarely=True):
            store(stopped_at, number)
            leave()

    here = load(card + _CELL)
    leave_if(here == 0)
    state = _byte(here)
    place = _first_outcome(table, way, here, state) + _byte(card + _DRAW + 3)
    if way.pairs:
        there = here + entry(table.jumps, _byte(card + _SIDE + 4))
        partner = _byte(there)
        place = place + (partner << 8)
    if way.case_by == "links":
        place = place >> 8 - table.bits
    change = entry(table.changes, place, 16)
    leave_if(change & UNSETTLED)
    if way.pairs:
        store(there, (partner ^ change >> 8).narrowed())
    store(here, (state ^ change).narrowed())


def play(packed: Lanes, key: Lanes, first_hand: Lanes, start: Lanes, end: Lanes, stopped_at: Lanes) -> None:
    """Carry out ticks from `start`, and store the number of the first that needs care, or else `end`.

    `first_hand` is the first tick of the hand that `start` is in, if that and the next have been dealt.
    Otherwise it is `DEALT_AHEAD` before that.
    """
    table = unpacked(_Table, packed)
    for index, way in enumerate(_WAYS):
        with when(table.way == index):
            generator = Variable(full(key + GAMMA * (first_hand + DEALT_AHEAD), 64, HAND))
            for first in repeat(end, first_hand, HAND):
                _deal(table, words(generator, range(HAND)), first + DEALT_AHEAD, way.pairs)
                generator += int(GAMMA) * HAND
                hand = _hand_at(table, first)
                first_card = hand + 8 * maximum(start - first, 0)
                for card in repeat(hand + 8 * minimum(end - first, HAND), first_card, 8):
                    _fetch_ahead(table, way, card)
                    _play_card(table, way, card, first + (card - hand >> 3), stopped_at)
    store(stopped_at, end)
