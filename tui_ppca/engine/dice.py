"""Random decisions for 64 cells at once, good to 32 bits.

A cell's draw has 32 bits, but its top 16 nearly always settle the outcome. So only those are made in bulk,
four to a word; the low 16 are fetched for the one cell in 65,536 that needs them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine import tracing
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import each_lane, repeat, when
from tui_ppca.engine.lane_order import draws_order, joined, to_cells_order, to_draws_order
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, constants, full, minimum, places
from tui_ppca.engine.lookups import SHORT, look_up
from tui_ppca.engine.memory import Setting, entry
from tui_ppca.engine.splitmix import GAMMA, LAST_SHIFT, LOW_HALF, ROUNDS, mix

WORDS = WIDTH // 4
# Counters are so far apart for the low bits of the draws, and for a cell's further draws.
_LOW_BITS_FROM = 1 << 39
_DICE_APART = 1 << 40


def _times(state: Lanes, factor: int) -> Lanes:
    """Return words times a factor. With AVX2 this takes one operation less than LLVM would."""
    if not tracing.processor().multiplies_halves:
        return state * factor
    swapped = full(factor << 32 | factor >> 32, 64, state.length)
    crossed = (state.recut(32) * swapped.recut(32)).recut(64)
    return (state & LOW_HALF) * (factor & LOW_HALF) + (crossed << 32) + (crossed & ~LOW_HALF)


def words(first_state: Lanes, order: Sequence[int] = range(WORDS)) -> Lanes:
    """Return the generator's outputs for this state and those that follow it, in the given order."""
    state = constants([int(GAMMA) * more for more in order], 64) + first_state
    for shift, factor in ROUNDS:
        state = _times(state ^ (state >> shift), int(factor))
    return state ^ (state >> LAST_SHIFT)


def thresholds(probabilities: Any) -> Array:
    """Return the numbers that a draw is under with these probabilities. Both 0 and 1 are exact."""
    return np.asarray(np.rint(np.multiply(probabilities, 2.0**32)), np.int64)


def limits(exact: Array) -> Array:
    """Return thresholds for the top 16 bits alone. Under one is a hit, over it a miss, and on it a tie."""
    return np.asarray(np.minimum(exact >> 16, 0xFFFF))


def odds(*probabilities: float) -> Array:
    """Return up to 16 probabilities as the bytes that `Dice.chance` reads.

    Those are their limits' high bytes, the low bytes, and then their thresholds.
    """
    padding = [0] * (SHORT - len(probabilities))
    exact = thresholds([*probabilities, *padding])
    high, low = divmod(limits(exact), 256)
    return np.concatenate([high.astype(np.uint8), low.astype(np.uint8), exact.view(np.uint8)])


def _each_tie(is_tie: Lanes) -> Iterator[Lanes]:
    """Loop over the cells for which a mask in the draws' order holds."""
    with when(is_tie.any(), rarely=True):
        yield from each_lane(to_cells_order(is_tie))


@dataclass(frozen=True)
class Dice:
    """Gives one draw for each cell. `dice[1]`, `dice[2]` and so on give further ones, all independent."""

    key: Lanes
    # The first cell, as `row << 16 | column`.
    cell: Lanes
    # The generator's state for that cell, in every lane of some words.
    state: Lanes

    def __getitem__(self, number: int) -> "Dice":
        apart = int(GAMMA) * _DICE_APART * number
        return Dice(self.key + apart, self.cell, self.state + apart)

    def top_bits(self) -> Lanes:
        """Return the top 16 bits of every draw, in the draws' order (see `lane_order`)."""
        order = [cell // 4 for cell in draws_order()[::4]]
        return words(self.state, order).recut(16)

    def whole(self, at: Lanes) -> Lanes:
        """Return all 32 bits of one cell's draw."""
        cell = self.cell + at
        shared_word: Lanes = mix(self.key + GAMMA * (cell >> 2))
        top = (shared_word >> (cell & 3) * 16) & 0xFFFF
        low: Lanes = mix(self.key + GAMMA * (cell + _LOW_BITS_FROM)) >> 48
        return top << 16 | low

    def chance(self, table: Setting, index: Lanes | None = None) -> Lanes:
        """Return a mask that holds with the probability at this index of some `odds`, or with their first."""
        draw = self.top_bits()
        exact = table + 2 * SHORT
        if index is None:
            limit = minimum(entry(exact, 0) >> 16, 0xFFFF)
        else:
            limit = joined(look_up(table, index), look_up(table + SHORT, index))
        hits = Variable(to_cells_order(draw < limit))
        for at in _each_tie(draw == limit):
            threshold = entry(exact, 0 if index is None else index.lane(at))
            hits |= (places() == at) & (self.whole(at) < threshold)
        return hits

    def pick(self, count: Lanes) -> Lanes:
        """Return a uniform whole number under `count`."""
        draw = self.top_bits()
        bound = to_draws_order(count).widened()
        rough = (draw.widened(32) * bound >> 16).narrowed(16)
        picked = Variable(to_cells_order(rough.narrowed()))
        # The low bits of the draw add less than `count` to the low half of that product.
        for at in _each_tie(draw * bound > ~bound):
            picked[places() == at] = self.whole(at) * count.lane(at) >> 32
        return picked


def dice_along(key: Lanes, row: Lanes, width: Lanes) -> Iterator[tuple[Lanes, Dice]]:
    """Loop over the blocks of a row, giving each one's first column and its dice."""
    # Carrying the state along in a register spares each block a slow start.
    state = Variable(full(key + GAMMA * (row << 14), 64, WORDS))
    for column in repeat(width, step=WIDTH):
        yield column, Dice(key, (row << 16) + column, state)
        state += int(GAMMA) * WORDS
