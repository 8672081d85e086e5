"""How the animals of one species lie in memory, and how traced code adds, removes and finds them.

A herd is a table with a row for each animal. One that dies is only marked, and the next shuffle drops it.
While a predator acts, each cell has a list of its prey, so that a victim is found at once however many they
are. A cell's list is 0 if it has had nobody, −1 − the row of a lone animal, or else where its block begins
in the pool. A block is its length, its room, and then rows.
"""

from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.control import either, repeat, when
from tui_ppca.engine.draws import index_below
from tui_ppca.engine.lanes import Lanes, Operand, Variable, by_chance, maximum, scalar
from tui_ppca.engine.memory import entry, field_addresses, load, prefetch, signed_load, store
from tui_ppca.engine.reals import RealRow, Reals, RealVariable
from tui_ppca.engine.splitmix import GAMMA, mix
from tui_ppca.models.animals.definition import MOST_TRAITS

HERD = np.dtype(
    [
        # Addresses: of the table, of each row's place in its cell's list, and of the pool of blocks.
        *((name, np.int64) for name in ("table", "slots", "pool")),
        # Those of the planes of counts and of lists.
        *((name, np.int64) for name in ("counts", "lists")),
        # The rows that there is room for, that are in use, that act in this step, and that are alive.
        *((name, np.int64) for name in ("room", "rows", "acting", "living")),
        ("pool_used", np.int64),
        # The mean of each carried number, when it was last taken.
        ("means", np.float64, MOST_TRAITS),
    ]
)
# In place of both the row and the column of an animal that has died.
DEAD = -1
# A row joins a list at most twice, and blocks that double take under 5 entries for each that joins.
POOL_PER_ROW = 10

_CHANGING = ("rows", "living", "pool_used")
_LENGTH, _ROOM, _HEADER = range(3)
_FIRST_ROOM = 4
# Past so many rows, a shuffle asks for the memory of its swaps ahead of time.
_CACHED_ROWS = 1 << 17
_SWAPS_AHEAD = 32


def _put(address: Lanes, number: Operand) -> None:
    store(address, scalar(number).narrowed(32))


