"""The model `wator`, and its rule: all fish move, one at a time, and then all sharks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.jit import Kernel, inlined, prefetch
from tui_ppca.engine.shuffling import shuffle
from tui_ppca.engine.splitmix import below, stream, word
from tui_ppca.models.discrete import EMPTY, DiscreteLattice
from tui_ppca.models.model import Model
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Params, Share, Whole
from tui_ppca.models.parts import About, Extinction, Painting, empty_or_full_of_prey, remedies, state_ink

FISH, SHARK = 1, 2
OLDEST = 255
# On a lattice of more cells than this, memory is prefetched so many turns ahead.
_CACHED_CELLS = 1 << 18
_TURNS_AHEAD = 8

# An animal's destinations are its four sides, and then its own cell.
_HERE = 4
# 12 divides by any number of sides from 1 to 4.
_DRAWS = 12
# For each set of sides, as bits: the destinations on offer, and the one that each of 12 draws picks.
_OFFERS = [[side for side in range(4) if sides >> side & 1] or [_HERE] for sides in range(16)]
_CHOSEN = np.array(
    [destinations[draw % len(destinations)] for destinations in _OFFERS for draw in range(_DRAWS)], np.uint8
)

# The cells, the ages and the hunger, each flat.
_FlatArrays = tuple[Array, Array, Array]

# A step has six stages: these three tasks for the fish, and then for the sharks. The queue holds each animal
# as `row << 16 | column`.
_TASKS = 3
_ENQUEUE, _SHUFFLE, _MOVE = range(_TASKS)
# How far an advance has come: its step, the stage, the rows or turns of that which are done, and the queue's
# length.
_Progress = tuple[int, int, int, int]
# The cells and turns in one call of the kernel, which take under a tenth of a second.
WORK_PER_PIECE = 1 << 21


@inlined
def _enqueue(cells: Array, width: int, kind: int, top: int, bottom: int, queue: Array, count: int) -> int:
    """Add the animals of one kind in some rows to a queue of `count`, and return its new length."""
    for row in range(top, bottom):
        for column in range(width):
            queue[np.uint64(count)] = row << 16 | column
            count += cells[np.uint64(row * width + column)] == kind
    return count


@inlined
def _find_destinations(place: Any, shape: tuple[int, int], destinations: Array) -> None:
    """Fill `destinations` with the flat indices of the four adjacent cells, then of the cell itself."""
    height, width = shape
    row = place >> 16
    column = place & 0xFFFF
    here = row * width + column
    destinations[0] = here - width if row else here + (height - 1) * width
    destinations[1] = here + width if row < height - 1 else column
    destinations[2] = here - 1 if column else here + width - 1
    destinations[3] = here + 1 if column < width - 1 else here - column
    destinations[_HERE] = here


@inlined
def _prefetch_ahead(arrays: _FlatArrays, width: int, queue: Array, turn: int) -> None:
    """Prefetch the memory around an animal whose turn is near, since in random order each would wait."""
    place = np.int64(queue[min(turn + _TURNS_AHEAD, len(queue) - 1)])
    own_row = place >> 16
    column = place & 0xFFFF
    for row in range(own_row - 1, own_row + 2):
        for array in arrays:
            prefetch(np.int64(array.ctypes.data) + row * width + column)


@inlined
def _sides_with(cells: Array, destinations: Array, state: int) -> Any:
    """Return the sides that are in this state, as bits."""
    vertical = (cells[destinations[0]] == state) | (cells[destinations[1]] == state) << 1
    return vertical | (cells[destinations[2]] == state) << 2 | (cells[destinations[3]] == state) << 3


@inlined
def _swim(
    cells: Array, ages: Array, destinations: Array, sides: int, key: Any, kind: int, breed: int
) -> tuple[Any, Any]:
    """Move to one of the sides, if any, and return where to and whether a newborn stays behind."""
    here = destinations[_HERE]
    draw = below(word(key, here), _DRAWS)
    there = destinations[_CHOSEN[np.uint64(_DRAWS * sides + draw)]]
    age = min(ages[here] + 1, OLDEST)
    breeds = (sides > 0) & (age >= breed)
    # Products stand in for branches, which the processor could not predict.
    cells[here] = kind * breeds
    ages[here] = 0
    cells[there] = kind
    ages[there] = age * (1 - breeds)
    return there, breeds


@inlined
def _move_fish(
    arrays: _FlatArrays,
    shape: tuple[int, int],
    breed: int,
    key: Any,
    queue: Array,
    destinations: Array,
    turns: range,
) -> int:
    """Move the fish whose turns these are, and return how many are born."""
    cells, ages, _ = arrays
    born = 0
    for turn in turns:
        if len(cells) > _CACHED_CELLS:
            _prefetch_ahead(arrays, shape[1], queue, turn)
        _find_destinations(np.int64(queue[np.uint64(turn)]), shape, destinations)
        room = _sides_with(cells, destinations, EMPTY)
        _, breeds = _swim(cells, ages, destinations, room, key, FISH, breed)
        born += breeds
    return born


@inlined
def _move_sharks(
    arrays: _FlatArrays,
    shape: tuple[int, int],
    breed: int,
    starve: int,
    key: Any,
    queue: Array,
    destinations: Array,
    turns: range,
) -> tuple[int, int]:
    """Move the sharks whose turns these are, and return the fish eaten and the change in their own number."""
    cells, ages, hunger = arrays
    eaten = 0
    gained = 0
    for turn in turns:
        if len(cells) > _CACHED_CELLS:
            _prefetch_ahead(arrays, shape[1], queue, turn)
        _find_destinations(np.int64(queue[np.uint64(turn)]), shape, destinations)
        here = destinations[_HERE]
        food = _sides_with(cells, destinations, FISH)
        room = _sides_with(cells, destinations, EMPTY)
        hungry = (hunger[here] + 1) * (food == 0)  # A product, as in `_swim`.
        hunger[here] = 0
        if hungry > starve:
            cells[here] = EMPTY
            ages[here] = 0
            gained -= 1
            continue
        there, breeds = _swim(cells, ages, destinations, food if food else room, key, SHARK, breed)
        hunger[there] = hungry
        eaten += food > 0
        gained += breeds
    return eaten, gained


@Kernel
def _advance(
    arrays: _FlatArrays,
    shape: tuple[int, int],
    settings: tuple[int, int, int],
    seed: int,
    time: int,
    queue: Array,
    destinations: Array,
    counts: Array,
    progress: _Progress,
    work: int,
) -> _Progress:
    """Go on from some progress, for about so many cells and turns, and return the new progress.

    There is a step for each row of `counts`, which gets its numbers of fish and sharks.
    """
    height, width = shape
    fish_breed, shark_breed, starve = settings
    step, stage, first, queued = progress
    while step < len(counts) and work > 0:
        species, task = divmod(stage, _TASKS)
        if task == _ENQUEUE:
            end = height
            last = min(end, first + work // width + 1)
            queued = _enqueue(arrays[0], width, FISH + species, first, last, queue, queued if first else 0)
            counts[step, species] = queued
            work -= (last - first) * width
        else:
            end = queued
            last = min(end, first + work)
            # Each shuffle and each round of moves has a phase of its own.
            key = stream(seed, time + step, 2 * species + task - _SHUFFLE)
            turns = range(first, last)
            if task == _SHUFFLE:
                shuffle(queue, last, key, first)
            elif species == 0:
                counts[step, 0] += _move_fish(arrays, shape, fish_breed, key, queue, destinations, turns)
            else:
                eaten, gained = _move_sharks(
                    arrays, shape, shark_breed, starve, key, queue, destinations, turns
                )
                counts[step, 0] -= eaten
                counts[step, 1] += gained
            work -= last - first
        first = last
        if first == end:
            first = 0
            stage += 1
        if stage == 2 * _TASKS:
            stage = 0
            step += 1
    return step, stage, first, queued


class WatorEngine(Engine):
    """Holds the cells, the ages and the hunger, and the queue in which the animals take their turns."""

    def __init__(self, arrays: CellArrays) -> None:
        self._arrays = arrays
        self._queue = np.empty(arrays["cells"].size + 1, np.uint32)

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a copy made from the arrays, and leave out the queue, which holds nothing between steps."""
        return type(self), (self._arrays,)

    @property
    def arrays(self) -> CellArrays:
        return self._arrays

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        flat = tuple(self._arrays[name].reshape(-1) for name in ("cells", "age", "hunger"))
        shape = self._arrays["cells"].shape
        destinations = np.empty(_HERE + 1, np.uint64)
        counts = np.empty((steps, 2))
        arguments = (flat, shape, settings, seed, time, self._queue, destinations, counts)

        def pieces() -> Iterator[int]:
            progress = (0, 0, 0, 0)
            while progress[0] < steps:
                progress = _advance(*arguments, progress, WORK_PER_PIECE)
                yield progress[0]

        if steps * len(self._queue) <= 4 * WORK_PER_PIECE:
            # This is too short to need the copy that would take it back.
            return counts[: max(pieces(), default=0)]
        return counts[: self.run_interruptibly(pieces())]


