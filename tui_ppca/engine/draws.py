"""Random draws of 32 bits, and the decisions that they make, for 64 cells at once.

For the cell c = row·2¹⁶ + column, with `splitmix.word` and the key of the step's phase:

    top  = bits 16·(c mod 4) to 16·(c mod 4) + 15 of word(key, ⌊c / 4⌋)
    low  = the highest 16 bits of word(key, c + 2³⁹)
    draw = 2¹⁶·top + low

The top bits nearly always settle the outcome. So only those are made in bulk; the low bits are made for the
one cell in 65,536 that needs them.

Top bits take lanes of 16 bits, and cells take 8. A register that is wider than 16 bytes converts between the
two within each 16 of its bytes, which permutes the cells into what is here called the draws' order. Draws can
be made in any order at no cost, so they are made in that one, and nothing has to be put back. A processor
with a long shuffle converts across a whole register, so there the two orders are the same.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine import tracing
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import each_lane, repeat, when
from tui_ppca.engine.lanes import (
    WIDTH,
    Lanes,
    Operand,
    Variable,
    by_parts,
    constants,
    full,
    lane_indices,
    minimum,
)
from tui_ppca.engine.lookups import SHORT, look_up
from tui_ppca.engine.memory import Setting, entry
from tui_ppca.engine.splitmix import GAMMA, LAST_SHIFT, LOW_HALF, ROUNDS, mix

WORDS = WIDTH // 4
# What is added to a counter for the low bits of a draw, and for each further draw of a cell.
_LOW_BITS_FROM = 1 << 39
_DRAWS_APART = 1 << 40


def _order_in_part() -> list[int]:
    """Return the cells of one register in the draws' order."""
    cells = range(tracing.processor().vector_bytes)
    if tracing.processor().long_shuffle:
        return list(cells)
    # These are the first eight cells of every sixteen, and then the last eight of each.
    return sorted(cells, key=lambda cell: cell % 16 >= 8)


def draws_order() -> list[int]:
    """Return the cell that each lane of the draws belongs to."""
    order = _order_in_part()
    return [first + cell for first in range(0, WIDTH, len(order)) for cell in order]


def _reordered(lanes: Lanes, order: Sequence[int]) -> Lanes:
    return by_parts(lambda part: tracing.shuffled(part, part, order), lanes)


def to_draws_order(lanes: Lanes) -> Lanes:
    """Permute lanes from the cells' order into the draws' order."""
    return _reordered(lanes, _order_in_part())


def to_cells_order(lanes: Lanes) -> Lanes:
    """Permute lanes from the draws' order into the cells' order."""
    order = _order_in_part()
    return _reordered(lanes, [order.index(cell) for cell in range(len(order))])


def joined(high: Lanes, low: Lanes) -> Lanes:
    """Return two bytes of each cell as lanes of 16 bits, in the draws' order."""
    cells = _order_in_part()
    order = [cell + half for cell in cells for half in (0, len(cells))]
    pairs = by_parts(lambda first, second: tracing.shuffled(first, second, order), low, high)
    return pairs.bitcast(16)


def _times(state: Lanes, factor: int) -> Lanes:
    """Return x·f mod 2⁶⁴ for each word x of `state`, where f is the factor.

    With the halves x = 2³²·x₁ + x₀ and f = 2³²·f₁ + f₀, that is x₀·f₀ + 2³²·(x₀·f₁ + x₁·f₀). With AVX2 this
    takes one operation less than LLVM's own product.
    """
    if not tracing.processor().multiplies_halves:
        return state * factor
    swapped = full(factor << 32 | factor >> 32, 64, state.length)
    crossed = (state.bitcast(32) * swapped.bitcast(32)).bitcast(64)
    return (state & LOW_HALF) * (factor & LOW_HALF) + (crossed << 32) + (crossed & ~LOW_HALF)


def index_below(bits: Lanes, bound: Operand) -> Lanes:
    """Return the whole number ⌊u·bound / 2³²⌋, where u is the top half of a random word."""
    index: Lanes = ((bits >> 32) * bound) >> 32
    return index


