"""The rule of `wator`: all fish move, one at a time, and then all sharks."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.shuffling import shuffle
from tui_ppca.engine.splitmix import below, stream, word
from tui_ppca.models.discrete import EMPTY

FISH, SHARK = 1, 2
OLDEST = 255
CACHED_CELLS, AHEAD = 1 << 18, 8

# For each set of the four sides, as bits: which side each of 12 equal chances picks (12 divides by 1 to 4).
_SIDES = [[side for side in range(4) if offered >> side & 1] or [4] for offered in range(16)]
_CHOSEN = np.array([sides[draw % len(sides)] for sides in _SIDES for draw in range(12)], np.uint8)


@inlined
def _line_up(cells: Array, shape: tuple[int, int], kind: int, key: Any, queue: Array) -> int:
    """Queue the animals of one kind in random order, each as `row << 16 | column`."""
    height, width = shape
    count = 0
    for row in range(height):
        for column in range(width):
            queue[np.uint64(count)] = row << 16 | column
            count += cells[np.uint64(row * width + column)] == kind
    shuffle(queue, count, key)
    return count


@inlined
def _around(place: Any, shape: tuple[int, int], spots: Array) -> None:
    """Fill `spots` with the offsets of the four adjacent cells, then of the cell itself."""
    height, width = shape
    row, column = place >> 16, place & 0xFFFF
    here = row * width + column
    spots[0] = here - width if row else here + (height - 1) * width
    spots[1] = here + width if row < height - 1 else column
    spots[2] = here - 1 if column else here + width - 1
    spots[3] = here + 1 if column < width - 1 else here - column
    spots[4] = here


@inlined
def _look_ahead(layers: tuple[Array, Array, Array], width: int, queue: Array, turn: int) -> None:
    """In random order, each move on a large lattice would wait for memory."""
    place = np.int64(queue[min(turn + AHEAD, len(queue) - 1)])
    for row in range((place >> 16) - 1, (place >> 16) + 2):
        for layer in layers:
            prefetch(np.int64(layer.ctypes.data) + row * width + (place & 0xFFFF))


@inlined
def _sides_with(cells: Array, spots: Array, state: int) -> Any:
    upright = (cells[spots[0]] == state) + 2 * (cells[spots[1]] == state)
    return upright + 4 * (cells[spots[2]] == state) + 8 * (cells[spots[3]] == state)


@inlined
def _swim(
    cells: Array, ages: Array, spots: Array, sides: int, key: Any, kind: int, breed: int
) -> tuple[Any, Any]:
    """Move to one of the sides, if any. Returns where to, and whether a newborn stays behind.

    Written without branches, which the processor could not predict.
    """
    here = spots[4]
    there = spots[_CHOSEN[np.uint64(12 * sides + below(word(key, here), 12))]]
    age = min(ages[here] + 1, OLDEST)
    breeds = (sides > 0) & (age >= breed)
    cells[here], ages[here] = kind * breeds, 0
    cells[there], ages[there] = kind, age * (1 - breeds)
    return there, breeds


@Kernel
def _advance(
    layers: tuple[Array, Array, Array],
    shape: tuple[int, int],
    settings: tuple[int, int, int],
    seed: int,
    time: int,
    queue: Array,
    spots: Array,
    counts: Array,
) -> None:
    cells, ages, hunger = layers
    fish_breed, shark_breed, starve = settings
    for step in range(len(counts)):
        fish = _line_up(cells, shape, FISH, stream(seed, time + step, 0), queue)
        key = stream(seed, time + step, 1)
        for turn in range(fish):
            if len(cells) > CACHED_CELLS:
                _look_ahead(layers, shape[1], queue, turn)
            _around(np.int64(queue[turn]), shape, spots)
            fish += _swim(cells, ages, spots, _sides_with(cells, spots, EMPTY), key, FISH, fish_breed)[1]
        sharks = _line_up(cells, shape, SHARK, stream(seed, time + step, 2), queue)
        key = stream(seed, time + step, 3)
        for turn in range(sharks):
            if len(cells) > CACHED_CELLS:
                _look_ahead(layers, shape[1], queue, turn)
            _around(np.int64(queue[turn]), shape, spots)
            here, food, room = spots[4], _sides_with(cells, spots, FISH), _sides_with(cells, spots, EMPTY)
            hungry = (hunger[here] + 1) * (food == 0)
            hunger[here] = 0
            if hungry > starve:
                cells[here], ages[here] = EMPTY, 0
                sharks -= 1
                continue
            there, breeds = _swim(cells, ages, spots, food if food else room, key, SHARK, shark_breed)
            hunger[there] = hungry
            fish -= food > 0
            sharks += breeds
        counts[step, 0], counts[step, 1] = fish, sharks


class WatorEngine(Engine):
    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._queue = np.empty(layers["cells"].size + 1, np.uint32)

    @property
    def layers(self) -> Layers:
        return self._layers

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        counts = np.empty((steps, 2))
        flat = tuple(self._layers[name].reshape(-1) for name in ("cells", "age", "hunger"))
        _advance(
            flat,
            self._layers["cells"].shape,
            settings,
            seed,
            time,
            self._queue,
            np.empty(5, np.uint64),
            counts,
        )
        return counts