class TracedHerd:
    """One herd as traced code sees it. `write_back` must end the code that changes it."""

    def __init__(self, record: Lanes, traits: int, stride: Lanes, is_counted: bool) -> None:
        self._places = field_addresses(record, HERD)
        self._fixed = {name: entry(place, 0) for name, place in self._places.items() if name not in _CHANGING}
        self._changing = {name: Variable(load(self._places[name])) for name in _CHANGING}
        self._words = 1 + traits
        self._stride = stride
        self._is_counted = is_counted

    def write_back(self) -> None:
        for name, variable in self._changing.items():
            store(self._places[name], variable)

    @property
    def counts(self) -> Lanes:
        """The address of the plane of counts. It is kept up only if a formula reads it."""
        return self._fixed["counts"]

    def _address(self, animal: Lanes) -> Lanes:
        address: Lanes = self._fixed["table"] + animal * (8 * self._words)
        return address

    def place(self, animal: Lanes) -> tuple[Lanes, Lanes]:
        """Return an animal's row and column on the lattice."""
        return signed_load(self._address(animal)), signed_load(self._address(animal) + 4)

    def traits(self, animal: Lanes) -> RealRow:
        return RealRow(self._address(animal) + 8)

    def write(self, animal: Lanes, row: Lanes, column: Lanes, traits: Sequence[Reals]) -> None:
        _put(self._address(animal), row)
        _put(self._address(animal) + 4, column)
        for index, value in enumerate(traits):
            self.traits(animal)[index] = value

    def count(self, cell: Lanes, change: int) -> None:
        if self._is_counted:
            _put(self.counts + 4 * cell, signed_load(self.counts + 4 * cell) + change)

    def add(self, row: Lanes, column: Lanes, traits: Sequence[Reals]) -> Lanes:
        """Add an animal at the end of the table, and return its index."""
        animal = self._changing["rows"] + 0
        self.write(animal, row, column, traits)
        self.count(row * self._stride + column, 1)
        self._changing["rows"] += 1
        self._changing["living"] += 1
        return scalar(animal)

    def remove(self, animal: Lanes, cell: Lanes) -> None:
        # With numbers of 0, it adds nothing to the means.
        self.write(animal, scalar(DEAD), scalar(DEAD), [Reals.of(0)] * (self._words - 1))
        self.count(cell, -1)
        self._changing["living"] -= 1

    def shuffle(self, key: Lanes) -> None:
        """Drop the dead. The nth of the living swaps with one of the first n, so all orders are as likely."""

        def partner_of(place: Lanes) -> Lanes:
            return index_below(mix(key + place * GAMMA), place + 1)

        kept = Variable(scalar(0))
        for animal in repeat(self._changing["rows"]):
            words = [load(self._address(animal) + 8 * word) for word in range(self._words)]
            is_alive = words[0] != DEAD
            partner = by_chance(is_alive, partner_of(kept), kept)
            with when(kept > _CACHED_ROWS):
                prefetch(self._address(partner_of(kept + _SWAPS_AHEAD)))
            for index, word in enumerate(words):
                store(self._address(kept) + 8 * index, load(self._address(partner) + 8 * index))
                store(self._address(partner) + 8 * index, word)
            kept += is_alive
        self._changing["rows"].set(kept)
        store(self._places["acting"], kept)

    def take_means(self) -> None:
        """Work out the mean of each number that the living carry, which is 0 if there are none."""
        share = 1 / Reals.from_whole(maximum(self._changing["living"], 1))
        means = [RealVariable(0) for _ in range(self._words - 1)]
        for animal in repeat(self._changing["rows"]) if means else ():
            for index, mean in enumerate(means):
                mean.set(mean.get() + share * self.traits(animal)[index])
        for index, mean in enumerate(means):
            RealRow(self._places["means"])[index] = mean.get()

    def list_address(self, cell: Lanes) -> Lanes:
        address: Lanes = self._fixed["lists"] + 4 * cell
        return address

    def _in_pool(self, index: Operand) -> Lanes:
        address: Lanes = self._fixed["pool"] + 4 * index
        return address

    def _new_block(self, cell: Lanes, room: Operand) -> Lanes:
        """Give a cell a block that is still to be filled, and return where it begins."""
        block: Lanes = self._changing["pool_used"] + 0
        self._changing["pool_used"] += room + _HEADER
        _put(self._in_pool(block + _ROOM), room)
        _put(self.list_address(cell), block)
        return block

    def _set_entry(self, block: Lanes, slot: Operand, animal: Lanes) -> None:
        _put(self._in_pool(block + _HEADER + slot), animal)
        _put(self._fixed["slots"] + 4 * animal, slot)

    def enlist(self, animal: Lanes, cell: Lanes) -> None:
        """Put an animal at the end of its cell's list."""
        held = signed_load(self.list_address(cell))
        with either(held != 0, rarely=True) as (is_shared, is_alone):
            with is_alone:
                _put(self.list_address(cell), -1 - animal)
            with is_shared:
                block = Variable(held)
                with when(held < 0):
                    block.set(self._new_block(cell, _FIRST_ROOM))
                    self._set_entry(block, 0, -1 - held)
                    _put(self._in_pool(block + _LENGTH), 1)
                length = signed_load(self._in_pool(block + _LENGTH))
                with when(length == signed_load(self._in_pool(block + _ROOM)), rarely=True):
                    larger = self._new_block(cell, 2 * length)
                    for index in repeat(length + _HEADER, _HEADER):
                        _put(self._in_pool(larger + index), signed_load(self._in_pool(block + index)))
                    block.set(larger)
                self._set_entry(block, length, animal)
                _put(self._in_pool(block + _LENGTH), length + 1)

    def enlist_all(self) -> None:
        """Put each living animal in its cell's list. The lists must all be 0."""
        self._changing["pool_used"].set(1)
        for animal in repeat(self._changing["rows"]):
            row, column = self.place(animal)
            with when(row != DEAD):
                self.enlist(animal, row * self._stride + column)

    def _take_entry(self, block: Lanes, slot: Lanes) -> Lanes:
        """Take an animal out of a block, whose last one takes its place, and return it."""
        last = signed_load(self._in_pool(block + _LENGTH)) - 1
        animal = signed_load(self._in_pool(block + _HEADER + slot))
        self._set_entry(block, slot, signed_load(self._in_pool(block + _HEADER + last)))
        _put(self._in_pool(block + _LENGTH), last)
        return animal

    def unlist(self, animal: Lanes, cell: Lanes) -> None:
        """Take an animal out of its cell's list."""
        held = signed_load(self.list_address(cell))
        with either(held < 0) as (is_alone, is_shared):
            with is_alone:
                _put(self.list_address(cell), 0)
            with is_shared:
                self._take_entry(held, signed_load(self._fixed["slots"] + 4 * animal))

    def unlist_any(self, cell: Lanes, draw: Lanes) -> Lanes:
        """Take a random animal out of a cell's list, and return it, or −1 if there is none."""
        held = signed_load(self.list_address(cell))
        animal = Variable(-1 - held)
        with either(held > 0, rarely=True) as (is_shared, is_alone):
            with is_alone:
                _put(self.list_address(cell), 0)
            with is_shared:
                length = signed_load(self._in_pool(held + _LENGTH))
                animal.set(-1)
                with when(length):
                    animal.set(self._take_entry(held, index_below(draw, length)))
        return scalar(animal + 0)
