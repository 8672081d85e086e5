"""`isotropic` as an expert would write it in numba, to be the engine's hardest baseline.

The lattice keeps a rim, so no index wraps. A hash of each cell's number stands in for a generator. The inner
loop has no branch, and its numbers are cut to 8 or 32 bits at each turn, so that LLVM makes it vector code.
"""

import numba
import numpy as np
from numba import uint8, uint32

# Chances have so many bits.
BITS = 24


@numba.njit(inline="always")
def _draw(number):
    """Return `BITS` random bits, by the first two rounds of MurmurHash3's finaliser."""
    mixed = uint32(uint32(number ^ (number >> uint32(16))) * uint32(0x85EBCA6B))
    mixed = uint32(uint32(mixed ^ (mixed >> uint32(13))) * uint32(0xC2B2AE35))
    return uint32(mixed >> uint32(32 - BITS))


@numba.njit(cache=True)
def _update_row(north, middle, south, result, first_number, per_prey, per_predator, death):
    """Write one row's next states into `result`, which has no rim."""
    for column in range(len(result)):
        own = middle[column + 1]
        successor = uint8(own + uint8(1))
        upright = uint8(uint8(north[column + 1] == successor) + uint8(south[column + 1] == successor))
        level = uint8(uint8(middle[column] == successor) + uint8(middle[column + 2] == successor))
        per_neighbour = per_prey if own == 0 else per_predator
        chance = death if own == 2 else uint32(uint32(uint8(upright + level)) * per_neighbour)
        changed = uint8(0) if own == 2 else successor
        result[column] = changed if _draw(uint32(first_number + uint32(column))) < chance else own


@numba.njit(cache=True)
def _step(rimmed, spare, time, per_prey, per_predator, death):
    """Write the next lattice, with its rim, into `spare`."""
    height = rimmed.shape[0] - 2
    width = rimmed.shape[1] - 2
    for row in range(1, height + 1):
        first_number = uint32((time * height + row) * width)
        result = spare[row, 1 : width + 1]
        _update_row(
            rimmed[row - 1], rimmed[row], rimmed[row + 1], result, first_number, per_prey, per_predator, death
        )
        spare[row, 0] = result[-1]
        spare[row, -1] = result[0]
    for column in range(width + 2):
        spare[0, column] = spare[height, column]
        spare[height + 1, column] = spare[1, column]


def isotropic(cells, a, b, c, steps):
    """Return the cells so many steps on."""
    chances = [np.uint32(chance * 2**BITS) for chance in (a / 4, b / 4, c)]
    rimmed = np.pad(cells, 1, "wrap")
    spare = np.empty_like(rimmed)
    for time in range(steps):
        _step(rimmed, spare, time, *chances)
        rimmed, spare = spare, rimmed
    return rimmed[1:-1, 1:-1]
