"""Random decisions for 64 cells at once, good to 32 bits.

A cell's draw has 32 bits, but its top 16 nearly always settle the outcome. So only those are made in bulk,
four to a word; the low 16 are fetched for the one cell in 65,536 that needs them.
"""

from typing import Any

import numpy as np

from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import (
    Lanes,
    Mask,
    count_bits,
    from_bits,
    high_product,
    lane,
    look_up,
    narrow,
    random_lanes,
    to_bits,
    wide,
)
from tui_ppca.engine.splitmix import GAMMA, word

# The key of the phase, and the first cell as `row << 16 | column`.
Dice = tuple[Any, int]
Odds = tuple[int, ...]

_ONE = np.uint64(1)
_LOW_BITS_FROM = 1 << 39
_NEXT_DICE = np.uint64((int(GAMMA) << 40) % 2**64)


def odds(*probabilities: float) -> Odds:
    """Thresholds for `chance`. Both 0 and 1 are exact."""
    return tuple(round(probability * 2**32) for probability in probabilities)


@inlined
def again(dice: Dice) -> Dice:
    """Independent dice for the same cells in the same phase."""
    return dice[0] + _NEXT_DICE, dice[1]


@inlined
def _top_bits(dice: Dice) -> Lanes:
    return random_lanes(dice[0] + GAMMA * np.uint64(dice[1] >> 2))


@inlined
def _whole_draw(dice: Dice, top_bits: Lanes, at: int) -> Any:
    low_bits = np.int64(word(dice[0], _LOW_BITS_FROM + dice[1] + at) >> np.uint64(48))
    return lane(top_bits, at) << 16 | low_bits


@inlined
def _lowest(bits: Any) -> int:
    return count_bits(~bits & (bits - _ONE))


@inlined
def chance(dice: Dice, table: Odds, index: Lanes) -> Mask:
    """True with probability `table[index]`."""
    draw = _top_bits(dice)
    limit = look_up(table, index, 16)
    hits = to_bits(draw < limit)
    ties = to_bits(draw == limit)
    while ties:
        at = _lowest(ties)
        if _whole_draw(dice, draw, at) < table[lane(index, at)]:
            hits |= _ONE << np.uint64(at)
        ties &= ties - _ONE
    return from_bits(hits)


@inlined
def pick(dice: Dice, count: Lanes) -> Lanes:
    """A uniform whole number under `count`."""
    draw = _top_bits(dice)
    rest = draw * wide(count)
    carries = np.uint64(0)
    close = to_bits(rest + count < rest)
    while close:
        at = _lowest(close)
        if _whole_draw(dice, draw, at) * lane(count, at) >> 32 > lane(draw, at) * lane(count, at) >> 16:
            carries |= _ONE << np.uint64(at)
        close &= close - _ONE
    return narrow(high_product(draw, wide(count))) + from_bits(carries)