def words(first_state: Lanes, order: Sequence[int] = range(WORDS)) -> Lanes:
    """Return mix(first_state + GAMMA·i) for each i of `order`, one to a lane."""
    state = constants([int(GAMMA) * more for more in order], 64) + first_state
    for shift, factor in ROUNDS:
        state = _times(state ^ (state >> shift), int(factor))
    return state ^ (state >> LAST_SHIFT)


def thresholds(probabilities: Any) -> Array:
    """Return t = round(2³²·p) for each probability p. A draw is under t with probability t / 2³²."""
    return np.asarray(np.rint(np.multiply(probabilities, 2.0**32)), np.int64)


def limits(exact: Array) -> Array:
    """Return the 16-bit limit of each threshold t, which is min(⌊t / 2¹⁶⌋, 2¹⁶ − 1).

    A draw whose top 16 bits are under the limit is under t, and one whose top bits are over it is not. If
    they are equal, that is a tie, and the low bits decide.
    """
    return np.asarray(np.minimum(exact >> 16, 0xFFFF))


def probability_table(*probabilities: float) -> Array:
    """Return up to 16 probabilities as the bytes that `Draws.bernoulli` reads.

    Those are the high bytes of their limits, the low bytes, and then their thresholds.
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
class Draws:
    """One draw for each of 64 cells. `draws[1]`, `draws[2]` and so on are further, independent ones."""

    key: Lanes
    # The first cell, as `row << 16 | column`.
    cell: Lanes
    # The generator's state for that cell, in every lane of some words.
    state: Lanes

    def __getitem__(self, number: int) -> "Draws":
        apart = int(GAMMA) * _DRAWS_APART * number
        return Draws(self.key + apart, self.cell, self.state + apart)

    def top_bits(self) -> Lanes:
        """Return the top 16 bits of every draw, in the draws' order."""
        order = [cell // 4 for cell in draws_order()[::4]]
        return words(self.state, order).bitcast(16)

    def all_bits(self, at: Lanes) -> Lanes:
        """Return all 32 bits of one cell's draw."""
        cell = self.cell + at
        shared_word: Lanes = mix(self.key + GAMMA * (cell >> 2))
        top = (shared_word >> (cell & 3) * 16) & 0xFFFF
        low: Lanes = mix(self.key + GAMMA * (cell + _LOW_BITS_FROM)) >> 48
        return top << 16 | low

    def bernoulli(self, table: Setting, index: Lanes | None = None) -> Lanes:
        """Return a mask that holds with the probability at `index`, or at 0, of a `probability_table`."""
        draw = self.top_bits()
        exact = table + 2 * SHORT
        if index is None:
            limit = minimum(entry(exact, 0) >> 16, 0xFFFF)
        else:
            limit = joined(look_up(table, index), look_up(table + SHORT, index))
        hits = Variable(to_cells_order(draw < limit))
        for at in _each_tie(draw == limit):
            threshold = entry(exact, 0 if index is None else index.lane(at))
            hits |= (lane_indices() == at) & (self.all_bits(at) < threshold)
        return hits

    def integer_below(self, count: Lanes) -> Lanes:
        """Return ⌊draw·count / 2³²⌋, a uniform whole number under `count`."""
        draw = self.top_bits()
        bound = to_draws_order(count).widened()
        rough = (draw.widened(32) * bound >> 16).narrowed(16)
        picked = Variable(to_cells_order(rough.narrowed()))
        # The low bits of the draw add less than `count` to the low half of that product.
        for at in _each_tie(draw * bound > ~bound):
            picked[lane_indices() == at] = self.all_bits(at) * count.lane(at) >> 32
        return picked


def draws_along(key: Lanes, row: Lanes, width: Lanes) -> Iterator[tuple[Lanes, Draws]]:
    """Loop over the blocks of 64 cells in a row, giving each one's first column and its draws."""
    # Carrying the state along in a register spares each block a slow start.
    state = Variable(full(key + GAMMA * (row << 14), 64, WORDS))
    for column in repeat(width, step=WIDTH):
        yield column, Draws(key, (row << 16) + column, state)
        state += int(GAMMA) * WORDS
