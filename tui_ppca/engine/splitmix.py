"""SplitMix64 (Steele, Lea and Flood 2014) as a counter-based generator.

Every random number is a function of (seed, step, phase, counter), so threads, chunking, saving and
rewinding cannot change a run. Changing anything here changes every user's results.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tui_ppca.engine.jit import inlined

GAMMA = np.uint64(0x9E3779B97F4A7C15)
# The shift and the factor of each round of mixing.
ROUNDS = ((np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB)))
LAST_SHIFT = np.uint64(31)
# The bits in half of a word, and the mask of its low half.
HALF = np.uint64(32)
LOW_HALF = 2**32 - 1

# A rule numbers its own phases from 0; these are for everything else.
START_PHASE = 100
HIDDEN_PHASE = 200
SHUFFLE_PHASE = 300
_SEEDS_PHASE = 400
# Maps take many phases from this one on.
MAP_PHASE = 500

_BATCH = 1 << 14


@inlined
def mix(state: Any) -> Any:
    """Return the output for a state z, which may be a number, an array or lanes.

    For each (shift, factor) of `ROUNDS`, z becomes (z xor z >> shift)·factor mod 2⁶⁴. The output is then z
    xor z >> 31.
    """
    state = (state ^ (state >> ROUNDS[0][0])) * ROUNDS[0][1]
    state = (state ^ (state >> ROUNDS[1][0])) * ROUNDS[1][1]
    return state ^ (state >> LAST_SHIFT)


@inlined
def word(key: Any, counter: Any) -> Any:
    """Return mix(key + GAMMA·counter), which is output number `counter` from the state `key`."""
    return mix(key + GAMMA * np.uint64(counter))


@inlined
def stream(seed: int, step: Any, phase: int) -> Any:
    """Return the key of one phase of one step: word(word(word(seed, 1), step + 1), phase + 1)."""
    return word(word(word(np.uint64(seed), 1), step + 1), phase + 1)


@inlined
def below(bits: Any, bound: int) -> Any:
    """Return the whole number ⌊u·bound / 2³²⌋, where u is the top half of the word `bits`."""
    return np.int64(((bits >> HALF) * np.uint64(bound)) >> HALF)


@inlined
def scaled(half_word: Any, bound: Any) -> tuple[Any, Any]:
    """Return ⌊u·bound / 2³²⌋ and the remainder u·bound mod 2³², unsigned, where u is `half_word` mod 2³²."""
    product = np.uint64(np.uint32(half_word)) * np.uint64(np.uint32(bound))
    return product >> HALF, product & np.uint64(LOW_HALF)


def run_seeds(seed: int, numbers: Any) -> NDArray[np.uint64]:
    """Return the seeds of an experiment's numbered runs. They have 48 bits, which a spreadsheet keeps."""
    with np.errstate(over="ignore"):
        return np.asarray(stream(seed, numbers, _SEEDS_PHASE) >> np.uint64(16))


def uniform(seed: int, step: int, phase: int, count: int) -> Iterator[tuple[slice, NDArray[np.float64]]]:
    """Yield `count` numbers in [0, 1), in batches that stay in the cache. This needs no compiling."""
    with np.errstate(over="ignore"):
        key = stream(seed, step, phase)
    for first in range(0, count, _BATCH):
        last = min(count, first + _BATCH)
        bits = word(key, np.arange(first, last, dtype=np.uint64)) >> np.uint64(11)
        yield slice(first, last), bits.view(np.int64) * 2.0**-53