def _newborn_ink(params: Params, species: int | None, cells: Array) -> dict[str, Any]:
    """Return what the brush paints: an animal that is newborn and fed, or an empty cell."""
    return state_ink(params, species, cells) | {"age": 0, "hunger": 0}


class _WatorLattice(DiscreteLattice):
    """Holds fish and sharks, with each one's age and hunger. They start at random ages."""

    def with_hidden(self, cells: Array, params: Params, seed: int) -> CellArrays:
        ages = np.zeros_like(cells)
        breeding = np.array([0, params["fish_breed"], params["shark_breed"]])
        for part, draws in splitmix.uniform(seed, 0, splitmix.HIDDEN_PHASE, cells.size):
            ages.reshape(-1)[part] = draws * breeding[cells.reshape(-1)[part]]
        return {"cells": cells, "age": ages, "hunger": np.zeros_like(cells)}

    def bytes_per_cell(self, params: Params) -> int:
        # Three arrays, a copy of them, and four bytes for each animal's place in the queue.
        return 10


class Wator(Model):
    """Declares `wator`, in which fish and sharks move one at a time."""

    name = "wator"
    about = About(
        "Fish and sharks swim, age, breed and starve, one at a time.",
        "Dewdney 1984; Dong et al., Fig. 2",
        "All fish move, one at a time in random order, then all sharks. A fish moves to a random adjacent "
        "empty cell. A shark moves onto a random adjacent fish and eats it; failing that its hunger rises, "
        "and it dies above starve or else moves as a fish does. An animal that moves at or past its breeding "
        "age leaves a newborn behind, and both ages become 0. Edges wrap.",
    )
    lattice = _WatorLattice(name, "water", "fish", "shark")
    extinction = Extinction(
        remedies(
            "raise shark_breed or lower starve, or use a larger lattice",
            "raise starve or lower shark_breed, or use a larger lattice",
        ),
        empty_or_full_of_prey,
    )
    painting = Painting(
        ink=_newborn_ink, colours={"water": (11, 46, 107), "fish": (221, 132, 40), "shark": (240, 242, 245)}
    )
    parameters = ParameterSet(
        name,
        Whole("fish_breed", "", 3, "Age at which a fish breeds.", 1, OLDEST, usual=(1, 12)),
        Whole("shark_breed", "", 10, "Age at which a shark breeds.", 1, OLDEST, usual=(1, 30)),
        Whole("starve", "", 3, "Steps a shark survives without eating.", 0, OLDEST, usual=(0, 12)),
        Share.of("fish", 0.446),
        Share.of("shark", 0.045),
    )

    def engine(self, arrays: CellArrays) -> Engine:
        return WatorEngine(arrays)

    def settings(self, params: Params) -> tuple[int, int, int]:
        return params["fish_breed"], params["shark_breed"], params["starve"]
