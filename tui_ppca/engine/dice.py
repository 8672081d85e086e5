"""Random decisions for 64 cells at once, good to 32 bits.

A cell's draw has 32 bits, but its top 16 nearly always settle the outcome. So only those are made in bulk,
four to a word; the low 16 are fetched for the one cell in 65,536 that needs them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, constants, each_lane, joined, minimum, places
from tui_ppca.engine.lookups import SHORT, look_up
from tui_ppca.engine.memory import Setting, entry
from tui_ppca.engine.splitmix import GAMMA, mix

WORDS = WIDTH // 4
_LOW_BITS_FROM = 1 << 39
_DICE_APART = 1 << 40


def words(key: Lanes, counter: Lanes) -> Lanes:
    """`splitmix.word` for this counter and the next 15."""
    made: Lanes = mix(constants([int(GAMMA) * more for more in range(WORDS)], 64) + (key + GAMMA * counter))
    return made


def thresholds(probabilities: Any) -> Array:
    """A draw is under its threshold with that probability. Both 0 and 1 are exact."""
    return np.asarray(np.rint(np.multiply(probabilities, 2.0**32)), np.int64)


def limits(exact: Array) -> Array:
    """Thresholds for the top 16 bits alone. Under one is a hit, over it a miss, and on it a tie."""
    return np.asarray(np.minimum(exact >> 16, 0xFFFF))


def odds(*probabilities: float) -> Array:
    """Up to 16 for `Dice.chance`: their limits' high bytes, the low bytes, then their thresholds."""
    exact = thresholds([*probabilities, *[0] * (SHORT - len(probabilities))])
    return np.concatenate([np.array(divmod(limits(exact), 256), np.uint8).reshape(-1), exact.view(np.uint8)])


@dataclass(frozen=True)
class Dice:
    """One draw for each cell. `dice[1]`, `dice[2]` and so on are further ones, all independent."""

    key: Lanes
    # The first cell, as `row << 16 | column`.
    cell: Lanes

    def __getitem__(self, number: int) -> "Dice":
        return Dice(self.key + int(GAMMA) * _DICE_APART * number, self.cell)

    def top_bits(self) -> Lanes:
        return words(self.key, self.cell >> 2).recut(16)

    def whole(self, at: Lanes) -> Lanes:
        """All 32 bits of one lane's draw."""
        cell = self.cell + at
        top: Lanes = mix(self.key + GAMMA * (cell >> 2)) >> (cell & 3) * 16 & 0xFFFF
        low: Lanes = mix(self.key + GAMMA * (cell + _LOW_BITS_FROM)) >> 48
        return top << 16 | low

    def chance(self, table: Setting, index: Lanes | None = None) -> Lanes:
        """True with the probability at this index of some `odds`, or with their only one."""
        draw, exact = self.top_bits(), table + 2 * SHORT
        if index is None:
            limit = minimum(entry(exact, 0) >> 16, 0xFFFF)
        else:
            limit = joined(look_up(table, index), look_up(table + SHORT, index))
        hits = Variable(draw < limit)
        for at in each_lane(draw == limit):
            hits |= (places() == at) & (self.whole(at) < entry(exact, 0 if index is None else index.lane(at)))
        return hits

    def pick(self, count: Lanes) -> Lanes:
        """A uniform whole number under `count`."""
        draw = self.top_bits()
        picked = Variable((draw.widened(32) * count >> 16).narrowed(16).narrowed())
        # The low bits of the draw add less than `count` to the low half of that product.
        for at in each_lane(draw * count > ~count.widened()):
            picked[places() == at] = self.whole(at) * count.lane(at) >> 32
        return picked
