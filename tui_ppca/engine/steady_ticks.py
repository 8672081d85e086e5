"""Run sequential steps whose rates hold throughout each step.

Such a step is a Poisson number of ticks, each at a random cell. That is the continuous-time process exactly,
on a lattice of any size. Most are `quick_ticks`. The rest, and those at the rim, take the careful way of
`ticks.tick`.
"""

import math
from typing import Any

import numpy as np

from tui_ppca.engine import quick_ticks
from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined, traced
from tui_ppca.engine.quick_ticks import DEALT_AHEAD, HAND
from tui_ppca.engine.splitmix import stream, word
from tui_ppca.engine.ticks import COUNT_PHASE, DRAW_PHASE, PLACE_PHASE, Geometry, TickRules, tick

_play = traced(quick_ticks.play)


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
def _population(cells: Array, state: Any) -> Any:
    """Count the cells in a state, in byte counters, many of which fit in a vector."""
    total = np.int64(0)
    whole = len(cells) // 128 * 128
    for start in range(0, whole, 128):
        part = np.uint8(0)
        for cell in range(128):
            # numba would check a signed index for being negative.
            part = np.uint8(part + np.uint8(cells[np.uint64(start + cell)] == state))
        total += np.int64(part)
    for cell in range(whole, len(cells)):
        total += cells[cell] == state
    return total


@Kernel
def run_ticks(
    cells: Array,
    geometry: Geometry,
    rules: TickRules,
    quick_table: int,
    stopped_at: Array,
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
        end = ends[step]
        start = first_tick
        first_hand = (start & -HAND) - DEALT_AHEAD
        while start < end:
            _play(
                (quick_table, np.int64(place_key), first_hand, start, end, np.int64(stopped_at.ctypes.data))
            )
            number = stopped_at[0]
            if number < end:
                tick(cells, word(place_key, number), word(draw_key, number), geometry, rules, unread)
            start = number + 1
            first_hand = start & -HAND
        for species in range(counts.shape[1]):
            counts[step, species] = _population(cells, np.uint8(species + 1))
