"""`predator-prey` as an expert would write it in numba, for a flat lattice whose side is a power of two.

One word of an inline xorshift generator gives each attempt its cell and its draw. Masks wrap the edges, the
chances are a table of whole numbers, and the loop has no branch. Each function runs the cells on by so many
units of time, and returns the generator's next state.
"""

import numba
import numpy as np

word = np.uint64
DRAW_BITS = 24
# By 2 * state + whether it changes.
NEXT_STATE = np.array([0, 1, 1, 2, 2, 0], np.uint8)


@numba.njit(inline="always")
def xorshift(generator):
    generator ^= generator << word(13)
    generator ^= generator >> word(7)
    return generator ^ generator << word(17)


@numba.njit
def limits_of(a, b, c):
    """Return the draw under which a cell changes, by 8 * state + neighbours that are in the next state."""
    rates = np.full((3, 8), c)
    rates[0] = a * np.arange(8) / 4
    rates[1] = b * np.arange(8) / 4
    return (rates.ravel() / max(a, b, c) * 2**DRAW_BITS).astype(np.uint64)


@numba.njit
def counting(cells, a, b, c, steps, generator):
    """Count all four neighbours at each attempt, as any rule would allow."""
    side = word(np.sqrt(len(cells)))
    mask = word(len(cells) - 1)
    column_mask = side - word(1)
    limits = limits_of(a, b, c)
    for _ in range(int(max(a, b, c) * len(cells) * steps)):
        generator = xorshift(generator)
        here = generator & mask
        row_start = here & ~column_mask
        state = word(cells[here])
        wanted = state + word(1)
        near = word(cells[(here - side) & mask] == wanted)
        near += word(cells[(here + side) & mask] == wanted)
        near += word(cells[row_start | (here - word(1)) & column_mask] == wanted)
        near += word(cells[row_start | (here + word(1)) & column_mask] == wanted)
        changes = generator >> word(64 - DRAW_BITS) < limits[word(8) * state + near]
        cells[here] = NEXT_STATE[word(2) * state + word(changes)]
    return generator


@numba.njit
def sampling(cells, a, b, c, steps, generator):
    """Look at one random neighbour at each attempt, which only serves rates in proportion to a count."""
    side = word(np.sqrt(len(cells)))
    column_mask = side - word(1)
    row_mask = word(len(cells)) - side
    across = np.array([word(1), column_mask, word(0), word(0)])
    down = np.array([word(0), word(0), side, row_mask])
    by_count = limits_of(a, b, c)
    # By 4 * state + the neighbour's state.
    limits = np.array(
        [by_count[8 * s + (4 if other == s + 1 else 0)] for s in range(3) for other in range(4)]
    )
    for _ in range(int(max(a, b, c) * len(cells) * steps)):
        generator = xorshift(generator)
        here = generator & (row_mask | column_mask)
        direction = generator >> word(32) & word(3)
        there = (here + across[direction]) & column_mask | (here + down[direction]) & row_mask
        state = word(cells[here])
        changes = generator >> word(64 - DRAW_BITS) < limits[word(4) * state + cells[there]]
        cells[here] = NEXT_STATE[word(2) * state + word(changes)]
    return generator
